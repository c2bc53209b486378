"""The trip-level simulator, free of Gymnasium. docs/simulator.md states its rules."""
