"""`BSS/TourPlanning-v0`: tours against expected demand. docs/tour-planning.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import TourPlanning
from .view import TourView


class TourPlanningEnv(SingleEnv):
    """Build the vehicles' tours stop by stop, against expected demand."""

    task_type = TourPlanning
    view: TourView


class TourPlanningVectorEnv(BatchedEnv):
    """A native batch of `TourPlanningEnv`, with the same arguments."""

    task_type = TourPlanning
