"""Time of day, counted in whole seconds from local midnight. A week's time counts from Monday's."""

import re
from numbers import Real
from typing import Any

from .errors import InputError

MINUTE = 60
QUARTER = 15 * MINUTE
HOUR = 60 * MINUTE
DAY = 24 * HOUR
QUARTERS = DAY // QUARTER
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WORKDAYS = 5


def parse_time(name: str, value: Any) -> int:
    """Read "HH:MM", "HH:MM:SS" or a number of hours."""
    if isinstance(value, str) and (match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", value)):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        if (time := hours * HOUR + minutes * MINUTE + seconds) <= DAY:
            return time
    if isinstance(value, Real) and not isinstance(value, bool) and not value < 0 and value <= 24:
        return round(float(value) * HOUR)
    raise InputError(f"{name} must be a time from '00:00' to '24:00', or hours from 0 to 24, not {value!r}.")


def format_time(time: int) -> str:
    minutes = f"{time // HOUR:02}:{time % HOUR // MINUTE:02}"
    return f"{minutes}:{time % MINUTE:02}" if time % MINUTE else minutes


def parse_week_time(name: str, value: Any, days: int) -> int:
    """Read "Tue 08:00", or a number of hours since Monday began."""
    day, _, time = value.strip().partition(" ") if isinstance(value, str) else ("", "", "")
    for index, weekday in enumerate(WEEKDAYS[:days]):
        if day.title() in (weekday, weekday[:3]):
            return index * DAY + parse_time(name, time.strip())
    if isinstance(value, Real) and not isinstance(value, bool) and not value < 0 and value <= 24 * days:
        return round(float(value) * HOUR)
    raise InputError(
        f"{name} must lie in the week: from 'Mon 00:00' to '{WEEKDAYS[days - 1][:3]} 24:00', "
        f"or hours from 0 to {24 * days}, not {value!r}."
    )


def format_week_time(time: int) -> str:
    """The week's last second closes its last day."""
    day = min(time // DAY, len(WEEKDAYS) - 1)
    return f"{WEEKDAYS[day][:3]} {format_time(time - day * DAY)}"
