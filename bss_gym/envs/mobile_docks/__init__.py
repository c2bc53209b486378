"""`BSS/MobileDocks-v0`: where trailers of docks and bikes go. docs/mobile-docks.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MobileDocks


class MobileDocksEnv(SingleEnv):
    """Move trailers of docks and bikes, which enlarge the stations that they are parked at.

    Whenever a trailer is free, the agent decides whether it stays, or with how many bikes it leaves for which
    station. [docs/mobile-docks.md](../mobile-docks.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/MobileDocks-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `recorded`, `render_mode` and the scenario's settings. A trailer has `truck_capacity` docks.

    Parameters
    ----------
    hitch_seconds : int, default 300
        The time to hitch a trailer, and again to unhitch it.
    distance_cost : float, default 0
        The cost of driving a km, in lost riders.
    """

    task_type = MobileDocks


class MobileDocksVectorEnv(BatchedEnv):
    """Many episodes of `MobileDocksEnv` at once, from `gym.make_vec("BSS/MobileDocks-v0")`.

    It takes the arguments of `MobileDocksEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = MobileDocks
