"""What changes by the clock: shifts, traffic and closures.

A city without a timetable has `None`, and numba then compiles none of this into its rules.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Bool, Int, inlined
from ..clock import HOUR
from .state import State

SHIFT = np.dtype([("start", np.int32), ("end", np.int32)], align=True)
# A closure is two of these: +1 when it begins, and -1 when it ends.
SWITCH = np.dtype([("time", np.int32), ("station", np.int32), ("change", np.int32)], align=True)


class Timetable(NamedTuple):
    """Each list is in order of time, and ends with an entry that lies past the episode."""

    shifts: NDArray[np.void]  # (trucks, shifts) of SHIFT
    traffic: NDArray[np.float64]  # (hours,): factors on drive times
    closures: NDArray[np.void]  # of SWITCH

    def as_announced(self) -> "Timetable":
        """Return a copy of what policies may know."""
        return Timetable(self.shifts.copy(), self.traffic.copy(), self.closures[-1:].copy())


@inlined
def _coming_shift(timetable: Timetable, truck: int, time: int) -> int:
    shift = 0
    while timetable.shifts[truck, shift].end <= time:
        shift += 1
    return shift


@inlined
def at_work_from(timetable: Timetable | None, truck: int, time: int) -> Int:
    """Return the first second, from this one on, in which a truck takes orders."""
    if timetable is None:
        return time
    return max(time, timetable.shifts[truck, _coming_shift(timetable, truck, time)].start)


@inlined
def shift_end(timetable: Timetable | None, truck: int, time: int, last: int) -> Int:
    """Return the end of a truck's present or next shift, but no later than `last`."""
    if timetable is None:
        return last
    return min(last, timetable.shifts[truck, _coming_shift(timetable, truck, time)].end)


@inlined
def in_traffic(timetable: Timetable | None, seconds: int, leaving: int) -> Int:
    """Return how long a drive takes that begins at this time. One that takes time takes at least a second."""
    if timetable is None:
        return seconds
    factor = timetable.traffic[min(leaving // HOUR, len(timetable.traffic) - 1)]
    return max(int(seconds * factor + 0.5), min(seconds, 1))


@inlined
def is_closed(timetable: Timetable | None, state: State, station: int) -> Bool:
    if timetable is None:
        return False
    return state.stations[station].closures > 0


@inlined
def open_and_close(timetable: Timetable | None, state: State, time: int) -> None:
    """Closures begin and end before anything else happens in their second."""
    if timetable is not None:
        while timetable.closures[state.clock.next_closure].time <= time:
            switch = timetable.closures[state.clock.next_closure]
            state.stations[switch.station].closures += switch.change
            state.clock.next_closure += 1
