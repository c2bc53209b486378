"""Truck routing for PettingZoo."""

from typing import Any, ClassVar

from ..turns import TrucksInParallel, TruckTurns
from . import TruckRoutingEnv


class TruckRoutingAEC(TruckTurns):
    """`BSS/TruckRouting-v0` as a PettingZoo `AECEnv`: it is the turn of the truck that is free next.

    It takes `discrete` and the arguments of `TruckRoutingEnv`.
    """

    env_type = TruckRoutingEnv
    metadata: ClassVar[dict[str, Any]] = {
        "name": "truck_routing_v0",
        **TruckRoutingEnv.metadata,
        "is_parallelizable": False,
    }


class TruckRoutingParallel(TrucksInParallel):
    """`BSS/TruckRouting-v0` as a PettingZoo `ParallelEnv`, with the arguments of `TruckRoutingAEC`.

    All trucks act at every step, but only the action of the truck with `info["waits"]` counts.
    """

    env_type = TruckRoutingEnv
    metadata: ClassVar[dict[str, Any]] = {"name": "truck_routing_v0", **TruckRoutingEnv.metadata}
