"""How much a fleet works, and how many stops it has time for."""

import numpy as np
from numpy.typing import NDArray

from ..clock import QUARTER
from ..simulator.city import City

# A usual stop handles so many bikes, and the next one is about as far as the fifth nearest station.
USUAL_BIKES, USUAL_NEIGHBOUR = 4, 5


def seconds_at_work(city: City, trucks: int, edges: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return them between each pair of edges, as (periods, trucks)."""
    starts, ends = np.full((trucks, 1), city.start), np.full((trucks, 1), city.end)
    if city.timetable is not None:
        starts, ends = city.timetable.shifts["start"], city.timetable.shifts["end"].clip(max=city.end)
    work = np.zeros((len(edges) - 1, len(starts)), np.int64)
    for start, end in zip(starts.T, ends.T, strict=True):  # All shifts at once could take gigabytes.
        work += (np.minimum(edges[1:, None], end) - np.maximum(edges[:-1, None], start)).clip(min=0)
    return work


def usual_stop_seconds(city: City) -> float:
    """Return how long a stop takes with its drive."""
    neighbours = city.nearest[:, min(USUAL_NEIGHBOUR, len(city.docks) - 1)]
    drive = np.median(city.travel_seconds[np.arange(len(neighbours)), neighbours])
    return max(float(drive) + USUAL_BIKES * city.handling_seconds, 60.0)


def stops_by_quarter(city: City, trucks: int, quarters: int) -> NDArray[np.float64]:
    """Return how many usual stops the fleet has time for in each quarter hour."""
    work = seconds_at_work(city, trucks, np.arange(quarters + 1) * QUARTER).sum(axis=1)
    return np.asarray(work / usual_stop_seconds(city))
