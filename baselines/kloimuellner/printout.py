"""`bss-gym solve vns` and the other methods."""

from itertools import accumulate

from bss_gym.clock import MINUTE
from bss_gym.envs.tour_planning import TourPlanningEnv
from bss_gym.envs.tour_planning.task import ARGUMENTS

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .solver import solve

_OF_THE_SEARCH = ("iterations", "urgency", "urgency_weight", "alpha")
SETTINGS = [*_OF_THE_SEARCH, "split", *ARGUMENTS]


def printout(request: Request) -> Printout:
    """Solve the instance that the environment shows after `reset(seed=seed)`."""
    settings, seed = dict(request.settings), request.seed
    own = {key: settings.pop(key) for key in _OF_THE_SEARCH if key in settings}
    env = TourPlanningEnv(scenario=request.scenario, **settings)
    env.reset(seed=seed)
    view = env.view
    without_vehicles = view.objective
    result = solve(view.problem(), request.method, seed=seed, time_limit=request.time_limit, **own)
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
