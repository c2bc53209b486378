"""A week of truck routing for PettingZoo."""

from ..turns import TrucksInParallel, TruckTurns
from . import TruckWeekEnv


class TruckWeekAEC(TruckTurns):
    """`BSS/TruckWeek-v0` as a PettingZoo `AECEnv`: it is the turn of the truck that is free next.

    It takes `discrete` and the arguments of `TruckWeekEnv`.
    """

    env_type, env_name = TruckWeekEnv, "truck_week_v0"


class TruckWeekParallel(TrucksInParallel):
    """`BSS/TruckWeek-v0` as a PettingZoo `ParallelEnv`, with the arguments of `TruckWeekAEC`.

    All trucks act at every step, but only the action of the truck with `info["waits"]` counts.
    """

    env_type, env_name = TruckWeekEnv, "truck_week_v0"
