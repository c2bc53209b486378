"""The row of each listed stop."""

import math
from typing import Any, NamedTuple

import numpy as np

from bss_gym._jit.compiled import Float, Int, inlined
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trucks import free_at

from ..featurizer import HINT, LEAST_HINT, Features, Floats
from ..scales import SPAN, scaled
from .columns import (
    DELIVERY_RATE,
    DRIVE,
    FEW_BIKES,
    FEW_DOCKS,
    FILL,
    FLOW_COLUMNS,
    FLOWS,
    HORIZONS,
    LOSSES,
    NEAR_HORIZONS,
    NEXT_TRUCK,
    PICKED,
    PICKUP_RATE,
    RATE,
    RATE_COLUMNS,
    STAYS,
    THEN_DELIVERY,
    THEN_PICKUP,
    WHOLE_DAY,
)
from .tables import Present, Stations, Tables, loss_now, place_of
from .visits import NO_LOAD, Approach, approach_to, best_visit, staying_rate

STOPS = 16
# The stop at the truck's own station
HERE = 0
PICKUP, DELIVERY = 0, 1
SHARPNESS = 8.0
# A share of the best rate that gets the least hint anyway
HINTLESS = 0.99 * math.exp(LEAST_HINT / SHARPNESS)


class Scratch(NamedTuple):
    promise: Floats  # (stations,)
    with_load: Floats  # (stations, HORIZONS): the rates with the load that the truck leaves with
    worth: Floats  # (STOPS,): the rate that the hint follows
    rates: Floats  # (PICKUP or DELIVERY, STOPS): by the hinted horizon, with room and bikes enough
    sequels: Floats  # (PICKUP or DELIVERY, STOPS): the best rate after each stop
    with_bikes: Floats  # (PICKUP or DELIVERY, capacity + 1): the best rate of any stop with at most so many

    @classmethod
    def of(cls, stations: int, capacity: int) -> "Scratch":
        shapes: tuple[Any, ...] = (
            stations,
            (stations, HORIZONS),
            STOPS,
            (2, STOPS),
            (2, STOPS),
            (2, capacity + 1),
        )
        return cls._make(np.zeros(shape) for shape in shapes)


@inlined
def describe_stops(
    tables: Tables,
    state: State,
    present: Present,
    load: int,
    stations: Stations,
    forecast: Features,
    scratch: Scratch,
    rows: Features,
) -> Float:
    """Return the best rate by the hinted horizon."""
    _clear(scratch.rates)
    _clear(scratch.with_bikes)
    best = scratch.worth[HERE] = staying_rate(tables, state, stations[HERE])
    rows[HERE, STAYS] = 1
    rows[HERE, RATE] = scaled(best)
    for stop in range(len(stations)):
        station: Int = np.uint64(stations[stop])
        row = rows[stop]
        approach = approach_to(tables, state.clock.now, stations[HERE], station, state.bikes[stations[stop]])
        row[DRIVE] = min(approach.drive / SPAN, 4)
        _describe_station(tables, state, present, station, forecast, row)
        _describe_other_trucks(tables.city, state, station, row)
        if stop != HERE:
            _describe_visits(tables, approach, load, scratch.with_load[station], stop, scratch, row)
            best = max(best, scratch.worth[stop])
    for kind in range(2):
        for bikes in range(1, scratch.with_bikes.shape[1]):
            scratch.with_bikes[kind, bikes] = max(
                scratch.with_bikes[kind, bikes], scratch.with_bikes[kind, bikes - 1]
            )
    for stop in range(len(stations)):
        share = scratch.worth[stop] / best
        rows[stop, HINT] = max(SHARPNESS * math.log(share), LEAST_HINT) if share > HINTLESS else LEAST_HINT
    return best


@inlined
def _clear(values: Floats) -> None:
    for place in range(values.size):
        values.flat[place] = 0


@inlined
def _describe_station(
    tables: Tables, state: State, present: Present, station: int, forecast: Features, row: Features
) -> None:
    docks = tables.city.docks[station]
    bikes = min(state.bikes[station], docks)
    row[FILL] = 2 * bikes / docks - 1
    row[FEW_BIKES] = 4 / (bikes + 4)
    row[FEW_DOCKS] = 4 / (docks - bikes + 4)
    for column in range(FLOW_COLUMNS):
        row[FLOWS + column] = 2 * forecast[station, column]
    place = place_of(tables, station, bikes)
    for horizon in range(NEAR_HORIZONS):
        row[LOSSES + horizon] = scaled(loss_now(present, place, horizon))


@inlined
def _describe_other_trucks(city: City, state: State, station: int, row: Features) -> None:
    for other in range(len(state.trucks)):
        if other != state.clock.truck:
            truck = state.trucks[other]
            seconds = free_at(city, truck) - state.clock.now + city.travel_seconds[truck.target, station]
            row[NEXT_TRUCK] = max(row[NEXT_TRUCK], 2 * SPAN / (SPAN + seconds))


@inlined
def _describe_visits(
    tables: Tables,
    approach: Approach,
    load: int,
    with_load: Floats,
    stop: int,
    scratch: Scratch,
    row: Features,
) -> None:
    """`with_load` has the two rates by which the stop was listed."""
    rate, bikes = 0.0, 0
    for horizon in range(HORIZONS):
        if horizon != tables.hinted and horizon != WHOLE_DAY:
            with_load[horizon] = best_visit(tables, approach, horizon, load).rate
        free, shift = best_visit(tables, approach, horizon, NO_LOAD), RATE_COLUMNS * horizon
        row[RATE + shift] = scaled(with_load[horizon])
        row[(PICKUP_RATE if free.bikes > 0 else DELIVERY_RATE) + shift] = scaled(free.rate)
        if horizon == tables.hinted:
            rate, bikes = free
    scratch.worth[stop] = with_load[tables.hinted]
    if bikes != 0:
        kind = np.uint64(bikes < 0)
        row[np.uint64(PICKED) + kind] = 2 * abs(bikes) / tables.city.truck_capacity
        scratch.rates[kind, stop] = rate
        _note_rates(rate, abs(bikes), approach.drive, tables.city.handling_seconds, scratch.with_bikes[kind])


@inlined
def _note_rates(rate: float, moved: int, drive: int, handling: int, rates: Floats) -> None:
    """Estimate a visit's rate with fewer bikes, as if each gained the same. More than it moves add nothing."""
    per_bike = rate * (drive + moved * handling) / moved
    for bikes in range(1, moved):
        rates[bikes] = max(rates[bikes], per_bike * bikes / (drive + bikes * handling))
    rates[moved] = max(rates[moved], rate)


@inlined
def add_stop_sequels(city: City, stations: Stations, scratch: Scratch, rows: Features) -> None:
    """Say what pickup and what delivery could follow each stop."""
    _clear(scratch.sequels)
    for then in range(1, len(stations)):
        kind = PICKUP if scratch.rates[PICKUP, then] > 0 else DELIVERY
        rate = scratch.rates[kind, then]
        if rate > 0:
            target, sequels = np.uint64(stations[then]), scratch.sequels[kind]
            from_here, own = SPAN + city.travel_seconds[stations[HERE], target], sequels[then]
            for stop in range(len(stations)):
                nearer = from_here / (SPAN + city.travel_seconds[np.uint64(stations[stop]), target])
                sequels[stop] = max(sequels[stop], nearer * rate)
            sequels[then] = own  # No stop follows itself.
    for stop in range(len(stations)):
        rows[stop, THEN_PICKUP] = scaled(scratch.sequels[PICKUP, stop])
        rows[stop, THEN_DELIVERY] = scaled(scratch.sequels[DELIVERY, stop])
