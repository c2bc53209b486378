"""Expected rentals and returns at each station."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import kernel
from ..clock import QUARTER, QUARTERS
from ..scenario.demand import PART_OF_QUARTER, PARTS, Demand
from ..scenario.model import Scenario

# Ride times are averaged over this many quantiles of their spread.
RIDE_QUANTILES = 32


class Flows(NamedTuple):
    """Expected counts by quarter hour of the whole day or week, zero outside the episode."""

    rentals: NDArray[np.float64]  # (quarters, stations)
    returns: NDArray[np.float64]  # (quarters, stations), if no rental is lost


def expected_flows(scenario: Scenario) -> Flows:
    start, end = scenario.settings.window
    edges = np.clip(np.arange(QUARTERS + 1) * QUARTER, start, end)
    inside = (np.diff(edges) / QUARTER)[:, None]
    rentals = scenario.rates * inside
    return Flows(rentals, _returns(scenario.demand, rentals)[:QUARTERS] * inside)


def week_flows(models: Sequence[Scenario]) -> Flows:
    """Rides that pass midnight end on the next day."""
    distinct = {id(model): model for model in models}
    spread = {key: _returns(model.demand, model.rates) for key, model in distinct.items()}
    rentals = np.concatenate([model.rates for model in models])
    returns = np.pad(np.zeros_like(rentals), ((0, QUARTERS), (0, 0)))
    for day, model in enumerate(models):
        returns[day * QUARTERS : (day + 2) * QUARTERS] += spread[id(model)]
    return Flows(rentals, returns[: len(rentals)])


def cumulated(
    counts: NDArray[np.float64], times: NDArray[Any], window: tuple[int, int]
) -> NDArray[np.float64]:
    """Return the counts from the window's start to each time, as (times, stations)."""
    edges = np.clip(np.arange(len(counts) + 1) * QUARTER, *window)
    passed = (np.asarray(times)[:, None] - edges[:-1]) / np.maximum(np.diff(edges), 1)
    return np.asarray(passed.clip(0, 1) @ counts)


def period_edges(window: tuple[int, int], seconds: int) -> NDArray[np.int64]:
    """Divide a window into periods, of which the last may be shorter."""
    return np.append(np.arange(*window, seconds), window[1])


def by_period(
    counts: NDArray[np.float64], edges: NDArray[np.int64], window: tuple[int, int]
) -> NDArray[np.float64]:
    """Return the counts between each pair of edges, as (periods, stations)."""
    return np.diff(cumulated(counts, edges, window), axis=0).clip(min=0)


def _returns(demand: Demand, rentals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return what a day's rentals bring back on that day and the next."""
    stations = rentals.shape[1]
    rows, shares = demand.route_shares()
    quantiles = (np.arange(RIDE_QUANTILES) + 0.5) / RIDE_QUANTILES * demand.ride_spread.shape[1]
    spread = np.ascontiguousarray(demand.ride_spread[:, quantiles.astype(np.int64)])
    part_starts = np.searchsorted(PART_OF_QUARTER, np.arange(PARTS + 1))
    returns = np.zeros((stations, 2 * QUARTERS))
    _spread_returns(
        np.ascontiguousarray(rentals.T),
        part_starts,
        rows,
        shares,
        demand.route_destinations.copy(),
        demand.route_seconds / QUARTER,
        spread,
        np.zeros(QUARTERS + 1),
        returns,
    )
    return np.ascontiguousarray(returns.T)


@kernel
def _spread_returns(
    rentals: NDArray[np.float64],
    part_starts: NDArray[np.int64],
    rows: NDArray[np.int64],
    shares: NDArray[np.float64],
    destinations: NDArray[np.int16],
    ride_quarters: NDArray[np.float64],
    spread: NDArray[np.float32],
    delays: NDArray[np.float64],
    returns: NDArray[np.float64],
) -> None:
    """Add each route's rentals to its destination's returns, delayed by its ride times."""
    for route in range(len(rows)):
        part, origin = divmod(rows[route], len(rentals))
        destination = destinations[route]
        longest = 0
        for quantile in range(RIDE_QUANTILES):
            # Departures are even within a quarter, so a ride's end falls into two neighbouring ones.
            ride = min(ride_quarters[route] * spread[int(origin == destination), quantile], QUARTERS - 1.0)
            delay = int(ride)
            delays[delay] += 1 - (ride - delay)
            delays[delay + 1] += ride - delay
            longest = max(longest, delay + 1)
        for delay in range(longest + 1):
            share = shares[route] * delays[delay] / RIDE_QUANTILES
            delays[delay] = 0
            for quarter in range(part_starts[part], part_starts[part + 1]):
                returns[destination, quarter + delay] += share * rentals[origin, quarter]
