"""Scenario files that ship with the package. docs/scenarios.md gives their credit."""
