"""Optimisation methods as policies. This folder installs as `bss_gym.baselines`."""
