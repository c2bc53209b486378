"""What a visit to a station would gain for its time, and which stations promise most."""

from typing import NamedTuple

import numpy as np

from bss_gym.clock import QUARTER
from bss_gym.compiled import Float, inlined
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.simulator.state import State

from .lens import Flags, Floats
from .order_columns import WHOLE_DAY
from .order_tables import SPAN, Stations, Tables

# The change in the truck's load with each bike
TAKING, BRINGING = 1, -1
NO_LOAD = -1
BARRED = -1.0


class Visit(NamedTuple):
    rate: float  # the gain per `SPAN`, with the drive counted in
    bikes: int


@inlined
def best_visit(
    tables: Tables, state: State, horizon: int, station: int, step: int, most: int, load: int
) -> Visit:
    """Move bikes for as long as that raises the rate. Given a load, its pull towards the middle counts too."""
    city = tables.city
    here = state.trucks[state.clock.truck].station
    seconds = city.travel_seconds[here, station]
    arrival = state.clock.now + seconds
    if arrival >= city.end:
        return Visit(0.0, 0)
    bikes = min(state.bikes[station], city.docks[station])
    movable = min(most, bikes if step == TAKING else city.docks[station] - bikes)
    losses = tables.losses[horizon, nearest_quarter(arrival)]
    level = tables.offsets[station] + bikes
    bike_cost = tables.bike_costs[arrival // QUARTER]
    gain = -tables.km_cost * city.road_factor * city.distance_km[here, station]
    rate = -np.inf
    moved = 0
    while moved < movable:
        extra = losses[level] - losses[level - step] - bike_cost
        if load >= 0:
            extra += tables.load_costs[load + step * moved] - tables.load_costs[load + step * (moved + 1)]
        if extra <= 0 or extra < rate * city.handling_seconds:
            break
        gain += extra
        seconds += city.handling_seconds
        level -= step
        moved += 1
        rate = gain / seconds
    return Visit(max(rate, 0.0) * SPAN, moved)


@inlined
def rate_with(tables: Tables, state: State, horizon: int, station: int, load: int) -> float:
    """Return the rate of the best visit by a truck that arrives with this load."""
    pickup = best_visit(tables, state, horizon, station, TAKING, tables.city.truck_capacity - load, load)
    delivery = best_visit(tables, state, horizon, station, BRINGING, load, load)
    return max(pickup.rate, delivery.rate)


@inlined
def staying_rate(tables: Tables, state: State, here: int) -> Float:
    """It is above zero, so that other rates can be taken as shares of the best."""
    staying = tables.staying
    level = min(staying.offsets[here] + state.bikes[here], staying.offsets[here + 1] - 1)
    return max(staying.values[nearest_quarter(state.clock.now), level] * SPAN / QUARTER, 1e-7)


@inlined
def list_stops(
    tables: Tables, state: State, load: int, allowed: Flags, promise: Floats, stations: Stations
) -> int:
    """List the present station, and the free ones that promise most soon or later. Return their number."""
    here = state.trucks[state.clock.truck].station
    _mark_free(tables, state, here, allowed, promise)
    stations[0] = here
    listed = 1
    for station in range(len(promise)):
        if promise[station] < 0 or station == here:
            continue
        promise[station] += rate_with(tables, state, tables.hinted, station, load)
        promise[station] += 0.5 * rate_with(tables, state, WHOLE_DAY, station, load)
        _sort_in(station, promise, stations, listed)
        listed = min(listed + 1, len(stations))
    return listed


@inlined
def _mark_free(tables: Tables, state: State, here: int, allowed: Flags, promise: Floats) -> None:
    """Give each free station a trace of promise, so that the nearer one wins a tie."""
    for station in range(len(promise)):
        drive = tables.city.travel_seconds[here, station]
        promise[station] = 1e-3 * SPAN / (SPAN + drive) if allowed[station] else BARRED
    for truck in range(len(state.trucks)):
        promise[state.trucks[truck].target] = BARRED


@inlined
def _sort_in(station: int, promise: Floats, stations: Stations, listed: int) -> None:
    """The present station stays first, and a full list loses its last."""
    place = listed
    while place > 1 and promise[stations[place - 1]] < promise[station]:
        if place < len(stations):
            stations[place] = stations[place - 1]
        place -= 1
    if place < len(stations):
        stations[place] = station
