"""The kept trips as a record of days, with notes on the days that are missing or thin."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from ..clock import DAY, MINUTE
from ..scenario.fitting import usual_days
from ..scenario.record import LATEST_ARRIVAL, TRIP, Record
from .dates import EPOCH
from .kinds import recorded_kinds
from .selection import DAY_CHOICES, Period
from .trip_times import TimeReader
from .values import some


def build_record(kept: pl.DataFrame, station_rows: list[int], times: TimeReader) -> Record:
    """A trip belongs to the day on which it starts. Trips that start in one second keep their order."""
    kept = kept.sort("start", maintain_order=True)
    if kept["rounding"].max():
        kept = kept.with_columns(_spread(kept, times)).sort("start", maintain_order=True)
    index_of_row = np.zeros(max(station_rows) + 1, np.int16)
    index_of_row[station_rows] = np.arange(len(station_rows))
    days, departures = np.divmod(kept["start"].to_numpy(), DAY)
    trips = np.zeros(len(kept), TRIP)
    trips["depart"] = departures
    trips["arrive"] = departures + kept["seconds"].to_numpy().clip(1, LATEST_ARRIVAL - DAY)
    trips["origin"], trips["destination"] = (index_of_row[kept[end].to_numpy()] for end in ("from", "to"))
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    names = tuple(str(EPOCH + timedelta(day)) for day in days[firsts].tolist())
    return Record(names, np.append(firsts, len(trips)), trips, recorded_kinds(kept["kind"]))


def _spread(kept: pl.DataFrame, times: TimeReader) -> pl.Series:
    """Rounding to the nearest shows where a run of days ends: the next day has trips at 00:00, and no others."""
    start, step = kept["start"], kept["rounding"].cast(pl.Int64)
    days = (start // DAY).filter((start % DAY > 0) | (step == 0)).unique().implode()
    is_shown = (~(start // DAY).is_in(days) & (start // DAY - 1).is_in(days)).any()
    is_nearest = times.rounded == "nearest" if times.rounded else is_shown
    times.doubts.append(
        f"Times are rounded to {step.sort()[-1] // MINUTE} minutes, so a fixed draw spread the departures "
        f"{'around' if is_nearest else 'after'} them, and rides last as long as their durations say. "
        f"If that is wrong, pass --rounded {'down' if is_nearest else 'nearest'}."
    )
    draws = pl.Series(np.random.RandomState(0).random_sample(len(kept)))  # NumPy never changes this stream.
    moved = start + (draws * step).cast(pl.Int64) - step // 2 * int(is_nearest)
    # No trip spills into a day that is not recorded.
    return moved.zip_with((moved // DAY).is_in(days) | (not is_nearest), 2 * start - moved - 1)


def calendar_notes(record: Record, period: Period) -> list[str]:
    first, last = (date.fromisoformat(record.days[end]) for end in (0, -1))
    every = (first + timedelta(day) for day in range((last - first).days + 1))
    missing = {str(day) for day in every if day.weekday() in DAY_CHOICES[period.days]} - set(record.days)
    odd = set(record.days) - {record.days[day] for day in usual_days(record, "all")}
    notes = {
        "Days without trips count as missing, not as days without demand": missing,
        "Days that seem incomplete stay in the record, but no model is fitted on them": odd,
    }
    return [f"{note}: {some(sorted(days))}." for note, days in notes.items() if days]
