"""The row of each listed stop."""

import math
from typing import NamedTuple

from bss_gym.compiled import Float, inlined
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trucks import free_at

from .lens import HINT, LEAST_HINT, Floats
from .order_columns import (
    DELIVERY_RATE,
    DRIVE,
    DROPPED,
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
)
from .order_tables import SPAN, Features, Stations, Tables, loss_at, scaled
from .order_visits import BRINGING, NO_LOAD, TAKING, Visit, best_visit, rate_with, staying_rate

STOPS = 16
# The stop at the truck's own station
HERE = 0
PICKUP, DELIVERY = 0, 1
SHARPNESS = 8.0


class Scratch(NamedTuple):
    promise: Floats  # (stations,)
    rates: Floats  # (STOPS, PICKUP or DELIVERY, capacity + 1): the best rate with at most so many bikes
    worth: Floats  # (STOPS,): the rate that the hint follows


@inlined
def describe_stops(
    tables: Tables,
    state: State,
    load: int,
    stations: Stations,
    forecast: Features,
    scratch: Scratch,
    rows: Features,
) -> Float:
    """Return the best rate by the hinted horizon."""
    best = scratch.worth[HERE] = staying_rate(tables, state, stations[HERE])
    rows[HERE, STAYS] = 1
    rows[HERE, RATE] = scaled(best)
    for stop, station in enumerate(stations):
        drive = tables.city.travel_seconds[stations[HERE], station]
        rows[stop, DRIVE] = min(drive / SPAN, 4)
        _describe_station(tables, state, station, forecast, rows[stop])
        _describe_other_trucks(tables.city, state, station, rows[stop])
        if stop != HERE:
            rate = _describe_visits(tables, state, load, station, drive, scratch.rates[stop], rows[stop])
            scratch.worth[stop] = rate
            best = max(best, rate)
    for stop in range(len(stations)):
        rows[stop, HINT] = max(SHARPNESS * math.log(max(scratch.worth[stop] / best, 1e-9)), LEAST_HINT)
    return best


@inlined
def _describe_station(tables: Tables, state: State, station: int, forecast: Features, row: Features) -> None:
    docks = tables.city.docks[station]
    bikes = min(state.bikes[station], docks)
    row[FILL] = 2 * bikes / docks - 1
    row[FEW_BIKES] = 4 / (bikes + 4)
    row[FEW_DOCKS] = 4 / (docks - bikes + 4)
    for column in range(FLOW_COLUMNS):
        row[FLOWS + column] = 2 * forecast[station, column]
    for horizon in range(NEAR_HORIZONS):
        row[LOSSES + horizon] = scaled(loss_at(tables, horizon, state.clock.now, station, bikes))


@inlined
def _describe_other_trucks(city: City, state: State, station: int, row: Features) -> None:
    for other in range(len(state.trucks)):
        if other != state.clock.truck:
            truck = state.trucks[other]
            seconds = free_at(city, truck) - state.clock.now + city.travel_seconds[truck.target, station]
            row[NEXT_TRUCK] = max(row[NEXT_TRUCK], 2 * SPAN / (SPAN + seconds))


@inlined
def _describe_visits(
    tables: Tables, state: State, load: int, station: int, drive: int, rates: Floats, row: Features
) -> float:
    """Return the rate with this load by the hinted horizon."""
    capacity = tables.city.truck_capacity
    worth = 0.0
    for horizon in range(HORIZONS):
        pickup = best_visit(tables, state, horizon, station, TAKING, capacity, NO_LOAD)
        delivery = best_visit(tables, state, horizon, station, BRINGING, capacity, NO_LOAD)
        rate = rate_with(tables, state, horizon, station, load)
        shift = RATE_COLUMNS * horizon
        row[RATE + shift] = scaled(rate)
        row[PICKUP_RATE + shift] = scaled(pickup.rate)
        row[DELIVERY_RATE + shift] = scaled(delivery.rate)
        if horizon == tables.hinted:
            worth = rate
            row[PICKED] = 2 * pickup.bikes / capacity
            row[DROPPED] = 2 * delivery.bikes / capacity
            _note_rates(pickup, drive, tables.city.handling_seconds, rates[PICKUP])
            _note_rates(delivery, drive, tables.city.handling_seconds, rates[DELIVERY])
    return worth


@inlined
def _note_rates(visit: Visit, drive: int, handling: int, rates: Floats) -> None:
    """Estimate a visit's rate with fewer bikes, as if each gained the same."""
    per_bike = visit.rate * (drive + visit.bikes * handling) / max(visit.bikes, 1)
    for bikes in range(len(rates)):
        rates[bikes] = visit.rate if bikes >= visit.bikes else per_bike * bikes / (drive + bikes * handling)


@inlined
def add_stop_sequels(city: City, stations: Stations, rates: Floats, rows: Features) -> None:
    """Say what pickup and what delivery could follow each stop."""
    for stop, station in enumerate(stations):
        pickup = delivery = 0.0
        for then in range(1, len(stations)):
            if then != stop:
                from_here = SPAN + city.travel_seconds[stations[HERE], stations[then]]
                nearer = from_here / (SPAN + city.travel_seconds[station, stations[then]])
                pickup = max(pickup, nearer * rates[then, PICKUP, city.truck_capacity])
                delivery = max(delivery, nearer * rates[then, DELIVERY, city.truck_capacity])
        rows[stop, THEN_PICKUP] = scaled(pickup)
        rows[stop, THEN_DELIVERY] = scaled(delivery)
