"""When one file's trips start and how long they last, once the whole file has been seen."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from .. import checks
from ..clock import DAY, HOUR, MINUTE, QUARTER
from ..errors import InputError
from .columns import compact
from .date_order import DateOrder
from .durations import LONGEST_RIDE, SHORTEST_RIDE, duration_seconds
from .tables.table import Table
from .timestamps import to_local, to_utc, wall_seconds

# So many different times of day do not all fall on a quarter of an hour by chance.
FEWEST_ROUND_TIMES = 12
STRAY_SHARE = 0.1  # of the stamps, which have an offset where the others have none, or the reverse


@dataclass
class TimeReader:
    """Applies the user's time zone and date order to each file of an import."""

    zone: str | None
    order: DateOrder
    utc: bool | None
    rounded: str | None
    doubts: list[str]

    def __post_init__(self) -> None:
        checks.known_names("way of rounding", [self.rounded or "down"], ["down", "nearest"])
        try:
            pl.Series([0], dtype=pl.Datetime("ms")).dt.replace_time_zone(
                "?" if self.zone == "" else self.zone
            )
        except (pl.exceptions.PolarsError, TypeError):
            raise InputError(f"Unknown time zone {self.zone!r}. Give a name such as Europe/London.") from None

    def read(
        self, table: Table, starts: pl.DataFrame, ends: pl.DataFrame, durations: pl.Series
    ) -> pl.DataFrame:
        """Return each trip's `start`, in local seconds since 1970, its `rounding` and its length in `seconds`."""
        name, layout = table.name, tuple(map(compact, table.header))
        first, last = starts["offset"], ends["offset"]
        share = (first.count() + last.count()) / (2 * len(first))
        stray = (first.is_null() != last.is_null()) & (starts["second"] + ends["second"]).is_not_null()
        if (stray := stray & (not STRAY_SHARE <= share <= 1 - STRAY_SHARE)).any():
            self.doubts.append(
                f"{stray.sum():,} rides in {name} have an offset at one end alone. They were read like the rest of "
                "the file, and last as long as their durations say, if they have any."
            )
            both = first.fill_null(last) if share > 0.5 else first.set(stray, None)
            starts = starts.with_columns(offset=both.zip_with(stray, first))
            ends = ends.with_columns(offset=both.zip_with(stray, last))
        if self.zone is None and any(stamps["offset"].is_not_null().any() for stamps in (starts, ends)):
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

        began = to_utc(start, starts["offset"], self.zone)
        seconds = to_utc(end, ends["offset"], self.zone) - began
        if self.zone and (backwards := (seconds < 0).fill_null(False)).any():
            later = to_utc(end, ends["offset"], self.zone, later=True)
            seconds = (later - began).zip_with(backwards, seconds)
        rounding = _rounding(starts["second"], seconds) if durations.count() else 0
        seconds = seconds.set((stray | bool(rounding)) & durations.is_not_null(), None)
        if (seconds.is_null() & durations.is_not_null()).any():
            stated, assumed_unit = duration_seconds(name, durations, durations.name, seconds)
            seconds = seconds.fill_null(stated)
            if assumed_unit:
                self.doubts.append(f"By their size, the durations in {name} were taken as {assumed_unit}.")
        if _lacks_afternoons(starts["second"]):
            self.doubts.append(
                f"All trips in {name} start from 01:00 to 12:59, as on a 12-hour clock whose AM and PM are missing "
                "or were not understood. If so, save the times with 24 hours."
            )
        middle = seconds.median()
        if isinstance(middle, float) and not SHORTEST_RIDE <= middle <= LONGEST_RIDE:
            self.doubts.append(
                f"The median ride in {name} lasts {middle:,.0f} seconds. Check its times, and the unit of its durations."
            )
        timing = pl.DataFrame({"start": to_local(start, starts["offset"], self.zone), "seconds": seconds})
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
