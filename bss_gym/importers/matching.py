"""Which station each of the trips' places is."""

import re
from collections import defaultdict
from typing import NamedTuple

import polars as pl

from ..errors import InputError
from .trip_files import TripFile
from .values import look_up, match_key, match_keys, row_lookup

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
# As in "0011 Alder Quay" and "Alder Quay (11)"
_ID = r"[(\[#]*(?P<id>[A-Za-z]*-?\d\w*(?:\.\d+)?)[)\]]?"
_ID_AND_NAME = rf"{_ID}[\s_:.,|/\u2013-]+(?P<name>.+)", rf"(?P<name>.+?)[\s_:,|/\u2013-]+{_ID}"
Lookups = dict[str, dict[str, int]]


class Fit(NamedTuple):
    """The station rows that a join gives, and counts of trip ends."""

    rows: pl.Series
    placed: int
    agreeing: int
    # The trip gives the name of another station.
    contradicted: int

    @property
    def score(self) -> tuple[int, int]:
        # Two sets of small numbers can match by chance. A trip at the wrong station is worse than a lost one.
        return self.placed - 2 * self.contradicted, self.agreeing


def match_places(
    files: list[TripFile], stations: pl.DataFrame, notes: list[str], doubts: list[str]
) -> pl.DataFrame:
    """Return all places with their `file` and the row of their `station`, by the join that fits that file best."""
    lookups = {column: row_lookup(stations[column]) for column in ("id", "short_name", "name")}
    matched, files_by_join = [], defaultdict(list)
    for at, file in enumerate(files):
        places, fits = file.places, _fits(file.places, stations, lookups)
        if max(fit.placed for fit in fits.values()) < places["ends"].sum() / 2:
            split = _with_cells_split(places, lookups["name"])
            split_fits = _fits(split, stations, lookups)
            if max(fit.agreeing for fit in split_fits.values()) > max(fit.placed for fit in fits.values()):
                places, fits = split, split_fits
        # A join that places nothing would otherwise beat one that the names contradict.
        join = max(fits, key=lambda join: (fits[join].placed > 0, fits[join].score))
        doubts += [
            f"{file.name} was joined to {stations['file'][0]} by {JOINS[join]}, but by {JOINS[other]} it fits as "
            "well and gives other stations. Name the column that the trips refer to with --column station_id=NAME."
            for other, fit in fits.items()
            if other[0] == join[0] and fit.score == fits[join].score and not fit.rows.equals(fits[join].rows)
        ]
        # A place that lacks the join's column goes by name.
        rows = fits[join].rows.zip_with(places[join[0]].is_not_null(), fits["name", "name"].rows)
        if len(rows) and rows.is_null().all():
            example = file.places["id"][0] or file.places["name"][0]
            raise InputError(
                f"No station of {file.name}, such as {example!r}, is in {stations['file'][0]} "
                "by id, short name or name."
            )
        # Where the trips' names serve as ids, they say no more about the station.
        name = pl.when(join[0] == "id" or join[1] == "name").then("name")
        matched.append(places.with_columns(name=name, station=rows, file=at))
        files_by_join[JOINS[join]].append(file.name)
    for key, names in files_by_join.items():
        which = f" in {', '.join(names)}" if len(files_by_join) > 1 else ""
        notes.append(f"Trips{which} were joined to the stations by {key}.")
    return pl.concat(matched)


def _with_cells_split(places: pl.DataFrame, names: dict[str, int]) -> pl.DataFrame:
    """Take apart cells that hold an id and a name, in the order that gives a listed name."""

    def parts(cell: str) -> dict[str, str]:
        splits = [match.groupdict() for form in _ID_AND_NAME if (match := re.fullmatch(form, cell[:200]))]
        splits.sort(key=lambda each: match_key(each["name"]) not in names)
        return splits[0] if splits else {"id": cell, "name": cell}

    cells = places["name"].fill_null(places["id"])
    return places.with_columns(pl.DataFrame(list(map(parts, cells)), {"id": pl.String, "name": pl.String}))


def _fits(places: pl.DataFrame, stations: pl.DataFrame, lookups: Lookups) -> dict[Join, Fit]:
    names, station_names = match_keys(places["name"]), match_keys(stations["name"])
    listed = look_up(places["name"], lookups["name"]).is_not_null()

    def fit(join: Join) -> Fit:
        rows = look_up(places[join[0]], lookups[join[1]])
        same = station_names.gather(rows) == names
        # Where the trips' names serve as ids, they are no names to compare.
        other = ~same & (join[0] == "id")
        masks = rows.is_not_null(), same, other & listed
        return Fit(rows, *(int(places["ends"].filter(mask).sum()) for mask in masks))

    return {join: fit(join) for join in JOINS}
