"""Generated cities of any size, with commuter flows."""

import math

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import HOUR, QUARTER, QUARTERS
from .demand import PART_OF_QUARTER, PARTS, Demand, lognormal_quantiles, usual_ride_seconds, usual_ride_spread
from .model import Scenario
from .stations import EARTH_RADIUS_KM, MAX_STATIONS, Stations

Floats = NDArray[np.float64]

STATIONS_PER_KM2 = 4
STATIONS_PER_CENTRE = 60
CENTRE_RADIUS_KM = 0.7
TRIPS_PER_STATION = 28
DESTINATIONS = 48
REACH_KM = 2.0
# The share of commuters, and when they travel: the hour of the peak and its width in hours.
COMMUTING = 0.55
TO_WORK, TO_HOME, LEISURE = (8.25, 0.8), (17.25, 1.0), (14.0, 4.0)


def synthetic_city(stations: int, seed: int = 0) -> Scenario:
    """Generate a city whose riders go to its centres in the morning and home in the evening."""
    count = checks.whole("The number of stations of a synthetic city", stations, 2, MAX_STATIONS)
    # NumPy never changes this generator's streams, so a name means the same city for good.
    random = np.random.RandomState([count, checks.whole("seed", seed, 0, 2**32 - 1)])
    places_km = scatter(count, random)
    centres = random.choice(count, math.ceil(count / STATIONS_PER_CENTRE), replace=False)
    to_centre = np.linalg.norm(places_km[:, None] - places_km[centres], axis=2).min(axis=1)
    central = np.exp(-0.5 * (to_centre / CENTRE_RADIUS_KM) ** 2)
    size = random.lognormal(0, 0.3, count)
    homes, jobs = size * (1.1 - central), size * (0.1 + central)

    layout = Stations(
        ids=tuple(str(station) for station in range(count)),
        names=tuple(f"Station {station}" for station in range(count)),
        docks=np.clip(size * (18 + 12 * central), 10, 45).astype(np.int32),
        coordinates=np.degrees(places_km / EARTH_RADIUS_KM),
    )
    name = f"synthetic-{count}" if seed == 0 else f"synthetic-{count}-{seed}"
    return Scenario(name, layout, _demand(layout.distances(), homes, jobs, size))


def scatter(count: int, random: np.random.RandomState) -> Floats:
    """Spread points evenly over a disc, as a sunflower does, and shake them."""
    radius = np.sqrt((np.arange(count) + 0.5) / (math.pi * STATIONS_PER_KM2))
    angle = np.arange(count) * math.pi * (3 - math.sqrt(5))
    places = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    return np.asarray(places + random.normal(0, 0.08, places.shape))


def _demand(distance_km: Floats, homes: Floats, jobs: Floats, size: Floats) -> Demand:
    count = len(size)
    near = np.argsort(distance_km, axis=1, kind="stable")[:, :DESTINATIONS]
    near_km = np.take_along_axis(distance_km, near, axis=1)
    pull = np.exp(-near_km / REACH_KM)
    pull[:, 0] = 0.1  # Few ride back to where they started.

    rates = np.zeros((QUARTERS, count))
    weights = np.zeros((PARTS, *near.shape))
    for share, peak, origins, destinations in (
        (COMMUTING / 2, TO_WORK, homes, jobs),
        (COMMUTING / 2, TO_HOME, jobs, homes),
        (1 - COMMUTING, LEISURE, size, size),
    ):
        flows = origins[:, None] * pull * destinations[near]
        flows *= share * TRIPS_PER_STATION * count / flows.sum()
        profile = _profile(*peak)
        rates += np.outer(profile, flows.sum(axis=1))
        weights += np.bincount(PART_OF_QUARTER, profile)[:, None, None] * flows

    seconds = usual_ride_seconds(near_km)
    volumes = lognormal_quantiles(0.15, 32)
    return Demand(
        rates=rates.astype(np.float32),
        volumes=(volumes / volumes.mean()).astype(np.float32),
        route_offsets=np.arange(PARTS * count + 1) * near.shape[1],
        route_destinations=np.tile(near.ravel(), PARTS).astype(np.int16),
        route_weights=weights.ravel().astype(np.float32),
        route_seconds=np.tile(seconds.ravel(), PARTS).astype(np.int32),
        ride_spread=usual_ride_spread(),
    )


def _profile(peak_hour: float, width_hours: float) -> Floats:
    hours = (np.arange(QUARTERS) + 0.5) * QUARTER / HOUR
    bell = np.exp(-0.5 * ((hours - peak_hour) / width_hours) ** 2)
    return np.asarray(bell / bell.sum())
