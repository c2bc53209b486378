"""Liang's problem and plan as fix-and-optimise takes them."""

import numpy as np

from ..windows.schedule import Caution, Demand, Fleet, Schedule
from .problem import Plan, Problem, Variant

# No plan of Liang's may count on a bike or a dock that is not there.
MISS_COST = 1e4


def as_schedule(
    problem: Problem, variant: Variant, plan: Plan, caution: Caution
) -> tuple[Demand, Fleet, Schedule]:
    rentals, returns = (np.ascontiguousarray(flows.T) for flows in (problem.rentals, problem.returns))
    timed = variant.time_constraints != "none"
    fleet = Fleet(
        problem.truck_capacity,
        plan.truck_loads,
        problem.handling_seconds * timed,
        problem.travel_seconds,
        problem.time_at_work().T,
        problem.drive_factors().T * timed,
        drives_last=True,
    )
    demand = Demand(rentals, returns, problem.docks, plan.bikes, caution, MISS_COST)
    return demand, fleet, Schedule(plan.stations.T.copy(), plan.quantities.T.copy())
