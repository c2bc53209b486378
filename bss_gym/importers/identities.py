"""Ids that stand for more than one station, or for another than the station table says."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from ..scenario.stations import great_circle_km
from .station_files import COUNTS
from .trip_files import merge_sightings
from .values import alike, match_key, match_keys, natural_order, some

Row = dict[str, Any]

# A station is shifted along its street now and then, and a bike's own position is rough.
SAME_PLACE_KM, MOVED_KM, FAR_KM = 0.1, 0.5, 300
NOWHERE = {"lat": None, "lon": None}
MOST_NAMED = 20
FEWEST_ENDS_TO_MOVE = 10  # A few rides may just have a poor position.
HANDOVER_SHARE = 0.1  # When an id changes, both are in use for at most this share of the shorter one's time.


def km(one: Row, other: Row) -> float:
    """Return NaN where a place is unknown, which is then neither near nor far."""
    return float(great_circle_km(*(np.array([each["lat"], each["lon"]], float) for each in (one, other))))


def side_by_side(one: Row, other: Row) -> bool:
    both = min(one["last"], other["last"]) - max(one["first"], other["first"])
    return bool(both >= HANDOVER_SHARE * min(each["last"] - each["first"] for each in (one, other)))


def one_row_a_station(stations: pl.DataFrame, doubts: list[str]) -> pl.DataFrame:
    """Of a repeated id the last row holds. One with another name and place stays, for trips that name it."""
    rows: dict[tuple[str, str], Row] = {}
    shared = set()
    for row in reversed(stations.to_dicts()):
        last = rows.setdefault((row["id"].lower(), ""), row)
        if row["name"] != last["name"] and km(row, last) > SAME_PLACE_KM:
            rows.setdefault((row["id"].lower(), row["name"] or ""), row)
        if last["selected"] and not alike(row["name"], last["name"]):
            shared.add(last["id"])
    if shared:
        doubts.append(f"{stations['file'][0]} repeats ids under different names: {_listed(shared)}.")
    return pl.DataFrame(list(rows.values())[::-1], stations.schema)


def follow_trips(
    stations: pl.DataFrame, places: pl.DataFrame, doubts: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give each of the `places` the station that its name and coordinates show, adding one where needed."""
    # Without names, only the file tells one use of an id from another.
    places = places.with_columns(label=match_keys(places["name"]).fill_null(places["file"].cast(pl.String)))
    rows, named = stations.to_dicts(), defaultdict(list)
    offshoots: dict[int, list[int]] = defaultdict(list)
    sightings, chosen, followed, differing = _sightings(stations, rows, places), {}, set(), Counter[str]()
    for at, row in enumerate(rows):
        named[match_key(row["name"] or "")].append(at)

    def is_in_use(station: int, seen: Row) -> bool:
        """If a station is used under its own id on the same days, another id with its name is misnamed."""
        own = (each for each in sightings if each["station"] == station and _same_name(each, rows[station]))
        return any(side_by_side(seen, each) for each in own)

    for seen in sightings:
        at, label = seen["station"], seen["label"]
        row, apart, same_name = rows[at], km(seen, rows[at]), _same_name(seen, rows[at])
        if apart <= SAME_PLACE_KM or (same_name and not apart > MOVED_KM):
            continue
        if near := [each for each in named[label] + offshoots[at] if km(seen, rows[each]) <= MOVED_KM]:
            chosen[at, label] = near[0]
        elif apart > MOVED_KM and (not same_name or seen["ends"] >= FEWEST_ENDS_TO_MOVE):
            chosen[at, label] = len(rows)
            offshoots[at].append(len(rows))
            # A station that has moved keeps its docks. Another one under its id does not.
            own = {key: seen[key] for key in ("name", "lat", "lon") if seen[key] is not None}
            rows.append(row | own | ({} if same_name else dict.fromkeys(COUNTS)))
        elif seen["lat"] is None and len(named[label]) == 1 and not is_in_use(named[label][0], seen):
            chosen[at, label] = named[label][0]
        if row["selected"] and (at, label) in chosen:
            followed.add(row["id"])
        elif row["selected"]:
            differing[row["id"]] += seen["ends"]
    if followed:
        doubts.append(f"The trips give these ids another place, and were followed: {_listed(followed)}.")
    if differing:
        doubts.append(
            f"Places or names differ for {differing.total():,} of {places['ends'].sum():,} trip ends, which "
            f"stay with the listed stations: {_listed(differing)}. Check that these ids were not reused."
        )
    rerouted = [chosen.get(key, key[0]) for key in places.select("station", "label").iter_rows()]
    added = pl.DataFrame([row | NOWHERE for row in rows[len(stations) :]], stations.schema)
    return pl.concat([stations, added]), places.with_columns(station=pl.Series(rerouted, dtype=pl.Int32))


def _sightings(stations: pl.DataFrame, rows: list[Row], places: pl.DataFrame) -> list[Row]:
    """Return each station's uses, the likeliest first. That one locates a row which has no coordinates."""
    sightings = merge_sightings(places.drop_nulls("station"), "station", "label").to_dicts()
    sightings.sort(key=lambda seen: (not _same_name(seen, rows[seen["station"]]), -seen["ends"]))
    centre = stations.select(pl.median("lat", "lon")).row(0, named=True)
    for seen in sightings:
        if km(seen, centre) > FAR_KM:  # Trips outside the listed city do not say better.
            seen |= NOWHERE
        if rows[seen["station"]]["lat"] is None:
            rows[seen["station"]] |= {"lat": seen["lat"], "lon": seen["lon"]}
    return sightings


def _same_name(seen: Row, row: Row) -> bool:
    return any(alike(seen["name"], name) for name in (row["name"], *(row["other_name"] or "").splitlines()))


def _listed(ids: Iterable[str]) -> str:
    return some(sorted(ids, key=natural_order), MOST_NAMED)
