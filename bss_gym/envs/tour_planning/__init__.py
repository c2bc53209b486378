"""`BSS/TourPlanning-v0`: tours against expected demand. docs/tour-planning.md describes it."""

from ..batched import BatchedEnv
from ..single import SingleEnv
from .task import TourPlanning
from .view import TourView


class TourPlanningEnv(SingleEnv):
    """Plan the vehicles' tours in advance, against expected demand.

    The agent builds one tour after another, and at each step decides the next stop or ends the tour.
    [docs/tour-planning.md](../tour-planning.md) has the actions, observations and reward.

    Make it with `gym.make("BSS/TourPlanning-v0")`. Besides the arguments below, it takes `scenario`, `split`,
    `render_mode`, and the scenario's settings `truck_capacity`, `stop_seconds`, `road_factor`, `speed_kmh`,
    `travel_seconds` and `demand_scale`.

    Parameters
    ----------
    preset : str, default None
        One of the paper's twelve sizes, such as "paper-90-3-8" for 90 stations, 3 vehicles and 8 hours. It
        also makes "helsinki" the default scenario.
    stations : int, default 30
        The number of stations in an instance. A smaller city gives all of its stations by default.
    vehicles : int, default 2
        The number of vehicles.
    hours : float, default 4
        The longest that a tour may take.
    start : str, default "07:00"
        When the tours begin.
    capacities : list of int, default None
        The bikes that each vehicle holds. By default all hold `truck_capacity`.
    handling_minutes : float, default 10
        The time that is added to each drive to a station, for loading and unloading.
    weights : list of float, default (1, 1, 0.00001, 0.00001)
        The weights of the objective's four terms: unfulfilled demand, the final deviation from the target
        fill levels, bikes handled and minutes driven.
    """

    task_type = TourPlanning
    view: TourView


class TourPlanningVectorEnv(BatchedEnv):
    """Many episodes of `TourPlanningEnv` at once, from `gym.make_vec("BSS/TourPlanning-v0")`.

    It takes the arguments of `TourPlanningEnv`, and those of every batch, such as `num_envs`.
    """

    task_type = TourPlanning
