"""Random changes to the tour under trial, and the repairs that make it keep its rules again."""

import numpy as np

from bss_gym._jit.compiled import Int, inlined, kernel
from bss_gym.days.draws import below, draw

from .network import Network
from .solution import Solution

SHIFT, REPLACE, INSERT, INSERT_PAIR, REMOVE, REMOVE_PAIR, RELOCATE, SWAP = KINDS = tuple(range(8))
LONGEST_SHIFT, LONGEST_CARRY, MOST_NEW_BIKES = 3, 12, 6
# How many stops away a change in load is made up for
NEARBY = 4


@inlined
def copy_tour(solution: Solution, source: int, target: int, days: range) -> None:
    length = solution.lengths[target] = solution.lengths[source]
    for index in range(length):
        solution.stops[target, index] = solution.stops[source, index]
    for day in days:
        for index in range(length):
            solution.quantities[target, day, index] = solution.quantities[source, day, index]
            solution.loads[target, day, index] = solution.loads[source, day, index]


@inlined
def change_loads(solution: Solution, day: int, key: np.uint64) -> bool:
    """Load more at one stop and less at another. Return whether there was anything to change."""
    trial = len(solution.lengths) - 1
    if solution.lengths[trial] < 4:
        return False
    index = 1 + below(draw(key, 0), solution.lengths[trial] - 2)
    bikes = max(below(draw(key, 1), 6) - 2, 1) * _coin(draw(key, 2))
    other = _partner(solution, index, draw(key, 3))
    solution.quantities[trial, day, index] += bikes
    solution.quantities[trial, day, other] -= bikes
    return bool(other != index)


@kernel
def change_stops(network: Network, solution: Solution, key: np.uint64) -> bool:
    """Change the stops for all days. Return whether they still fit into the day."""
    trial = len(solution.lengths) - 1
    stops, quantities, count = solution.stops[trial], solution.quantities[trial], solution.lengths[trial] - 2
    kind = below(draw(key, 0), len(KINDS)) if count > 1 else INSERT_PAIR
    index = 1 + below(draw(key, 1), count)
    time = 1 + below(draw(key, 2), network.periods - 1)
    bikes = (1 + below(draw(key, 3), MOST_NEW_BIKES)) * _coin(draw(key, 4))
    station = _promising_station(network, solution, bikes, draw(key, 5))

    if kind == SHIFT:
        stops[index].time += (1 + below(draw(key, 6), LONGEST_SHIFT)) * _coin(draw(key, 7))
    elif kind == REPLACE:
        stops[index].place = _promising_station(network, solution, quantities[0, index], draw(key, 5))
    elif kind == SWAP:
        index = min(index, count - 1)
        stops[index].place, stops[index + 1].place = stops[index + 1].place, stops[index].place
        for day in range(len(quantities)):
            own = quantities[day]
            own[index], own[index + 1] = own[index + 1], own[index]
    elif kind == RELOCATE:
        if _coin(draw(key, 6)) > 0:
            time = stops[index].time + below(draw(key, 7), 2 * LONGEST_CARRY + 1) - LONGEST_CARRY
        stops[index].time = time
        index = _sort_in(solution, index)
    elif kind == INSERT:
        index = _insert(solution, station, time, bikes)
        other = _partner(solution, index, draw(key, 6))
        for day in range(len(quantities)):
            quantities[day, other] -= bikes
    elif kind == INSERT_PAIR:
        if not _push_apart(network, solution, _insert(solution, station, time, bikes)):
            return False
        station = _promising_station(network, solution, -bikes, draw(key, 5))
        time += (1 + below(draw(key, 6), LONGEST_CARRY)) * np.sign(bikes)
        index = _insert(solution, station, time, -bikes)
    else:
        for removal in range(1 + (kind == REMOVE_PAIR)):
            other = _partner(solution, index, draw(key, 6 + removal))
            for day in range(len(quantities)):
                quantities[day, other] += quantities[day, index]
            _remove(solution, index)
            index = min(other - (other > index), solution.lengths[trial] - 2)
        index = 0
    return _push_apart(network, solution, index)


@inlined
def fit_loads(network: Network, solution: Solution, day: int) -> None:
    """Clip the quantities to the time at each stop, to the vehicle, and to what it can still unload."""
    quantities, loads, last = solution.quantities[-1, day], solution.loads[-1, day], solution.lengths[-1] - 1
    loads[last] = 0
    for index in range(last - 1, 0, -1):
        loads[index] = min(loads[index + 1] + _most_bikes(network, solution, index + 1), network.capacity)
    for index in range(1, last + 1):
        most, before = _most_bikes(network, solution, index), loads[index - 1]
        loads[index] = min(max(before + min(max(quantities[index], -most), most), 0), loads[index])
        quantities[index] = loads[index] - before


@inlined
def tour_euros(network: Network, solution: Solution, tour: int) -> float:
    euros = 0.0
    for index in range(1, solution.lengths[tour]):
        euros += network.arc_euros[solution.stops[tour, index - 1].place, solution.stops[tour, index].place]
    return euros


@inlined
def _most_bikes(network: Network, solution: Solution, index: int) -> Int:
    previous, stop = solution.stops[-1, index - 1], solution.stops[-1, index]
    waits = stop.time - previous.time - network.arc_periods[previous.place, stop.place]
    return network.arc_bikes[previous.place, stop.place] + waits * network.arc_bikes[stop.place, stop.place]


@inlined
def _push_apart(network: Network, solution: Solution, index: int) -> bool:
    """Push the other stops away from this one, as far as the drives require."""
    stops, last = solution.stops[-1], solution.lengths[-1] - 1
    for later in range(index + 1, last + 1):
        drive = network.arc_periods[stops[later - 1].place, stops[later].place]
        stops[later].time = max(stops[later].time, stops[later - 1].time + drive)
    for earlier in range(index - 1, -1, -1):
        drive = network.arc_periods[stops[earlier].place, stops[earlier + 1].place]
        stops[earlier].time = min(stops[earlier].time, stops[earlier + 1].time - drive)
    return bool(stops[0].time == 0 and stops[last].time == network.periods)


@inlined
def _promising_station(network: Network, solution: Solution, bikes: int, key: np.uint64) -> Int:
    """Return any station, or one end of a dropped trip: a vehicle can stand in for its rider's bike or dock."""
    day = below(draw(key, 0), len(solution.days))
    if solution.days[day].dropped == 0 or _coin(draw(key, 1)) > 0:
        return below(draw(key, 2 + (bikes > 0)), len(network.docks))
    ride = solution.rides[day, below(draw(key, 2), solution.days[day].dropped)]
    return ride.destination if bikes > 0 else ride.origin


@inlined
def _partner(solution: Solution, index: int, key: np.uint64) -> Int:
    count = solution.lengths[-1] - 2
    reach = NEARBY if _coin(draw(key, 0)) > 0 else max(count // 2, 1)
    return 1 + (index - 1 + (1 + below(draw(key, 1), reach)) * _coin(draw(key, 2))) % count


@inlined
def _insert(solution: Solution, station: int, time: int, bikes: int) -> int:
    index = solution.lengths[-1] - 1
    solution.lengths[-1] += 1
    _exchange(solution, index, index + 1)
    solution.stops[-1, index].place, solution.stops[-1, index].time = station, time
    for day in range(len(solution.days)):
        solution.quantities[-1, day, index] = bikes
    return _sort_in(solution, index)


@inlined
def _remove(solution: Solution, index: int) -> None:
    solution.lengths[-1] -= 1
    for later in range(index, solution.lengths[-1]):
        _exchange(solution, later, later + 1)


@kernel
def _sort_in(solution: Solution, index: int) -> int:
    stops = solution.stops[-1]
    while index > 1 and stops[index - 1].time > stops[index].time:
        _exchange(solution, index - 1, index)
        index -= 1
    while index < solution.lengths[-1] - 2 and stops[index + 1].time < stops[index].time:
        _exchange(solution, index, index + 1)
        index += 1
    return index


@inlined
def _exchange(solution: Solution, first: int, second: int) -> None:
    one, other, quantities = solution.stops[-1, first], solution.stops[-1, second], solution.quantities[-1]
    one.place, other.place, one.time, other.time = other.place, one.place, other.time, one.time
    for day in range(len(quantities)):
        quantities[day, first], quantities[day, second] = quantities[day, second], quantities[day, first]


@inlined
def _coin(bits: np.uint64) -> int:
    return 2 * below(bits, 2) - 1
