"""When one file's trips start and how long they last, once the whole file has been seen."""

import numpy as np
import polars as pl

from ..clock import DAY, HOUR, MINUTE, QUARTER
from ..errors import InputError
from .columns import compact
from .date_order import DateOrder
from .durations import LONGEST_RIDE, SHORTEST_RIDE, duration_seconds
from .tables.table import Table
from .timestamps import to_local, to_utc, wall_seconds

# So many different times of day do not all fall on a quarter of an hour by chance.
FEWEST_ROUND_TIMES = 12


class TimeReader:
    """Applies the user's time zone and date order to each file of an import."""

    def __init__(
        self, timezone: str | None, day_first: bool | None, utc: bool, notes: list[str], doubts: list[str]
    ) -> None:
        self._zone, self.utc, self._notes, self._doubts = timezone, utc, notes, doubts
        self.order = DateOrder(day_first, doubts)
        if timezone is not None:
            try:
                pl.Datetime("ms", timezone)
                pl.Series([0], dtype=pl.Datetime("ms")).dt.replace_time_zone(timezone or "none")
            except (pl.exceptions.PolarsError, TypeError):
                raise InputError(
                    f"Unknown time zone {timezone!r}. Give a name such as Europe/London."
                ) from None

    def read(
        self, table: Table, starts: pl.DataFrame, ends: pl.DataFrame, durations: pl.Series
    ) -> pl.DataFrame:
        """Return each trip's `start`, in local seconds since 1970, its `rounding` and its length in `seconds`."""
        name, layout = table.name, tuple(map(compact, table.header))
        if self._zone is None and any(stamps["offset"].is_not_null().any() for stamps in (starts, ends)):
            raise InputError(
                f"{name} gives its times in UTC or with an offset. Name the city's time zone with "
                "--timezone, such as --timezone Europe/London."
            )
        day_first = self.order.day_first(name, layout, pl.concat([starts["date"], ends["date"]]))
        start = wall_seconds(_with_midnights(starts), day_first)
        end = wall_seconds(_with_midnights(ends), day_first)
        # An end with no date is the next time that the clock shows it, unless it is just before the start.
        dateless = ends["date"].is_null() & (ends["second"] >= 0).fill_null(False)
        end = (start + (ends["second"] - starts["second"] + HOUR) % DAY - HOUR).zip_with(dateless, end)

        began = to_utc(start, starts["offset"], self._zone)
        seconds = to_utc(end, ends["offset"], self._zone) - began
        if self._zone and (backwards := (seconds < 0).fill_null(False)).any():
            seconds = (to_utc(end, ends["offset"], self._zone, later=True) - began).zip_with(
                backwards, seconds
            )
        if rounding := _rounding(starts["second"], seconds) if durations.count() else 0:
            self._notes.append(
                f"The times in {name} are rounded to {rounding // MINUTE} minutes. Departures were spread over "
                "those minutes by a fixed draw, and rides last as long as their durations say."
            )
            seconds = seconds.set(durations.is_not_null(), None)
        if (seconds.is_null() & durations.is_not_null()).any():
            stated, assumed_unit = duration_seconds(name, durations, durations.name, seconds)
            seconds = seconds.fill_null(stated)
            if assumed_unit:
                self._notes.append(f"By their size, the durations in {name} were taken as {assumed_unit}.")
        if _lacks_afternoons(starts["second"]):
            self._doubts.append(
                f"All trips in {name} start from 01:00 to 12:59, as on a 12-hour clock whose AM and PM are missing "
                "or were not understood. If so, save the times with 24 hours."
            )
        middle = seconds.median()
        if isinstance(middle, float) and not SHORTEST_RIDE <= middle <= LONGEST_RIDE:
            self._doubts.append(
                f"The median ride in {name} lasts {middle:,.0f} seconds. Check its times, and the unit of its durations."
            )
        timing = pl.DataFrame({"start": to_local(start, starts["offset"], self._zone), "seconds": seconds})
        return timing.with_columns(rounding=pl.lit(rounding, pl.Int16))


def _rounding(clocks: pl.Series, seconds: pl.Series) -> int:
    """Return the step to which times were rounded for privacy, or 0. It makes some rides end as they start."""
    times, lengths = clocks.filter(clocks >= 0).unique(), seconds.drop_nulls().unique()
    step = int(np.gcd.reduce([HOUR, *times, *lengths]))
    if lengths.is_empty():
        return step if step >= QUARTER and len(times) >= FEWEST_ROUND_TIMES else 0
    return step if step >= 5 * MINUTE and 0 in lengths else 0


def _lacks_afternoons(seconds: pl.Series) -> bool:
    """A record of mornings alone would not be busy in the small hours."""
    hours = seconds.filter(seconds >= 0) // HOUR
    return bool(hours.is_between(1, 12).all() and (hours <= 5).sum() > max(10, len(hours) / 10))


def _with_midnights(stamps: pl.DataFrame) -> pl.DataFrame:
    """Some programs leave out a time of 00:00. Where most times are missing, they are not midnights."""
    second = pl.col("second")
    if (stamps["second"].is_null() & stamps["date"].is_not_null()).sum() < len(stamps) / 2:
        second = second.fill_null(0)
    return stamps.with_columns(pl.when(second >= 0).then(second).alias("second"))
