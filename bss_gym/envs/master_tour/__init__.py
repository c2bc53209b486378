"""`BSS/MasterTour-v0`: a whole day from the depot, within a budget. docs/master-tour.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MasterTour


class MasterTourEnv(SingleEnv):
    task_type = MasterTour


class MasterTourVectorEnv(BatchedEnv):
    task_type = MasterTour
