"""From a scenario, a split and a seed to one day's trips."""
