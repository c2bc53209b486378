"""`bss-gym solve vns` and the other methods."""

from itertools import accumulate
from typing import Any

from bss_gym.clock import MINUTE
from bss_gym.envs.tour_planning import TourPlanningEnv
from bss_gym.envs.tour_planning.task import ARGUMENTS
from bss_gym.tours.plans import Stop

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .solver import solve

_OF_THE_SEARCH = ("iterations", "urgency", "urgency_weight", "alpha")
_TERMS = ("unfulfilled", "deviation", "bikes_handled", "minutes")
SETTINGS = [*_OF_THE_SEARCH, "split", *ARGUMENTS]


def printout(request: Request) -> Printout:
    """Solve the instance that the environment shows after `reset(seed=seed)`."""
    env = TourPlanningEnv(scenario=request.scenario, **request.given("split", *ARGUMENTS))
    env.reset(seed=request.seed)
    view, own = env.view, request.given(*_OF_THE_SEARCH)
    result = solve(view.problem(), request.method, seed=request.seed, time_limit=request.time_limit, **own)

    def row(stop: Stop, aboard: int) -> dict[str, Any]:
        time = view.start + round(stop.minute) * MINUTE
        return stop_row(env.scenario, time, view.stations[stop.station], stop.load, aboard)

    tours = [list(map(row, tour, accumulate(stop.load for stop in tour))) for tour in result.plan.tours]
    measures = {name: getattr(result.plan, name) for name in _TERMS}
    return Printout(result, {"without_vehicles": view.objective, **measures}, tours)
