"""What all solvers share: the result, the stopping rule, the MILP layer and the command `solve`.

Each paper has `solver.solve(problem, *, iterations=None, nodes=None, time_limit=None, seed=0)`, where `None` is the
method's default. It ignores a limit on a part that it lacks. Unless the time limit strikes, its result repeats.
"""
