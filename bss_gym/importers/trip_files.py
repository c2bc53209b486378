"""Trip tables of any layout as one frame of trips and one of the places that they name."""

from dataclasses import dataclass

import polars as pl

from ..errors import InputError
from ..scenario.stations import MAX_STATIONS
from .columns import TRIP_ROLES, compact, missing_column
from .guessing import PLACES, TIMES, Found
from .kinds import trip_kinds
from .tables.reading import check_rows
from .tables.table import Table
from .timestamps import read_clocks, split_stamps
from .trip_times import TimeReader
from .values import read_coordinates

ENDS = {"start": "origin", "end": "destination"}
# Stations are renamed now and then, so a file may name more places than it has stations.
MAX_PLACES = 5 * MAX_STATIONS
MOST_STRANGE_KINDS = 100
_NEEDS = ("the start time", "the end time or the duration", "the start station", "the end station")


@dataclass(frozen=True)
class TripFile:
    """One file's rows, in its order.

    `trips` has `start`, `seconds`, `rounding`, `trip_id`, `kind`, `overlong`, and the places `origin` and `destination`.
    `places` has a row for each pair of `id` and `name`, with its `place`, `lat`, `lon`, trip `ends`, and `first` and `last` use.
    """

    name: str
    trips: pl.DataFrame
    places: pl.DataFrame
    strange_kinds: tuple[str, ...] | None = None  # None where it has no column for kinds
    may_be_utc: bool = False
    is_typed: bool = False


def holds_trips(found: Found) -> bool:
    """Guesses count only if they meet all needs."""
    named = sum(role.startswith(tuple(ENDS)) for role in found) - len(found.guessed)
    return named >= 2 or all(found.keys() & need for need in TIMES + PLACES)


def read_trip_file(table: Table, found: Found, times: TimeReader, rows_before: int) -> TripFile:
    for what, roles in zip(_NEEDS, TIMES + PLACES, strict=True):
        if not found.keys() & roles:
            raise missing_column(table, what, roles[0])
    absent = [pl.lit(None, pl.String).alias(role) for role in TRIP_ROLES if role not in found]
    rows: list[pl.DataFrame] = []
    stamps: dict[str, list[pl.DataFrame]] = {side: [] for side in ENDS}
    sightings: list[pl.DataFrame] = []
    strange: set[str] = set()
    for chunk in table.chunks(found):
        chunk = chunk.with_columns(absent)
        kinds = trip_kinds(chunk)
        strange.update(kinds["strange"].drop_nulls().unique().sort()[:MOST_STRANGE_KINDS])
        own = chunk.select("overlong", "duration", _trip_id(), kinds["kind"], *map(_place, ENDS))
        rows.append(own.rechunk())
        for side in ENDS:
            stamps[side].append(split_stamps(*chunk.select(_stamp_roles(found, side))))
            sightings.append(_sightings(chunk, rows[-1][ENDS[side]], side))
        check_rows(table.name, rows_before + sum(map(len, rows)))
        if max(len(seen) for seen in sightings[-2:]) > MAX_PLACES:
            raise InputError(f"{table.name} names more stations than the limit of {MAX_STATIONS:,}.")
    if not sum(map(len, rows)):
        return TripFile(table.name, pl.DataFrame(), pl.DataFrame())

    trips = pl.concat(rows)
    headers = {role: table.header[at] for role, at in found.items()}
    time_headers = {side: headers.get(_stamp_roles(found, side)[0], "") for side in ENDS}
    in_utc = {side: bool(times.utc) or compact(time_headers[side]).endswith(("utc", "gmt")) for side in ENDS}
    starts, ends = (read_clocks(pl.concat(stamps[side]), in_utc[side]) for side in ENDS)
    timing = times.read(table, starts, ends, trips["duration"].alias(headers.get("duration", "")))
    if timing["start"].is_null().all():
        raise InputError(
            f"{table.name}: {time_headers['start']!r} holds no readable date with a time of day."
        )
    trips = trips.drop("duration").hstack(timing)
    period = pl.min("start").alias("first"), pl.max("start").alias("last")
    uses = (trips.group_by(place=end).agg(period) for end in ENDS.values())
    places = pl.concat([*sightings, *uses], how="diagonal").drop_nulls("place")
    places = merge_sightings(places.with_columns(pl.col("ends").fill_null(0)), "place")
    says_local = "local" in compact(time_headers["start"]) or times.utc is not None
    may_be_utc = not says_local and starts["offset"].null_count() > len(starts) / 2
    odd_kinds = tuple(strange) if found.keys() & {"kind", "electric"} else None
    return TripFile(table.name, trips, places, odd_kinds, may_be_utc, table.is_typed)


def merge_sightings(sightings: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Keep each key's commonest id and name, and the median of its coordinates, weighted by trips."""

    def median(axis: str) -> pl.Expr:
        weights = (pl.col("ends") * pl.col(axis).is_not_null()).sort_by(axis)
        return pl.col(axis).sort().filter(weights.cum_sum() * 2 >= weights.sum()).first()

    ranked = sightings.sort("ends", "id", "name", descending=True, nulls_last=True)
    merged = pl.col("id", "name").drop_nulls().first(), median("lat"), median("lon"), pl.sum("ends")
    period = pl.min("first").fill_null(0), pl.max("last").fill_null(0)
    return ranked.group_by(keys, maintain_order=True).agg(*merged, *period)


def _trip_id() -> pl.Expr:
    """Ids that a spreadsheet has rounded, as in 1.23E+15, are equal without being repeats."""
    text = pl.col("trip_id")
    return pl.when(~text.str.contains(r"^\d([.,]\d+)?[Ee]\+\d+$")).then(text.hash()).alias("trip_id")


def _place(side: str) -> pl.Expr:
    station, name = pl.col(f"{side}_station"), pl.col(f"{side}_name")
    place = pl.struct(id=station, name=name).hash()
    return pl.when(station.is_not_null() | name.is_not_null()).then(place).alias(ENDS[side])


def _stamp_roles(found: dict[str, int], side: str) -> list[str]:
    """Return the role that holds a side's time, and then the one with its date if that stands apart."""
    return [role for role in (f"{side}_time", f"{side}_date") if role in found] or [f"{side}_time"]


def _sightings(chunk: pl.DataFrame, places: pl.Series, side: str) -> pl.DataFrame:
    coordinates = read_coordinates(*chunk[f"{side}_lat", f"{side}_lon", f"{side}_point"])
    seen = chunk.select(place=places, id=f"{side}_station", name=f"{side}_name", **coordinates)
    middle = pl.col("lat", "lon").quantile(0.5, "lower")
    by_place = seen.drop_nulls("place").group_by("place")
    return by_place.agg(pl.first("id", "name"), middle, ends=pl.len().cast(pl.Int64))
