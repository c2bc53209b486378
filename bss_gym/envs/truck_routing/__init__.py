"""`BSS/TruckRouting-v0`: each truck's next load and stop. docs/truck-routing.md describes it."""

from ..batched import BatchedEnv
from ..single import FleetEnv
from .task import TruckRouting


class TruckRoutingEnv(FleetEnv):
    """Route trucks that move bikes between stations, to lose few riders in a day.

    Whenever a truck is free, the agent decides how many bikes it loads or unloads, and where it drives next.
    [docs/truck-routing.md](../truck-routing.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/TruckRouting-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `recorded`, `render_mode` and the scenario's settings.

    Parameters
    ----------
    distance_cost : float, default 0
        The cost of driving a km, in lost riders.
    handling_cost : float, default 0
        The cost of loading or unloading a bike, in lost riders.
    """

    task_type = TruckRouting


class TruckRoutingVectorEnv(BatchedEnv):
    """Many episodes of `TruckRoutingEnv` at once, from `gym.make_vec("BSS/TruckRouting-v0")`.

    It takes the arguments of `TruckRoutingEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = TruckRouting
