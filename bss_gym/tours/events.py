"""One station through its events, with no time grid: equations (3) to (8)."""

from typing import NamedTuple

import numpy as np

from .._jit.compiled import Float, inlined, kernel
from .arrays import DELIVERY, PICKUP, PRESENT, TRIAL, Instance, Tours

# Sums of fractions fall just short of whole numbers.
ROUNDING = 1e-9


class Outcome(NamedTuple):
    """What becomes of a station, and what a further stop at a given time could do for it."""

    lost_rentals: float
    lost_returns: float
    final: float
    slack: float  # (8): the most bikes that are worth moving
    avoidable: float  # the part of the slack that avoids unfulfilled demand
    off_target: float  # the final deviation that the stop could lessen
    urgent_time: float  # when the next spell of unfulfilled demand begins; the budget if none does
    urgent_amount: float


@inlined
def demand_at(instance: Instance, station: int, time: float) -> Float:
    steps = instance.demand.shape[1] - 1
    place = time * (steps / instance.budget)
    step = min(int(place), steps - 1)
    early, late = instance.demand[station, step], instance.demand[station, step + 1]
    return early + (late - early) * (place - step)


@inlined
def follow(instance: Instance, tours: Tours, station: int, vehicles: int, probe: float) -> Outcome:
    """Follow a station under the present stops of the first `vehicles`, or under the trial's.

    The slack for a stop at the time `probe` is recursion (8) unrolled, so that one pass forwards finds it.
    """
    facts, layer = instance.stations[station], tours.layer[station]
    level, time, demand = facts.bikes, 0.0, 0.0
    lost_rentals = lost_returns = avoided = urgent_amount = 0.0
    headroom, urgent_time = np.inf, instance.budget
    segment, visit, probed = 0, 0, False
    while segment < facts.segments:
        end = instance.ends[station, segment]
        next_time, next_demand, load, is_probe = end.time, end.demand, 0, False
        visits_left = visit < tours.visit_counts[layer, station]
        visit_time = tours.visits[layer, station, visit].time if visits_left else np.inf
        if not probed and probe <= end.time and probe < visit_time:
            next_time, next_demand, is_probe = probe, demand_at(instance, station, probe), True
        elif visit_time <= end.time:
            event = tours.visits[layer, station, visit]
            next_time, next_demand = event.time, event.demand
            load = event.load if layer == TRIAL or event.vehicle < vehicles else 0
            visit += 1
        else:
            segment += 1

        wanted = level - (next_demand - demand)
        clipped = min(max(wanted, 0.0), facts.docks)
        lost_returns += max(wanted - clipped, 0.0)
        lost_rentals += max(clipped - wanted, 0.0)
        lost = facts.kind * (wanted - clipped)
        if probed and lost > 0:
            avoided += lost
            if urgent_amount == 0 and clipped != level:
                urgent_time = time + (next_time - time) * (clipped - level) / (wanted - level)
                urgent_amount = lost
        level, time, demand = clipped - load, next_time, next_demand
        probed |= is_probe
        if probed:
            headroom = min(headroom, avoided + (level if facts.kind == PICKUP else facts.docks - level))

    off_target = max(facts.kind * (level - facts.target), 0.0)
    slack, avoidable = min(headroom, avoided + off_target), min(headroom, avoided)
    return Outcome(
        lost_rentals, lost_returns, level, slack, avoidable, off_target, urgent_time, urgent_amount
    )


@inlined
def station_cost(instance: Instance, tours: Tours, station: int) -> Float:
    outcome = follow(instance, tours, station, len(instance.vehicles), np.inf)
    facts = instance.stations[station]
    deviation = facts.priority * abs(outcome.final - facts.target)
    weights = instance.weights
    return weights.unfulfilled * (outcome.lost_rentals + outcome.lost_returns) + weights.balance * deviation


@inlined
def movable(instance: Instance, station: int, vehicle: int, aboard: int, outcome: Outcome) -> int:
    """Return γ of (10), in whole bikes."""
    free = instance.vehicles[vehicle].capacity - aboard
    return min(int(outcome.slack + ROUNDING), free if instance.stations[station].kind == PICKUP else aboard)


@kernel
def prepare(instance: Instance, tours: Tours) -> None:
    """Find the monotone segments, classify the stations by (7), and start from no tours."""
    totals, weights = tours.totals[0], instance.weights
    totals.objective = totals.touched = 0
    for vehicle in range(len(instance.vehicles)):
        route = tours.routes[PRESENT, vehicle]
        route.minutes = route.stops = route.handled = 0
        tours.changed[vehicle] = False
    for station in range(len(instance.stations)):
        facts = instance.stations[station]
        _find_segments(instance, station)
        tours.layer[station], tours.visit_counts[PRESENT, station] = PRESENT, 0
        idle = follow(instance, tours, station, 0, np.inf)
        surplus = idle.final - facts.target
        missing = weights.unfulfilled * (idle.lost_returns - idle.lost_rentals)
        missing += weights.balance * facts.priority * surplus
        facts.kind = PICKUP if missing > ROUNDING else DELIVERY if missing < -ROUNDING else 0
        lost = idle.lost_returns if facts.kind == PICKUP else idle.lost_rentals
        facts.need = max(facts.kind * surplus, 0) + lost
        tours.costs[PRESENT, station] = station_cost(instance, tours, station)
        totals.objective += tours.costs[PRESENT, station]


@inlined
def _find_segments(instance: Instance, station: int) -> None:
    demand, steps = instance.demand[station], instance.demand.shape[1] - 1
    count, direction = 0, 0.0
    for step in range(steps + 1):
        slope = demand[step + 1] - demand[step] if step < steps else 0.0
        if step == steps or slope * direction < 0:
            end = instance.ends[station, count]
            end.time, end.demand = instance.budget * (step / steps), demand[step]
            count += 1
        if slope != 0:
            direction = slope
    instance.stations[station].segments = count
