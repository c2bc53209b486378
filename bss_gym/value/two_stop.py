"""The two-stop rule. A plan is a load here, a visit to the next stop, and the best visit after that.

A gain counts less the later it comes.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit.compiled import Float, Int, inlined, kernel
from ..clock import MINUTE, QUARTER
from ..forecast.expected_loss import Floats, nearest_quarter
from ..simulator.city import City
from ..simulator.timetable import at_work_from, in_traffic, shift_end
from ..simulator.trucks import WAIT_MARK, drive_seconds, quantity_range
from .arrival import find_around, gains_on_arrival, new_scratch
from .costs import Costs, fare
from .situation import Situation
from .table import RENTALS, RETURNS, Whole, flow
from .visits import BARRED, DELIVERY, PICKUP, best_quantity, best_visit, sort_in, values_before

STOPS = 16
HERE = 0  # the stop at the truck's own station
# A stop is visited next, or after another. The station here is visited now.
NEXT, SEQUEL = 0, 1
# A truck's time is priced by so many of the first stops, which are the best pickups and deliveries.
PRICED_STOPS = 4


class Plans(NamedTuple):
    """A plan for each listed stop, with the steps that lead to it. Each thread needs its own."""

    stations: Whole  # (STOPS,)
    quantities: Whole  # (STOPS,): what each plan loads here
    values: Floats  # (STOPS,)
    bikes: Whole  # (stations,): with the trucks' pending bikes moved
    promise: Floats  # (stations,): the best rate of a visit
    best: Whole  # (PICKUP or DELIVERY, STOPS): the stations with the most promise
    drives: Whole  # (STOPS,): from here
    gains: Floats  # (NEXT or SEQUEL, STOPS, 2 * capacity + 1): by the quantity that is loaded
    limits: Whole  # (NEXT or SEQUEL, STOPS, 2): the least and the greatest quantity
    # What the rest of a plan is worth, by the truck's load
    arriving: Floats  # (NEXT or SEQUEL, STOPS, capacity + 1)
    leaving: Floats  # (STOPS, capacity + 1)
    ending: Floats  # (capacity + 1,): after it
    scratch: Floats

    @classmethod
    def blank(cls, city: City) -> "Plans":
        stations, loads = len(city.docks), city.truck_capacity + 1
        return cls(
            np.zeros(STOPS, np.int64),
            np.zeros(STOPS, np.int64),
            np.zeros(STOPS),
            np.zeros(stations, np.int64),
            np.zeros(stations),
            np.zeros((2, STOPS), np.int64),
            np.zeros(STOPS, np.int64),
            np.zeros((2, STOPS, 2 * loads - 1)),
            np.zeros((2, STOPS, 2), np.int64),
            np.zeros((2, STOPS, loads)),
            np.zeros((STOPS, loads)),
            np.zeros(loads),
            new_scratch(city),
        )


@kernel
def make_plans(seen: Situation, plans: Plans) -> tuple[int, float]:
    """Return how many stops are listed, and the best gains per second that are on offer."""
    rule, truck = seen.rule, seen.state.trucks[seen.state.clock.truck]
    _note_stations(seen, plans)
    stations = plans.stations[: _list_stops(seen, plans)]
    _value_visits(seen, plans, stations)
    rate = 0.0
    for stop in range(1, min(len(stations), PRICED_STOPS + 1)):
        rate += free_visit(seen.city, plans, stop)[0] / PRICED_STOPS
    worth = rule.parameters.time_price * rule.parameters.patience_minutes * MINUTE * rate
    for load in range(len(plans.ending)):
        plans.arriving[NEXT, HERE, load] = plans.ending[load] = worth - rule.costs.loads[load]

    for turn in (SEQUEL, NEXT):
        for stop in range(1, len(stations)):
            if turn == NEXT:
                _with_sequels(seen, plans, stations, stop)
            later = plans.leaving[stop] if turn == NEXT else plans.ending
            gains, limits = plans.gains[turn, stop], plans.limits[turn, stop]
            values_before(gains, limits, rule.weights, later, plans.arriving[turn, stop])

    gains, limits = plans.gains[NEXT, HERE], plans.limits[NEXT, HERE]
    for stop, station in enumerate(stations):
        weight = 1.0 if stop == HERE else weight_after(seen, plans.drives[stop])
        quantity, value = best_quantity(
            gains, limits, rule.weights, plans.arriving[NEXT, stop], truck.load, weight
        )
        plans.quantities[stop] = quantity
        plans.values[stop] = value - fare(seen.city, rule.costs, truck.station, station)
    return len(stations), rate


@inlined
def _note_stations(seen: Situation, plans: Plans) -> None:
    """Count the work that is under way as done, and bar the stations that are closed or that a truck is bound for."""
    state, allowed = seen.state, seen.allowed[len(seen.allowed) - len(plans.bikes) :]
    for station in range(len(plans.bikes)):
        plans.bikes[station] = state.bikes[station]
        plans.promise[station] = 0.0 if allowed[station] and not state.stations[station].closures else BARRED
    for index in range(len(state.trucks)):
        truck = state.trucks[index]
        left = plans.bikes[truck.station] - truck.pending
        plans.bikes[truck.station] = min(max(left, 0), seen.city.docks[truck.station])
        plans.promise[truck.target] = BARRED


@inlined
def _list_stops(seen: Situation, plans: Plans) -> int:
    """List the present station, and then the best pickups and deliveries in turn. Return their number."""
    city, state, own = seen.city, seen.state, seen.rule.parameters
    losses, offsets, flows, _ = seen.values
    now, here = state.clock.now, state.trucks[state.clock.truck].station
    present, left = min(nearest_quarter(now), len(flows) - 1), shift_left(seen)
    traffic, morning = in_traffic(city.timetable, QUARTER, now) / QUARTER, _work_begins(seen, left)
    # The lure lists stations that only have bikes to spare.
    costs = Costs(seen.rule.costs.loads, seen.rule.costs.bike - own.lure, 0.0)

    pickups = deliveries = 0
    for station in range(len(plans.bikes)):
        drive = traffic * city.travel_seconds[here, station] + 1
        arrival = now + int(drive) if drive < left else morning
        if plans.promise[station] == BARRED or arrival >= city.end:
            continue
        then = min(nearest_quarter(arrival), len(flows) - 1)
        drift = flows[then, RETURNS, station] - flows[then, RENTALS, station]
        drift -= flows[present, RETURNS, station] - flows[present, RENTALS, station]
        level = plans.bikes[station] + seen.volume * drift + own.shift_trust * seen.shifts[station]
        bikes, row = (
            min(max(int(level + 0.5), 0), city.docks[station]),
            losses[then, offsets[station] : offsets[station + 1]],
        )
        taking = best_visit(city, costs, row, bikes, None, PICKUP, drive, 0.0)[0]
        bringing = best_visit(city, costs, row, bikes, None, DELIVERY, drive, 0.0)[0]
        plans.promise[station] = max(taking, bringing)
        if taking > bringing:
            pickups = sort_in(station, plans.promise, plans.best[PICKUP], pickups)
        elif bringing > 0:
            deliveries = sort_in(station, plans.promise, plans.best[DELIVERY], deliveries)

    plans.stations[HERE], listed = here, 1
    for rank in range(STOPS):
        for kind, count in ((PICKUP, pickups), (DELIVERY, deliveries)):
            if rank < count and listed < STOPS:
                plans.stations[listed], listed = plans.best[kind, rank], listed + 1
    return listed


@inlined
def shift_left(seen: Situation) -> Int:
    clock = seen.state.clock
    return shift_end(seen.city.timetable, clock.truck, clock.now, seen.city.end) - clock.now


@inlined
def _work_begins(seen: Situation, seconds: int) -> Int:
    """Return when the waiting truck can work, if it arrives in so many seconds. That may be after a night."""
    clock = seen.state.clock
    return at_work_from(seen.city.timetable, clock.truck, min(clock.now + seconds, seen.city.end))


@inlined
def _value_visits(seen: Situation, plans: Plans, stations: Whole) -> None:
    city, state, limits = seen.city, seen.state, plans.limits[NEXT, HERE]
    now, capacity = state.clock.now, city.truck_capacity
    _value_visit(seen, plans, stations[HERE], now, plans.gains[NEXT, HERE], limits)
    fewest, most = quantity_range(city, state, state.trucks[state.clock.truck])
    limits[0], limits[1] = max(limits[0], fewest), min(limits[1], most)
    while limits[0] < 0 and not seen.allowed[capacity + limits[0]]:
        limits[0] += 1
    while limits[1] > 0 and not seen.allowed[capacity + limits[1]]:
        limits[1] -= 1

    plans.drives[HERE] = WAIT_MARK - now % WAIT_MARK
    handling = int(seen.rule.parameters.stop_bikes * city.handling_seconds)
    for stop in range(1, len(stations)):
        plans.drives[stop] = drive = drive_seconds(city, stations[HERE], stations[stop], now)
        for turn in range(2):
            time = _work_begins(seen, handling + drive + turn * int(seen.rule.stop_seconds))
            _value_visit(seen, plans, stations[stop], time, plans.gains[turn, stop], plans.limits[turn, stop])


@inlined
def _value_visit(
    seen: Situation, plans: Plans, station: int, time: Int, gains: Floats, limits: Whole
) -> None:
    """Fill the gains by quantity, and the limits of what the truck should expect to be possible."""
    own, flows, now = seen.rule.parameters, seen.values.flows, seen.state.clock.now
    capacity, docks = seen.city.truck_capacity, seen.city.docks[station]
    gains[capacity] = limits[0] = limits[1] = 0
    if time >= seen.city.end:
        return
    rentals = seen.volume * flow(flows, RENTALS, station, now, time)
    returns = seen.volume * flow(flows, RETURNS, station, now, time)
    mean = min(max(plans.bikes[station] + returns - rentals, 0.0), docks)
    level, spread = int(mean + 0.5), own.spread * math.sqrt(max(rentals + returns, 0.0))
    limits[0], limits[1] = -min(docks - level, capacity), min(level, capacity)
    find_around(mean + own.shift_trust * seen.shifts[station], spread, docks, capacity, plans.scratch)
    gains_on_arrival(seen.values, station, time, seen.rule.costs.bike, None, gains, plans.scratch)


@inlined
def free_visit(city: City, plans: Plans, stop: int) -> tuple[float, int]:
    """Return the next stop's best gain per second and its quantity, for a truck with room and bikes enough."""
    best, chosen = 0.0, 0
    for quantity in range(plans.limits[NEXT, stop, 0], plans.limits[NEXT, stop, 1] + 1):
        gain = plans.gains[NEXT, stop, city.truck_capacity + quantity]
        seconds = plans.drives[stop] + abs(quantity) * city.handling_seconds + 1
        if gain > best * seconds:
            best, chosen = gain / seconds, quantity
    return best, chosen


@inlined
def weight_after(seen: Situation, seconds: int) -> Float:
    """It is close to an exponential decay, and quicker."""
    share = seconds / (seen.rule.parameters.patience_minutes * MINUTE)
    return 1 / (1 + share * (1 + 0.5 * share))


@inlined
def _with_sequels(seen: Situation, plans: Plans, stations: Whole, stop: int) -> None:
    """Find what each load is worth on leaving a stop, for the best second stop or for none."""
    values = plans.leaving[stop]
    for load in range(len(values)):
        values[load] = plans.ending[load]
    for sequel in range(1, len(stations)):
        if sequel != stop:
            weight = weight_after(seen, seen.city.travel_seconds[stations[stop], stations[sequel]])
            cost = fare(seen.city, seen.rule.costs, stations[stop], stations[sequel])
            later = plans.arriving[SEQUEL, sequel]
            for load in range(len(values)):
                value = weight * later[load] - cost
                values[load] = value if value > values[load] else values[load]
