"""Each station's docks and opening bikes: as given where possible, and otherwise estimated."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..clock import DAY, QUARTER, QUARTERS
from ..errors import InputError
from ..scenario.record import Record
from ..scenario.stations import MAX_DOCKS
from .station_files import COUNTS
from .values import some

# Stations are built with some room, and a busy one relies on trucks rather than on more docks.
SPARE_DOCKS, MOST_ESTIMATED_DOCKS = 10, 60


def count_docks(
    stations: pl.DataFrame, record: Record, notes: list[str], doubts: list[str]
) -> NDArray[np.int32]:
    counts = pl.col("docks", "free_docks")
    if ids := stations.filter(pl.any_horizontal(counts > MAX_DOCKS))["id"].to_list():
        doubts.append(f"Over {MAX_DOCKS:,} docks mark a virtual station, and count as missing: {some(ids)}.")
    stations = stations.with_columns(pl.when(counts <= MAX_DOCKS).then(counts))
    for role in COUNTS:
        wrong = ~pl.col(role).is_between(0, MAX_DOCKS) | (pl.col(role) % 1 != 0)
        for station, file, value in stations.filter(wrong).select("id", "file", role).iter_rows():
            raise InputError(
                f"{file}: station {station!r} has {value:g} {role}, not a whole number from 0 to {MAX_DOCKS:,}."
            )
    in_status = (pl.col("bikes") + pl.col("free_docks")).clip(upper_bound=MAX_DOCKS)
    given = (pl.when(each > 0).then(each) for each in (pl.col("docks"), in_status))
    docks = stations.select(pl.coalesce(given)).to_series()
    if missing := docks.null_count():
        docks = docks.fill_null(pl.Series(estimate_docks(record, len(stations))))
        notes.append(
            f"The docks of {missing:,} of {len(stations):,} stations are estimates from the flows of bikes."
        )
    return docks.cast(pl.Int32).to_numpy()


def opening_bikes(
    stations: pl.DataFrame, docks: NDArray[np.int32], notes: list[str]
) -> NDArray[np.int32] | None:
    bikes = stations["bikes"]
    if bikes.is_null().all():
        return None
    note = f"The opening fill of {bikes.count():,} of {len(bikes):,} stations is as given."
    if bikes.has_nulls():
        note += " The others open half full."
    if overfull := (bikes > pl.Series(docks)).sum():
        note += f" {overfull:,} had more bikes than docks, and open full."
    notes.append(note)
    return np.asarray(np.minimum(bikes.fill_null(pl.Series(docks // 2)).to_numpy(), docks), np.int32)


def estimate_docks(record: Record, stations: int) -> NDArray[np.int64]:
    """Give each station room for the swing of its fill level on a typical training day."""
    swings = []
    for trips in map(record.day, record.split("train")):
        change = np.zeros((QUARTERS, stations), np.int32)
        same_day = trips[trips["arrive"] < DAY]
        np.add.at(change, (same_day["arrive"] // QUARTER, same_day["destination"]), 1)
        np.subtract.at(change, (trips["depart"] // QUARTER, trips["origin"]), 1)
        levels = change.cumsum(axis=0)
        swings.append(levels.max(axis=0, initial=0) - levels.min(axis=0, initial=0))
    return np.asarray(np.minimum(SPARE_DOCKS + np.median(swings, axis=0), MOST_ESTIMATED_DOCKS), np.int64)
