"""`bss-gym solve milp --env Redeployment`."""

import numpy as np

from bss_gym.clock import format_time
from bss_gym.siting.coverage import covered_demand
from bss_gym.siting.instance import INSTANCE_SETTINGS, build_instance

from ..solving.offers import Request
from ..solving.printout import Printout
from .solver import solve

# The model knows neither closure nor the cost of moves.
SETTINGS = ["solver", "nodes", *(name for name in INSTANCE_SETTINGS if name not in ("closure", "move_cost"))]


def printout(request: Request) -> Printout:
    scenario, settings = request.scenario, request.settings
    instance = build_instance(
        scenario, **{key: settings[key] for key in INSTANCE_SETTINGS if key in settings}
    )
    own = {key: settings[key] for key in ("solver", "nodes") if key in settings}
    result = solve(instance, time_limit=request.time_limit, seed=request.seed, **own)

    stations, centres = instance.areas.scenario.stations, instance.areas.centres[instance.sites]
    layouts = [
        [
            {
                "time": format_time(start),
                "station": stations.ids[centres[site]],
                "name": stations.names[centres[site]],
                "site": site,
            }
            for site in sites.tolist()
        ]
        for start, sites in zip(instance.edges.tolist(), result.plan, strict=False)
    ]
    trips = instance.areas.rates.mean(axis=0)
    walks = np.zeros(trips.shape[1])
    covered = [covered_demand(instance.rules, *slot, walks) for slot in zip(trips, result.plan, strict=True)]
    measures = {"demand": float(trips.sum()), "covered_demand": sum(covered)}
    return Printout(
        result, measures, layouts, {"fixed_sites": instance.rules.fixed.tolist()}, ("layouts", "slot")
    )
