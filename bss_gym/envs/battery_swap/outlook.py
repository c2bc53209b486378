"""An expected loss that knows about charge, and the work at a station that lowers it most.

Riders who would take either kind draw on all usable bikes, and the others on their own kind alone. Flat bikes only
hold docks. Beyond the horizon, an empty battery is priced by the riders that it will cost later.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...clock import DAY
from ...compiled import Float, inlined, kernel
from ...forecast.expected_loss import ExpectedLoss, nearest_quarter
from ...forecast.flows import Flows
from ...simulator.charges import FULL, AnyState, Floats, charge_of, count_flat
from ...simulator.city import City, electrics_of
from ...simulator.swapping import Work, restock_seconds, work_seconds
from ...simulator.timetable import at_work_from, is_closed
from ...simulator.trucks import drive_seconds

# The losses that the table has for each fill level
EITHER_KIND, CLASSIC_ONLY, ELECTRIC_ONLY, RETURNS = range(4)
# A full battery loses its worth over the last so many seconds of the week.
FADING = 1.5 * DAY
# What a truck's batteries are worth in its hold, as a share of what they are in flat bikes
HOLD_SHARE = 0.3


class Weighing(NamedTuple):
    """All in lost riders."""

    losses: NDArray[np.float32]  # (quarters + 1, fill levels of all stations, 4)
    offsets: NDArray[np.int64]
    load_costs: Floats  # (capacity + 1,): they keep a truck able to both load and unload
    mix_pull: float  # It keeps a truck's load of the same mix as the trips.
    bike_cost: float
    km_cost: float
    battery_worth: float  # of a full battery in place of one that has just gone flat
    swaps: bool = True


def charge_losses(
    city: City, flows: Flows, tabulate: Callable[[Flows], ExpectedLoss]
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """Return a weighing's `losses` and `offsets`. What falls with more bikes is taken for lost rentals."""
    electrics, pooled = electrics_of(city), tabulate(flows)
    kinds = [
        tabulate(Flows(*(share * each for each in flows)))
        for share in (1 - electrics.trip_share, electrics.trip_share)
    ]
    either, classic, electric = (
        np.hstack(
            [
                np.minimum.accumulate(own, axis=1)
                for own in np.split(table.values, table.offsets[1:-1], axis=1)
            ]
        )
        for table in (pooled, *kinds)
    )
    willing = electrics.other_kind_share
    parts = [willing * either, (1 - willing) * classic, (1 - willing) * electric, pooled.values - either]
    return np.stack(parts, axis=-1, dtype=np.float32), pooled.offsets


@inlined
def station_loss(weighing: Weighing, time: int, station: int, classic: int, usable: int, flat: int) -> Float:
    losses = weighing.losses[
        min(nearest_quarter(time), len(weighing.losses) - 1), weighing.offsets[station] :
    ]
    alone = losses[classic, CLASSIC_ONLY] + losses[usable, ELECTRIC_ONLY]
    return float(alone) + losses[classic + usable, EITHER_KIND] + losses[classic + usable + flat, RETURNS]


@inlined
def bikes_at(city: City, state: AnyState, station: int, time: int) -> tuple[int, int, int]:
    """Return a station's classic bikes, its usable e-bikes and its flat ones."""
    ebikes, flat = state.charges.counts[station], count_flat(city.electrics, state, station, time)
    return state.bikes[station] - ebikes, ebikes - flat, flat


@inlined
def battery_worth(city: City, weighing: Weighing, time: int) -> float:
    return weighing.battery_worth * min((city.end - time) / FADING, 1.0)


@inlined
def emptiness(city: City, charge: float) -> float:
    """It is 1 for a bike that goes flat, and small for one that needs no swap yet."""
    return min((FULL - charge) / max(FULL - electrics_of(city).least_charge, 1.0), 1.0) ** 4


@inlined
def load_cost(city: City, weighing: Weighing, load: int, ebikes: int) -> Float:
    off_the_mix = ebikes - electrics_of(city).trip_share * load
    return weighing.load_costs[load] + weighing.mix_pull * off_the_mix * off_the_mix


@kernel
def work_gain(city: City, weighing: Weighing, state: AnyState, station: int, time: int, work: Work) -> Float:
    """Return what the waiting truck gains by possible work at a station."""
    classic, electric, swaps = work
    others, usable, flat = bikes_at(city, state, station, time)
    load, ebikes, _ = _aboard(state, (0, 0, 0))
    revived = min(swaps, flat)
    left = usable + revived - electric
    gain = station_loss(weighing, time, station, others, usable, flat) + load_cost(
        city, weighing, load, ebikes
    )
    gain -= station_loss(
        weighing, time, station, others - classic, max(left, 0), flat - revived + min(left, 0)
    )
    gain -= load_cost(city, weighing, load + classic + electric, ebikes + electric)
    for place in range(swaps):
        gain += _swap_worth(city, weighing, state, station, time, place)
    return gain - weighing.bike_cost * (abs(classic) + abs(electric) + swaps)


@inlined
def _aboard(state: AnyState, work: Work) -> tuple[int, int, int]:
    """Return the waiting truck's load, e-bikes and batteries after some work."""
    truck, crew = state.trucks[state.clock.truck], state.charges.crews[state.clock.truck]
    return truck.load + work[0] + work[1], crew.ebikes + work[1], crew.batteries - work[2]


@inlined
def _swap_worth(
    city: City, weighing: Weighing, state: AnyState, station: int, time: int, place: int
) -> float:
    """A dock that charges fills the battery anyway."""
    electrics = electrics_of(city)
    if electrics.charging[station] > 0:
        return 0.0
    return battery_worth(city, weighing, time) * emptiness(
        city, charge_of(electrics, state.charges, station, place, time)
    )


@kernel
def best_work(
    city: City,
    weighing: Weighing,
    state: AnyState,
    station: int,
    time: int,
    before: Work,
    drive: int,
    fare: float,
) -> tuple[Work, float]:
    """Add the bike or swap that gains most in a second, again and again, and return the work with its gain.

    After a `drive` it stops where the whole visit's gain in a second is highest, and returns that. It moves no flat bike.
    """
    electrics = electrics_of(city)
    others, usable, flat = bikes_at(city, state, station, time)
    load, ebikes, batteries = _aboard(state, before)
    most_swaps = min(batteries, usable + flat) * weighing.swaps
    # Each kind keeps to what it could do alone.
    free, room = city.docks[station] - state.bikes[station], city.truck_capacity - load
    fewest_classic, most_classic = -min(load - ebikes, free), min(others, room)
    fewest_electric, most_electric = -min(ebikes, free), min(usable + flat, room)

    classic = electric = swaps = 0
    cost = station_loss(weighing, time, station, others, usable, flat) + load_cost(
        city, weighing, load, ebikes
    )
    gain, seconds = -fare, drive
    while True:
        best_rate, best_extra, best_cost, best = 0.0, 0.0, cost, (classic, electric, swaps)
        for more_classic, more_electric, swap in ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1)):
            work = classic + more_classic, electric + more_electric, swaps + swap
            revived, moved = min(work[2], flat), work[0] + work[1]
            if (
                classic * more_classic < 0
                or electric * more_electric < 0
                or not fewest_classic <= work[0] <= most_classic
                or not fewest_electric <= work[1] <= min(most_electric, usable + revived)
                or not -free <= moved <= room
                or work[2] > most_swaps
            ):
                continue
            after = station_loss(
                weighing, time, station, others - work[0], usable + revived - work[1], flat - revived
            )
            after += load_cost(city, weighing, load + moved, ebikes + work[1])
            extra = cost - after - weighing.bike_cost
            if swap:
                extra += _swap_worth(city, weighing, state, station, time, swaps)
            rate = extra / max(electrics.swap_seconds if swap else city.handling_seconds, 1)
            if rate > best_rate:
                best_rate, best_extra, best_cost, best = rate, extra, after, work
        if best_rate <= 0 or (drive > 0 and best_rate * seconds < gain):
            return (classic, electric, swaps), gain / max(seconds, 1) if drive else gain
        seconds += electrics.swap_seconds if best[2] > swaps else city.handling_seconds
        (classic, electric, swaps), gain, cost = best, gain + best_extra, best_cost


@inlined
def work_here(city: City, weighing: Weighing, state: AnyState) -> Work:
    here = state.trucks[state.clock.truck].station
    if is_closed(city.timetable, state, here):
        return 0, 0, 0
    return best_work(city, weighing, state, here, state.clock.now, (0, 0, 0), 0, 0.0)[0]


@inlined
def fare_to(city: City, weighing: Weighing, state: AnyState, station: int) -> Float:
    here = state.trucks[state.clock.truck].station
    return weighing.km_cost * city.road_factor * city.distance_km[here, station]


@inlined
def visit(
    city: City, weighing: Weighing, state: AnyState, before: Work, leaving: int, station: int
) -> tuple[Work, float]:
    """Return the best work at the next station, and what it gains in a second. At a truck's own stop that is nothing."""
    drive = drive_seconds(city, state.trucks[state.clock.truck].station, station, leaving)
    arrival = at_work_from(city.timetable, state.clock.truck, min(leaving + drive, city.end))
    barred = arrival >= city.end or is_closed(city.timetable, state, station)
    for truck in range(len(state.trucks)):
        barred |= state.trucks[truck].target == station
    if barred:
        return (0, 0, 0), 0.0
    return best_work(
        city, weighing, state, station, arrival, before, drive, fare_to(city, weighing, state, station)
    )


@inlined
def hold_worth(city: City, weighing: Weighing, batteries: int, time: int) -> float:
    """Return what restocking would be worth. It is little until the batteries run out."""
    most = electrics_of(city).truck_batteries
    return float(HOLD_SHARE * battery_worth(city, weighing, time) * most * (1 - batteries / most) ** 4)


@inlined
def depot_rate(city: City, weighing: Weighing, state: AnyState, before: Work, leaving: int) -> Float:
    electrics, batteries = electrics_of(city), _aboard(state, before)[2]
    drive = drive_seconds(city, state.trucks[state.clock.truck].station, electrics.depot, leaving)
    gain = hold_worth(city, weighing, batteries, min(leaving, city.end)) - fare_to(
        city, weighing, state, electrics.depot
    )
    return gain / (drive + restock_seconds(electrics, batteries))


@kernel
def stop_rates(city: City, weighing: Weighing, state: AnyState, before: Work, rates: Floats) -> None:
    """Fill what each station as the next stop gains in a second, and then the depot."""
    leaving = state.clock.now + work_seconds(city, before)
    for station in range(len(state.bikes)):
        rates[station] = visit(city, weighing, state, before, leaving, station)[1]
    rates[len(state.bikes)] = depot_rate(city, weighing, state, before, leaving)
