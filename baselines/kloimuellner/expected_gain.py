"""An objective for tours under random demand: the fall in expected loss, which counts less the later it comes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, fixed_types, inlined, kernel
from bss_gym.clock import QUARTER
from bss_gym.tours.arrays import PRESENT, TRIAL, Tours
from bss_gym.tours.trials import accept, clear_trial, node
from bss_gym.value.table import read_between
from bss_gym.value.visits import best_quantity, values_before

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
    weights: Floats  # (capacity + 1,): of a gain after so many bikes have been handled
    scratch: Floats  # at least (3, 2 * capacity + 1)


@kernel
def value_of(instance: RoutingInstance, tours: Tours, vehicle: int) -> Float:
    """Return what a trial route gains with the best loads, and put its first load in the route's `handled`."""
    route = tours.routes[TRIAL, vehicle]
    if not _schedule(instance, tours, vehicle):
        return -np.inf
    loads, start = len(instance.ending), len(instance.stations) + vehicle
    later, values, gains = (
        instance.scratch[0, :loads],
        instance.scratch[1, :loads],
        instance.scratch[2, : 2 * loads - 1],
    )
    limits, free = (1 - loads, loads - 1), instance.shifts[vehicle, 0]
    for load in range(loads):
        later[load] = instance.ending[load]
    for place in range(route.stops - 1, -1, -1):
        stop = tours.stops[TRIAL, vehicle, place]
        read_between(instance.gains[stop.station], stop.time, 0, gains)
        values_before(gains, limits, instance.weights, later, values)
        before = tours.stops[TRIAL, vehicle, place - 1].station if place else start
        weight = math.exp(-instance.drives[before, stop.station] / instance.patience)
        for load in range(loads):
            later[load] = weight * values[load] - instance.fares[before, stop.station]
    read_between(instance.gains[start], free, 0, gains)
    route.handled, best = best_quantity(gains, limits, instance.weights, later, instance.loads[vehicle], 1.0)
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
