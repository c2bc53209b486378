"""`BSS/MobileDocks-v0`: where trailers of docks and bikes go. docs/mobile-docks.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MobileDocks


class MobileDocksEnv(SingleEnv):
    task_type = MobileDocks


class MobileDocksVectorEnv(BatchedEnv):
    task_type = MobileDocks
