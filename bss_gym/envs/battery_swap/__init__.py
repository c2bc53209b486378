"""`BSS/BatterySwap-v0`: a week of truck routing with e-bikes. docs/battery-swap.md describes it."""

from ..batched import BatchedEnv
from ..fleet import FleetEnv
from .task import BatterySwap


class BatterySwapEnv(FleetEnv):
    """Give each truck the bikes of each kind to load, the batteries to swap, and its next station or the depot."""

    task_type = BatterySwap


class BatterySwapVectorEnv(BatchedEnv):
    """A native batch of `BatterySwapEnv`, with the same arguments."""

    task_type = BatterySwap
