"""A week of truck routing for PettingZoo."""

from typing import Any, ClassVar

from ..turns import TrucksInParallel, TruckTurns
from . import TruckWeekEnv


class TruckWeekAEC(TruckTurns):
    """`BSS/TruckWeek-v0` with one agent for each truck. It takes the same arguments."""

    env_type = TruckWeekEnv
    metadata: ClassVar[dict[str, Any]] = {
        "name": "truck_week_v0",
        **TruckWeekEnv.metadata,
        "is_parallelizable": False,
    }


class TruckWeekParallel(TrucksInParallel):
    """The same through PettingZoo's parallel interface."""

    env_type = TruckWeekEnv
    metadata: ClassVar[dict[str, Any]] = {"name": "truck_week_v0", **TruckWeekEnv.metadata}
