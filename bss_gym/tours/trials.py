"""Evaluating changed routes: loads follow from the slacks, and only what a change reaches is done again.

Vehicles derive their loads in order, each seeing those before it. So a change reaches the stations of
its routes, and the later vehicles that stop at one of them.
"""

import numpy as np

from .._jit.compiled import Float, Int, inlined, kernel
from .arrays import PRESENT, TRIAL, Instance, Tours
from .events import ROUNDING, demand_at, follow, movable, station_cost


@inlined
def clear_trial(tours: Tours) -> None:
    forget_stations(tours)
    for vehicle in range(len(tours.changed)):
        tours.changed[vehicle] = False


@inlined
def forget_stations(tours: Tours) -> None:
    for place in range(tours.totals[0].touched):
        tours.layer[tours.touched[place]] = PRESENT
    tours.totals[0].touched = 0


@inlined
def rewrite(tours: Tours, vehicle: int) -> None:
    """Give a vehicle an empty route in the trial."""
    tours.changed[vehicle] = True
    tours.routes[TRIAL, vehicle].stops = 0


@inlined
def add_stop(tours: Tours, vehicle: int, station: int) -> None:
    route = tours.routes[TRIAL, vehicle]
    tours.stops[TRIAL, vehicle, route.stops].station = station
    route.stops += 1


@inlined
def add_stops(tours: Tours, vehicle: int, source: int, first: int, stop: int) -> None:
    """Add a part of the present route of `source`, backwards if `stop` is less than `first`."""
    for place in range(first, stop, 1 if stop >= first else -1):
        add_stop(tours, vehicle, tours.stops[PRESENT, source, place].station)


@inlined
def copy_route(tours: Tours, vehicle: int) -> None:
    """Give a vehicle its present route in the trial."""
    rewrite(tours, vehicle)
    add_stops(tours, vehicle, vehicle, 0, tours.routes[PRESENT, vehicle].stops)


@inlined
def node(instance: Instance, tours: Tours, vehicle: int, place: int) -> Int:
    """Return the row or column of `travel` at a place of the present route, with -1 for its start."""
    if place < 0:
        return len(instance.stations) + vehicle
    if place >= tours.routes[PRESENT, vehicle].stops:
        return len(instance.stations)
    return np.int64(tours.stops[PRESENT, vehicle, place].station)


@kernel
def evaluate(instance: Instance, tours: Tours) -> Float:
    """Return the objective of the trial, or infinity if a route overruns the budget."""
    vehicles, weights = len(instance.vehicles), instance.weights
    for vehicle in range(vehicles):
        if tours.changed[vehicle] and not schedule(instance, tours, vehicle):
            return np.inf

    forget_stations(tours)
    objective = tours.totals[0].objective
    for vehicle in range(vehicles):
        old, new = tours.routes[PRESENT, vehicle], tours.routes[TRIAL, vehicle]
        if not tours.changed[vehicle]:
            if not _meets_a_change(tours, vehicle):
                continue
            copy_route(tours, vehicle)
            schedule(instance, tours, vehicle)
        for place in range(old.stops):
            _touch(tours, tours.stops[PRESENT, vehicle, place].station, vehicle)
        _settle_loads(instance, tours, vehicle, derive_loads(instance, tours, vehicle))
        objective += weights.load * (new.handled - old.handled) + weights.time * (new.minutes - old.minutes)

    for place in range(tours.totals[0].touched):
        station = tours.touched[place]
        tours.costs[TRIAL, station] = station_cost(instance, tours, station)
        objective += tours.costs[TRIAL, station] - tours.costs[PRESENT, station]
    tours.totals[0].trial = objective
    return objective


@kernel
def accept(tours: Tours) -> None:
    """Make the trial that was just evaluated the present tours."""
    for vehicle in range(len(tours.changed)):
        if tours.changed[vehicle]:
            tours.routes[PRESENT, vehicle] = tours.routes[TRIAL, vehicle]
            for place in range(tours.routes[TRIAL, vehicle].stops):
                tours.stops[PRESENT, vehicle, place] = tours.stops[TRIAL, vehicle, place]
    for place in range(tours.totals[0].touched):
        station = tours.touched[place]
        tours.costs[PRESENT, station] = tours.costs[TRIAL, station]
        tours.visit_counts[PRESENT, station] = tours.visit_counts[TRIAL, station]
        for visit in range(tours.visit_counts[TRIAL, station]):
            tours.visits[PRESENT, station, visit] = tours.visits[TRIAL, station, visit]
    tours.totals[0].objective = tours.totals[0].trial
    clear_trial(tours)


@inlined
def take_if_below(instance: Instance, tours: Tours, limit: float) -> bool:
    """End the trial. Accept it if its objective is below the limit, and return whether it is."""
    taken = evaluate(instance, tours) < limit
    if taken:
        accept(tours)
    clear_trial(tours)
    return bool(taken)


@inlined
def schedule(instance: Instance, tours: Tours, vehicle: int) -> bool:
    """Set the times (2) of a trial route, and return whether it keeps the budget."""
    route, here, time = tours.routes[TRIAL, vehicle], len(instance.stations) + vehicle, 0.0
    for place in range(route.stops):
        stop = tours.stops[TRIAL, vehicle, place]
        time += instance.travel[here, stop.station]
        if time > instance.budget + ROUNDING:
            return False
        stop.time, here = min(time, instance.budget), stop.station
    route.minutes = time + instance.travel[here, len(instance.stations)]
    return bool(route.minutes <= instance.budget + ROUNDING)


@kernel
def derive_loads(instance: Instance, tours: Tours, vehicle: int) -> Int:
    """Move as much as possible at each stop of a scheduled trial route (12), and return the bikes left aboard."""
    aboard = instance.vehicles[vehicle].load
    for place in range(tours.routes[TRIAL, vehicle].stops):
        aboard += load_at(instance, tours, vehicle, place, aboard)
    return aboard


@inlined
def load_at(instance: Instance, tours: Tours, vehicle: int, place: int, aboard: int) -> Int:
    """Set the load of one trial stop, enter it among its station's events, and return it."""
    stop = tours.stops[TRIAL, vehicle, place]
    station = stop.station
    _touch(tours, station, vehicle)
    outcome = follow(instance, tours, station, vehicle, stop.time)
    stop.load = instance.stations[station].kind * movable(instance, station, vehicle, aboard, outcome)

    slot = tours.visit_counts[TRIAL, station]
    tours.visit_counts[TRIAL, station] += 1
    while slot > 0 and tours.visits[TRIAL, station, slot - 1].time > stop.time:
        tours.visits[TRIAL, station, slot] = tours.visits[TRIAL, station, slot - 1]
        slot -= 1
    event = tours.visits[TRIAL, station, slot]
    event.time, event.demand = stop.time, demand_at(instance, station, stop.time)
    event.load, event.vehicle = stop.load, vehicle
    return stop.load


@inlined
def _settle_loads(instance: Instance, tours: Tours, vehicle: int, left_aboard: int) -> None:
    """Bring the vehicle back empty by picking up less, from its last pickup backwards."""
    route = tours.routes[TRIAL, vehicle]
    surplus, route.handled = left_aboard if instance.return_empty else 0, 0
    for place in range(route.stops - 1, -1, -1):
        stop = tours.stops[TRIAL, vehicle, place]
        if surplus > 0 and stop.load > 0:
            less = min(surplus, stop.load)
            stop.load -= less
            surplus -= less
            for visit in range(tours.visit_counts[TRIAL, stop.station]):
                event = tours.visits[TRIAL, stop.station, visit]
                if event.vehicle == vehicle and event.time == stop.time:
                    event.load = stop.load
        route.handled += abs(stop.load)


@inlined
def _touch(tours: Tours, station: int, vehicle: int) -> None:
    """Copy a station into the trial with the stops of earlier vehicles. The others will add theirs again."""
    if tours.layer[station] == TRIAL:
        return
    totals, kept = tours.totals[0], 0
    tours.layer[station], tours.touched[totals.touched] = TRIAL, station
    totals.touched += 1
    for visit in range(tours.visit_counts[PRESENT, station]):
        if tours.visits[PRESENT, station, visit].vehicle < vehicle:
            tours.visits[TRIAL, station, kept] = tours.visits[PRESENT, station, visit]
            kept += 1
    tours.visit_counts[TRIAL, station] = kept


@inlined
def _meets_a_change(tours: Tours, vehicle: int) -> bool:
    met = False
    for place in range(tours.routes[PRESENT, vehicle].stops):
        met |= tours.layer[tours.stops[PRESENT, vehicle, place].station] == TRIAL
    return met
