"""The kept trips as a record of days, with notes on the days that are missing or thin."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from ..clock import DAY
from ..scenario.record import LATEST_ARRIVAL, TRIP, Record
from .dates import EPOCH
from .kinds import recorded_kinds
from .selection import DAY_CHOICES, Period
from .values import some

THIN_DAY_SHARE = 0.1


def build_record(kept: pl.DataFrame, station_rows: list[int]) -> Record:
    """A trip belongs to the day on which it starts. Trips that start in one second keep their order."""
    kept = kept.sort("start", maintain_order=True)
    if kept["rounding"].max():
        # NumPy never changes the stream of this generator.
        delays = pl.Series(np.random.RandomState(0).random_sample(len(kept))) * kept["rounding"]
        kept = kept.with_columns(pl.col("start") + delays.cast(pl.Int64)).sort("start", maintain_order=True)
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


def calendar_notes(record: Record, period: Period) -> list[str]:
    """Point out days that are missing, and days so thin that the record may cover only part of them."""
    first, last = (date.fromisoformat(record.days[end]) for end in (0, -1))
    every = (first + timedelta(day) for day in range((last - first).days + 1))
    missing = sorted(
        {str(day) for day in every if day.weekday() in DAY_CHOICES[period.days]} - set(record.days)
    )
    trips = np.diff(record.offsets)
    thin = [record.days[day] for day in np.flatnonzero(trips < THIN_DAY_SHARE * np.median(trips))]
    notes = []
    if missing:
        notes.append(f"Days without trips count as missing, not as days without demand: {some(missing)}.")
    if thin:
        notes.append(
            f"Days with under a tenth of the usual trips may be incomplete, and were kept: {some(thin)}."
        )
    return notes
