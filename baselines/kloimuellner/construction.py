"""Building one vehicle's route: the greedy construction heuristic and PILOT, section 5."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Int, inlined, kernel
from bss_gym.days.draws import below, draw
from bss_gym.tours.arrays import DELIVERY, PICKUP, TRIAL, Instance, Tours
from bss_gym.tours.events import ROUNDING, follow, movable
from bss_gym.tours.trials import (
    accept,
    add_stop,
    clear_trial,
    copy_route,
    derive_loads,
    evaluate,
    forget_stations,
    load_at,
    schedule,
)

# The place, time and load after the last stop of the trial route
RouteEnd = tuple[Int, float, int]


class GreedyRule(NamedTuple):
    additive: bool  # urgency (13) instead of (14)
    urgency: float
    # (stations,): the least time from a stop to the end of the tour. After a pickup that includes a delivery.
    home_minutes: NDArray[np.float64]
    values: NDArray[np.float64]  # (stations,): scratch for PILOT


def greedy_rule(instance: Instance, additive: bool, urgency: float) -> GreedyRule:
    count, kinds = len(instance.stations), instance.stations["kind"]
    home = instance.travel[:count, count].copy()
    if instance.return_empty:
        deliveries = np.flatnonzero((kinds == DELIVERY) & (instance.stations["need"] + ROUNDING >= 1))
        by_a_delivery = (instance.travel[:count, deliveries] + home[deliveries]).min(axis=1, initial=np.inf)
        home = np.where(kinds == PICKUP, by_a_delivery, home)
    return GreedyRule(additive, urgency, home, np.zeros(count))


@kernel
def extend_greedily(instance: Instance, tours: Tours, rule: GreedyRule, vehicle: int) -> None:
    """Add stops to a vehicle's present route, each with the highest greedy value, until none is left."""
    _resume(tours, vehicle)
    _complete(instance, tours, rule, vehicle)
    evaluate(instance, tours)
    accept(tours)


@kernel
def extend_by_pilot(
    instance: Instance, tours: Tours, rule: GreedyRule, vehicle: int, alpha: float, key: int
) -> bool:
    """Add the stop whose greedy completion is best, or a random one within `alpha` of the way to the worst.

    Return whether there was a stop to add.
    """
    _resume(tours, vehicle)
    end = _drive(instance, tours, vehicle)
    for station in range(len(rule.values)):
        rule.values[station] = _greedy_value(instance, tours, rule, vehicle, end, station, 0.0)

    best, worst = np.inf, -np.inf
    for station in range(len(rule.values)):
        if rule.values[station] <= 0:
            rule.values[station] = np.inf
            continue
        _resume(tours, vehicle)
        add_stop(tours, vehicle, station)
        _complete(instance, tours, rule, vehicle)
        rule.values[station] = objective = evaluate(instance, tours)
        if objective < np.inf:
            best, worst = min(best, objective), max(worst, objective)
    clear_trial(tours)
    if best == np.inf:
        return False

    chosen = listed = 0
    for station in range(len(rule.values)):
        if rule.values[station] <= best + alpha * (worst - best):
            listed += 1
            if listed == 1 or (alpha > 0 and below(draw(key, station), listed) == 0):
                chosen = station
    _resume(tours, vehicle)
    add_stop(tours, vehicle, chosen)
    evaluate(instance, tours)
    accept(tours)
    return True


@inlined
def _resume(tours: Tours, vehicle: int) -> None:
    clear_trial(tours)
    copy_route(tours, vehicle)


@inlined
def _drive(instance: Instance, tours: Tours, vehicle: int) -> RouteEnd:
    forget_stations(tours)
    schedule(instance, tours, vehicle)
    aboard, stops = derive_loads(instance, tours, vehicle), tours.routes[TRIAL, vehicle].stops
    if stops == 0:
        return len(instance.stations) + vehicle, 0.0, aboard
    last = tours.stops[TRIAL, vehicle, stops - 1]
    return np.int64(last.station), last.time, aboard


@kernel
def _complete(instance: Instance, tours: Tours, rule: GreedyRule, vehicle: int) -> None:
    end = _drive(instance, tours, vehicle)
    while True:
        best, highest = -1, 0.0
        for station in range(len(instance.stations)):
            value = _greedy_value(instance, tours, rule, vehicle, end, station, highest)
            if value > highest:
                best, highest = station, value
        if best < 0:
            return
        (here, time, aboard), place = end, tours.routes[TRIAL, vehicle].stops
        add_stop(tours, vehicle, best)
        tours.stops[TRIAL, vehicle, place].time = arrival = time + instance.travel[here, best]
        end = best, arrival, aboard + load_at(instance, tours, vehicle, place, aboard)


@inlined
def _greedy_value(
    instance: Instance, tours: Tours, rule: GreedyRule, vehicle: int, end: RouteEnd, station: int, beat: float
) -> float:
    """Return g' of (11), (13) and (14). It is zero for a stop that is useless or plainly below `beat`."""
    (here, time, aboard), facts, weights = end, instance.stations[station], instance.weights
    balance = weights.balance * facts.priority
    drive = max(instance.travel[here, station], ROUNDING)
    most = min(facts.need, instance.vehicles[vehicle].capacity - aboard if facts.kind == PICKUP else aboard)
    if most + ROUNDING < 1 or facts.kind == 0 or time + drive + rule.home_minutes[station] > instance.budget:
        return 0.0
    if not rule.additive and (balance + weights.unfulfilled) * most <= beat * drive:
        return 0.0

    outcome = follow(instance, tours, station, vehicle, time + drive)
    bikes = movable(instance, station, vehicle, aboard, outcome)
    gain = balance * min(bikes, outcome.off_target) + weights.unfulfilled * min(bikes, outcome.avoidable)
    value = gain / drive
    if rule.additive:
        wait = outcome.urgent_time - time
        return value + rule.urgency * outcome.urgent_amount / wait if value > 0 else 0.0
    return value * np.exp(-rule.urgency * (outcome.urgent_time - time - drive)) if value > beat else 0.0
