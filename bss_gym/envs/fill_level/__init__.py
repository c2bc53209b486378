"""`BSS/FillLevel-v0`: target fill levels, period by period. docs/fill-level.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import FillLevel


class FillLevelEnv(SingleEnv):
    """Keep the stations filled through a day, without routing any truck.

    At the start of each period, the agent decides how full every station should be, and the bikes move at
    once. [docs/fill-level.md](../fill-level.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/FillLevel-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `recorded`, `render_mode` and the scenario's settings.

    Parameters
    ----------
    period_minutes : int, default 30
        The time between two decisions. The last period may be shorter.
    move_limit : int, default None
        The most bikes that are moved in a period. By default it is one truckload an hour for each truck.
    handling_cost : float, default 0.25
        The cost of moving a bike, in lost riders.
    """

    task_type = FillLevel


class FillLevelVectorEnv(BatchedEnv):
    """Many episodes of `FillLevelEnv` at once, from `gym.make_vec("BSS/FillLevel-v0")`.

    It takes the arguments of `FillLevelEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = FillLevel
