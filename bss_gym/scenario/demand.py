"""The demand model: who leaves where and when, for where, and how long they ride."""

from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import DAY, HOUR, QUARTER, QUARTERS
from ..errors import InputError
from .immutable import Immutable

# Night, morning peak, midday, afternoon peak and evening each have their own destinations.
PART_START_HOURS = (0, 6, 10, 15, 19)
PARTS = len(PART_START_HOURS)
PART_OF_QUARTER = np.searchsorted(PART_START_HOURS, np.arange(QUARTERS) * QUARTER / HOUR, side="right") - 1

MAX_TRIPS_A_DAY = 5_000_000
MAX_SPREAD = 1_000


@dataclass(frozen=True, eq=False)
class Demand(Immutable):
    """Poisson departures, scaled by one volume for the whole day, on sparse routes.

    The routes from `origin` in a part of the day are `route_offsets[row]:route_offsets[row + 1]`,
    where `row = part * stations + origin`.
    """

    first_fields = "rates volumes route_offsets route_destinations route_weights route_seconds ride_spread"

    rates: NDArray[np.float32]  # (quarters, stations): mean departures
    volumes: NDArray[np.float32]  # equally likely factors on a day's rates, with a mean of 1
    route_offsets: NDArray[np.int64]  # (parts * stations + 1,)
    route_destinations: NDArray[np.int16]  # (routes,)
    route_weights: NDArray[np.float32]  # (routes,): relative to the others in the row
    route_seconds: NDArray[np.int32]  # (routes,): the typical ride
    ride_spread: NDArray[np.float32]  # (2, quantiles): factors on that, for one-way and for round trips

    def __post_init__(self) -> None:
        rates = self._check("rates", checks.array, np.float32, (QUARTERS, None), 0, MAX_TRIPS_A_DAY)
        stations = rates.shape[1]
        routes = len(self._check("route_destinations", checks.array, np.int16, (None,), 0, stations - 1))
        self._check("volumes", checks.array, np.float32, (None,), 0, 1_000)
        self._check("route_offsets", checks.array, np.int64, (PARTS * stations + 1,), 0, routes)
        self._check("route_weights", checks.array, np.float32, (routes,), 1e-9, 1e9)
        self._check("route_seconds", checks.array, np.int32, (routes,), 1, DAY)
        self._check("ride_spread", checks.array, np.float32, (2, None), 0, MAX_SPREAD)
        if not self.volumes.size or not self.ride_spread.size:
            raise InputError("volumes and ride_spread must not be empty.")
        if self.trips_per_day * self.volumes.max() > MAX_TRIPS_A_DAY:
            raise InputError(f"The demand model gives more than {MAX_TRIPS_A_DAY:,} trips on a busy day.")
        lengths = np.diff(self.route_offsets)
        if self.route_offsets[0] != 0 or self.route_offsets[-1] != routes or (lengths < 0).any():
            raise InputError("route_offsets must rise from 0 to the number of routes.")
        if rates[lengths.reshape(PARTS, stations)[PART_OF_QUARTER] == 0].any():
            raise InputError("A station has departures at a time when it has no routes.")

    def route_shares(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return each route's row, and its share of that row's departures."""
        rows = np.repeat(np.arange(len(self.route_offsets) - 1), np.diff(self.route_offsets))
        return rows, self.route_weights / np.bincount(rows, self.route_weights)[rows]

    @property
    def trips_per_day(self) -> float:
        return float(self.rates.sum(dtype=np.float64))


def with_all_routes(demand: Demand) -> Demand:
    """Give routes to the rows that lack them: the station's at other times or, with none, a round trip."""
    stations, offsets = demand.rates.shape[1], demand.route_offsets
    own = [np.arange(first, stop) for first, stop in pairwise(offsets)]
    round_trips = len(demand.route_destinations) + np.arange(stations)
    any_time = [np.concatenate(own[station::stations]) for station in range(stations)]
    spare = [routes if len(routes) else round_trips[[station]] for station, routes in enumerate(any_time)]
    rows = [routes if len(routes) else spare[row % stations] for row, routes in enumerate(own)]
    taken = np.concatenate(rows)
    return replace(
        demand,
        route_offsets=np.cumsum([0, *map(len, rows)]),
        route_destinations=np.append(demand.route_destinations, np.arange(stations))[taken],
        route_weights=np.append(demand.route_weights, np.ones(stations))[taken],
        route_seconds=np.append(demand.route_seconds, usual_ride_seconds(np.zeros(stations)))[taken],
    )


def usual_ride_seconds(distance_km: NDArray[np.float64]) -> NDArray[np.float64]:
    """Guess rides where none are recorded: two minutes plus 10 km/h, and 25 minutes for a round trip."""
    return np.where(distance_km > 0, 120 + distance_km / 10 * HOUR, 1_500).clip(max=DAY)


def usual_ride_spread() -> NDArray[np.float32]:
    return np.array([lognormal_quantiles(0.35, 64), lognormal_quantiles(0.8, 64)], np.float32)


def lognormal_quantiles(sigma: float, count: int) -> NDArray[np.float64]:
    return np.exp([NormalDist(0, sigma).inv_cdf((level + 0.5) / count) for level in range(count)])
