"""Which station each of the trips' places is."""

import os
import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import polars as pl

from ..errors import InputError
from .station_files import SPARE
from .trip_files import TripFile
from .values import look_up, match_key, match_keys, row_lookup

# A column of the trips and one of the stations. Of those that fit equally well, the first is taken.
Join = tuple[str, str]
JOINS = [("id", "id"), ("id", "short_name"), ("name", "name"), ("name", "id"), ("name", "short_name")]
JOINS.append(("id", "name"))
_WORDS = {"short_name": "short name", "bare_id": "id without its prefix"}
# As in "0011 Alder Quay" and "Alder Quay (11)"
_ID = r"[(\[#]*(?P<id>[A-Za-z]*-?\d\w*(?:\.\d+)?)[)\]]?"
_ID_AND_NAME = rf"{_ID}[\s_:.,|/\u2013-]+(?P<name>.+)", rf"(?P<name>.+?)[\s_:,|/\u2013-]+{_ID}"
Lookups = dict[str, dict[str, int]]
Fits = dict[Join, "Fit"]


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
    prefix = os.path.commonprefix(stations["id"].to_list()).rstrip("0123456789")  # noqa: RUF071 - they are no paths
    stations = stations.with_columns(bare_id=pl.col("id").str.strip_prefix(prefix))
    spare = [key for key in stations.columns if key.startswith(SPARE)]
    lookups = {key: row_lookup(stations[key]) for key in ("id", "short_name", "bare_id", "name", *spare)}
    lookups["name"] = row_lookup(stations["other_name"]) | lookups["name"]
    matched, files_by_key, table = [], defaultdict(list), stations["file"][0]
    for at, file in enumerate(files):
        places, fits = _candidates(file.places, stations, lookups, spare)
        # A join that places nothing would otherwise beat one that the names contradict.
        side, key = join = max(fits, key=lambda join: (fits[join].placed > 0, fits[join].score))
        doubts += [
            f"{file.name} was joined to {table} by {_WORDS.get(key, key)}, but by {_WORDS.get(other, other)} it fits as "
            "well and gives other stations. Name the column that the trips refer to with --column station_id=NAME."
            for (own, other), fit in fits.items()
            if own == side and fit.score == fits[join].score and not fit.rows.equals(fits[join].rows)
        ]
        # A place that lacks the join's column goes by name.
        rows = fits[join].rows.zip_with(places[side].is_not_null(), fits["name", "name"].rows)
        by_id = max((fits["id", each] for each in ("id", "short_name")), key=lambda fit: fit.agreeing)
        if key == "name" and by_id.agreeing > by_id.placed / 2:
            rows = by_id.rows.zip_with((by_id.rows != rows).fill_null(False), rows)  # `follow_trips` decides.
        if len(rows) and rows.is_null().all():
            example = file.places["id"][0] or file.places["name"][0]
            raise InputError(f"No station of {file.name}, such as {example!r}, is in any column of {table}.")
        # Where the trips' names serve as ids, they say no more about the station.
        name = pl.when(side == "id" or key == "name").then("name")
        matched.append(places.with_columns(name=name, station=rows, file=at))
        files_by_key[key].append(file.name)
    for key, names in files_by_key.items():
        which = f" in {', '.join(names)}" if len(files_by_key) > 1 else ""
        remarks = doubts if key in spare else notes
        remarks.append(f"Trips{which} were joined to the stations by {_WORDS.get(key, key)}.")
    return pl.concat(matched)


def _candidates(
    places: pl.DataFrame, stations: pl.DataFrame, lookups: Lookups, spare: list[str]
) -> tuple[pl.DataFrame, Fits]:
    """Small numbers match by chance, so cells are split and `spare` columns tried only if the usual joins fail."""
    fits, half = _fits(places, stations, lookups, JOINS), places["ends"].sum() / 2
    if (placed := max(fit.placed for fit in fits.values())) >= half:
        return places, fits
    split_fits = _fits(split := _with_cells_split(places, lookups), stations, lookups, JOINS)
    if max(fit.agreeing for fit in split_fits.values()) > placed:
        return split, split_fits
    others = _fits(places, stations, lookups, list(product(("id", "name"), ["bare_id", *spare])))
    return places, fits | {join: fit for join, fit in others.items() if fit.placed > half}


def _with_cells_split(places: pl.DataFrame, lookups: Lookups) -> pl.DataFrame:
    """Take apart cells that hold an id and a name, in the order that gives a listed name, or else a listed id."""
    names, ids = lookups["name"], lookups["id"] | lookups["short_name"]

    def parts(cell: str) -> dict[str, str]:
        splits = [match.groupdict() for form in _ID_AND_NAME if (match := re.fullmatch(form, cell[:200]))]
        splits.sort(key=lambda each: (match_key(each["name"]) not in names, match_key(each["id"]) not in ids))
        return splits[0] if splits else {"id": cell, "name": cell}

    cells = places["name"].fill_null(places["id"])
    return places.with_columns(pl.DataFrame(list(map(parts, cells)), {"id": pl.String, "name": pl.String}))


def _fits(places: pl.DataFrame, stations: pl.DataFrame, lookups: Lookups, joins: list[Join]) -> Fits:
    names, station_names = match_keys(places["name"]), match_keys(stations["name"])
    by_name = look_up(places["name"], lookups["name"])

    def fit(join: Join) -> Fit:
        rows = look_up(places[join[0]], lookups[join[1]])
        same = (station_names.gather(rows) == names) | (rows == by_name)
        # Where the trips' names serve as ids, they are no names to compare.
        other = ~same & (join[0] == "id")
        masks = rows.is_not_null(), same, other & by_name.is_not_null()
        return Fit(rows, *(int(places["ends"].filter(mask).sum()) for mask in masks))

    return {join: fit(join) for join in joins}
