"""Each station's docks and opening bikes: as given where possible, and otherwise estimated."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..clock import DAY, QUARTER, QUARTERS
from ..errors import InputError
from ..scenario.record import Trips
from ..scenario.stations import MAX_DOCKS
from .values import some

Counts = NDArray[np.int32]
# Fitted on the home cities, as benchmarks/dock_estimates.py shows. The usual level counts as so many known stations.
USUAL_DOCKS, DOCKS_A_SWING, PRIOR_STATIONS, MOST_ESTIMATED_DOCKS = 16, 0.5, 10, 60


def count_docks(stations: pl.DataFrame, days: Sequence[Trips], doubts: list[str]) -> Counts:
    """A status is one moment's, and leaves out what is disabled. So it serves only where no capacity is known."""
    docks, in_status = pl.col("docks"), pl.col("bikes") + pl.col("free_docks")
    if ids := stations.filter(pl.coalesce(docks, in_status) > MAX_DOCKS)["id"].to_list():
        doubts.append(f"Over {MAX_DOCKS:,} docks mark a virtual station, and count as missing: {some(ids)}.")
    for station, file, value in stations.filter((docks < 0) | (docks % 1 != 0))["id", "file", "docks"].rows():
        raise InputError(f"{file}: station {station!r} has {value:g} docks, not a whole number from 0 up.")
    usable = (pl.when(each.is_between(1, MAX_DOCKS)).then(each) for each in (docks, in_status))
    known = stations.select(pl.coalesce(usable)).to_series()
    if missing := known.null_count():
        known = known.fill_null(pl.Series(estimate_docks(days, known.to_numpy())))
        doubts.append(
            f"The docks of {missing:,} of {len(stations):,} stations are estimates from the flows of bikes. "
            "Give the true ones with --stations, and name their column with --column docks=NAME if need be."
        )
    return known.cast(pl.Int32).to_numpy()


def opening_bikes(stations: pl.DataFrame, docks: Counts, notes: list[str]) -> Counts | None:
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


def estimate_docks(days: Sequence[Trips], known: NDArray[np.float64]) -> NDArray[np.float64]:
    """Docks grow with the swing of a station's fill level on a typical day. The `known` ones set the city's level."""
    swings = []
    for trips in days:
        change = np.zeros((QUARTERS, len(known)), np.int32)
        same_day = trips[trips["arrive"] < DAY]
        np.add.at(change, (same_day["arrive"] // QUARTER, same_day["destination"]), 1)
        np.subtract.at(change, (trips["depart"] // QUARTER, trips["origin"]), 1)
        levels = change.cumsum(axis=0)
        swings.append(levels.max(axis=0, initial=0) - levels.min(axis=0, initial=0))
    usual = USUAL_DOCKS + DOCKS_A_SWING * np.median(swings, axis=0)
    excess = np.nansum(known - usual) / (np.isfinite(known).sum() + PRIOR_STATIONS)
    return np.asarray((usual + excess).round().clip(1, MOST_ESTIMATED_DOCKS))
