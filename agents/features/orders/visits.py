"""What a visit to a station would gain for its time by each horizon, and which stations promise most."""

from typing import NamedTuple

import numpy as np

from bss_gym._jit.compiled import Float, inlined
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import ExpectedLoss, losses_at, nearest_quarter
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.value.costs import Costs, fare
from bss_gym.value.table import Losses, between_quarters
from bss_gym.value.visits import BARRED, DELIVERY, PICKUP, best_visit, sort_in

from ..featurizer import Flags, Floats, Whole
from ..scales import SPAN

HORIZON_HOURS = (1.0, 2.5, 5.0, 24.0)
HORIZONS = len(HORIZON_HOURS)
WHOLE_DAY, LATER_WEIGHT = HORIZONS - 1, 0.5
# In single precision, the tables are convex only up to this share.
ROUNDING = 1e-3


class Tables(NamedTuple):
    city: City
    losses: Losses  # (quarters + 1, fill levels of all stations, HORIZONS): one memory access gets them all
    offsets: Whole
    staying: ExpectedLoss  # for trailers, what staying saves. For trucks, zeros.
    hinted: int  # the horizon that the hints follow
    costs: Costs
    bike_costs: Floats  # (quarters + 1,): in place of `costs.bike`, as a tariff changes by the hour
    usually_riding: Floats  # (quarters + 1,)


class Approach(NamedTuple):
    """What all visits to one station share."""

    losses: Losses  # (fill levels, HORIZONS), on arrival
    bikes: int
    drive: int
    fare: float
    costs: Costs
    in_time: bool


@inlined
def losses_now(tables: Tables, time: int, station: int, bikes: int) -> tuple[Float, ...]:
    """Return the loss by each horizon. Bikes beyond a station's own docks stand in a trailer."""
    (quarter, share), own = between_quarters(tables.losses, time), np.uint64(station)
    level = np.uint64(tables.offsets[own] + min(max(bikes, 0), tables.city.docks[own]))
    early, late = tables.losses[np.uint64(quarter), level], tables.losses[np.uint64(quarter + 1), level]
    weight = np.float32(share)
    return (
        early[0] + (late[0] - early[0]) * weight,
        early[1] + (late[1] - early[1]) * weight,
        early[2] + (late[2] - early[2]) * weight,
        early[3] + (late[3] - early[3]) * weight,
    )


@inlined
def approach_to(tables: Tables, state: State, station: int) -> Approach:
    city, here, own = tables.city, state.trucks[state.clock.truck].station, np.uint64(station)
    drive = city.travel_seconds[np.uint64(here), own]
    arrival, first = min(state.clock.now + drive, city.end - 1), tables.offsets[own]
    return Approach(
        tables.losses[np.uint64(nearest_quarter(arrival)), first : first + city.docks[own] + 1],
        min(state.bikes[own], city.docks[own]),
        drive,
        fare(city, tables.costs, here, station),
        Costs(tables.costs.loads, tables.bike_costs[np.uint64(arrival // QUARTER)], tables.costs.km),
        state.clock.now + drive < city.end,
    )


@inlined
def visit(city: City, approach: Approach, horizon: int, load: int | None) -> tuple[Float, int]:
    """Return the best gain per `SPAN`, and the bikes that are taken for it. Negative ones are brought."""
    losses, bikes, drive, cost, costs, in_time = approach
    if not in_time:
        return 0.0, 0
    rate, moved = best_visit(city, costs, losses[:, horizon], bikes, load, PICKUP, drive, cost)
    if moved:  # Expected loss is convex, so either taking or bringing pays.
        return rate * SPAN, moved
    rate, moved = best_visit(city, costs, losses[:, horizon], bikes, load, DELIVERY, drive, cost)
    return rate * SPAN, -moved


@inlined
def staying_rate(tables: Tables, state: State, here: int) -> Float:
    """It is above zero, so that other rates can be taken as shares of the best."""
    gains = losses_at(tables.staying, state.clock.now, here)
    return max(gains[min(state.bikes[here], len(gains) - 1)] * SPAN / QUARTER, 1e-7)


@inlined
def _most_promise(tables: Tables, approach: Approach, load: int) -> Float:
    """Return it as if every bike gained as much as the first. In a large city, that rules out most stations."""
    losses, level, drive, _, costs, _ = approach
    city, loads, best = tables.city, costs.loads, 0.0
    takes, brings = min(level, city.truck_capacity - load), min(len(losses) - 1 - level, load)
    for horizon, weight in ((tables.hinted, 1.0), (WHOLE_DAY, LATER_WEIGHT)):
        first = 0.0
        for step in (min(takes, 1), -min(brings, 1)):
            saved = losses[np.uint64(level), horizon] - losses[np.uint64(level - step), horizon]
            first = max(first, saved + loads[np.uint64(load)] - loads[np.uint64(load + step)])
        best += weight * max(first - costs.bike, 0.0)
    most = max(takes, brings, 1)
    return best * most * SPAN * (1 + ROUNDING) / (drive + most * city.handling_seconds)


@inlined
def list_stops(
    tables: Tables, state: State, load: int, allowed: Flags, promise: Floats, rates: Floats, stations: Whole
) -> int:
    """List the present station, and the free ones that promise most soon or later. Return their number.

    `rates` gets their rates by those two horizons.
    """
    stations[0] = here = state.trucks[state.clock.truck].station
    for station in range(len(promise)):  # A trace of promise lets the nearer station win a tie.
        drive = tables.city.travel_seconds[here, station]
        promise[station] = 1e-3 * SPAN / (SPAN + drive) if allowed[station] else BARRED
    for truck in range(len(state.trucks)):
        promise[state.trucks[truck].target] = BARRED
    others = 0
    for station in range(len(promise)):
        if promise[station] == BARRED or station == here:
            continue
        approach, is_full = approach_to(tables, state, station), others == len(stations) - 1
        if (
            not is_full
            or promise[station] + _most_promise(tables, approach, load) > promise[stations[others]]
        ):
            for horizon, weight in ((tables.hinted, 1.0), (WHOLE_DAY, LATER_WEIGHT)):
                rates[station, horizon] = visit(tables.city, approach, horizon, load)[0]
                promise[station] += weight * rates[station, horizon]
            others = sort_in(station, promise, stations[1:], others)
    return 1 + others
