"""The signature that every paper's `solve` keeps."""

from typing import Protocol, TypeVar

from .result import Plan, Result

Problem_contra = TypeVar("Problem_contra", contravariant=True)


class Solver(Protocol[Problem_contra, Plan]):
    """A problem, a stopping rule and a seed give a result. Any further argument is the method's own, and optional."""

    def __call__(
        self,
        problem: Problem_contra,
        *,
        iterations: int | None = None,
        nodes: int | None = None,
        time_limit: float | None = None,
        seed: int = 0,
    ) -> Result[Plan]:
        """Return the best plan found. A limit of `None` is the method's default.

        Parameters
        ----------
        iterations, nodes
            The effort of a heuristic search, and of a MILP's branch and bound. A method ignores the limit
            on a part that it lacks, so that one stopping rule suits all.
        time_limit
            In seconds, and by default none. Unless it strikes, the same arguments give the same plan.
        """
