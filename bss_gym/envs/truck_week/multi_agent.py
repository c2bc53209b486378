"""A week of truck routing for PettingZoo."""

from typing import Any, ClassVar

from ..turns import TrucksInParallel, TruckTurns
from . import TruckWeekEnv


class TruckWeekAEC(TruckTurns):
    """`BSS/TruckWeek-v0` as a PettingZoo `AECEnv`: it is the turn of the truck that is free next.

    It takes `discrete` and the arguments of `TruckWeekEnv`.
    """

    env_type = TruckWeekEnv
    metadata: ClassVar[dict[str, Any]] = {
        "name": "truck_week_v0",
        **TruckWeekEnv.metadata,
        "is_parallelizable": False,
    }


class TruckWeekParallel(TrucksInParallel):
    """`BSS/TruckWeek-v0` as a PettingZoo `ParallelEnv`, with the arguments of `TruckWeekAEC`.

    All trucks act at every step, but only the action of the truck with `info["waits"]` counts.
    """

    env_type = TruckWeekEnv
    metadata: ClassVar[dict[str, Any]] = {"name": "truck_week_v0", **TruckWeekEnv.metadata}
