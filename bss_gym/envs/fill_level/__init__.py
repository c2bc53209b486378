"""`BSS/FillLevel-v0`: target fill levels, period by period. docs/fill-level.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import FillLevel


class FillLevelEnv(SingleEnv):
    task_type = FillLevel


class FillLevelVectorEnv(BatchedEnv):
    task_type = FillLevel
