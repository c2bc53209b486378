"""`bss-gym solve milp`."""

from bss_gym.scenario.settings import Settings

from ..solving.offers import Request
from ..solving.printout import Printout, stop_row
from .problem import Problem, Variant, follow
from .solver import solve

_VARIANT = ("time_constraints", "free_places", "free_loads", "free_fill")
SETTINGS = ["period_minutes", "traffic", *_VARIANT, "start_iterations", "solver", "nodes", *Settings.names()]


def printout(request: Request) -> Printout:
    city = request.city().with_settings(**request.given(*Settings.names()))
    problem = Problem.from_scenario(city, **request.given("period_minutes", "traffic"))
    own, variant = request.given("solver", "nodes"), Variant(**request.given(*_VARIANT))
    own["iterations"] = request.settings.get("start_iterations")
    result = solve(problem, time_limit=request.time_limit, seed=request.seed, variant=variant, **own)

    plan = result.plan
    aboard = plan.truck_loads + plan.quantities.cumsum(axis=0)
    tours = [
        [stop_row(city, *visit) for visit in zip(problem.edges[:-1], *columns, strict=True)]
        for columns in zip(plan.stations.T, plan.quantities.T, aboard.T, strict=True)
    ]
    outcome = follow(problem, plan)
    measures = {
        "lost_rentals": float(outcome.lost_rentals.sum()),
        "lost_returns": float(outcome.lost_returns.sum()),
        "bikes_handled": int(abs(plan.quantities).sum()),
    }
    opening = {"truck_loads": plan.truck_loads.tolist(), "opening_fill": plan.bikes.tolist()}
    return Printout(result, measures, tours, opening)
