"""Playing policies on the same days, and what follows from the results."""
