"""Station tables and GBFS feeds as one frame of stations."""

from collections.abc import Mapping, Sequence

import polars as pl

from ..errors import InputError, unknown
from ..scenario.stations import MAX_STATIONS
from .columns import STATION_ROLES, Columns, missing_column, position
from .tables.table import Table
from .values import clean_id, convert, decimals, match_key, read_coordinates

COUNTS = ("docks", "bikes", "free_docks")
# Tables may repeat a station for each time that it was moved.
MAX_STATION_ROWS = 20 * MAX_STATIONS

Where = Mapping[str, Sequence[str]]


def holds_stations(table: Table, columns: Columns) -> bool:
    return columns.find(table, STATION_ROLES).keys() >= {"lat", "lon"}


def holds_status(table: Table, columns: Columns) -> bool:
    return "bikes" in columns.find(table, STATION_ROLES)


def read_stations(table: Table, columns: Columns, where: Where) -> pl.DataFrame:
    """Return `id`, `short_name`, `name`, the numbers, whether `where` has `selected` it, and its `file`."""
    found = columns.find(table, STATION_ROLES)
    if not found.keys() & {"station_id", "short_name", "name"}:
        raise missing_column(table, "the station's id or name", "station_id")
    filters = {f"where {name}": _filtered_column(table, name) for name in where}
    chunks = []
    for chunk in table.chunks(found | filters):
        chunks.append(chunk)
        if sum(map(len, chunks)) > MAX_STATION_ROWS:
            raise InputError(f"{table.name} lists more stations than the limit of {MAX_STATIONS:,}.")
    if not sum(map(len, chunks)):
        raise InputError(f"{table.name} lists no stations.")
    cells = pl.concat(chunks).with_columns(
        pl.lit(None, pl.String).alias(role) for role in STATION_ROLES if role not in found
    )
    identity = next((role for role in ("station_id", "short_name", "name") if cells[role].count()), None)
    if identity is None:
        raise InputError(f"No station in {table.name} has an id or a name.")
    cells = cells.drop_nulls(identity)
    for station in cells.filter("overlong")[identity]:
        raise InputError(f"{table.name}: the row of station {station!r} has more cells than the header.")

    selected = pl.repeat(True, len(cells), eager=True)
    for name, values in where.items():
        selected &= _matches(table, name, cells[f"where {name}"], values)
    return cells.select(
        "short_name",
        "name",
        **read_coordinates(cells["lat"], cells["lon"]),
        **{role: decimals(cells[role]) for role in COUNTS},
        id=convert(cells[identity], clean_id, pl.String),
        selected=selected,
        file=pl.lit(table.name),
        # Kept for later, since a bad cell matters only if its station is used.
        unreadable=pl.coalesce(
            pl.when(decimals(cells[role]).is_null()).then(pl.format(f"'{{}}' for {role}", role))
            for role in ("lat", "lon", *COUNTS)
        ),
    )


def check_readable(stations: pl.DataFrame) -> None:
    for station, file, cell in (
        stations.drop_nulls("unreadable").select("id", "file", "unreadable").iter_rows()
    ):
        raise InputError(f"{file}: station {station!r} has {cell}, which is not a number.")


def last_of_each_id(stations: pl.DataFrame) -> pl.DataFrame:
    return stations.filter(pl.col("id").str.to_lowercase().is_last_distinct())


def with_status(stations: pl.DataFrame, status: pl.DataFrame) -> pl.DataFrame:
    """Take bikes and free docks from a status feed, which names stations as the station table does."""
    status = status.with_columns(key=convert(status["id"], match_key, pl.String)).unique("key", keep="last")
    keyed = stations.drop("bikes", "free_docks").with_columns(
        key=convert(stations["id"], match_key, pl.String)
    )
    status = status.select("key", "bikes", "free_docks", unreadable_status="unreadable")
    joined = keyed.join(status, on="key", how="left", maintain_order="left")
    return joined.with_columns(unreadable=pl.coalesce("unreadable", "unreadable_status")).select(
        stations.columns
    )


def _filtered_column(table: Table, name: str) -> int:
    if (at := position(table, name)) is None:
        raise unknown(f"column of {table.name} in --where:", name, table.header)
    return at


def _matches(table: Table, name: str, cells: pl.Series, values: Sequence[str]) -> pl.Series:
    keys = convert(cells, match_key, pl.String)
    for value in values:
        if match_key(value.strip()) not in keys:
            raise unknown(
                f"value of {name!r} in {table.name}:", value, cells.drop_nulls().unique().sort().head(30)
            )
    return keys.is_in([match_key(value.strip()) for value in values]).fill_null(False)
