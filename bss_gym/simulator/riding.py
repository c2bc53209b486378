"""The rides under way, as a binary heap of integers that sort by arrival and then by departure."""

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Int, Struct, inlined

# From the highest bit down, a ride holds its arrival time, its trip's index, whether a full station
# has turned it away, and its destination.
STATION_BITS = 15
TRIP_BITS = 27  # This leaves 20 for the time, which a week needs.
TURNED_AWAY = 1 << STATION_BITS
TRIP_SHIFT = STATION_BITS + 1
TIME_SHIFT = TRIP_SHIFT + TRIP_BITS
# Stands behind the last ride. It sorts last, which spares the tests for an empty heap or a lone child.
NOBODY = 2**63 - 1
# Unsigned places spare the test for a negative index.
ROOT, ONE = np.uint64(0), np.uint64(1)


@inlined
def pack_ride(arrival: int, trip: int, destination: int) -> Int:
    return np.int64(arrival) << TIME_SHIFT | np.int64(trip) << TRIP_SHIFT | np.int64(destination)


@inlined
def divert_ride(ride: int, arrival: int, destination: int) -> int:
    return pack_ride(arrival, trip_of(ride), destination) | TURNED_AWAY


@inlined
def was_turned_away(ride: int) -> bool:
    return ride & TURNED_AWAY != 0


@inlined
def arrival_of(ride: int) -> int:
    return ride >> TIME_SHIFT


@inlined
def trip_of(ride: int) -> Int:
    return ride >> TRIP_SHIFT & (2**TRIP_BITS - 1)


@inlined
def destination_of(ride: int) -> Int:
    return ride & (2**STATION_BITS - 1)


@inlined
def push_ride(rides: NDArray[np.int64], clock: Struct, ride: int) -> None:
    place = np.uint64(clock.riding)
    clock.riding += 1
    rides[place + ONE] = NOBODY
    _sift_up(rides, place, ride)


@inlined
def pop_ride(rides: NDArray[np.int64], clock: Struct) -> Int:
    """The gap sinks to the bottom first. That takes about as long each time, so its branches are predicted."""
    first = rides[0]
    clock.riding -= 1
    size = np.uint64(clock.riding)
    last, rides[size] = rides[size], NOBODY
    place, child = ROOT, ONE
    while child < size:
        child += np.uint64(rides[child + ONE] < rides[child])
        rides[place] = rides[child]
        place, child = child, child + child + ONE
    if size:
        _sift_up(rides, place, last)
    return first


@inlined
def _sift_up(rides: NDArray[np.int64], place: np.uint64, ride: int) -> None:
    while place > ROOT and ride < rides[(place - ONE) >> ONE]:
        rides[place] = rides[(place - ONE) >> ONE]
        place = (place - ONE) >> ONE
    rides[place] = ride
