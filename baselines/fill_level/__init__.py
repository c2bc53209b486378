"""Baselines and a lower bound for setting fill levels."""
