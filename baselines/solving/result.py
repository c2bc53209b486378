"""What every solver returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Generic, TypeVar

from bss_gym.errors import InputError

Plan = TypeVar("Plan")


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # stopped by a count of nodes or iterations, so the result repeats
    TIME_LIMIT = "time_limit"  # stopped by the clock, so the result depends on the machine
    INTERRUPTED = "interrupted"
    UNSOLVED = "unsolved"  # the plan is a start solution that no solver has seen


class NoSolutionError(InputError):
    """The model is infeasible, its solver is missing, or a limit struck before any solution."""


class SearchEndedError(NoSolutionError):
    """A limit struck before any solution was found."""

    def __init__(self, message: str, status: Status = Status.FEASIBLE) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Result(Generic[Plan]):
    """A plan with its objective, which is minimised, and a lower bound where one is known."""

    plan: Plan
    objective: float
    bound: float | None
    status: Status
    seconds: float
    # The seconds and the objective of each improvement
    progress: list[tuple[float, float]] = field(default_factory=list)

    @property
    def gap(self) -> float | None:
        """The share of the objective that may be above the optimum."""
        return None if self.bound is None else (self.objective - self.bound) / max(abs(self.objective), 1e-9)
