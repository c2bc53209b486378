"""What all solvers share: the signature, the result, the MILP layer and the command `solve`."""
