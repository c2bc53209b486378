"""Stations made of the trips' own places, where there is no station table."""

from collections import defaultdict
from typing import Any

import numpy as np
import polars as pl

from ..scenario.stations import great_circle_km
from .station_files import COUNTS
from .trip_files import TripFile, merge_sightings
from .values import clean_id, convert, match_key

SAME_PLACE_KM = 0.1


def stations_from_places(files: list[TripFile], notes: list[str]) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """With no station table, make one of the trips' own ids, and of the names that never have one."""
    places = pl.concat(file.places.with_columns(file=at) for at, file in enumerate(files))
    named = places.drop_nulls(["id", "name"]).sort("ends", "id")
    id_of_name = {match_key(name): station for station, name in named.select("id", "name").iter_rows()}
    ids = places["id"].fill_null(
        convert(places["name"], lambda name: id_of_name.get(match_key(name), name), pl.String)
    )
    places = places.with_columns(id=convert(ids, clean_id, pl.String), key=convert(ids, match_key, pl.String))
    if len(files) > 1 and (kept_ids := _renumbered(places)):
        ids = convert(places["key"], kept_ids.get, pl.String).fill_null(places["id"])
        places = places.with_columns(id=ids, key=convert(ids, match_key, pl.String))
        notes.append(f"{len(kept_ids):,} station ids were merged into those of the same name in other files.")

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
    places, matched = places.drop("key", "file").with_columns(station=rows), []
    for file in files:
        matched.append(places.head(len(file.places)))
        places = places.slice(len(file.places))
    return stations, matched


def _renumbered(places: pl.DataFrame) -> dict[str, str]:
    """Map a station's other keys to the id that it keeps: that of the last file with its coordinates."""
    files = places.group_by("key").agg(files=pl.col("file").unique(), last=pl.max("file"))
    stations = merge_sightings(places, "key").join(files, on="key").drop_nulls("name")
    stations = stations.sort(pl.col("lat").is_null(), -pl.col("last"), "key")
    kept: dict[str, list[dict[str, Any]]] = defaultdict(list)
    ids = {}
    for station in stations.iter_rows(named=True):
        namesakes = kept[match_key(station["name"])]
        same = [other for other in namesakes if _may_be_same(station, other)]
        if len(same) == 1:
            ids[station["key"]] = same[0]["id"]
            same[0]["files"] += station["files"]
        elif station["lat"] is not None:
            namesakes.append(station)
    return ids


def _may_be_same(station: dict[str, Any], other: dict[str, Any]) -> bool:
    """Two ids in one file are two stations, such as those on either side of a street."""
    if set(station["files"]) & set(other["files"]):
        return False
    if station["lat"] is None:
        return True
    here, there = (np.array([each["lat"], each["lon"]]) for each in (station, other))
    return bool(great_circle_km(here, there) < SAME_PLACE_KM)
