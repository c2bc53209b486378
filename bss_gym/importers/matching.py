"""Which station each of the trips' places is."""

from collections import defaultdict

import polars as pl

from ..errors import InputError
from .station_files import COUNTS
from .trip_files import TripFile, merge_sightings
from .values import clean_id, convert, match_key

# A column of the trips and one of the stations. Of those that fit equally well, the first is taken.
JOINS = {
    ("id", "id"): "id",
    ("id", "short_name"): "short name",
    ("name", "name"): "name",
    ("name", "id"): "id",
    ("name", "short_name"): "short name",
    ("id", "name"): "name",
}


def match_places(files: list[TripFile], stations: pl.DataFrame, notes: list[str]) -> list[pl.DataFrame]:
    """Add to each file's places the row of their `station`, by the join that fits that file best."""
    lookups = {column: _lookup(stations[column]) for column in ("id", "short_name", "name")}
    matched, files_by_join = [], defaultdict(list)
    for file in files:
        join, rows = _best_join(file.places, lookups)
        if len(rows) and rows.is_null().all():
            example = file.places["id"][0] or file.places["name"][0]
            raise InputError(
                f"No station of {file.name}, such as {example!r}, is in {stations['file'][0]} "
                "by id, short name or name."
            )
        matched.append(file.places.with_columns(station=rows))
        files_by_join[JOINS[join]].append(file.name)
    for key, names in files_by_join.items():
        which = f" in {', '.join(names)}" if len(files_by_join) > 1 else ""
        notes.append(f"Trips{which} were joined to the stations by {key}.")
    return matched


def stations_from_places(files: list[TripFile]) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """With no station table, make one of the trips' own ids, and of the names that never have one."""
    places = pl.concat([file.places for file in files])
    named = places.drop_nulls(["id", "name"]).sort("ends", "id")
    id_of_name = {match_key(name): station for station, name in named.select("id", "name").iter_rows()}
    ids = places["id"].fill_null(
        convert(places["name"], lambda name: id_of_name.get(match_key(name), name), pl.String)
    )
    places = places.with_columns(id=convert(ids, clean_id, pl.String), key=convert(ids, match_key, pl.String))

    merged = merge_sightings(places, "key").with_row_index("station")
    stations = merged.select(
        "id",
        "name",
        "lat",
        "lon",
        *(pl.lit(None, pl.Float64).alias(role) for role in COUNTS),
        selected=True,
        file=pl.lit(files[0].name if len(files) == 1 else "the trip files"),
        unreadable=pl.lit(None, pl.String),
    )
    rows = places["key"].replace_strict(merged["key"], merged["station"], return_dtype=pl.Int32)
    places, matched = places.drop("key").with_columns(station=rows), []
    for file in files:
        matched.append(places.head(len(file.places)))
        places = places.slice(len(file.places))
    return stations, matched


def _best_join(places: pl.DataFrame, lookups: dict[str, dict[str, int]]) -> tuple[tuple[str, str], pl.Series]:
    """Return the join that places the most trips, and its rows. A place that lacks its column goes by name."""
    options = {join: _look_up(places[join[0]], lookups[join[1]]) for join in JOINS}
    by_name, ends = options["name", "name"], places["ends"]

    def fit(join: tuple[str, str]) -> tuple[int, int]:
        # Two sets of small numbers can match by chance. Then the names tell which is meant.
        agreeing = ends.filter(options[join] == by_name).sum()
        return int(ends.filter(options[join].is_not_null()).sum()), int(agreeing)

    join = max(JOINS, key=fit)
    return join, options[join].zip_with(places[join[0]].is_not_null(), by_name)


def _lookup(column: pl.Series) -> dict[str, int]:
    """Exact spellings come last, so that they win where loose ones collide."""
    rows = [(text, row) for row, text in enumerate(column) if text is not None]
    return {match_key(text): row for text, row in rows} | {clean_id(text): row for text, row in rows}


def _look_up(column: pl.Series, lookup: dict[str, int]) -> pl.Series:
    return convert(column, lambda text: lookup.get(clean_id(text), lookup.get(match_key(text))), pl.Int32)
