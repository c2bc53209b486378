"""`BSS/MasterTour-v0`: a whole day from the depot, within a budget. docs/master-tour.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import MasterTour


class MasterTourEnv(SingleEnv):
    """Route trucks from the depot and back for 24 hours, within a budget.

    Whenever a truck is free, the agent decides how many bikes it loads or unloads, and where it drives next.
    Each station should end the day about as full as it began. [docs/master-tour.md](../master-tour.md) has
    the actions, observations and reward.

    Make it with `gym.make("BSS/MasterTour-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `recorded`, `render_mode` and the scenario's settings. `start` and `end` are 00:00 and 24:00 by default.
    Trucks start empty at the depot, so `truck_stations` and `truck_load` are refused.

    Parameters
    ----------
    budget : float, default None
        The euros that all trucks may spend in a day. By default it is 300 for each truck.
    vehicle_euros : float, default 25
        The price of a truck, paid when it first drives or handles a bike.
    km_euros : float, default 0.5
        The price of driving a km.
    day_bike_euros : float, default 2
        The price of loading or unloading a bike, for orders given from 08:00 to before 17:00.
    night_bike_euros : float, default 3.5
        The same price at all other times.
    tolerance : int, default 5
        By how many bikes a station may end the day away from its opening fill.
    penalty : float, default 1
        The cost of each bike beyond the tolerance, in served trips.
    """

    task_type = MasterTour


class MasterTourVectorEnv(BatchedEnv):
    """Many episodes of `MasterTourEnv` at once, from `gym.make_vec("BSS/MasterTour-v0")`.

    It takes the arguments of `MasterTourEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = MasterTour
