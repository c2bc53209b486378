"""Truck routing for PettingZoo."""

from ..turns import TrucksInParallel, TruckTurns
from . import TruckRoutingEnv


class TruckRoutingAEC(TruckTurns):
    """`BSS/TruckRouting-v0` as a PettingZoo `AECEnv`: it is the turn of the truck that is free next.

    It takes `discrete` and the arguments of `TruckRoutingEnv`.
    """

    env_type, env_name = TruckRoutingEnv, "truck_routing_v0"


class TruckRoutingParallel(TrucksInParallel):
    """`BSS/TruckRouting-v0` as a PettingZoo `ParallelEnv`, with the arguments of `TruckRoutingAEC`.

    All trucks act at every step, but only the action of the truck with `info["waits"]` counts.
    """

    env_type, env_name = TruckRoutingEnv, "truck_routing_v0"
