"""What a visit to a station would gain for its time, and which stations promise most."""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import Float, Int, inlined
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.simulator.state import State

from ..featurizer import Features, Flags, Floats
from ..scales import SPAN
from .columns import HORIZONS, WHOLE_DAY
from .tables import Stations, Tables

NO_LOAD = -1
BARRED = -1.0
LATER_WEIGHT = 0.5
# In single precision, the tables are convex only up to this share.
ROUNDING = 1e-3


class Approach(NamedTuple):
    """What all visits to one station share."""

    drive: Int
    cost: float  # of the drive
    losses: Features  # on arrival
    place: int  # of the station's present level among them
    bikes: Int  # that could be taken
    room: int  # for bikes that are brought
    bike_cost: float


class Visit(NamedTuple):
    rate: float  # the gain per `SPAN`, with the drive counted in
    bikes: int  # that are taken. Negative ones are brought.


@inlined
def approach_to(tables: Tables, now: int, here: int, station: int, bikes: int) -> Approach:
    """Nothing can be moved at a station that is out of reach until the end."""
    city, origin, target = tables.city, np.uint64(here), np.uint64(station)
    drive, docks = city.travel_seconds[origin, target], city.docks[target]
    arrival, bikes = np.uint64(min(now + drive, city.end - 1)), min(bikes, docks)
    in_time = now + drive < city.end
    return Approach(
        drive,
        tables.km_cost * city.road_factor * city.distance_km[origin, target],
        tables.losses[(arrival + np.uint64(QUARTER // 2)) // np.uint64(QUARTER)],
        (tables.offsets[target] + bikes) * HORIZONS,
        bikes * in_time,
        (docks - bikes) * in_time,
        tables.bike_costs[arrival // np.uint64(QUARTER)],
    )


@inlined
def _next_gain(tables: Tables, approach: Approach, horizon: int, load: int, before: int, after: int) -> Float:
    """Return what it gains to have taken `after` bikes and not `before`. A load's pull to the middle counts too."""
    losses, place, costs = approach.losses, approach.place + horizon, tables.load_costs
    saved = losses[np.uint64(place - before * HORIZONS)] - losses[np.uint64(place - after * HORIZONS)]
    pull = 0.0 if load == NO_LOAD else costs[np.uint64(load + before)] - costs[np.uint64(load + after)]
    return saved - approach.bike_cost + pull


@inlined
def _first_move(tables: Tables, approach: Approach, horizon: int, load: int) -> tuple[float, int, int]:
    """Return the first bike's gain, 1 to take or -1 to bring it, and the most bikes that can move that way.

    Expected loss is convex. So either taking or bringing pays, and no bike gains more than the first.
    """
    capacity = tables.city.truck_capacity
    takes = min(approach.bikes, capacity if load == NO_LOAD else capacity - load)
    brings = min(approach.room, capacity if load == NO_LOAD else load)
    taking = _next_gain(tables, approach, horizon, load, 0, min(1, takes))
    bringing = _next_gain(tables, approach, horizon, load, 0, -min(1, brings))
    return (taking, 1, takes) if taking > 0 else (max(bringing, 0.0), -1, brings)


@inlined
def best_visit(tables: Tables, approach: Approach, horizon: int, load: int) -> Visit:
    """Move bikes for as long as that raises the rate. With `NO_LOAD`, the truck has room and bikes enough."""
    first, sign, most = _first_move(tables, approach, horizon, load)
    if first == 0:
        return Visit(0.0, 0)
    gain, moved, handling = first - approach.cost, 1, tables.city.handling_seconds
    while moved < most:
        extra = _next_gain(tables, approach, horizon, load, sign * moved, sign * (moved + 1))
        if extra <= 0 or extra * (approach.drive + moved * handling) < gain * handling:
            break
        gain, moved = gain + extra, moved + 1
    return Visit(gain / (approach.drive + moved * handling) * SPAN if gain > 0 else 0.0, sign * moved)


@inlined
def _rate_bound(tables: Tables, approach: Approach, horizon: int, load: int) -> Float:
    """Return the rate if every bike gained as much as the first."""
    first, _, most = _first_move(tables, approach, horizon, load)
    return first * most * SPAN * (1 + ROUNDING) / (approach.drive + most * tables.city.handling_seconds)


@inlined
def staying_rate(tables: Tables, state: State, here: int) -> Float:
    """It is above zero, so that other rates can be taken as shares of the best."""
    staying = tables.staying
    level = min(staying.offsets[here] + state.bikes[here], staying.offsets[here + 1] - 1)
    return max(staying.values[nearest_quarter(state.clock.now), level] * SPAN / QUARTER, 1e-7)


@inlined
def list_stops(
    tables: Tables,
    state: State,
    load: int,
    allowed: Flags,
    promise: Floats,
    rates: Floats,
    stations: Stations,
) -> int:
    """List the present station, and the free ones that promise most soon or later. Return their number.

    `rates` gets their rates by those two horizons, for a truck that arrives with this load.
    """
    now, here = state.clock.now, state.trucks[state.clock.truck].station
    _mark_free(tables, state, here, allowed, promise)
    stations[0] = here
    listed, least = 1, 0.0
    for station in range(len(promise)):
        if promise[station] < 0 or station == here:
            continue
        approach = approach_to(tables, now, here, station, state.bikes[station])
        if least > 0 and least >= (
            promise[station]
            + _rate_bound(tables, approach, tables.hinted, load)
            + LATER_WEIGHT * _rate_bound(tables, approach, WHOLE_DAY, load)
        ):
            continue
        soon = rates[station, tables.hinted] = best_visit(tables, approach, tables.hinted, load).rate
        later = rates[station, WHOLE_DAY] = best_visit(tables, approach, WHOLE_DAY, load).rate
        promise[station] = promise[station] + soon + LATER_WEIGHT * later
        _sort_in(station, promise, stations, listed)
        listed = min(listed + 1, len(stations))
        if listed == len(stations):
            least = promise[stations[listed - 1]]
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
    place, own, last = listed, promise[station], len(stations) - 1
    if place > last:
        if promise[np.uint64(stations[last])] >= own:
            return
        place = last
    while place > 1 and promise[np.uint64(stations[np.uint64(place - 1)])] < own:
        stations[np.uint64(place)] = stations[np.uint64(place - 1)]
        place -= 1
    stations[place] = station
