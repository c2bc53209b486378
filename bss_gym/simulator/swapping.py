"""Trucks in a city with e-bikes. At a stop they swap batteries, then move e-bikes, and then classic ones."""

import numpy as np

from .._jit.compiled import Int, Struct, inlined
from ..scenario.record import Trips
from .charges import (
    AT_DEPOT,
    BOUND_FOR_DEPOT,
    FULL,
    STOCKED,
    AnyState,
    Electrics,
    count_below,
    dock_ebike,
    sort_in,
    swap_emptiest,
    take_fullest,
)
from .city import City, electrics_of
from .riders import run_riders
from .state import TALLY
from .timetable import is_closed
from .trucks import carry_on, drive_seconds, move_bike, next_truck, quantity_range, takes_order

# Its own fields are not the last, or numba would take it for a subtype of `TALLY`, and warn.
ELECTRIC_TALLY = np.dtype(
    [
        *TALLY.descr[:-1],
        ("other_kind", np.int64),  # riders who took it
        ("flat_bikes", np.int64),  # e-bikes that came back too empty to rent
        ("swaps", np.int64),
        ("batteries_restocked", np.int64),
        TALLY.descr[-1],
    ],
    align=True,
)

# The classic bikes and the e-bikes to load, and the batteries to swap
Work = tuple[int, int, int]


@inlined
def work_ranges(city: City, state: AnyState) -> tuple[Work, Work]:
    """Return the least and the most of each part that the waiting truck can do, if it does no other."""
    truck, crew = state.trucks[state.clock.truck], state.charges.crews[state.clock.truck]
    if is_closed(city.timetable, state, truck.station):
        return (0, 0, 0), (0, 0, 0)
    (fewest, most), ebikes = quantity_range(city, state, truck), state.charges.counts[truck.station]
    unfilled = count_below(electrics_of(city), state.charges, truck.station, FULL, state.clock.now)
    return (
        (max(fewest, crew.ebikes - truck.load), max(fewest, -crew.ebikes), 0),
        (min(most, state.bikes[truck.station] - ebikes), min(most, ebikes), min(unfilled, crew.batteries)),
    )


@inlined
def possible_work(city: City, state: AnyState, work: Work) -> Work:
    """Cut each part to its range. Where both kinds together are too many, the e-bikes go first."""
    least, most = work_ranges(city, state)
    fewest_bikes, most_bikes = quantity_range(city, state, state.trucks[state.clock.truck])
    electric = min(max(work[1], least[1]), most[1])
    classic = min(max(work[0], least[0], fewest_bikes - electric), most[0], most_bikes - electric)
    return classic, electric, min(max(work[2], 0), most[2])


@inlined
def give_work(city: City, state: AnyState, work: Work, stop: int, tally: Struct) -> None:
    """Give the waiting truck an order. The `stop` after the last station is the depot."""
    truck, crew = state.trucks[state.clock.truck], state.charges.crews[state.clock.truck]
    truck.pending, crew.pending, crew.swaps = possible_work(city, state, work)
    crew.restocking = BOUND_FOR_DEPOT if stop == len(city.docks) else STOCKED
    truck.origin, truck.target = truck.station, station_of(city, stop)
    _carry_on(city, truck, crew, state.clock.now, tally)


@inlined
def station_of(city: City, stop: int) -> Int:
    return electrics_of(city).depot if stop == len(city.docks) else stop


@inlined
def play_electric_until(city: City, trips: Trips, state: AnyState, until: int, tally: Struct) -> bool:
    """Play on until a truck needs an order, and return True, or else until the given time."""
    clock = state.clock
    while True:
        clock.truck = next_truck(state)
        truck, crew = state.trucks[clock.truck], state.charges.crews[clock.truck]
        clock.now = min(truck.due, until)
        run_riders(city, trips, state, clock.now, tally)
        if clock.now == until:
            return False
        if _is_handling(truck, crew):
            _handle(city, state, truck, crew, tally)
            _carry_on(city, truck, crew, clock.now, tally)
        elif crew.restocking != STOCKED:
            _restock(electrics_of(city), truck, crew, tally)
        elif takes_order(city, state, truck):
            return True


@inlined
def _is_handling(truck: Struct, crew: Struct) -> bool:
    return bool(crew.swaps != 0 or crew.pending != 0 or truck.pending != 0)


@inlined
def _handle(city: City, state: AnyState, truck: Struct, crew: Struct, tally: Struct) -> None:
    """What riders have made impossible meanwhile ends that part of the order."""
    if is_closed(city.timetable, state, truck.station):
        crew.swaps = crew.pending = truck.pending = 0
    elif crew.swaps != 0:
        _swap(electrics_of(city), state, truck.station, crew, tally)
    elif crew.pending != 0:
        _move_ebike(city, state, truck, crew, tally)
    elif truck.pending > 0 and state.bikes[truck.station] == state.charges.counts[truck.station]:
        truck.pending = 0
    else:
        move_bike(city, state, truck, tally)


@inlined
def _swap(electrics: Electrics, state: AnyState, station: int, crew: Struct, tally: Struct) -> None:
    charges, now = state.charges, state.clock.now
    if count_below(electrics, charges, station, FULL, now) == 0:
        crew.swaps = 0
        return
    swap_emptiest(electrics, charges, station, now)
    crew.batteries, crew.swaps = crew.batteries - 1, crew.swaps - 1
    tally.swaps += 1


@inlined
def _move_ebike(city: City, state: AnyState, truck: Struct, crew: Struct, tally: Struct) -> None:
    """The fullest goes first, either way."""
    electrics, charges, station, now = electrics_of(city), state.charges, truck.station, state.clock.now
    carried, step = charges.carried[state.clock.truck], 1 if crew.pending > 0 else -1
    if step > 0 and charges.counts[station] > 0:
        sort_in(carried, crew.ebikes, take_fullest(electrics, charges, station, now))
    elif step < 0 and state.bikes[station] < city.docks[station]:
        dock_ebike(electrics, charges, station, carried[crew.ebikes - 1], now)
    else:
        crew.pending = 0
        return
    state.bikes[station] -= step
    truck.load += step
    crew.ebikes, crew.pending = crew.ebikes + step, crew.pending - step
    tally.bikes_handled += 1


@inlined
def _carry_on(city: City, truck: Struct, crew: Struct, now: int, tally: Struct) -> None:
    if crew.swaps != 0:
        truck.due = now + electrics_of(city).swap_seconds
    elif crew.pending != 0:
        truck.due = now + city.handling_seconds
    elif truck.pending == 0 and crew.restocking != STOCKED and truck.target == truck.station:
        truck.due = now
    else:
        carry_on(city, truck, now, tally)


@inlined
def _restock(electrics: Electrics, truck: Struct, crew: Struct, tally: Struct) -> None:
    if crew.restocking == BOUND_FOR_DEPOT:
        truck.origin, crew.restocking = truck.station, AT_DEPOT
        truck.due += restock_seconds(electrics, crew.batteries)
    else:
        tally.batteries_restocked += electrics.truck_batteries - crew.batteries
        crew.batteries, crew.restocking = electrics.truck_batteries, STOCKED


@inlined
def restock_seconds(electrics: Electrics, batteries: int) -> Int:
    return electrics.depot_seconds + (electrics.truck_batteries - batteries) * electrics.restock_seconds


@inlined
def work_seconds(city: City, work: Work) -> Int:
    return (abs(work[0]) + abs(work[1])) * city.handling_seconds + work[2] * electrics_of(city).swap_seconds


@inlined
def electric_free_at(city: City, truck: Struct, crew: Struct) -> Int:
    """Return about when a truck takes its next order, if all its work can be done."""
    time: int = truck.due
    if _is_handling(truck, crew):
        begun = electrics_of(city).swap_seconds if crew.swaps else city.handling_seconds
        time += work_seconds(city, (truck.pending, crew.pending, crew.swaps)) - begun
        time += drive_seconds(city, truck.station, truck.target, time)
    if crew.restocking == BOUND_FOR_DEPOT:
        time += restock_seconds(electrics_of(city), crew.batteries - crew.swaps)
    return time
