"""Fix-and-optimise for plans of a whole day: a small MILP for one window of one truck's periods at a time."""
