"""An objective for tours that knows about chance: the fall in expected loss, which counts less the later it comes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, fixed_types, inlined, kernel
from bss_gym.clock import QUARTER
from bss_gym.tours.arrays import PRESENT, TRIAL, Tours
from bss_gym.tours.trials import accept, clear_trial, node

from .neighbourhoods import neighbourhoods

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

LEAST_IMPROVEMENT = 1e-6


class RoutingInstance(NamedTuple):
    """Places are the stations on offer, and then where each vehicle takes its next order. Times are seconds from now."""

    budget: float
    stations: Ints  # (stations,): their indices in the city
    travel: Floats  # (places, stations + 1): with a usual stop, and nothing to the end of the tour
    drives: Floats  # (places, stations)
    fares: Floats  # (places, stations): the cost of each drive
    gains: Floats  # (places, quarters, 2 * capacity + 1)
    wishes: Ints  # (places, quarters): the quantity that would gain most
    loads: Ints  # (vehicles,)
    shifts: Floats  # (vehicles, 2): when each is free, and when it takes no more orders
    ending: Floats  # (capacity + 1,): what a vehicle is worth after its tour, by its load
    handling_seconds: float
    patience: float  # the time in which a gain's weight falls to 1/e
    worth: Floats  # (2, capacity + 1): room


@kernel
def value_of(instance: RoutingInstance, tours: Tours, vehicle: int) -> Float:
    """Return what a trial route gains with the best loads, and put its first load in the route's `handled`."""
    route = tours.routes[TRIAL, vehicle]
    if not _schedule(instance, tours, vehicle):
        return -np.inf
    later, worth = instance.worth[0], instance.worth[1]
    for load in range(len(later)):
        later[load] = instance.ending[load]
    per_bike = math.exp(-instance.handling_seconds / instance.patience)
    start = len(instance.stations) + vehicle
    for place in range(route.stops - 1, -1, -1):
        stop = tours.stops[TRIAL, vehicle, place]
        _with_stop(instance.gains[stop.station], stop.time, per_bike, later, worth)
        before = tours.stops[TRIAL, vehicle, place - 1].station if place else start
        weight = math.exp(-instance.drives[before, stop.station] / instance.patience)
        for load in range(len(later)):
            later[load] = weight * worth[load] - instance.fares[before, stop.station]
    load, free, best = instance.loads[vehicle], instance.shifts[vehicle, 0], -np.inf
    for after in range(len(later)):
        value = (
            _gain(instance.gains[start], free, after - load) + per_bike ** abs(after - load) * later[after]
        )
        if value > best:
            best, route.handled = value, after - load
    return best * math.exp(-free / instance.patience)


@inlined
def _schedule(instance: RoutingInstance, tours: Tours, vehicle: int) -> bool:
    """Time the stops, as if each got the load that it wishes for. Return whether they keep budget and shift."""
    route, here = tours.routes[TRIAL, vehicle], len(instance.stations) + vehicle
    time, load, route.minutes = instance.shifts[vehicle, 0], instance.loads[vehicle], 0.0
    for place in range(route.stops):
        stop = tours.stops[TRIAL, vehicle, place]
        wish = instance.wishes[here, min(int(time / QUARTER + 0.5), instance.wishes.shape[1] - 1)]
        quantity = min(max(wish, -load), len(instance.ending) - 1 - load)
        time += abs(quantity) * instance.handling_seconds + instance.drives[here, stop.station]
        route.minutes += instance.travel[here, stop.station]
        stop.time, here, load = time, stop.station, load + quantity
    fits = route.minutes <= instance.budget and time < instance.shifts[vehicle, 1]
    return bool(route.stops == 0 or (fits and 2 * route.stops + 2 <= tours.stops.shape[2]))


@inlined
def _gain(gains: Floats, time: float, quantity: int) -> Float:
    quarter = min(int(time / QUARTER), len(gains) - 2)
    share, index = min(time / QUARTER - quarter, 1.0), gains.shape[1] // 2 + quantity
    return gains[quarter, index] + share * (gains[quarter + 1, index] - gains[quarter, index])


@inlined
def _with_stop(gains: Floats, time: float, per_bike: float, later: Floats, worth: Floats) -> None:
    """From what each load is worth after a stop, find what it is worth before it."""
    count, steepest = len(later), 0.0
    for load in range(count):
        worth[load] = later[load]
        steepest = max(steepest, abs(later[load] - later[max(load - 1, 0)]))
    for step in (1, -1):
        weight, last = 1.0, 0.0
        for bikes in range(1, count):
            gain, weight = _gain(gains, time, step * bikes), weight * per_bike
            if gain < last - steepest:  # No later stop makes up for this bike.
                break
            last, before, after = gain, worth[bikes * (step < 0) :], later[bikes * (step > 0) :]
            for load in range(count - bikes):
                value = gain + weight * after[load]
                before[load] = value if value > before[load] else before[load]


@kernel
def _evaluate(instance: RoutingInstance, tours: Tours) -> Float:
    """Return the objective of the trial. It is infinite if a route is too long or a station is met twice."""
    tours.touched[:] = 0
    for vehicle in range(len(tours.changed)):
        layer = TRIAL if tours.changed[vehicle] else PRESENT
        for place in range(tours.routes[layer, vehicle].stops):
            station = tours.stops[layer, vehicle, place].station
            if tours.touched[station]:
                return np.inf
            tours.touched[station] = 1
    objective = 0.0
    for vehicle in range(len(tours.changed)):
        if tours.changed[vehicle]:
            tours.costs[TRIAL, vehicle] = -value_of(instance, tours, vehicle)
        objective += tours.costs[TRIAL if tours.changed[vehicle] else PRESENT, vehicle]
    tours.totals[0].trial = objective
    return objective


@inlined
def _take_if_below(instance: RoutingInstance, tours: Tours, limit: float) -> bool:
    taken = _evaluate(instance, tours) < limit
    if taken:
        for vehicle in range(len(tours.changed)):
            if tours.changed[vehicle]:
                tours.costs[PRESENT, vehicle] = tours.costs[TRIAL, vehicle]
        accept(tours)
    clear_trial(tours)
    return bool(taken)


@inlined
def _take_if_better(instance: RoutingInstance, tours: Tours) -> bool:
    return _take_if_below(instance, tours, tours.totals[0].objective - LEAST_IMPROVEMENT)


@fixed_types
@kernel
def take_trial(instance: RoutingInstance, tours: Tours) -> bool:
    return _take_if_below(instance, tours, np.inf)


@inlined
def _is_free(instance: RoutingInstance, tours: Tours, station: int) -> bool:
    free = True
    for vehicle in range(len(tours.changed)):
        for place in range(tours.routes[PRESENT, vehicle].stops):
            free &= node(instance, tours, vehicle, place) != station  # type: ignore[arg-type]
    return free


NEIGHBOURHOODS = neighbourhoods(_take_if_better, _is_free)
