"""The work at a station that lowers the expected loss most, and what each next stop gains."""

from .._jit.compiled import Float, inlined, kernel
from ..simulator.charges import AnyState, Floats, charge_of
from ..simulator.city import City, electrics_of
from ..simulator.swapping import Work, restock_seconds, work_seconds
from ..simulator.timetable import at_work_from, is_closed
from ..simulator.trucks import drive_seconds, is_taken
from .batteries import BatteryValues, battery_worth, bikes_at, emptiness, hold_worth, load_cost, station_loss
from .costs import fare


@kernel
def work_gain(
    city: City, values: BatteryValues, state: AnyState, station: int, time: int, work: Work
) -> Float:
    """Return what the waiting truck gains by possible work at a station."""
    classic, electric, swaps = work
    others, usable, flat = bikes_at(city, state, station, time)
    load, ebikes, _ = _aboard(state, (0, 0, 0))
    revived = min(swaps, flat)
    left = usable + revived - electric
    gain = station_loss(values, time, station, others, usable, flat) + load_cost(city, values, load, ebikes)
    gain -= station_loss(values, time, station, others - classic, max(left, 0), flat - revived + min(left, 0))
    gain -= load_cost(city, values, load + classic + electric, ebikes + electric)
    for place in range(swaps):
        gain += _swap_worth(city, values, state, station, time, place)
    return gain - values.costs.bike * (abs(classic) + abs(electric) + swaps)


@inlined
def _aboard(state: AnyState, work: Work) -> tuple[int, int, int]:
    """Return the waiting truck's load, e-bikes and batteries after some work."""
    truck, crew = state.trucks[state.clock.truck], state.charges.crews[state.clock.truck]
    return truck.load + work[0] + work[1], crew.ebikes + work[1], crew.batteries - work[2]


@inlined
def _swap_worth(
    city: City, values: BatteryValues, state: AnyState, station: int, time: int, place: int
) -> float:
    """A dock that charges fills the battery anyway."""
    electrics = electrics_of(city)
    if electrics.charging[station] > 0:
        return 0.0
    return battery_worth(city, values, time) * emptiness(
        city, charge_of(electrics, state.charges, station, place, time)
    )


@kernel
def best_work(
    city: City,
    values: BatteryValues,
    state: AnyState,
    station: int,
    time: int,
    before: Work,
    drive: int,
    drive_cost: float,
) -> tuple[Work, float]:
    """Add the bike or swap that gains most in a second, again and again, and return the work with its gain.

    After a `drive` it stops where the whole visit's gain in a second is highest, and returns that. It moves no flat bike.
    """
    electrics = electrics_of(city)
    others, usable, flat = bikes_at(city, state, station, time)
    load, ebikes, batteries = _aboard(state, before)
    most_swaps = min(batteries, usable + flat) * values.swaps
    # Each kind keeps to what it could do alone.
    free, room = city.docks[station] - state.bikes[station], city.truck_capacity - load
    fewest_classic, most_classic = -min(load - ebikes, free), min(others, room)
    fewest_electric, most_electric = -min(ebikes, free), min(usable + flat, room)

    classic = electric = swaps = 0
    cost = station_loss(values, time, station, others, usable, flat) + load_cost(city, values, load, ebikes)
    gain, seconds = -drive_cost, drive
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
                values, time, station, others - work[0], usable + revived - work[1], flat - revived
            )
            after += load_cost(city, values, load + moved, ebikes + work[1])
            extra = cost - after - values.costs.bike
            if swap:
                extra += _swap_worth(city, values, state, station, time, swaps)
            rate = extra / max(electrics.swap_seconds if swap else city.handling_seconds, 1)
            if rate > best_rate:
                best_rate, best_extra, best_cost, best = rate, extra, after, work
        if best_rate <= 0 or (drive > 0 and best_rate * seconds < gain):
            return (classic, electric, swaps), gain / max(seconds, 1) if drive else gain
        seconds += electrics.swap_seconds if best[2] > swaps else city.handling_seconds
        (classic, electric, swaps), gain, cost = best, gain + best_extra, best_cost


@inlined
def work_here(city: City, values: BatteryValues, state: AnyState) -> Work:
    here = state.trucks[state.clock.truck].station
    if is_closed(city.timetable, state, here):
        return 0, 0, 0
    return best_work(city, values, state, here, state.clock.now, (0, 0, 0), 0, 0.0)[0]


@inlined
def fare_to(city: City, values: BatteryValues, state: AnyState, station: int) -> Float:
    return fare(city, values.costs, state.trucks[state.clock.truck].station, station)


@inlined
def visit(
    city: City, values: BatteryValues, state: AnyState, before: Work, leaving: int, station: int
) -> tuple[Work, float]:
    """Return the best work at the next station, and what it gains in a second. At a truck's own stop that is nothing."""
    drive = drive_seconds(city, state.trucks[state.clock.truck].station, station, leaving)
    arrival = at_work_from(city.timetable, state.clock.truck, min(leaving + drive, city.end))
    if arrival >= city.end or is_closed(city.timetable, state, station) or is_taken(state, station):
        return (0, 0, 0), 0.0
    return best_work(
        city, values, state, station, arrival, before, drive, fare_to(city, values, state, station)
    )


@inlined
def depot_rate(city: City, values: BatteryValues, state: AnyState, before: Work, leaving: int) -> Float:
    electrics, batteries = electrics_of(city), _aboard(state, before)[2]
    drive = drive_seconds(city, state.trucks[state.clock.truck].station, electrics.depot, leaving)
    gain = hold_worth(city, values, batteries, min(leaving, city.end)) - fare_to(
        city, values, state, electrics.depot
    )
    return gain / (drive + restock_seconds(electrics, batteries))


@kernel
def stop_rates(city: City, values: BatteryValues, state: AnyState, before: Work, rates: Floats) -> None:
    """Fill what each station as the next stop gains in a second, and then the depot."""
    leaving = state.clock.now + work_seconds(city, before)
    for station in range(len(state.bikes)):
        rates[station] = visit(city, values, state, before, leaving, station)[1]
    rates[len(state.bikes)] = depot_rate(city, values, state, before, leaving)
