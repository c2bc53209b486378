"""Entering a trial's trips and tours in the draft's books, and taking them out again."""

from bss_gym._jit.compiled import Bool, inlined

from .network import Network, Rides
from .solution import Solution, book_stop

# The sign of a booking
ADD, TAKE_OUT = 1, -1
# The place after a day's rides, which is room for an exchange
SPARE = -1


@inlined
def list_as_dropped(solution: Solution, day: int, ride: int) -> None:
    totals = solution.days[day]
    _exchange(solution.rides[day], ride, totals.dropped)
    totals.dropped += 1


@inlined
def list_as_served(solution: Solution, day: int, ride: int) -> None:
    totals = solution.days[day]
    totals.dropped -= 1
    _exchange(solution.rides[day], ride, totals.dropped)


@inlined
def _exchange(rides: Rides, first: int, second: int) -> None:
    rides[SPARE] = rides[first]
    rides[first] = rides[second]
    rides[second] = rides[SPARE]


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
