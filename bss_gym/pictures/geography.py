"""Where stations are drawn, and how large."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._util.locking import read_only
from ..scenario.stations import EARTH_RADIUS_KM, Stations

Places = NDArray[np.float64]  # (places, 2): km to the east and to the north

LEAST_SPAN_KM = 0.1


@lru_cache(maxsize=4)
def lay_out(stations: Stations) -> Places:
    """Project the coordinates or, without any, find the points whose distances fit best."""
    if stations.coordinates is None:
        return read_only(_from_distances(stations.distances()))
    latitudes, longitudes = np.radians(stations.coordinates).T
    east = ((longitudes - longitudes[0] + np.pi) % (2 * np.pi) - np.pi) * np.cos(latitudes.mean())
    places = EARTH_RADIUS_KM * np.column_stack([east, latitudes])
    return read_only(places - places.mean(axis=0))


def _from_distances(distance_km: NDArray[np.float64]) -> Places:
    """Classical multidimensional scaling."""
    from scipy.linalg import eigh  # It is slow to load, and every environment imports this module.

    count, squares = len(distance_km), ((distance_km + distance_km.T) / 2) ** 2
    products = (squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares.mean() - squares) / 2
    spreads, axes = eigh(products, subset_by_index=(max(count - 2, 0), count - 1))
    places = np.zeros((count, 2))
    places[:, : len(spreads)] = (axes * np.sqrt(spreads.clip(min=0)))[:, ::-1]
    return places * np.where(places[0] < 0, -1, 1)  # An eigenvector's sign differs between machines.


def span_km(places: Places) -> float:
    return max(float(np.ptp(places, axis=0).max()), LEAST_SPAN_KM)


def bounds_of(places: Places) -> tuple[float, float, float, float]:
    """Return the west, south, east and north edge of a map that has a margin, and is no thin strip."""
    span, low, high = span_km(places), places.min(axis=0), places.max(axis=0)
    reach = np.maximum(high - low, span / 2) / 2 + span / 12
    (west, south), (east, north) = (low + high) / 2 - reach, (low + high) / 2 + reach
    return float(west), float(south), float(east), float(north)


def is_wide(places: Places) -> bool:
    width, height = np.ptp(places, axis=0)
    return bool(width > 1.5 * height)


def dot_radius_km(places: Places) -> float:
    """Return a radius at which most dots stay apart, and all can be seen."""
    from scipy.spatial import KDTree  # Every environment imports this file, and few ever draw.

    apart = float(np.median(KDTree(places).query(places, k=[2])[0]))
    return float(np.clip(0.4 * apart, span_km(places) / 170, span_km(places) / 55))


def scale_bar_km(places: Places) -> float:
    """Return a round length of at most a quarter of the map."""
    most = span_km(places) / 4
    power = 10 ** np.floor(np.log10(most))
    return float(max(step * power for step in (1, 2, 5) if step * power <= most))
