"""`BSS/TruckRouting-v0`: each truck's next load and stop. docs/truck-routing.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import TruckRouting


class TruckRoutingEnv(SingleEnv):
    task_type = TruckRouting


class TruckRoutingVectorEnv(BatchedEnv):
    task_type = TruckRouting
