"""A user's own driving times: a table with station ids along its first row and down its first column."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..clock import DAY, HOUR
from ..errors import InputError
from .numbers import number_readings
from .tables.table import Table
from .values import match_key

# Of a typical drive, in seconds.
SHORTEST_DRIVE, LONGEST_DRIVE = 10, 6 * HOUR


def read_travel_seconds(table: Table, ids: Sequence[str]) -> NDArray[np.int32]:
    """Return the seconds from each row's station to each column's, in the order of `ids`."""
    columns = {match_key(cell): at for at, cell in enumerate(table.header) if at > 0}
    keys = [match_key(station) for station in ids]
    _require_all(table, "column", ids, [key in columns for key in keys])
    wanted = {"from": 0} | {f"to {index}": columns[key] for index, key in enumerate(keys)}
    chunks = list(table.chunks(wanted))
    origins = [origin for chunk in chunks for origin in chunk["from"]]
    rows = {match_key(origin): row for row, origin in enumerate(origins) if origin is not None}
    _require_all(table, "row", ids, [key in rows for key in keys])

    cells = pl.concat(chunks)[[rows[key] for key in keys]]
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
    fitting = [
        seconds
        for seconds in readings
        if SHORTEST_DRIVE <= np.median(seconds.filter(doubtful).to_numpy()) <= LONGEST_DRIVE
    ]
    if len(fitting) != 1:
        raise InputError(
            f"{table.name}: nothing shows whether times such as {texts.filter(doubtful)[0]!r} have decimals or "
            "group thousands. Save them as whole seconds, without a separator."
        )
    return fitting[0]


def _require_all(table: Table, kind: str, ids: Sequence[str], present: list[bool]) -> None:
    if not all(present):
        raise InputError(
            f"{table.name} has no {kind} for station {ids[present.index(False)]!r}. "
            "Its first row and its first column must hold the ids of all stations."
        )
