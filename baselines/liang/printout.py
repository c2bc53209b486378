"""`bss-gym solve milp`."""

from typing import Any

from bss_gym.scenario.catalogue import DEFAULT_SCENARIO, load_scenario
from bss_gym.scenario.settings import Settings

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .fluid import follow
from .problem import Problem, Variant
from .solver import solve

_VARIANT = ("time_constraints", "free_places", "free_loads", "free_fill")
SETTINGS = ["period_minutes", "traffic", *_VARIANT, "start_iterations", "solver", "nodes", *Settings.names()]


def printout(request: Request) -> Printout:
    scenario, settings = request.scenario, request.settings
    changes = {key: value for key, value in settings.items() if key in Settings.names()}
    city = load_scenario(DEFAULT_SCENARIO if scenario is None else scenario).with_settings(**changes)
    problem = Problem.from_scenario(city, settings.get("period_minutes", 30), settings.get("traffic"))
    variant = Variant(**{key: settings[key] for key in _VARIANT if key in settings})
    own = {key: settings[key] for key in ("solver", "nodes") if key in settings}
    iterations = settings.get("start_iterations")
    result = solve(
        problem,
        iterations=iterations,
        time_limit=request.time_limit,
        seed=request.seed,
        variant=variant,
        **own,
    )

    plan = result.plan
    aboard = plan.truck_loads + plan.quantities.cumsum(axis=0)
    tours = [
        [stop_row(city, *visit) for visit in zip(problem.edges[:-1], *columns, strict=True)]
        for columns in zip(plan.stations.T, plan.quantities.T, aboard.T, strict=True)
    ]
    course = follow(problem, plan)
    measures = {
        "lost_rentals": float(course.lost_rentals.sum()),
        "lost_returns": float(course.lost_returns.sum()),
        "bikes_handled": int(abs(plan.quantities).sum()),
    }
    opening: dict[str, Any] = {"truck_loads": plan.truck_loads.tolist(), "opening_fill": plan.bikes.tolist()}
    return Printout(result, measures, tours, opening)
