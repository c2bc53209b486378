"""`BSS/TruckWeek-v0`: truck routing through a whole week. docs/truck-week.md describes it."""

from ..batched import BatchedEnv
from ..single import FleetEnv
from .task import TruckWeek


class TruckWeekEnv(FleetEnv):
    """Route trucks in shifts through a week, with nothing refilled overnight.

    Whenever a truck is free, the agent decides how many bikes it loads or unloads, and where it drives next.
    [docs/truck-week.md](../truck-week.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/TruckWeek-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `recorded`, `render_mode` and the scenario's settings. `start` and `end` are the trucks' daily working
    hours. Unless a fleet is set, there is one truck for every 2,000 trips of a mean training day, rounded up.

    Parameters
    ----------
    distance_cost : float, default 0.05
        The cost of driving a km, in lost riders.
    handling_cost : float, default 0
        The cost of loading or unloading a bike, in lost riders.
    shifts : list, default None
        Each truck's daily `[start, end]`, or a list of such pairs, in place of the settings `start` and
        `end`. A shift may pass midnight.
    forecaster : callable or str, default None
        A function of your own that makes each week's forecast, or its "module:name".
    traffic : list of float, default None
        24 or 168 factors on the driving times, one for each hour of the day or of the week.
    closures : list of dict, default None
        Stations that close for a while, each as `{"stations": [3, 4], "start": "Tue 08:00", "end": "Tue
        12:00"}`.
    surges : list of dict, default None
        Written as `closures`, with "trips": the mean number of extra riders who leave those stations in that
        time.
    """

    task_type = TruckWeek


class TruckWeekVectorEnv(BatchedEnv):
    """Many episodes of `TruckWeekEnv` at once, from `gym.make_vec("BSS/TruckWeek-v0")`.

    It takes the arguments of `TruckWeekEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = TruckWeek
