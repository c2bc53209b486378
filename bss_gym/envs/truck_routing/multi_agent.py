"""Truck routing for PettingZoo."""

from typing import Any, ClassVar

from ..turns import TrucksInParallel, TruckTurns
from . import TruckRoutingEnv


class TruckRoutingAEC(TruckTurns):
    """`BSS/TruckRouting-v0` with one agent for each truck. It takes the same arguments."""

    env_type = TruckRoutingEnv
    metadata: ClassVar[dict[str, Any]] = {
        "name": "truck_routing_v0",
        **TruckRoutingEnv.metadata,
        "is_parallelizable": False,
    }


class TruckRoutingParallel(TrucksInParallel):
    """The same through PettingZoo's parallel interface."""

    env_type = TruckRoutingEnv
    metadata: ClassVar[dict[str, Any]] = {"name": "truck_routing_v0", **TruckRoutingEnv.metadata}
