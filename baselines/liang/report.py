"""`bss-gym solve milp`."""

from typing import Any

from bss_gym.clock import format_time
from bss_gym.scenario.model import Scenario

from ..solving.milp import Limits
from ..solving.report import Report
from .fluid import follow
from .problem import Problem, Variant
from .solver import NODES, SECONDS, solve, start_plan


def solve_scenario(
    scenario: Scenario,
    seed: int,
    time_limit: float | None,
    *,
    period_minutes: int = 30,
    time_constraints: str = "compact",
    free_places: bool = False,
    free_loads: bool = False,
    free_fill: bool = False,
    start_iterations: int | None = None,
    solver: str = "cbc",
    nodes: int = NODES,
) -> Report:
    problem = Problem.from_scenario(scenario, period_minutes)
    variant = Variant(time_constraints, free_places, free_loads, free_fill)
    limits = Limits(solver, nodes, SECONDS if time_limit is None else time_limit, seed=seed, cuts=False)
    result = solve(problem, variant, limits, start_plan(problem, start_iterations, seed))

    plan, ids = result.plan, scenario.stations.ids
    aboard = plan.truck_loads + plan.quantities.cumsum(axis=0)
    tours = [
        [
            {
                "time": format_time(int(problem.edges[period])),
                "station": ids[station],
                "name": scenario.stations.names[station],
                "quantity": int(plan.quantities[period, truck]),
                "aboard": int(aboard[period, truck]),
            }
            for period, station in enumerate(stations)
        ]
        for truck, stations in enumerate(plan.stations.T)
    ]
    course = follow(problem, plan)
    measures = {
        "lost_rentals": float(course.lost_rentals.sum()),
        "lost_returns": float(course.lost_returns.sum()),
        "bikes_handled": int(abs(plan.quantities).sum()),
    }
    opening: dict[str, Any] = {"truck_loads": plan.truck_loads.tolist(), "opening_fill": plan.bikes.tolist()}
    return Report(result, measures, tours, opening)
