"""From the settings `shifts` and `traffic` to a week's timetable."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...clock import DAY, HOUR, QUARTER, format_time, parse_time
from ...days.sampling import NEVER
from ...errors import InputError
from ...scenario.settings import MAX_TRUCKS
from ...simulator.timetable import SHIFT

Span = tuple[int, int]

MOST_SHIFTS = 48  # of a truck in a day
_EXAMPLE = 'as in [["06:00", "14:00"], [["06:00", "10:00"], ["15:00", "19:00"]]]'


def daily_shifts(shifts: Any) -> list[list[Span]]:
    """Return each truck's shifts in order. One that passes midnight ends after 24:00."""
    if not _is_list(shifts):
        raise InputError(f"shifts must list each truck's shift or shifts, {_EXAMPLE}, not {shifts!r}.")
    checks.whole("The number of trucks in shifts", len(shifts), 1, MAX_TRUCKS)
    return [_of_truck(truck, given) for truck, given in enumerate(shifts)]


def _of_truck(truck: int, given: Any) -> list[Span]:
    pairs = given if _is_list(given) and _is_list(given[0]) else [given]
    checks.whole(f"The number of daily shifts of truck {truck}", len(pairs), 1, MOST_SHIFTS)
    spans = []
    for pair in pairs:
        if not _is_list(pair) or len(pair) != 2:
            raise InputError(
                f"A shift of truck {truck} must be a start and an end, {_EXAMPLE}, not {pair!r}."
            )
        start, end = (parse_time(f"A time in the shifts of truck {truck}", time) for time in pair)
        if start % DAY == end % DAY and start >= end:
            raise InputError(f"A shift of truck {truck} ends when it starts, at {format_time(start)}.")
        spans.append((start % DAY, start % DAY + (end - start - 1) % DAY + 1))
    spans.sort()
    for (start, end), (later, _) in pairwise([*spans, (spans[0][0] + DAY, 0)]):
        if later < end:
            raise InputError(
                f"The shifts of truck {truck} overlap: the one from {format_time(start)} "
                f"has not ended at {format_time(later % DAY)}."
            )
    return spans


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str) and len(value) > 0


def week_shifts(daily: list[list[Span]], days: int) -> NDArray[np.void]:
    """Repeat the shifts, also from the Sunday before, and join those that follow each other at once."""
    end, weeks = days * DAY, []
    for own in daily:
        week: list[Span] = []
        for first, last in (
            (day * DAY + start, day * DAY + stop) for day in range(-1, days) for start, stop in own
        ):
            if last > 0:
                week.append(
                    (week.pop()[0] if week and week[-1][1] == first else max(first, 0), min(last, end))
                )
        weeks.append(week)
    room = max(map(len, weeks)) + 1
    return np.array([week + [(end, NEVER)] * (room - len(week)) for week in weeks], SHIFT)


def working_quarters(shifts: NDArray[np.void], days: int) -> NDArray[np.bool_]:
    """Return for each quarter hour whether any truck works in it."""
    starts = np.arange(0, days * DAY, QUARTER)
    begun = np.searchsorted(np.sort(shifts["start"], axis=None), starts + QUARTER)
    ended = np.searchsorted(np.sort(shifts["end"], axis=None), starts, side="right")
    return begun > ended


def week_traffic(traffic: object, days: int) -> NDArray[np.float64]:
    """Return a factor for each hour of the week."""
    factors = (
        np.ones(1) if traffic is None else checks.array("traffic", traffic, np.float64, (None,), 0.1, 10)
    )
    if traffic is not None and len(factors) not in (24, 7 * 24):
        raise InputError(f"traffic must have a factor for each of 24 or 168 hours, not {len(factors)}.")
    return np.resize(factors, days * DAY // HOUR)
