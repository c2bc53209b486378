"""Rentals and returns."""

from typing import Any

from ..compiled import Struct, inlined
from ..scenario.record import Trips
from .city import City
from .riding import arrival_of, destination_of, pack_ride, pop_ride, push_ride
from .state import State


@inlined
def run_riders(city: City, trips: Trips, state: State, until: int, tally: Struct) -> None:
    """Play riders up to the trucks' turn in second `until`: after its returns, before its rentals."""
    last_return = min(until, city.end - 1)
    while True:
        depart = trips[state.clock.next_trip].depart
        if arrival_of(state.rides[0]) <= min(depart, last_return):
            _return_bike(city, state, tally)
        elif depart < until:
            _rent_bike(city, trips, state, tally)
        else:
            return


@inlined
def _rent_bike(city: City, trips: Trips, state: State, tally: Struct) -> None:
    index = state.clock.next_trip
    state.clock.next_trip += 1
    tally.trips += 1
    trip = trips[index]
    if state.bikes[trip.origin] == 0:
        tally.lost_rentals += 1
        return
    state.bikes[trip.origin] -= 1
    push_ride(state.rides, state.clock, pack_ride(min(trip.arrive, city.end), index, trip.destination))


@inlined
def _return_bike(city: City, state: State, tally: Struct) -> None:
    station = destination_of(pop_ride(state.rides, state.clock))
    if state.bikes[station] == city.docks[station]:
        tally.lost_returns += 1
        station = _nearest_free_dock(city, state, station)
    state.bikes[station] += 1


@inlined
def _nearest_free_dock(city: City, state: State, station: int) -> Any:
    """There always is one, because a scenario has no more bikes than docks."""
    rank = 0
    while state.bikes[city.nearest[station, rank]] == city.docks[city.nearest[station, rank]]:
        rank += 1
    return city.nearest[station, rank]
