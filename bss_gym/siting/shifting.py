"""Generated cities whose activity shifts through the day, so that moving stations pays."""

import numpy as np
from numpy.typing import NDArray

from ..clock import HOUR
from ..scenario.stations import EARTH_RADIUS_KM
from ..scenario.synthetic import scatter
from .areas import Areas, check_size, from_matrices

NAME = "shifting"
KINDS = 4
TRIPS_PER_AREA_HOUR = 5
AREAS_PER_DISTRICT, FEWEST_DISTRICTS, DISTRICT_RADIUS_KM = 8, 4, 0.35
# Activity of an area outside any busy district, of a district at its peak, and of one with an event at midnight
QUIET, PEAK, EVENT = 0.1, 1.0, 1.5
FIRST_PEAK_HOUR, LAST_PEAK_HOUR, PEAK_WIDTH_HOURS = 9, 23, 2.0
REACH_KM = 3.0


def shifting_city(count: int, edges: NDArray[np.int64], seed: int) -> Areas:
    """Each district peaks at its own hour. Each kind of day has events in its own places, which grow until night."""
    check_size(KINDS, len(edges) - 1, count)
    # NumPy never changes this generator's streams, so a seed means the same city for good.
    random = np.random.RandomState([count, seed])
    places_km = scatter(count, random)
    distance_km = np.linalg.norm(places_km[:, None] - places_km, axis=2)
    around = np.exp(-0.5 * (distance_km / DISTRICT_RADIUS_KM) ** 2)
    districts = max(count // AREAS_PER_DISTRICT, FEWEST_DISTRICTS)
    centres = np.resize(random.permutation(count), (2, districts))

    hours = (edges[:-1] + edges[1:]) / 2 / HOUR
    peaks = np.linspace(FIRST_PEAK_HOUR, LAST_PEAK_HOUR, districts)
    bells = np.exp(-0.5 * ((hours[:, None] - peaks) / PEAK_WIDTH_HOURS) ** 2)
    usual = QUIET + PEAK * bells @ around[centres[0]]
    events = np.array([around[centres[1, kind::KINDS]].sum(axis=0) for kind in range(KINDS)])
    busy = random.lognormal(0, 0.3, count) * (usual + EVENT * (hours[:, None] / 24) ** 2 * events[:, None])

    rates = busy[..., None] * busy[..., None, :] * np.exp(-distance_km / REACH_KM) * (1 - np.eye(count))
    slot_trips = TRIPS_PER_AREA_HOUR * count * (np.diff(edges) / HOUR)
    rates *= slot_trips[:, None, None] / rates.sum(axis=(2, 3), keepdims=True)
    name = f"{NAME}-{seed}" if seed else NAME
    return from_matrices(rates, edges, name, coordinates=np.degrees(places_km / EARTH_RADIUS_KM))
