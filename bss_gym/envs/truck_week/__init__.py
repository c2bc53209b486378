"""`BSS/TruckWeek-v0`: truck routing through a whole week. docs/truck-week.md describes it."""

from ..batched import BatchedEnv
from ..fleet import FleetEnv
from .task import TruckWeek


class TruckWeekEnv(FleetEnv):
    """Give each truck its next load and stop, in shifts through a week, with nothing refilled overnight."""

    task_type = TruckWeek


class TruckWeekVectorEnv(BatchedEnv):
    """A native batch of `TruckWeekEnv`, with the same arguments."""

    task_type = TruckWeek
