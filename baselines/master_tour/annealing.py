"""Simulated annealing at one temperature. Its energy counts lost trips, excess bikes and euros."""

from typing import Any, NamedTuple

import numpy as np

from bss_gym.compiled import inlined, kernel
from bss_gym.days.draws import below, draw, exponential

from .draft import Draft, book_ride, book_stop, rebalance, settle
from .moves import change_loads, change_stops, copy_tour, fit_loads, tour_euros
from .network import Network


class Climate(NamedTuple):
    """All in lost trips."""

    heat: float
    excess_price: float
    euro_price: float


@kernel
def anneal(network: Network, draft: Draft, climate: Climate, stream: int, iterations: int) -> None:
    vehicles, days = len(draft.lengths) - 1, len(draft.days)
    for iteration in range(iterations):
        key = draw(draw(stream, 0), iteration)
        allowed = climate.heat * exponential(draw(key, 10))
        vehicle, day = below(draw(key, 11), vehicles), below(draw(key, 12), days)
        # A change of stops costs as much as one of loads or trips on every day.
        kind = below(draw(key, 13), 2 * days + 1)
        if kind < days:
            _try_rides(network, draft, climate, day, key, allowed)
            continue
        changed = range(days) if kind == days else range(day, day + 1)
        copy_tour(draft, vehicle, vehicles, changed)
        if change_stops(network, draft, key) if kind == days else change_loads(draft, day, key):
            _try_tour(network, draft, climate, vehicle, changed, allowed * len(changed))


@inlined
def _try_rides(
    network: Network, draft: Draft, climate: Climate, day: Any, key: np.uint64, allowed: float
) -> None:
    """Drop a served trip, serve a dropped one, or do both."""
    totals, rides, kind = draft.days[day], draft.rides[day], below(draw(key, 0), 3)
    drops, serves = kind != 0 and totals.dropped < totals.rides, kind != 1 and totals.dropped > 0
    dropping = totals.dropped + below(draw(key, 1), totals.rides - totals.dropped)
    serving, lost = below(draw(key, 2), totals.dropped), totals.lost
    if drops:
        book_ride(draft, day, rides[dropping], -1)
    if serves:
        book_ride(draft, day, rides[serving], 1)
    keep = rebalance(network, draft, (allowed + lost - totals.lost) / climate.excess_price)
    if drops and keep:
        _exchange_rides(draft, day, dropping, totals.dropped)
        totals.dropped += 1
    elif drops:
        book_ride(draft, day, rides[dropping], 1)
    if serves and keep:
        totals.dropped -= 1
        _exchange_rides(draft, day, serving, totals.dropped)
    elif serves:
        book_ride(draft, day, rides[serving], -1)
    settle(draft, keep)


@inlined
def _exchange_rides(draft: Draft, day: Any, first: Any, second: Any) -> None:
    rides = draft.rides[day]
    rides[-1] = rides[first]
    rides[first] = rides[second]
    rides[second] = rides[-1]


@inlined
def _try_tour(
    network: Network, draft: Draft, climate: Climate, vehicle: Any, days: range, allowed: float
) -> None:
    trial = len(draft.lengths) - 1
    driving = tour_euros(network, draft, trial) - tour_euros(network, draft, vehicle)
    if driving > 0 and network.budget < np.inf and fleet_euros(network, draft) + driving > network.budget:
        return
    euros = driving * len(days)
    for day in days:
        fit_loads(network, draft, day)
        euros += _rebook(network, draft, vehicle, trial, day)
    keep = rebalance(network, draft, (allowed - climate.euro_price * euros) / climate.excess_price)
    if keep:
        copy_tour(draft, trial, vehicle, days)
    else:
        for day in days:
            _rebook(network, draft, trial, vehicle, day)
    settle(draft, keep)


@kernel
def fleet_euros(network: Network, draft: Draft) -> float:
    """Return the cost without handling. The search pays for every vehicle, used or not."""
    euros = 0.0
    for vehicle in range(len(draft.lengths) - 1):
        euros += network.vehicle_euros + tour_euros(network, draft, vehicle)
    return euros


@inlined
def _rebook(network: Network, draft: Draft, old: Any, new: Any, day: Any) -> Any:
    """Replace one tour by another in the stations' day, touching only the stops that differ."""
    first, old_last, new_last = 1, draft.lengths[old] - 1, draft.lengths[new] - 1
    while first < min(old_last, new_last) and _are_alike(draft, day, old, first, new, first):
        first += 1
    while first < min(old_last, new_last) and _are_alike(draft, day, old, old_last - 1, new, new_last - 1):
        old_last, new_last = old_last - 1, new_last - 1
    euros = 0.0
    for index in range(first, old_last + 1):
        euros += book_stop(network, draft, old, day, index, -1)
    for index in range(first, new_last + 1):
        euros += book_stop(network, draft, new, day, index, 1)
    return euros


@inlined
def _are_alike(draft: Draft, day: Any, old: Any, old_index: Any, new: Any, new_index: Any) -> Any:
    one, other = draft.stops[old, old_index], draft.stops[new, new_index]
    same_load = draft.loads[old, day, old_index] == draft.loads[new, day, new_index]
    return (one.place == other.place) & (one.time == other.time) & same_load
