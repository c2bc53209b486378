"""A user's own driving times: a table with station ids along its first row and down its first column."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..clock import DAY, HOUR
from ..errors import InputError
from .numbers import number_readings, only_plausible
from .tables.table import Table
from .values import look_up, row_lookup

# Of a typical drive, in seconds.
SHORTEST_DRIVE, LONGEST_DRIVE = 10, 6 * HOUR


def read_travel_seconds(table: Table, ids: Sequence[str]) -> NDArray[np.int32]:
    """Return the seconds from each row's station to each column's, in the order of `ids`."""
    columns = _places_of(table, "column", ids, [None, *table.header[1:]])
    chunks = list(table.chunks({"from": 0} | {f"to {index}": at for index, at in enumerate(columns)}))
    rows = _places_of(table, "row", ids, [origin for chunk in chunks for origin in chunk["from"]])

    cells = pl.concat(chunks)[rows]
    for origin in cells.filter("overlong")["from"]:
        raise InputError(f"{table.name}: the row of station {origin!r} has more cells than the header.")
    texts = pl.concat(cells.drop("overlong", "from").get_columns())
    seconds = _read_seconds(table, texts).to_numpy().reshape(len(ids), len(ids)).T.copy()
    np.fill_diagonal(seconds, 0)
    for origin, destination in np.argwhere(~((seconds >= 0) & (seconds <= DAY))):
        raise InputError(
            f"{table.name}: the drive from {ids[origin]!r} to {ids[destination]!r} must take from 0 to {DAY:,} "
            f"seconds, not {texts[int(destination * len(ids) + origin)]!r}."
        )
    return seconds.astype(np.int32)


def _read_seconds(table: Table, texts: pl.Series) -> pl.Series:
    readings = number_readings(texts)
    if len(readings) == 1:
        return readings[0]
    doubtful = readings[0] != readings[1]
    fits = [SHORTEST_DRIVE <= np.median(each.filter(doubtful)) <= LONGEST_DRIVE for each in readings]
    return readings[only_plausible(table.name, texts.filter(doubtful)[0], fits)]


def _places_of(table: Table, kind: str, ids: Sequence[str], labels: list[str | None]) -> list[int]:
    """Return where each station stands among the labels of the rows or of the columns."""
    places = look_up(pl.Series(ids), row_lookup(pl.Series(labels, dtype=pl.String))).to_list()
    if None in places:
        raise InputError(
            f"{table.name} has no {kind} for station {ids[places.index(None)]!r}. "
            "Its first row and its first column must hold the ids of all stations."
        )
    return places
