"""`bss-gym solve milp --env Redeployment`."""

import numpy as np

from bss_gym.siting.coverage import covered_demand
from bss_gym.siting.instance import INSTANCE_SETTINGS, build_instance

from ..solving.offers import Request
from ..solving.printout import Printout, place_row
from .solver import solve

# The model knows neither closure nor the cost of moves.
SETTINGS = ["solver", "nodes", *(name for name in INSTANCE_SETTINGS if name not in ("closure", "move_cost"))]


def printout(request: Request) -> Printout:
    instance = build_instance(request.scenario, **request.given(*INSTANCE_SETTINGS))
    own = request.given("solver", "nodes")
    result = solve(instance, time_limit=request.time_limit, seed=request.seed, **own)

    city, centres = instance.areas.scenario, instance.areas.centres[instance.sites]
    layouts = [
        [place_row(city, start, centres[site]) | {"site": site} for site in sites.tolist()]
        for start, sites in zip(instance.edges.tolist(), result.plan, strict=False)
    ]
    trips = instance.areas.rates.mean(axis=0)
    walks = np.zeros(trips.shape[1])
    covered = [covered_demand(instance.rules, *slot, walks) for slot in zip(trips, result.plan, strict=True)]
    measures = {"demand": float(trips.sum()), "covered_demand": sum(covered)}
    opening = {"fixed_sites": instance.rules.fixed.tolist()}
    return Printout(result, measures, layouts, opening, ("layouts", "slot"))
