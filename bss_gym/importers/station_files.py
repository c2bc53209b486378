"""Station tables and GBFS feeds as one frame of stations."""

from collections.abc import Sequence

import polars as pl

from ..errors import InputError, unknown
from ..scenario.stations import MAX_STATIONS
from .columns import STATION_ROLES, Columns, missing_column, position
from .tables.table import Table
from .values import (
    clean_id,
    convert,
    decimals,
    is_set,
    is_unset,
    look_up,
    match_key,
    match_keys,
    read_coordinates,
    row_lookup,
    some,
)

COUNTS = ("docks", "bikes", "free_docks")
SERVICES = ("installed", "renting", "returning")
OF_A_STATUS = ("bikes", "free_docks", "ebikes", "by_type", "closed")
# Tables may repeat a station for each time that it was moved.
MAX_STATION_ROWS = 20 * MAX_STATIONS

# A column, its values, and whether the stations that have one of them are kept or left out.
Where = Sequence[tuple[str, Sequence[str], bool]]


def holds_stations(table: Table, columns: Columns) -> bool:
    return columns.find(table, STATION_ROLES).keys() >= {"lat", "lon"}


def holds_status(table: Table, columns: Columns) -> bool:
    return "bikes" in columns.find(table, STATION_ROLES)


def read_vehicle_types(table: Table) -> dict[str, str]:
    """Return what GBFS `vehicle_types` says of each type, in words. Any other table says nothing."""
    found = {name: position(table, name) for name in ("vehicle_type_id", "form_factor", "propulsion_type")}
    columns = {name: at for name, at in found.items() if at is not None}
    chunks = table.chunks(columns) if len(columns) == len(found) else ()
    return {
        name: f"{form} {propulsion}"
        for chunk in chunks
        for name, form, propulsion in chunk[list(found)].iter_rows()
    }


def read_stations(table: Table, columns: Columns, where: Where) -> pl.DataFrame:
    """Return `id`, `short_name`, `name`, the numbers, whether it is `selected` or `closed`, and its `file`."""
    found = columns.find(table, STATION_ROLES)
    if not found.keys() & {"station_id", "short_name", "name"}:
        raise missing_column(table, "the station's id or name", "station_id")
    filters = {f"where {name}": _filtered_column(table, name) for name, _, _ in where}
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
    for name, values, keep in where:
        selected &= _matches(table, name, cells[f"where {name}"], values) == keep
    off = {role: is_unset(pl.col(role)) for role in SERVICES}
    return cells.select(
        pl.col("short_name", "name", "other_name", "by_type"),
        charging=is_set(pl.col("charging")),
        **read_coordinates(cells["lat"], cells["lon"]),
        **{role: decimals(cells[role]) for role in COUNTS},
        # What is no number counts as unknown, as in a column of yes and no.
        ebikes=decimals(cells["ebikes"]),
        id=convert(cells[identity], clean_id, pl.String),
        selected=selected,
        closed=off["installed"] | (off["renting"] & off["returning"]),
        file=pl.lit(table.name),
        # Kept for later, since a bad cell matters only if its station is used.
        unreadable=pl.coalesce(
            pl.when(decimals(cells[role]).is_null()).then(pl.format(f"'{{}}' for {role}", role))
            for role in ("lat", "lon", *COUNTS)
        ),
    )


def check_readable(stations: pl.DataFrame) -> None:
    for station, file, cell in stations.select("id", "file", "unreadable").drop_nulls().iter_rows():
        raise InputError(f"{file}: station {station!r} has {cell}, which is not a number.")


def with_status(stations: pl.DataFrame, status: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Follow a status feed, which names stations as the station table does."""
    keyed = stations.drop(OF_A_STATUS).with_columns(row=look_up(stations["id"], row_lookup(status["id"])))
    status = status.select(*OF_A_STATUS, bad="unreadable", also_charging="charging").with_row_index("row")
    joined = keyed.join(status, on="row", how="left", maintain_order="left")
    # A capacity also counts the docks that are disabled or hold disabled bikes.
    usable, docks = pl.col("bikes") + pl.col("free_docks"), pl.col("docks")
    joined = joined.with_columns(closed=(pl.col("closed") | ((usable == 0) & (docks > 0))).fill_null(False))
    corrected = ~pl.col("closed") & (docks > 0) & (docks != usable)
    if closed := joined.filter("selected", "closed")["id"].to_list():
        notes.append(f"Stations that the status has out of service were left out: {some(closed)}.")
    if count := len(joined.filter("selected", corrected)):
        notes.append(
            f"{count:,} stations have the docks that the status shows as usable, not their capacity."
        )
    return joined.with_columns(
        docks=pl.when(corrected).then(usable).otherwise(docks),
        unreadable=pl.coalesce("unreadable", "bad"),
        charging=pl.coalesce("charging", "also_charging"),
    ).select(stations.columns)


def _matches(table: Table, name: str, cells: pl.Series, values: Sequence[str]) -> pl.Series:
    """A value that ends in * stands for all that begin with the rest, unless a cell is just that."""
    keys, matched = match_keys(cells), pl.repeat(False, len(cells), eager=True)
    for value in map(str.strip, values):
        matches = keys == match_key(value)
        if value.endswith("*") and not matches.any():
            matches = cells.str.to_lowercase().str.starts_with(value[:-1].lower())
        if not matches.any():
            raise unknown(
                f"value of {name!r} in {table.name}:", value, cells.drop_nulls().unique().sort()[:30]
            )
        matched |= matches.fill_null(False)
    return matched


def _filtered_column(table: Table, name: str) -> int:
    if (at := position(table, name)) is None:
        raise unknown(f"column of {table.name} in --where:", name, table.header)
    return at
