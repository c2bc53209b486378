"""What all solvers share: the result, the MILP layer and the command `solve`."""
