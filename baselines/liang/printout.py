"""`bss-gym solve milp`."""

from dataclasses import replace
from typing import Any

from bss_gym.scenario.catalogue import DEFAULT_SCENARIO, load_scenario
from bss_gym.scenario.settings import Settings
from bss_gym.stopwatch import Stopwatch

from ..solving.milp import Limits
from ..solving.printout import Printout, stop_row
from .fluid import follow
from .problem import Problem, Variant
from .solver import NODES, SECONDS, solve, start_plan

_VARIANT = ("time_constraints", "free_places", "free_loads", "free_fill")
SETTINGS = ["period_minutes", *_VARIANT, "start_iterations", "solver", "nodes", *Settings.names()]


def printout(
    method: str, scenario: str | None, settings: dict[str, Any], seed: int, time_limit: float | None
) -> Printout:
    changes = {key: value for key, value in settings.items() if key in Settings.names()}
    city = load_scenario(DEFAULT_SCENARIO if scenario is None else scenario).with_settings(**changes)
    problem = Problem.from_scenario(city, settings.get("period_minutes", 30))
    variant = Variant(**{key: settings[key] for key in _VARIANT if key in settings})
    seconds = SECONDS if time_limit is None else time_limit
    limits = Limits(
        settings.get("solver", "cbc"), settings.get("nodes", NODES), seconds, seed=seed, cuts=False
    )
    stopwatch = Stopwatch()
    with stopwatch.running():
        result = solve(problem, variant, limits, start_plan(problem, settings.get("start_iterations"), seed))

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
    return Printout(replace(result, seconds=stopwatch.seconds), measures, tours, opening)
