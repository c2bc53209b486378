"""From a scenario, a split and a seed to the trips of one day or week."""
