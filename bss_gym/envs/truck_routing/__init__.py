"""`BSS/TruckRouting-v0`: each truck's next load and stop. docs/truck-routing.md describes it."""

from ..batched import BatchedEnv
from ..fleet import FleetEnv
from .task import TruckRouting


class TruckRoutingEnv(FleetEnv):
    """Give each truck its next load and stop, to lose few riders in a day."""

    task_type = TruckRouting


class TruckRoutingVectorEnv(BatchedEnv):
    """A native batch of `TruckRoutingEnv`, with the same arguments."""

    task_type = TruckRouting
