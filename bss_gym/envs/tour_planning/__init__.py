"""`BSS/TourPlanning-v0`: tours against expected demand. docs/tour-planning.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import TourPlanning
from .view import TourView


class TourPlanningEnv(SingleEnv):
    task_type = TourPlanning
    view: TourView


class TourPlanningVectorEnv(BatchedEnv):
    task_type = TourPlanning
