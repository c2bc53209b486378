"""`bss-gym solve master-tour`."""

from typing import Any

import numpy as np

from bss_gym import checks

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .plan import Tour
from .problem import PROBLEM_SETTINGS, Problem, build_problem
from .solver import LIMITS, on_fresh_days, solve

_OF_THE_SOLVER = ("service_level", "model", "iterations", "solver", "nodes")
SETTINGS = [*_OF_THE_SOLVER, "days", "fresh_days", *PROBLEM_SETTINGS]


def printout(request: Request) -> Printout:
    problem, seed = build_problem(request.city(), **request.given(*PROBLEM_SETTINGS)), request.seed
    limits = LIMITS.with_given(seed=seed, **request.given("solver", "nodes"))
    fresh_days = checks.whole("fresh_days", request.settings.get("fresh_days", 0), 0, 100_000)
    days = problem.days(seed, request.settings.get("days", 1))
    result = solve(problem, days, time_limit=request.time_limit, seed=seed, **request.given(*_OF_THE_SOLVER))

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
