"""The features for orders. Trained agents depend on their places. Column 0 of a row is its `HINT`."""

import math
from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import Float, Int, inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.clock import DAY, HOUR, MINUTE, QUARTER
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State, select
from bss_gym.value.visits import DELIVERY, PICKUP

from ..featurizer import HINT, LEAST_HINT, Features, Flags, Floats, Whole
from ..scales import SPAN, describe_fill, next_truck, scaled, truck_loads
from .visits import HORIZONS, WHOLE_DAY, Tables, approach_to, list_stops, losses_now, staying_rate, visit

STOPS, HERE = 16, 0  # The first stop is the truck's own station.

# A load that the truck could leave with, the best rates that could follow it, and its gain by each horizon
QUANTITY, LEFT_ABOARD, LEFT_DOCKED, DURATION, IS_ZERO, NEXT_PICKUP, NEXT_DELIVERY, GAINS = range(1, 9)
LOAD_FEATURES = GAINS + HORIZONS

# A stop. `FILL` takes three columns. Then come the bikes of its best visit, and the best rates that could follow.
STAYS, DRIVE, FILL, NEXT_TRUCK, PICKED, DROPPED, THEN_PICKUP, THEN_DELIVERY = 1, 2, 3, *range(6, 11)
FLOWS, FLOW_COLUMNS = 11, 4  # the first columns of the observed forecast
LOSSES, NEAR_HORIZONS = 15, 2
# For each horizon: the rate with the load that the truck leaves with, with an empty truck, and with a full one
RATE, PICKUP_RATE, DELIVERY_RATE, RATE_COLUMNS = 17, 18, 19, 3
STOP_FEATURES = RATE + RATE_COLUMNS * HORIZONS

# The whole city
REMAINING, ENDING, HOUR_OF_DAY, ABOARD, FLEET, HANDLING, RIDING, BEST_RATE, BIKE_COST, FLEET_LOAD = range(10)
# For each horizon: the loss to expect for each truck, on two scales
FINE_LOSS, COARSE_LOSS, LOSS_COLUMNS = 10, 11, 2
CITY_FEATURES = FINE_LOSS + LOSS_COLUMNS * HORIZONS

LOAD_SHARPNESS, STOP_SHARPNESS = 12.0, 8.0
# A share of the best rate that gets the least hint anyway
HINTLESS = 0.99 * math.exp(LEAST_HINT / STOP_SHARPNESS)


class Given(NamedTuple):
    """What an episode shows beside its state. Each array has a leading axis of episodes."""

    allowed: Flags
    forecasts: Features
    seconds_left: Whole  # in the waiting truck's working day


class OrderFeatures(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features  # (capacity + 1, columns): a row for each load that the truck could leave with
    stops: Features  # (STOPS, columns)
    context: Features
    stations: Whole  # (STOPS,): the station of each stop
    masks: Flags  # (capacity + 1 + STOPS,)
    shifts: Whole  # what turns a load into the action's index of its quantity


class Scratch(NamedTuple):
    promise: Floats  # (stations,)
    loaded: Floats  # (stations, HORIZONS): the rates with the load that the truck leaves with
    worth: Floats  # (STOPS,): the rate that the hint follows
    rates: Floats  # (PICKUP or DELIVERY, STOPS): by the hinted horizon, with room and bikes enough
    sequels: Floats  # (PICKUP or DELIVERY, STOPS): the best rate after each stop
    with_bikes: Floats  # (PICKUP or DELIVERY, capacity + 1): the best rate of any stop with at most so many

    @classmethod
    def of(cls, stations: int, capacity: int) -> "Scratch":
        shapes = (stations,), (stations, HORIZONS), (STOPS,), (2, STOPS), (2, STOPS), (2, capacity + 1)
        return cls._make(np.zeros(shape) for shape in shapes)


@threadsafe
def describe(
    share: Share,
    scratch: Scratch,
    tables: Tables,
    states: State,
    given: Given,
    chosen: Flags,
    out: OrderFeatures,
) -> None:
    """Fill the chosen episodes' features, which hold zeros. Afterwards their trucks' pending bikes have moved."""
    loads, quantities = out.loads.shape[1], given.allowed.shape[1] - states.bikes.shape[1]
    for index in range(share.first, share.stop):
        if not chosen[index]:
            continue
        state, allowed = select(states, index), given.allowed[index, quantities:]
        load_masks, stop_masks = out.masks[index, :loads], out.masks[index, loads:]
        out.shifts[index] = shift = quantities - loads - state.trucks[state.clock.truck].load
        for load in range(loads):
            load_masks[load] = given.allowed[index, shift + load]
        load = _describe_loads(tables, state, load_masks, out.loads[index])

        listed = list_stops(
            tables, state, load, allowed, scratch.promise, scratch.loaded, out.stations[index]
        )
        stations, rows = out.stations[index, :listed], out.stops[index]
        for stop, station in enumerate(stations):
            stop_masks[stop] = allowed[station]
            _describe_station(tables, state, station, given.forecasts[index], rows[stop])
        stop_masks[HERE] |= not stop_masks.any()  # The environment then sends the truck home.
        out.context[index, BEST_RATE] = scaled(_describe_visits(tables, state, load, stations, scratch, rows))
        _add_load_sequels(scratch.with_bikes, load_masks, out.loads[index])
        _add_stop_sequels(tables.city, stations, scratch, rows)
        _describe_city(tables, state, given.seconds_left[index], out.context[index])


@inlined
def _describe_loads(tables: Tables, state: State, masks: Flags, rows: Features) -> Int:
    """Return the load that is best by the hinted horizon."""
    best, most = state.trucks[state.clock.truck].load, -np.inf
    for load in range(len(masks)):
        if masks[load]:
            _describe_load(tables, state, load, rows[load])
            if rows[load, HINT] > most:
                best, most = load, rows[load, HINT]
    for load in range(len(masks)):
        if masks[load]:
            rows[load, HINT] = max(LOAD_SHARPNESS * (rows[load, HINT] - most), LEAST_HINT)
    return best


@inlined
def _describe_load(tables: Tables, state: State, load: int, row: Features) -> None:
    """The hint gets the gain less the costs, which `_describe_loads` then turns into a logit."""
    city, truck, now = tables.city, state.trucks[state.clock.truck], state.clock.now
    here, bikes, quantity = truck.station, state.bikes[truck.station], load - truck.load
    row[QUANTITY], row[LEFT_ABOARD] = 2 * quantity / city.truck_capacity, 2 * load / city.truck_capacity - 1
    row[LEFT_DOCKED] = 2 * min((bikes - quantity) / city.docks[here], 1) - 1
    row[DURATION], row[IS_ZERO] = min(abs(quantity) * city.handling_seconds / SPAN, 4), quantity == 0
    before, after = losses_now(tables, now, here, bikes), losses_now(tables, now, here, bikes - quantity)
    for horizon in range(HORIZONS):
        gain = before[horizon] - after[horizon]
        row[GAINS + horizon] = scaled(gain)
        if horizon == tables.hinted:
            row[HINT] = gain - tables.costs.loads[load]
    row[HINT] -= tables.bike_costs[now // QUARTER] * abs(quantity) * (not truck.parked)


@inlined
def _describe_station(tables: Tables, state: State, station: int, forecast: Features, row: Features) -> None:
    city, here = tables.city, state.trucks[state.clock.truck].station
    bikes = min(state.bikes[station], city.docks[station])
    describe_fill(bikes, city.docks[station], row[FILL:])
    row[DRIVE], row[NEXT_TRUCK] = (
        min(city.travel_seconds[here, station] / SPAN, 4),
        next_truck(city, state, station),
    )
    for column in range(FLOW_COLUMNS):
        row[FLOWS + column] = 2 * forecast[station, column]
    losses = losses_now(tables, state.clock.now, station, bikes)
    for horizon in range(NEAR_HORIZONS):
        row[LOSSES + horizon] = scaled(losses[horizon])


@inlined
def _describe_visits(
    tables: Tables, state: State, load: int, stations: Whole, scratch: Scratch, rows: Features
) -> Float:
    """Return the best rate by the hinted horizon."""
    scratch.rates[:] = scratch.with_bikes[:] = 0
    best = scratch.worth[HERE] = staying_rate(tables, state, stations[HERE])
    rows[HERE, STAYS], rows[HERE, RATE] = 1, scaled(best)
    for stop in range(1, len(stations)):
        approach, known = approach_to(tables, state, stations[stop]), scratch.loaded[stations[stop]]
        for horizon in range(HORIZONS):
            if horizon != tables.hinted and horizon != WHOLE_DAY:  # The stop was listed by those two.
                known[horizon] = visit(tables.city, approach, horizon, load)[0]
            loaded, shift = known[horizon], RATE_COLUMNS * horizon
            rate, bikes = visit(tables.city, approach, horizon, None)
            rows[stop, RATE + shift] = scaled(loaded)
            rows[stop, (PICKUP_RATE if bikes > 0 else DELIVERY_RATE) + shift] = scaled(rate)
            if horizon == tables.hinted:
                scratch.worth[stop], best = loaded, max(best, loaded)
            if horizon == tables.hinted and bikes:
                kind, drive = PICKUP if bikes > 0 else DELIVERY, approach.drive
                rows[stop, PICKED if bikes > 0 else DROPPED] = 2 * abs(bikes) / tables.city.truck_capacity
                scratch.rates[kind, stop] = rate
                _note_rates(rate, abs(bikes), drive, tables.city.handling_seconds, scratch.with_bikes[kind])
    for stop in range(len(stations)):
        share = scratch.worth[stop] / best
        rows[stop, HINT] = (
            max(STOP_SHARPNESS * math.log(share), LEAST_HINT) if share > HINTLESS else LEAST_HINT
        )
    return best


@inlined
def _note_rates(rate: float, moved: int, drive: int, handling: int, rates: Floats) -> None:
    """Estimate a visit's rate with fewer bikes, as if each gained the same."""
    per_bike = rate * (drive + moved * handling) / moved
    for bikes in range(1, moved):
        rates[bikes] = max(rates[bikes], per_bike * bikes / (drive + bikes * handling))
    rates[moved] = max(rates[moved], rate)


@inlined
def _add_load_sequels(rates: Floats, masks: Flags, rows: Features) -> None:
    """Say what pickup and what delivery could follow each load, given the best rates with so many bikes."""
    for kind in range(2):
        for bikes in range(1, len(masks)):
            rates[kind, bikes] = max(rates[kind, bikes], rates[kind, bikes - 1])
    for load in range(len(masks)):
        if masks[load]:
            rows[load, NEXT_PICKUP] = scaled(rates[PICKUP, len(masks) - 1 - load])
            rows[load, NEXT_DELIVERY] = scaled(rates[DELIVERY, load])


@inlined
def _add_stop_sequels(city: City, stations: Whole, scratch: Scratch, rows: Features) -> None:
    """Say what pickup and what delivery could follow each stop."""
    scratch.sequels[:] = 0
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


@inlined
def _describe_city(tables: Tables, state: State, left: int, row: Features) -> None:
    """The waiting truck has `left` seconds to work."""
    city, now, trucks = tables.city, state.clock.now, len(state.trucks)
    row[REMAINING], row[ENDING] = left / (16 * HOUR), min(left / (2 * HOUR), 1)
    row[HOUR_OF_DAY] = 4 * (now - min(now, city.end - 1) // DAY * DAY) / DAY - 2
    row[BIKE_COST], usual = scaled(tables.bike_costs[now // QUARTER]), tables.usually_riding[now // QUARTER]
    row[RIDING] = (state.clock.riding - usual) / (usual + 10)
    row[FLEET], row[HANDLING] = 1 / trucks, min(city.handling_seconds / MINUTE, 3)
    row[ABOARD], row[FLEET_LOAD] = truck_loads(city, state)
    for truck in range(trucks):
        state.bikes[state.trucks[truck].station] -= state.trucks[truck].pending
    totals = 0.0, 0.0, 0.0, 0.0
    for station in range(len(state.bikes)):
        own = losses_now(tables, now, station, state.bikes[station])
        totals = totals[0] + own[0], totals[1] + own[1], totals[2] + own[2], totals[3] + own[3]
    for horizon, total in enumerate(totals):
        shift = LOSS_COLUMNS * horizon
        row[FINE_LOSS + shift], row[COARSE_LOSS + shift] = (
            scaled(total / (10 * trucks)),
            min(total / (100 * trucks), 5),
        )
