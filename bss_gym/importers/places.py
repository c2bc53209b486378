"""Stations made of the trips' own places, where there is no station table."""

from collections import defaultdict

import polars as pl

from .identities import SAME_PLACE_KM, Row, km, side_by_side
from .station_files import Where, read_stations
from .tables.table import frame_table
from .trip_files import TripFile, merge_sightings
from .values import clean_id, convert, match_key, match_keys, some


def stations_from_places(
    files: list[TripFile], where: Where, doubts: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """With no station table, make one of the trips' own ids, and of the names that never have one."""
    places = pl.concat(file.places.with_columns(file=at) for at, file in enumerate(files))
    named = places.drop_nulls(["id", "name"]).sort("ends", "id")
    id_of_name = {match_key(name): station for station, name in named.select("id", "name").iter_rows()}
    by_name = convert(places["name"], lambda name: id_of_name.get(match_key(name), name), pl.String)
    ids = places["id"].fill_null(by_name)
    places = places.with_columns(id=convert(ids, clean_id, pl.String), key=match_keys(ids))
    if kept_ids := _renumbered(places):
        ids = convert(places["key"], kept_ids.get, pl.String).fill_null(places["id"])
        places = places.with_columns(id=ids, key=match_keys(ids))
        doubts.append(f"Ids were merged into those of the same name and place: {some(sorted(kept_ids))}.")

    merged = merge_sightings(places, "key").with_row_index("station")
    name = files[0].name if len(files) == 1 else "the trip files"
    table = frame_table(name, ["id", "name"], merged["id", "name"])
    stations = read_stations(table, {"station_id": 0, "name": 1}, where)
    rows = places["key"].replace_strict(merged["key"], merged["station"], return_dtype=pl.Int32)
    return stations, places.with_columns(station=rows)


def _renumbered(places: pl.DataFrame) -> dict[str, str]:
    """Map a station's other keys to the id that it keeps: the latest that has coordinates."""
    files = places.group_by("key").agg(pl.max("file"), files=pl.col("file").unique())
    stations = merge_sightings(places, "key").join(files, on="key").drop_nulls("name")
    stations = stations.sort(pl.col("lat").is_null(), -pl.col("file"), -pl.col("last"), "key")
    kept: dict[str, list[Row]] = defaultdict(list)
    ids = {}
    for station in stations.iter_rows(named=True):
        namesakes = kept[match_key(station["name"])]
        same = [other for other in namesakes if _may_be_same(station, other)]
        if len(same) == 1:
            ids[station["key"]] = same[0]["id"]
            same[0]["files"] += station["files"]
            same[0]["first"] = min(same[0]["first"], station["first"])
        elif station["lat"] is not None:
            namesakes.append(station)
    return ids


def _may_be_same(station: Row, other: Row) -> bool:
    """Two ids that one file uses side by side are two stations, such as those on either side of a street."""
    if side_by_side(station, other) and set(station["files"]) & set(other["files"]):
        return km(station, other) == 0
    return not km(station, other) >= SAME_PLACE_KM
