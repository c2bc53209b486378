"""What an agent knows of each load, of the most promising stops, and of the whole city."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import DAY, HOUR, MINUTE, QUARTER, QUARTERS
from bss_gym.compiled import inlined, kernel
from bss_gym.forecast.expected_loss import nearest_quarter
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State, select
from bss_gym.simulator.trucks import free_at

from .lens import HINT, LEAST_HINT, Flags, Floats

Features = NDArray[np.float32]

HORIZON_HOURS = (1.0, 2.5, 5.0, 24.0)
HORIZONS = len(HORIZON_HOURS)
WHOLE_DAY = HORIZONS - 1
STOPS = 16
PICKUP, DELIVERY = 0, 1
# Rates are gains in this time.
SPAN = 10 * MINUTE
LOAD_SHARPNESS, STOP_SHARPNESS = 12.0, 8.0

SIGNED, LEFT_ABOARD, LEFT_DOCKED, DURATION, IS_ZERO, NEXT_PICKUP, NEXT_DELIVERY, GAINS = range(1, 9)
LOAD_FEATURES = GAINS + HORIZONS
STAYS, DRIVE, FILL, BIKES, ROOM, NEXT_TRUCK, PICKED, DROPPED, THEN_PICKUP, THEN_DELIVERY, FLOWS = range(1, 12)
FLOW_COLUMNS = 4
LOSSES = FLOWS + FLOW_COLUMNS
RATES = LOSSES + 2
STOP_FEATURES = RATES + 3 * HORIZONS
(
    REMAINING,
    ENDING,
    HOUR_OF_DAY,
    ABOARD,
    FLEET,
    HANDLING,
    RIDING,
    BEST_RATE,
    BIKE_COST,
    OTHERS_LOAD,
    BURDENS,
) = range(11)
CITY_FEATURES = BURDENS + 2 * HORIZONS


class Tables(NamedTuple):
    city: City
    losses: Features  # (horizons, quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]
    staying: Any  # for trailers, an `ExpectedLoss` of what staying saves. For trucks, one of zeros.
    hinted: int  # the horizon that the hints follow
    load_costs: Floats
    bike_costs: Floats  # (quarters + 1,)
    km_cost: float
    usually_riding: Floats  # (quarters + 1,)


class Sights(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features  # (capacity + 1, columns): a row for each load that the truck could leave with
    stops: Features
    context: Features
    stations: NDArray[np.int64]  # (STOPS,): the station of each stop, with the present one first
    masks: Flags


class Scratch(NamedTuple):
    promise: Floats  # (stations,)
    rates: Floats  # (STOPS, 2, capacity + 1): the best rate with at most so many bikes
    worth: Floats  # (STOPS,)


@kernel
def describe(
    tables: Tables, states: State, allowed: Flags, forecasts: Features, scratch: Scratch, sights: Sights
) -> None:
    for index in range(len(allowed)):
        state, count = select(states, index), sights.loads.shape[1]
        masks, stations, stops = sights.masks[index], sights.stations[index], sights.stops[index]
        quantities = allowed.shape[1] - len(state.bikes)
        for load in range(count):
            masks[load] = allowed[index, quantities - count + load - state.trucks[state.clock.truck].load]
        load = _describe_loads(tables, state, masks[:count], sights.loads[index])
        listed = _list_stops(tables, state, load, allowed[index, quantities:], scratch.promise, stations)
        masks[count] = allowed[index, quantities + stations[0]]
        for stop in range(1, listed):
            masks[count + stop] = True
        best = _describe_stops(tables, state, load, stations[:listed], forecasts[index], scratch, stops)
        _add_sequels(tables, state, stations[:listed], scratch, masks[:count], sights.loads[index], stops)
        sights.context[index, BEST_RATE] = _scaled(best)
        _describe_city(tables, state, sights.context[index])


@inlined
def _loss(tables: Tables, horizon: Any, time: Any, station: Any, bikes: Any) -> Any:
    """Return expected loss between two quarters. Bikes beyond a station's own docks stand in a trailer."""
    quarter = min(time // QUARTER, QUARTERS - 1)
    level = tables.offsets[station] + min(max(bikes, 0), tables.city.docks[station])
    early, late = tables.losses[horizon, quarter, level], tables.losses[horizon, quarter + 1, level]
    return early + (late - early) * np.float32(min(time - quarter * QUARTER, QUARTER) * (1 / QUARTER))


@inlined
def _scaled(value: Any) -> Any:
    """Keep small values apart, and large ones within reach."""
    return value / math.sqrt(abs(value) + 0.05) * 0.5


@inlined
def _describe_loads(tables: Tables, state: State, masks: Flags, rows: Features) -> Any:
    """Return the load that is best by the hinted horizon."""
    city, now, truck = tables.city, state.clock.now, state.trucks[state.clock.truck]
    here, bikes, capacity = truck.station, state.bikes[truck.station], city.truck_capacity
    best, most = truck.load, -np.inf
    for load in range(len(masks)):
        if not masks[load]:
            continue
        quantity, row = load - truck.load, rows[load]
        for horizon in range(HORIZONS):
            gain = _loss(tables, horizon, now, here, bikes) - _loss(
                tables, horizon, now, here, bikes - quantity
            )
            row[GAINS + horizon] = _scaled(gain)
            if horizon == tables.hinted:
                row[HINT] = gain - tables.load_costs[load]
        row[HINT] -= tables.bike_costs[now // QUARTER] * abs(quantity) * (not truck.parked)
        if row[HINT] > most:
            best, most = load, row[HINT]
        row[SIGNED], row[LEFT_ABOARD] = 2 * quantity / capacity, 2 * load / capacity - 1
        row[LEFT_DOCKED] = 2 * min((bikes - quantity) / city.docks[here], 1) - 1
        row[DURATION], row[IS_ZERO] = min(abs(quantity) * city.handling_seconds / SPAN, 4), quantity == 0
    for load in range(len(masks)):
        if masks[load]:
            rows[load, HINT] = max(LOAD_SHARPNESS * (rows[load, HINT] - most), LEAST_HINT)
    return best


@inlined
def _best_rate(
    tables: Tables, state: State, horizon: Any, station: Any, step: Any, most: Any, load: Any
) -> tuple[Any, Any]:
    """Return the best gain per `SPAN` of taking bikes, or with a step of -1 bringing them, and their number.

    Given a load, its pull towards the middle counts too.
    """
    city, here = tables.city, state.trucks[state.clock.truck].station
    seconds = city.travel_seconds[here, station]
    arrival, bikes = min(state.clock.now + seconds, DAY), min(state.bikes[station], city.docks[station])
    if arrival >= city.end:
        return 0.0, 0
    losses = tables.losses[horizon, nearest_quarter(arrival)]
    level, bike_cost = tables.offsets[station] + bikes, tables.bike_costs[arrival // QUARTER]
    gain, best, moved = -tables.km_cost * city.road_factor * city.distance_km[here, station], -np.inf, 0
    while moved < min(most, bikes if step > 0 else city.docks[station] - bikes):
        extra = losses[level] - losses[level - step] - bike_cost
        if load >= 0:
            extra += tables.load_costs[load + step * moved] - tables.load_costs[load + step * (moved + 1)]
        if extra <= 0 or extra < best * city.handling_seconds:
            break
        gain, seconds, level, moved = gain + extra, seconds + city.handling_seconds, level - step, moved + 1
        best = gain / seconds
    return max(best, 0.0) * SPAN, moved


@inlined
def _rate_with(tables: Tables, state: State, horizon: Any, station: Any, load: Any) -> Any:
    room = tables.city.truck_capacity - load
    return max(
        _best_rate(tables, state, horizon, station, 1, room, load)[0],
        _best_rate(tables, state, horizon, station, -1, load, load)[0],
    )


@inlined
def _list_stops(
    tables: Tables, state: State, load: Any, allowed: Flags, promise: Floats, stations: NDArray[np.int64]
) -> Any:
    """List the present station, and the free ones that promise most soon or later. Return their number."""
    here = state.trucks[state.clock.truck].station
    for station in range(len(promise)):
        promise[station] = (
            1e-3 * SPAN / (SPAN + tables.city.travel_seconds[here, station]) if allowed[station] else -1.0
        )
    for truck in range(len(state.trucks)):
        promise[state.trucks[truck].target] = -1
    stations[0], listed = here, 1
    for station in range(len(promise)):
        if promise[station] < 0 or station == here:
            continue
        promise[station] += _rate_with(tables, state, tables.hinted, station, load)
        promise[station] += 0.5 * _rate_with(tables, state, WHOLE_DAY, station, load)
        place, listed = listed, min(listed + 1, STOPS)
        while place > 1 and promise[stations[place - 1]] < promise[station]:
            if place < STOPS:
                stations[place] = stations[place - 1]
            place -= 1
        if place < STOPS:
            stations[place] = station
    return listed


@inlined
def _describe_stops(
    tables: Tables,
    state: State,
    load: Any,
    stations: NDArray[np.int64],
    forecast: Features,
    scratch: Scratch,
    rows: Features,
) -> Any:
    """Return the best rate by the hinted horizon."""
    city, now, here = tables.city, state.clock.now, stations[0]
    capacity, staying = city.truck_capacity, tables.staying
    level = min(staying.offsets[here] + state.bikes[here], staying.offsets[here + 1] - 1)
    scratch.worth[0] = max(staying.values[nearest_quarter(now), level] * SPAN / QUARTER, 1e-7)
    rows[0, STAYS], rows[0, RATES], best = 1, _scaled(scratch.worth[0]), scratch.worth[0]
    for stop, station in enumerate(stations):
        row, docks = rows[stop], city.docks[station]
        bikes, drive = min(state.bikes[station], docks), city.travel_seconds[here, station]
        row[DRIVE], row[FILL] = min(drive / SPAN, 4), 2 * bikes / docks - 1
        row[BIKES], row[ROOM] = 4 / (bikes + 4), 4 / (docks - bikes + 4)
        for column in range(FLOW_COLUMNS):
            row[FLOWS + column] = 2 * forecast[station, column]
        for horizon in range(2):
            row[LOSSES + horizon] = _scaled(_loss(tables, horizon, now, station, bikes))
        for other in range(len(state.trucks)):
            if other != state.clock.truck:
                truck = state.trucks[other]
                seconds = free_at(city, truck) - now + city.travel_seconds[truck.target, station]
                row[NEXT_TRUCK] = max(row[NEXT_TRUCK], 2 * SPAN / (SPAN + seconds))
        if stop == 0:
            continue
        for horizon in range(HORIZONS):
            pickup, picked = _best_rate(tables, state, horizon, station, 1, capacity, -1)
            delivery, dropped = _best_rate(tables, state, horizon, station, -1, capacity, -1)
            rate, first = _rate_with(tables, state, horizon, station, load), RATES + 3 * horizon
            row[first], row[first + 1], row[first + 2] = _scaled(rate), _scaled(pickup), _scaled(delivery)
            if horizon == tables.hinted:
                row[PICKED], row[DROPPED] = 2 * picked / capacity, 2 * dropped / capacity
                scratch.worth[stop], best = rate, max(best, rate)
                _note_rates(pickup, picked, drive, city.handling_seconds, scratch.rates[stop, PICKUP])
                _note_rates(delivery, dropped, drive, city.handling_seconds, scratch.rates[stop, DELIVERY])
    for stop in range(len(stations)):
        rows[stop, HINT] = max(STOP_SHARPNESS * math.log(max(scratch.worth[stop] / best, 1e-9)), LEAST_HINT)
    return best


@inlined
def _note_rates(rate: Any, moved: Any, drive: Any, handling: Any, rates: Floats) -> None:
    """Estimate a visit's rate with fewer bikes, as if each gained the same."""
    per_bike = rate * (drive + moved * handling) / max(moved, 1)
    for bikes in range(len(rates)):
        rates[bikes] = rate if bikes >= moved else per_bike * bikes / (drive + bikes * handling)


@inlined
def _add_sequels(
    tables: Tables,
    state: State,
    stations: NDArray[np.int64],
    scratch: Scratch,
    masks: Flags,
    loads: Features,
    stops: Features,
) -> None:
    """Say what pickup and what delivery could follow each load, and each stop."""
    city, rates, capacity = tables.city, scratch.rates, tables.city.truck_capacity
    for load in range(len(masks)):
        if masks[load]:
            pickup = delivery = 0.0
            for stop in range(1, len(stations)):
                pickup, delivery = (
                    max(pickup, rates[stop, PICKUP, capacity - load]),
                    max(delivery, rates[stop, DELIVERY, load]),
                )
            loads[load, NEXT_PICKUP], loads[load, NEXT_DELIVERY] = (
                _scaled(pickup),
                _scaled(delivery),
            )
    for stop, station in enumerate(stations):
        pickup = delivery = 0.0
        for then in range(1, len(stations)):
            if then != stop:
                nearer = (SPAN + city.travel_seconds[stations[0], stations[then]]) / (
                    SPAN + city.travel_seconds[station, stations[then]]
                )
                pickup = max(pickup, nearer * rates[then, PICKUP, capacity])
                delivery = max(delivery, nearer * rates[then, DELIVERY, capacity])
        stops[stop, THEN_PICKUP], stops[stop, THEN_DELIVERY] = _scaled(pickup), _scaled(delivery)


@inlined
def _describe_city(tables: Tables, state: State, features: Features) -> None:
    """Move the trucks' pending bikes in the state, and describe the result."""
    city, now, trucks = tables.city, state.clock.now, len(state.trucks)
    features[REMAINING], features[ENDING] = (
        (city.end - now) / (16 * HOUR),
        min((city.end - now) / (2 * HOUR), 1),
    )
    features[HOUR_OF_DAY], features[HANDLING] = 4 * now / DAY - 2, min(city.handling_seconds / MINUTE, 3)
    features[ABOARD], features[FLEET] = (
        2 * state.trucks[state.clock.truck].load / city.truck_capacity - 1,
        1 / trucks,
    )
    usual = tables.usually_riding[now // QUARTER]
    features[RIDING] = (state.clock.riding - usual) / (usual + 10)
    features[BIKE_COST] = _scaled(tables.bike_costs[now // QUARTER])
    for other in range(trucks):
        truck = state.trucks[other]
        features[OTHERS_LOAD] += (2 * (truck.load + truck.pending) / city.truck_capacity - 1) / trucks
        state.bikes[truck.station] -= truck.pending
    for horizon in range(HORIZONS):
        total = 0.0
        for station in range(len(state.bikes)):
            total += _loss(tables, horizon, now, station, state.bikes[station])
        features[BURDENS + 2 * horizon] = _scaled(total / (10 * trucks))
        features[BURDENS + 2 * horizon + 1] = min(total / (100 * trucks), 5)
