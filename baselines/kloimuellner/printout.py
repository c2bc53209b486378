"""`bss-gym solve vns` and the other methods."""

from itertools import accumulate
from typing import Any

from bss_gym.clock import MINUTE
from bss_gym.envs.tour_planning import TourPlanningEnv
from bss_gym.envs.tour_planning.task import ARGUMENTS

from ..solving.printout import Printout, stop_row
from .solver import solve

_OF_THE_SEARCH = ("iterations", "urgency", "urgency_weight", "alpha")
SETTINGS = [*_OF_THE_SEARCH, "split", *ARGUMENTS]


def printout(
    method: str, scenario: str | None, settings: dict[str, Any], seed: int, time_limit: float | None
) -> Printout:
    """Solve the instance that the environment shows after `reset(seed=seed)`."""
    own = {key: settings.pop(key) for key in _OF_THE_SEARCH if key in settings}
    env = TourPlanningEnv(scenario=scenario, **settings)
    env.reset(seed=seed)
    view = env.view
    without_vehicles = view.objective
    result = solve(view.problem(), method, seed=seed, time_limit=time_limit, **own)
    plan = result.plan
    tours = [
        [
            stop_row(
                env.scenario,
                view.start + round(stop.minute) * MINUTE,
                view.stations[stop.station],
                stop.load,
                aboard,
            )
            for stop, aboard in zip(tour, accumulate(stop.load for stop in tour), strict=True)
        ]
        for tour in plan.tours
    ]
    measures = {
        name: getattr(plan, name) for name in ("unfulfilled", "deviation", "bikes_handled", "minutes")
    }
    return Printout(result, {"without_vehicles": without_vehicles, **measures}, tours)
