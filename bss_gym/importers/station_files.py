"""Station tables and GBFS feeds as one frame of stations."""

from collections.abc import Mapping, Sequence

import polars as pl

from ..errors import InputError, unknown
from ..scenario.stations import MAX_STATIONS
from .columns import STATION_ROLES, missing_column, position
from .kinds import counts_by_type
from .tables.table import Table
from .values import clean_id, convert, decimals, is_set, is_unset, match_key, match_keys, read_coordinates

COUNTS = ("docks", "bikes", "free_docks")
SERVICES = ("installed", "renting", "returning")
SPARE = "column "  # It begins the name of one without a role, which the trips may yet refer to.
# Tables may repeat a station for each time that it was moved.
MAX_STATION_ROWS = 20 * MAX_STATIONS

# A column, its values, and whether the stations that have one of them are kept or left out.
Where = Sequence[tuple[str, Sequence[str], bool]]


def read_vehicle_types(table: Table) -> dict[str, str]:
    """Return what GBFS `vehicle_types` says of each type, in words. Any other table says nothing."""
    found = {name: position(table, name) for name in ("vehicle_type_id", "form_factor", "propulsion_type")}
    columns = {name: at for name, at in found.items() if at is not None}
    chunks = table.chunks(columns) if len(columns) == len(found) else ()
    rows = (row for chunk in chunks for row in chunk[list(found)].rows())
    return {name: f"{form} {propulsion}" for name, form, propulsion in rows}


def read_stations(table: Table, found: Mapping[str, int], where: Where) -> pl.DataFrame:
    """Return `id`, `short_name`, `name`, the numbers, whether it is `selected` or `closed`, and its `file`."""
    spare = {f"{SPARE}{cell!r}": at for at, cell in enumerate(table.header) if at not in found.values()}
    if not found.keys() & {"station_id", "short_name", "name"}:
        if not (spare and found.keys() & {"lat", "point"}):
            raise missing_column(table, "the station's id or name", "station_id")
        found = {**found, "station_id": min(spare.values())}  # The join tries the others too.
    filters = {f"where {name}": position(table, name) for name, _, _ in where}
    for name in (name for name, _, _ in where if filters[f"where {name}"] is None):
        raise unknown(f"column of {table.name} in --where:", name, table.header)
    chunks = []
    for chunk in table.chunks({**found, **spare} | {name: at or 0 for name, at in filters.items()}):
        chunks.append(chunk)
        if sum(map(len, chunks)) > MAX_STATION_ROWS:
            raise InputError(f"{table.name} lists more stations than the limit of {MAX_STATIONS:,}.")
    if not sum(map(len, chunks)):
        raise InputError(f"{table.name} lists no stations.")
    absent = (pl.lit(None, pl.String).alias(role) for role in STATION_ROLES if role not in found)
    cells = pl.concat(chunks).with_columns(absent)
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
    by_type = convert(cells["docks_by_type"], lambda cell: str(sum(counts_by_type(cell).values())), pl.String)
    cells = cells.with_columns(pl.col("docks").fill_null(by_type))
    numbers = {role: pl.lit(decimals(cells[role])) for role in ("bikes", "free_docks")}
    counts = {role: pl.when(each >= 0, each % 1 == 0).then(each) for role, each in numbers.items()}
    bad = (pl.col(role).is_not_null() & count.is_null() for role, count in counts.items())
    return cells.select(
        pl.col("short_name", "name", "other_name", "by_type"),
        *(cells[name] for name in spare),
        charging=is_set(pl.col("charging")),
        **read_coordinates(*cells["lat", "lon", "point"]),
        docks=decimals(cells["docks"]),
        **counts,
        miscounted=pl.when(pl.any_horizontal(bad)).then(pl.lit(table.name)),
        # What is no number counts as unknown, as in a column of yes and no.
        ebikes=decimals(cells["ebikes"]),
        id=convert(cells[identity], clean_id, pl.String),
        selected=selected,
        closed=off["installed"] | (off["renting"] & off["returning"]),
        file=pl.lit(table.name),
        # Kept for later, since a bad cell matters only if its station is used.
        unreadable=pl.coalesce(
            pl.when(decimals(cells[role]).is_null()).then(pl.format(f"'{{}}' for {role}", role))
            for role in ("lat", "lon", "docks")
        ),
    )


def check_readable(stations: pl.DataFrame) -> None:
    for station, file, cell in stations.select("id", "file", "unreadable").drop_nulls().iter_rows():
        raise InputError(f"{file}: station {station!r} has {cell}, which is not a number.")


def _matches(table: Table, name: str, cells: pl.Series, values: Sequence[str]) -> pl.Series:
    """A value that ends in * stands for all that begin with the rest, unless a cell is just that."""
    keys, matched = match_keys(cells), pl.repeat(False, len(cells), eager=True)
    for value in map(str.strip, values):
        matches = keys == match_key(value)
        if value.endswith("*") and not matches.any():
            matches = cells.str.to_lowercase().str.starts_with(value[:-1].lower())
        if not matches.any():
            known = cells.drop_nulls().unique().sort()[:30]
            raise unknown(f"value of {name!r} in {table.name}:", value, known)
        matched |= matches.fill_null(False)
    return matched
