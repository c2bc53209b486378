"""Fitting the demand model to recorded days."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..clock import DAY, HOUR, QUARTER, QUARTERS, WORKDAYS
from ..errors import InputError
from .demand import MAX_SPREAD, PART_OF_QUARTER, PARTS, Demand
from .record import TRIP, Record, Trips
from .stations import Stations

Floats = NDArray[np.float64]

SMOOTHING_QUARTERS = HOUR / QUARTER
MAX_ROUTES_A_ROW = 128
QUANTILES = 256
# The ride time that distance predicts counts as this many observed rides.
PRIOR_RIDES = 3
# A day with less than this share of the usual trips was cut short, or the system was shut.
LEAST_SHARE = 0.1


def fit_demand(stations: Stations, record: Record) -> Demand:
    """Fit the model on the training days alone."""
    return fit_days(stations, [record.day(day) for day in record.split("train")])


def usual_days(record: Record, split: str) -> list[int]:
    """Return the whole days of a split with dates. Weekdays and weekends each have their own usual size."""
    kinds: dict[bool, list[int]] = defaultdict(list)
    for day in record.split(split):
        kinds[date.fromisoformat(record.days[day]).weekday() < WORKDAYS].append(day)
    usual = (own[at] for own in kinds.values() for at in whole_days(list(map(record.day, own))))
    return sorted(usual) or list(record.split(split))


def whole_days(days: Sequence[Trips]) -> list[int]:
    """Return which days are neither thin nor stubs. A stub holds only the starts of rides into a later day."""
    sizes = {at: len(trips) for at, trips in enumerate(days) if (trips["arrive"] < DAY).any()}
    least = LEAST_SHARE * np.median(list(sizes.values()) or 0)
    return [at for at, size in sizes.items() if size >= least]


def fit_days(stations: Stations, days: Sequence[Trips]) -> Demand:
    trips = np.concatenate(days, dtype=TRIP)
    if not len(trips):
        raise InputError("The training days hold no trips, so no demand model can be fitted.")
    offsets, origins, destinations, weights = _routes(trips, len(stations))
    seconds, spread = _ride_times(trips, stations, origins, destinations)
    return Demand(
        rates=(_departures(trips, len(stations)) / len(days)).astype(np.float32),
        volumes=_volumes(np.array([len(day) for day in days])).astype(np.float32),
        route_offsets=offsets,
        route_destinations=destinations,
        route_weights=weights,
        route_seconds=seconds,
        ride_spread=spread.astype(np.float32),
    )


def _departures(trips: Trips, stations: int) -> Floats:
    """Count departures by quarter and station, with the noise of a short record taken out.

    Counts shrink towards a smooth profile as far as Poisson noise explains their difference from it
    (a gamma prior fitted by moments). So a train that arrives every day keeps its peak.
    """
    cells = trips["depart"].astype(np.int64) // QUARTER * stations + trips["origin"]
    counts = np.bincount(cells, minlength=QUARTERS * stations).reshape(QUARTERS, stations).astype(np.float64)
    city = counts.sum(axis=1, keepdims=True)
    apart = np.subtract.outer(np.arange(QUARTERS), np.arange(QUARTERS))
    blur = np.exp(-0.5 * (apart / SMOOTHING_QUARTERS) ** 2)
    profile = city * _ratio(blur @ counts, blur @ city)

    # The floor keeps the counts in play where they look like pure noise.
    dispersion = max(((counts - profile) ** 2 - counts).sum() / (profile**2).sum(), 0.01)
    shrunk = profile * (1 + dispersion * counts) / (1 + dispersion * profile)
    # Each part of the day keeps its total, so that flows between stations stay as recorded.
    same_part = np.equal.outer(PART_OF_QUARTER, PART_OF_QUARTER)
    return np.asarray(shrunk * _ratio(same_part @ counts, same_part @ shrunk))


def _volumes(trips_by_day: NDArray[np.int64]) -> Floats:
    """Return each day's volume relative to the mean, less the swing that sampling adds again."""
    mean, variance = trips_by_day.mean(), trips_by_day.var()
    real_share = 1 - mean / variance if variance > mean else 0
    return np.sort(1 + (trips_by_day / mean - 1) * np.sqrt(real_share))


def _routes(trips: Trips, stations: int) -> tuple[NDArray[Any], ...]:
    """Return the rows' offsets, and each route's origin, destination and weight."""
    rows = PART_OF_QUARTER[trips["depart"] // QUARTER] * stations + trips["origin"]
    routes, weights = np.unique(rows * stations + trips["destination"], return_counts=True)
    offsets = np.searchsorted(routes // stations, np.arange(PARTS * stations + 1))

    # Dropping a long row's rare routes would starve quiet stations. A systematic sample is unbiased.
    random = np.random.RandomState(0)
    for row in np.flatnonzero(np.diff(offsets) > MAX_ROUTES_A_ROW):
        span = slice(offsets[row], offsets[row + 1])
        points = np.floor(weights[span].cumsum() * MAX_ROUTES_A_ROW / weights[span].sum() + random.rand())
        weights[span] = np.diff(points, prepend=0)
    routes, weights = routes[weights > 0], weights[weights > 0]
    offsets = np.searchsorted(routes // stations, np.arange(PARTS * stations + 1))
    return offsets, routes // stations % stations, routes % stations, weights


def _ride_times(
    trips: Trips, stations: Stations, origins: NDArray[Any], destinations: NDArray[Any]
) -> tuple[NDArray[np.int32], Floats]:
    """Return each route's typical ride, and the spread around it for one-way and for round trips."""
    count = len(stations)
    pairs, pair_of_trip, rides = np.unique(
        trips["origin"].astype(np.int64) * count + trips["destination"],
        return_inverse=True,
        return_counts=True,
    )
    log_seconds = np.log(trips["arrive"] - trips["depart"])
    log_sums = np.bincount(pair_of_trip, log_seconds)

    # Predict from distance, so that a pair with one odd ride does not keep it as its typical time.
    is_round = pairs // count == pairs % count
    log_km = np.log(np.maximum(stations.between(pairs // count, pairs % count), 0.05))
    features = np.column_stack([is_round, ~is_round, ~is_round * log_km])
    root = np.sqrt(rides)
    predicted = features @ np.linalg.lstsq(features * root[:, None], log_sums / root)[0]
    typical = (log_sums + PRIOR_RIDES * predicted) / (rides + PRIOR_RIDES)

    factors = np.minimum(np.exp(log_seconds - typical[pair_of_trip]), MAX_SPREAD)
    levels = (np.arange(QUANTILES) + 0.5) / QUANTILES
    kinds = ~is_round[pair_of_trip], is_round[pair_of_trip]
    spread = np.array([np.quantile(factors[kind] if kind.any() else factors, levels) for kind in kinds])
    seconds = np.exp(typical[np.searchsorted(pairs, origins * count + destinations)])
    return seconds.round().clip(1, DAY).astype(np.int32), spread


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))
