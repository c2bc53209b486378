"""`BSS/MobileDocks-v0`: where trailers of docks and bikes go. docs/mobile-docks.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MobileDocks


class MobileDocksEnv(SingleEnv):
    """Move trailers of docks and bikes, which enlarge the stations that they are parked at."""

    task_type = MobileDocks


class MobileDocksVectorEnv(BatchedEnv):
    """A native batch of `MobileDocksEnv`, with the same arguments."""

    task_type = MobileDocks
