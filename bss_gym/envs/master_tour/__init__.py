"""`BSS/MasterTour-v0`: a whole day from the depot, within a budget. docs/master-tour.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MasterTour


class MasterTourEnv(SingleEnv):
    """Route trucks from the depot and back for 24 hours, within a budget."""

    task_type = MasterTour


class MasterTourVectorEnv(BatchedEnv):
    """A native batch of `MasterTourEnv`, with the same arguments."""

    task_type = MasterTour
