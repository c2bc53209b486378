"""Which station each of the trips' places is."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from ..errors import InputError
from .trip_files import TripFile
from .values import clean_id, convert, match_key

# A column of the trips and one of the stations. Of those that fit equally well, the first is taken.
Join = tuple[str, str]
JOINS = {
    ("id", "id"): "id",
    ("id", "short_name"): "short name",
    ("name", "name"): "name",
    ("name", "id"): "id",
    ("name", "short_name"): "short name",
    ("id", "name"): "name",
}
TOLERATED_CONTRADICTED_SHARE = 0.05


class Fit(NamedTuple):
    """The station rows that a join gives, and counts of trip ends."""

    rows: pl.Series
    placed: int
    agreeing: int
    # The trip names its station differently, as after a renaming.
    differing: int
    # The trip even gives the name of another station.
    contradicted: int

    @property
    def score(self) -> tuple[int, int]:
        # Two sets of small numbers can match by chance. A trip at the wrong station is worse than a lost one.
        return self.placed - 2 * self.contradicted, self.agreeing


def match_places(
    files: list[TripFile], stations: pl.DataFrame, notes: list[str], doubts: list[str]
) -> list[pl.DataFrame]:
    """Add to each file's places the row of their `station`, by the join that fits that file best."""
    lookups = {column: _lookup(stations[column]) for column in ("id", "short_name", "name")}
    matched, files_by_join = [], defaultdict(list)
    for file in files:
        fits = _fits(file.places, stations, lookups)
        # A join that places nothing would otherwise beat one that the names contradict.
        join = max(fits, key=lambda join: (fits[join].placed > 0, fits[join].score))
        doubts += _doubts(file.name, stations["file"][0], join, fits)
        # A place that lacks the join's column goes by name.
        rows = fits[join].rows.zip_with(file.places[join[0]].is_not_null(), fits["name", "name"].rows)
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


def _fits(
    places: pl.DataFrame, stations: pl.DataFrame, lookups: dict[str, dict[str, int]]
) -> dict[Join, Fit]:
    names, station_names = (convert(each["name"], match_key, pl.String) for each in (places, stations))
    listed = _look_up(places["name"], lookups["name"]).is_not_null()

    def fit(join: Join) -> Fit:
        rows = _look_up(places[join[0]], lookups[join[1]])
        same = station_names.gather(rows) == names
        # Where the trips' names serve as ids, they are no names to compare.
        other = ~same & (join[0] == "id")
        masks = rows.is_not_null(), same, other, other & listed
        return Fit(rows, *(int(places["ends"].filter(mask).sum()) for mask in masks))

    return {join: fit(join) for join in JOINS}


def _doubts(trips: str, stations: str, join: Join, fits: dict[Join, Fit]) -> list[str]:
    best, doubts = fits[join], []
    joined = f"{trips} was joined to {stations} by {JOINS[join]}"
    if best.differing > best.agreeing or best.contradicted > TOLERATED_CONTRADICTED_SHARE * best.placed:
        doubts.append(
            f"{joined}, but the station names differ for {best.differing / best.placed:.0%} of its trips' ends. "
            "Check that the two belong together."
        )
    doubts += [
        f"{joined}, but by {JOINS[other]} it fits as well and gives other stations. "
        "Name the column that the trips refer to with --column station_id=NAME."
        for other, fit in fits.items()
        if other[0] == join[0] and fit.score == best.score and not fit.rows.equals(best.rows)
    ]
    return doubts


def _lookup(column: pl.Series) -> dict[str, int]:
    """Exact spellings come last, so that they win where loose ones collide."""
    rows = [(text, row) for row, text in enumerate(column) if text is not None]
    return {match_key(text): row for text, row in rows} | {clean_id(text): row for text, row in rows}


def _look_up(column: pl.Series, lookup: dict[str, int]) -> pl.Series:
    return convert(column, lambda text: lookup.get(clean_id(text), lookup.get(match_key(text))), pl.Int32)
