"""The annealing's solution: tours shared by several days, each with its own loads and dropped trips.

Tours and loads always keep their rules. A station may break its capacity or Ψ, by an `excess` of bikes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Bool, Struct, inlined, kernel

from .network import RIDE, Ints, Network, Rides

# A vehicle drives to a stop at once, and waits there until `time`.
STOP = np.dtype([("place", np.int32), ("time", np.int32)], align=True)
# What happens at a node. Vehicles' pickups count as bikes that leave.
EVENTS = np.dtype([("arriving", np.int32), ("leaving", np.int32), ("parked", np.int32)], align=True)
BALANCE = np.dtype([("excess", np.int32), ("needs", np.int32), ("touched", np.bool_)], align=True)
DAY_TOTALS = np.dtype(
    [
        ("rides", np.int64),
        ("dropped", np.int64),  # the first so many of the day's rides
        ("lost", np.float64),
        ("excess", np.int64),
        ("needs", np.int64),  # the least opening fill of all stations
        ("handling_euros", np.float64),
    ],
    align=True,
)
# The balance that a station had before the move under trial.
TOUCH = np.dtype(
    [("day", np.int32), ("station", np.int32), ("excess", np.int32), ("needs", np.int32)], align=True
)
# The sign of a booking
ADD, TAKE_OUT = 1, -1
SPARE = -1  # the place after a day's rides


class Solution(NamedTuple):
    """The last tour is the one under trial. Every tour begins and ends with a stop at the depot."""

    lengths: Ints  # (vehicles + 1,)
    stops: NDArray[np.void]  # (vehicles + 1, most_stops) of STOP
    quantities: NDArray[np.int32]  # (vehicles + 1, days, most_stops)
    loads: NDArray[np.int32]  # (vehicles + 1, days, most_stops): after each stop
    rides: Rides  # (days, most rides + 1): the last is scratch for an exchange
    days: NDArray[np.void]  # (days,) of DAY_TOTALS
    events: NDArray[np.void]  # (days, stations, time points) of EVENTS
    balances: NDArray[np.void]  # (days, stations) of BALANCE
    touches: NDArray[np.void]  # (days * stations,) of TOUCH
    touched: Ints  # (1,)


def empty_solution(network: Network, days: list[Rides], vehicles: int) -> Solution:
    """Return a solution in which no vehicle leaves the depot and no trip is dropped."""
    stations, most_stops = len(network.docks), network.periods + 4
    stops = np.zeros((vehicles + 1, most_stops), STOP)
    stops["place"], stops["time"][:, 1] = stations, network.periods
    rides, totals = np.zeros((len(days), max(map(len, days)) + 1), RIDE), np.zeros(len(days), DAY_TOTALS)
    events = np.zeros((len(days), stations, network.periods + 1), EVENTS)
    for day, given in enumerate(days):
        rides[day, : len(given)], totals["rides"][day] = given, len(given)
        np.add.at(events["leaving"][day], (given["origin"], given["depart"]), 1)
        np.add.at(events["arriving"][day], (given["destination"], given["arrive"]), 1)
    quantities = np.zeros((vehicles + 1, len(days), most_stops), np.int32)
    solution = Solution(
        np.full(vehicles + 1, 2),
        stops,
        quantities,
        quantities.copy(),
        rides,
        totals,
        events,
        np.zeros((len(days), stations), BALANCE),
        np.zeros(len(days) * stations, TOUCH),
        np.zeros(1, np.int64),
    )
    _balance_all(network, solution)
    return solution


@kernel
def _balance_all(network: Network, solution: Solution) -> None:
    for day in range(len(solution.days)):
        for station in range(len(network.docks)):
            touch(solution, day, station)
    rebalance(network, solution, np.inf)
    settle(solution, True)


@inlined
def touch(solution: Solution, day: int, station: int) -> None:
    balance = solution.balances[day, station]
    if not balance.touched:
        note: Struct = solution.touches[solution.touched[0]]
        note.day, note.station, note.excess, note.needs = day, station, balance.excess, balance.needs
        balance.touched = True
        solution.touched[0] += 1


@kernel
def rebalance(network: Network, solution: Solution, allowed: float) -> bool:
    """Follow the touched stations through their day. Return whether excess rises by less than `allowed`."""
    for index in range(solution.touched[0]):
        allowed += solution.touches[index].excess
    for day in range(len(solution.days)):
        allowed += max(solution.days[day].needs - network.bikes, 0)
    for index in range(solution.touched[0]):
        if allowed <= 0:
            return False
        day, station = solution.touches[index].day, solution.touches[index].station
        excess, needs = _follow(network, solution.events[day, station], station)
        _set_balance(solution, day, station, excess, needs)
        allowed -= excess
    for day in range(len(solution.days)):
        allowed -= max(solution.days[day].needs - network.bikes, 0)
    return allowed > 0


@inlined
def _follow(network: Network, events: NDArray[np.void], station: int) -> tuple[int, int]:
    """Return a station's excess, and the least opening fill where that is free."""
    level = lowest = highest = 0
    for time in range(len(events)):
        highest = max(highest, level + events[time].arriving + events[time].parked)
        level += events[time].arriving - events[time].leaving
        lowest = min(lowest, level)
    docks, needs = network.docks[station], min(-lowest, network.docks[station])
    opening = needs if network.free_fill else network.opening[station]
    excess = max(-lowest - opening, 0) + max(opening + highest - docks, 0)
    if excess:
        # The range hides a second shortage behind the first. Count each, from the best opening fill.
        excess, least, most = 0, opening * (not network.free_fill), docks if network.free_fill else opening
        for time in range(len(events)):
            free = docks - events[time].parked
            least, most = least + events[time].arriving, most + events[time].arriving
            excess += max(least - free, 0)
            least, most = min(least, free) - events[time].leaving, min(most, free) - events[time].leaving
            excess += max(-most, 0)
            least, most = max(least, 0), max(most, 0)
    return excess + max(abs(level) - network.tolerance, 0), needs * network.free_fill


@inlined
def settle(solution: Solution, keep: bool) -> None:
    """End a trial, and keep its balances or bring back the old ones."""
    for index in range(solution.touched[0]):
        note = solution.touches[index]
        solution.balances[note.day, note.station].touched = False
        if not keep:
            _set_balance(solution, note.day, note.station, note.excess, note.needs)
    solution.touched[0] = 0


@inlined
def _set_balance(solution: Solution, day: int, station: int, excess: int, needs: int) -> None:
    balance, totals = solution.balances[day, station], solution.days[day]
    totals.excess += excess - balance.excess
    totals.needs += needs - balance.needs
    balance.excess, balance.needs = excess, needs


@inlined
def book_ride(solution: Solution, day: int, ride: Struct, sign: int) -> None:
    """Serve a trip with `ADD`, or drop it with `TAKE_OUT`."""
    solution.events[day, ride.origin, ride.depart].leaving += sign
    solution.events[day, ride.destination, ride.arrive].arriving += sign
    solution.days[day].lost -= sign * ride.weight
    touch(solution, day, ride.origin)
    touch(solution, day, ride.destination)


@inlined
def book_stop(network: Network, solution: Solution, tour: int, day: int, index: int, sign: int) -> float:
    """Add a stop to its station's day, or take it out, and return the rise in cost. Bikes move as late as they can."""
    previous, stop = solution.stops[tour, index - 1], solution.stops[tour, index]
    load, left = solution.loads[tour, day, index], solution.quantities[tour, day, index]
    parks = network.loads_take_docks and stop.place < len(network.docks)
    if left == 0 and (load == 0 or not parks):
        return 0.0
    touch(solution, day, stop.place)
    arrival = previous.time + network.arc_periods[previous.place, stop.place]
    most, euros = network.arc_bikes[stop.place, stop.place], 0.0
    for time in range(stop.time, arrival - 1, -1):
        moved = left if time == arrival else min(max(left, -most), most)
        left, load = left - moved, load - moved
        events = solution.events[day, stop.place, time]
        events.leaving += sign * moved
        events.parked += sign * load * parks
        euros += sign * abs(moved) * network.bike_euros[time]
        if left == 0 and (load == 0 or not parks):
            break
    solution.days[day].handling_euros += euros
    return euros


@inlined
def rebook_tour(network: Network, solution: Solution, old: int, new: int, day: int) -> float:
    """Replace one tour by another in the stations' day, and return the rise in the cost of handling.

    Only the stops that differ are touched, and the one after them, whose arrival may have moved.
    """
    first = 1
    old_last, new_last = solution.lengths[old] - 1, solution.lengths[new] - 1
    while first < min(old_last, new_last) and _are_alike(solution, day, old, first, new, first):
        first += 1
    while first < min(old_last, new_last) and _are_alike(solution, day, old, old_last - 1, new, new_last - 1):
        old_last -= 1
        new_last -= 1
    euros = 0.0
    for index in range(first, old_last + 1):
        euros += book_stop(network, solution, old, day, index, TAKE_OUT)
    for index in range(first, new_last + 1):
        euros += book_stop(network, solution, new, day, index, ADD)
    return euros


@inlined
def _are_alike(solution: Solution, day: int, old: int, old_index: int, new: int, new_index: int) -> Bool:
    one, other = solution.stops[old, old_index], solution.stops[new, new_index]
    same_load = solution.loads[old, day, old_index] == solution.loads[new, day, new_index]
    return (one.place == other.place) & (one.time == other.time) & same_load


@inlined
def exchange_rides(rides: Rides, first: int, second: int) -> None:
    rides[SPARE] = rides[first]
    rides[first] = rides[second]
    rides[second] = rides[SPARE]
