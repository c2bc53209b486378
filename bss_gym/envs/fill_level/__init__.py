"""`BSS/FillLevel-v0`: target fill levels, period by period. docs/fill-level.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import FillLevel


class FillLevelEnv(SingleEnv):
    """Set every station's target fill level, period by period. Bikes move at once, without routes."""

    task_type = FillLevel


class FillLevelVectorEnv(BatchedEnv):
    """A native batch of `FillLevelEnv`, with the same arguments."""

    task_type = FillLevel
