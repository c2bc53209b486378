"""`bss-gym solve master-tour`."""

from typing import Any

import numpy as np

from bss_gym import checks
from bss_gym.scenario.catalogue import DEFAULT_SCENARIO, load_scenario

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .plan import Tour
from .problem import PROBLEM_SETTINGS, Problem, build_problem
from .robustness import on_fresh_days
from .solver import LIMITS, solve

SETTINGS = [
    "service_level",
    "days",
    "fresh_days",
    "model",
    "iterations",
    "solver",
    "nodes",
    *PROBLEM_SETTINGS,
]


def printout(request: Request) -> Printout:
    scenario, settings, seed = request.scenario, request.settings, request.seed

    def given(*names: str) -> dict[str, Any]:
        return {name: settings[name] for name in names if name in settings}

    problem = build_problem(
        load_scenario(DEFAULT_SCENARIO if scenario is None else scenario), **given(*PROBLEM_SETTINGS)
    )
    limits = LIMITS.with_given(seed=seed, **given("solver", "nodes"))
    fresh_days = checks.whole("fresh_days", settings.get("fresh_days", 0), 0, 100_000)
    days = problem.days(seed, settings.get("days", 1))
    own = given("service_level", "model", "iterations", "solver", "nodes")
    result = solve(problem, days, time_limit=request.time_limit, seed=seed, **own)

    plan = result.plan
    measures: dict[str, Any] = {
        "service_level": plan.service_level,
        "cost": plan.cost,
        "vehicles": len(plan.tours),
        "trips": len(plan.rides),
        "bikes_handled": int(abs(plan.loaded()).sum()),
    }
    if fresh_days:
        spread = on_fresh_days(problem, plan.tours, fresh_days, seed, limits)
        for name, figures in zip(("service_level", "cost"), spread, strict=True):
            measures[f"fresh_{name}"] = float(figures.mean())
            measures[f"fresh_{name}_deviation"] = float(figures.std(ddof=1)) if fresh_days > 1 else None
    tours = [_timetable(problem, tour, loads) for tour, loads in zip(plan.tours, plan.loads, strict=True)]
    return Printout(result, measures, tours, {"opening_fill": plan.opening.tolist()})


def _timetable(problem: Problem, tour: Tour, loads: list[int]) -> list[dict[str, Any]]:
    """List where the vehicle sets off and where it handles bikes, each with the time by which that is done."""
    depot, rows = len(problem.network.docks), []
    away = [index for index, node in enumerate(tour) if node.place != depot]
    for index in range(away[0] - 1, away[-1] + 2):
        (place, point), quantity = tour[index], np.diff(loads, prepend=0)[index]
        time = problem.clock_time(point)
        if quantity or index > away[-1] or tour[index + 1].place != place:
            row = stop_row(problem.scenario, time, min(place, depot - 1), quantity, loads[index])
            rows.append(row | {"station": None, "name": "depot"} if place == depot else row)
    return rows
