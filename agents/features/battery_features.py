"""The features of a mixed fleet. Trained agents depend on their places. Column 0 of a row is its `HINT`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import inlined, threadsafe
from bss_gym._jit.threads import Share
from bss_gym.clock import DAY, HOUR
from bss_gym.simulator.charges import AnyState, count_below, count_flat, select_electric
from bss_gym.simulator.city import City, electrics_of
from bss_gym.simulator.swapping import Work, possible_work, station_of, work_seconds
from bss_gym.simulator.timetable import shift_end
from bss_gym.simulator.trucks import drive_seconds
from bss_gym.value.batteries import BatteryValues
from bss_gym.value.battery_work import stop_rates, visit, work_gain, work_here

from .featurizer import CONTEXT, HINT, LEAST_HINT, Features, Flags, Floats
from .scales import SPAN, scaled

# How the work here may differ from the best: in classic bikes, e-bikes and swaps. The last row does no work.
CHANGES = np.array([(0, 0, 0), (2, 0, 0), (-2, 0, 0), (0, 2, 0), (0, -2, 0), (0, 0, 1), (0, 0, -2)])
WORKS, STOPS = len(CHANGES) + 1, 12
HERE, DEPOT = 0, 1  # the first two stops

# Both kinds of row have these.
CLASSIC, ELECTRIC, SWAPS, GAIN = range(1, 5)
REGRET, IS_BEST, LEFT_ABOARD = range(5, 8)
STAYS, RESTOCKS, DRIVE, FILL, EBIKES, FLAT, LOW, CHARGING = range(5, 13)
# The whole city
DAY_SINE, DAY_COSINE, SHIFT_LEFT, WEEK_LEFT, ABOARD, EBIKES_ABOARD, BATTERIES = range(7)
FLEET, FLAT_SHARE, LOW_SHARE, BEST_RATE, TRIP_SHARE = range(7, 12)
SHAPES = {"loads": (WORKS, LEFT_ABOARD + 1), "stops": (STOPS, CHARGING + 1), CONTEXT: (TRIP_SHARE + 1,)}

# A hint falls by one for so many riders, and is this power of a stop's rate.
REGRET_SCALE, SHARPNESS = 0.03, 12.0
BIKES, LOW_CHARGE = 4, 40.0


class BatteryFeatures(NamedTuple):
    """Each array has a leading axis of episodes."""

    loads: Features
    stops: Features
    context: Features
    masks: Flags  # (WORKS + STOPS,)
    works: NDArray[np.int64]  # (WORKS, 3)
    places: NDArray[np.int64]  # (STOPS,): as actions name them

    @classmethod
    def blank(cls, count: int) -> "BatteryFeatures":
        loads, stops, context = (np.zeros((count, *shape), np.float32) for shape in SHAPES.values())
        works, places = np.zeros((count, WORKS, 3), np.int64), np.zeros((count, STOPS), np.int64)
        return cls(loads, stops, context, np.zeros((count, WORKS + STOPS), np.bool_), works, places)


@threadsafe
def describe(
    share: Share,
    rates: Floats,
    city: City,
    values: BatteryValues,
    states: AnyState,
    chosen: Flags,
    out: BatteryFeatures,
) -> None:
    """Fill blank features. `rates` is scratch for the stations and the depot."""
    for index in range(share.first, share.stop):
        if chosen[index]:
            state = select_electric(states, index)
            best = work_here(city, values, state)
            _describe_works(city, values, state, best, out, index)
            stop_rates(city, values, state, best, rates)
            highest = max(rates[rates.argmax()], 0.0)
            _describe_stops(city, values, state, best, rates, highest, out, index)
            _describe_city(city, state, highest, out.context[index])


@inlined
def _describe_works(
    city: City, values: BatteryValues, state: AnyState, best: Work, out: BatteryFeatures, index: int
) -> None:
    truck, works, most = state.trucks[state.clock.truck], out.works[index], 0.0
    for way in range(WORKS):
        work, row = (0, 0, 0), out.loads[index, way]
        if way < len(CHANGES):
            work = best[0] + CHANGES[way, 0], best[1] + CHANGES[way, 1], best[2] + CHANGES[way, 2]
        work = possible_work(city, state, work)
        works[way, 0], works[way, 1], works[way, 2] = work
        is_new = True
        for earlier in range(way):
            is_new &= (works[earlier, 0], works[earlier, 1], works[earlier, 2]) != work
        out.masks[index, way] = is_new
        gain = work_gain(city, values, state, truck.station, state.clock.now, work)
        most = most if way else gain
        _describe_work(work, gain, row)
        row[HINT], row[REGRET] = max(min(gain - most, 0.0) / REGRET_SCALE, LEAST_HINT), scaled(gain - most)
        row[IS_BEST], row[LEFT_ABOARD] = (
            way == 0,
            2 * (truck.load + work[0] + work[1]) / city.truck_capacity - 1,
        )


@inlined
def _describe_work(work: Work, gain: float, row: Features) -> None:
    row[CLASSIC], row[ELECTRIC], row[SWAPS] = work[0] / BIKES, work[1] / BIKES, work[2] / BIKES
    row[GAIN] = scaled(gain)


@inlined
def _describe_stops(
    city: City,
    values: BatteryValues,
    state: AnyState,
    work: Work,
    rates: Floats,
    highest: float,
    out: BatteryFeatures,
    index: int,
) -> None:
    """A stop that is not listed means to stay."""
    here, depot = state.trucks[state.clock.truck].station, len(state.bikes)
    leaving = state.clock.now + work_seconds(city, work)
    for stop in range(STOPS):
        place = here if stop == HERE else depot if stop == DEPOT else int(rates.argmax())
        rate, row, listed = rates[place], out.stops[index, stop], stop <= DEPOT or rates[place] > 0
        rates[place] = 0
        out.places[index, stop], out.masks[index, WORKS + stop] = place if listed else here, listed
        if not listed:
            continue
        there = visit(city, values, state, work, leaving, place)[0] if stop > DEPOT else (0, 0, 0)
        _describe_work(there, rate * SPAN, row)
        row[HINT] = max(SHARPNESS * math.log(rate / highest), LEAST_HINT) if rate > 0 else LEAST_HINT
        if stop == HERE and highest == 0:
            row[HINT] = 0
        row[STAYS], row[RESTOCKS] = stop == HERE, stop == DEPOT
        row[DRIVE] = min(drive_seconds(city, here, station_of(city, place), leaving) / SPAN, 4)
        _describe_station(city, state, station_of(city, place), row)


@inlined
def _describe_station(city: City, state: AnyState, station: int, row: Features) -> None:
    electrics, charges, now, docks = electrics_of(city), state.charges, state.clock.now, city.docks[station]
    row[FILL], row[EBIKES] = 2 * state.bikes[station] / docks - 1, 2 * charges.counts[station] / docks
    row[FLAT] = count_flat(electrics, state, station, now) / BIKES
    row[LOW] = count_below(electrics, charges, station, LOW_CHARGE, now) / BIKES
    row[CHARGING] = electrics.charging[station] > 0


@inlined
def _describe_city(city: City, state: AnyState, highest: float, features: Features) -> None:
    electrics, charges, now, truck = electrics_of(city), state.charges, state.clock.now, state.clock.truck
    features[DAY_SINE], features[DAY_COSINE] = math.sin(math.tau * now / DAY), math.cos(math.tau * now / DAY)
    features[SHIFT_LEFT] = min((shift_end(city.timetable, truck, now, city.end) - now) / (8 * HOUR), 2)
    features[WEEK_LEFT] = (city.end - now) / (3 * DAY)
    features[ABOARD] = 2 * state.trucks[truck].load / city.truck_capacity - 1
    features[EBIKES_ABOARD] = 2 * charges.crews[truck].ebikes / city.truck_capacity
    features[BATTERIES] = 2 * charges.crews[truck].batteries / electrics.truck_batteries - 1
    features[FLEET], features[TRIP_SHARE] = 1 / len(state.trucks), electrics.trip_share
    features[BEST_RATE] = scaled(highest * SPAN)
    flat = low = 0
    for station in range(len(state.bikes)):
        flat += count_flat(electrics, state, station, now)
        low += count_below(electrics, charges, station, LOW_CHARGE, now)
    ebikes = max(charges.counts.sum(), 1)
    features[FLAT_SHARE], features[LOW_SHARE] = 4 * flat / ebikes, 2 * low / ebikes
