"""Completing the stations' coordinates, and catching latitudes and longitudes that were swapped."""

from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import InputError
from ..scenario.record import Trips
from ..scenario.stations import great_circle_km
from .identities import FAR_KM
from .station_files import check_readable
from .trip_files import merge_sightings
from .values import some

Points = NDArray[np.float64]

# No city lies further south or north.
SOUTHMOST, NORTHMOST = -56, 79
# No system spans this.
STRAY_KM = 3000
FEWEST_RIDES_TO_JUDGE = 200


def with_trip_coordinates(stations: pl.DataFrame, places: pl.DataFrame) -> pl.DataFrame:
    """Fill in missing coordinates from the trips, and keep the trips' own for `check_coordinates`."""
    seen = merge_sightings(places.drop_nulls("station"), "station")
    seen = seen.select(pl.col("station").cast(pl.UInt32), "ends", trip_lat="lat", trip_lon="lon")
    joined = stations.with_row_index("station").join(seen, on="station", how="left", maintain_order="left")
    completed = joined.with_columns(lat=pl.coalesce("lat", "trip_lat"), lon=pl.coalesce("lon", "trip_lon"))
    check_readable(completed.filter("selected", pl.col("lat").is_null(), pl.col("ends").is_not_null()))
    if completed["lat"].is_null().all():
        raise InputError(
            f"There are no readable coordinates in {stations['file'][0]}. Give a table or GBFS feed that has them with "
            "--stations FILE, or name their columns with --column."
        )
    return completed


def with_strays(stations: pl.DataFrame, doubts: list[str]) -> pl.DataFrame:
    """Mark as `stray` the stations that a slip such as a lost minus sign has put far from all others."""
    points = stations.select("lat", "lon").to_numpy()
    used = stations["selected"] & stations["ends"].is_not_null()
    centre = stations.filter(used).select(pl.median("lat", "lon")).to_numpy()[0]
    away, *flipped = (great_circle_km(points * signs, centre) for signs in product((1, -1), repeat=2))
    stray = used.to_numpy() & (away > FAR_KM) & ((np.min(flipped, axis=0) < FAR_KM) | (away > STRAY_KM))
    # These faults may be those of a whole column, and are refused.
    stray &= ~_nearer_if_swapped(points, centre) & (abs(points).max(axis=1) <= 180)
    stray &= 2 * stray.sum() < used.sum()  # Otherwise there is no city to stray from.
    if ids := stations.filter(stray)["id"].to_list():
        doubts.append(f"Stations far from all others were left out. Check their coordinates: {some(ids)}.")
    return stations.with_columns(stray=stray)


def check_coordinates(stations: pl.DataFrame, trips: Trips, doubts: list[str]) -> None:
    """Refuse what cannot be right, and add to `doubts` what may be wrong."""
    points = stations.select("lat", "lon").to_numpy()
    from_trips = stations.select("trip_lat", "trip_lon").to_numpy()
    centre = np.median(points, axis=0)

    def refuse(suspects: NDArray[np.bool_], cause: str) -> None:
        for file, station, lat, lon in stations.filter(suspects)["file", "id", "lat", "lon"].rows():
            raise InputError(f"{file}: station {station!r} has latitude {lat} and longitude {lon}, {cause}")

    refuse(abs(points).max(axis=1) > 180, "which are not degrees.")
    swapped = "Latitude and longitude seem to be swapped."
    refuse((points[:, 0] < SOUTHMOST) | (points[:, 0] > NORTHMOST), f"where no city lies. {swapped}")
    refuse(_nearer_if_swapped(points, from_trips), f"but the trips give them the other way round. {swapped}")
    refuse(_nearer_if_swapped(points, centre), f"far from all other stations. {swapped}")

    doubts += [
        f"Station {station!r} lies more than {FAR_KM} km from the others, so its coordinates may be wrong."
        for station in stations.filter(great_circle_km(points, centre) > FAR_KM)["id"].head(3)
    ]
    if _rides_fit_better_if_swapped(points, trips):
        doubts.append(
            f"Ride times fit the distances better with the latitudes and longitudes of {stations['file'][0]} "
            f"swapped. As given, the city lies at latitude {centre[0]:.1f} and longitude {centre[1]:.1f}."
        )


def _nearer_if_swapped(points: Points, expected: Points) -> NDArray[np.bool_]:
    as_given, swapped = great_circle_km(points, expected), great_circle_km(points[:, ::-1], expected)
    return (as_given > FAR_KM) & (swapped < FAR_KM)


def _rides_fit_better_if_swapped(points: Points, trips: Trips) -> bool:
    """A swap stretches the city along one axis. That shows even where the place is possible, as Helsinki's is."""
    rides = trips[trips["origin"] != trips["destination"]]
    rides = rides[:: max(len(rides) // 100_000, 1)]
    if len(rides) < FEWEST_RIDES_TO_JUDGE or abs(points[:, 1]).max() > NORTHMOST:
        return False
    log_seconds = np.log(rides["arrive"] - rides["depart"])

    def misfit(places: Points) -> NDArray[np.float64]:
        km = great_circle_km(places[rides["origin"]], places[rides["destination"]])
        log_pace = log_seconds - np.log(km + 0.1)
        return np.asarray(abs(log_pace - np.median(log_pace)))

    gain = misfit(points) - misfit(points[:, ::-1])
    return bool(gain.mean() > max(0.01, 4 * gain.std() / np.sqrt(len(gain))))
