"""One slot's layout under the exact coverage, in which a trip's two walks count together, by iterated local search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from .coverage import Rules, activity, covered_share
from .medians import Floats, Medians, Sites, assign_areas, begin_trial, best_sites, medians_of, move_station

NEGLIGIBLE = 1e-8
NONE = -1


class Search(NamedTuple):
    """A problem but for its trips, with the scratch arrays to solve it."""

    rules: Rules
    medians: Medians  # holds the trial, and each area's nearest stations
    both_ways: Floats  # (areas, areas): trips in both directions, so twice those within an area
    stranded: Floats  # (areas,): the change in coverage if this area alone lost its nearest station
    served: NDArray[np.int64]  # (movable + 1,): an area that each station serves, which begins a chain
    chain: NDArray[np.int64]  # (areas,): the next that its station serves
    changed: NDArray[np.int64]  # (areas,): a stack of those whose walk a swap changes
    walks: Floats  # (areas,): their walks after it


def search_of(rules: Rules, movable: int) -> Search:
    areas = rules.losses.shape[1]
    return Search(
        rules=rules,
        medians=medians_of(rules.losses, rules.fixed, movable),
        both_ways=np.zeros((areas, areas)),
        stranded=np.zeros(areas),
        served=np.zeros(movable + 1, np.int64),
        chain=np.zeros(areas, np.int64),
        changed=np.zeros(areas, np.int64),
        walks=np.zeros(areas),
    )


def best_layout(search: Search, trips: Floats, seed: int = 0) -> Sites:
    """Start from the p-median form, which is exact under linear decay while no trip is clipped."""
    chosen = best_sites(search.medians, activity(trips), seed)
    trips = np.array(trips, np.float64, order="C")
    improve_layout(search, trips, np.uint64(seed), search.medians.kicks, chosen)
    return np.sort(chosen)


@kernel
def improve_layout(search: Search, trips: Floats, key: np.uint64, kicks: int, chosen: Sites) -> float:
    """Improve distinct free sites in place, and return the demand that they cover. A tie keeps the start."""
    medians, most = search.medians, -np.inf
    for origin in range(len(trips)):
        for destination in range(len(trips)):
            search.both_ways[origin, destination] = trips[origin, destination] + trips[destination, origin]
    for kick in range(kicks + 1):
        _descend(search, begin_trial(medians, chosen, key, kick))
        covered = _covered(search)
        if covered > most + NEGLIGIBLE:
            most = covered
            for station in range(len(chosen)):
                chosen[station] = medians.trial[station]
    return most


@inlined
def _covered(search: Search) -> float:
    walks, covered = search.medians.first, 0.0
    for area in range(len(walks)):
        own = search.both_ways[area, area] / 2 * covered_share(search.rules, walks[area], walks[area])
        for other in range(area):
            own += search.both_ways[area, other] * covered_share(search.rules, walks[area], walks[other])
        covered += own
    return covered


@inlined
def _descend(search: Search, place: int) -> None:
    """Go round the sites until no station gains by moving to one."""
    medians = search.medians
    untried = len(medians.free)
    _settle(search)
    while untried:
        place, untried = place + 1 if place + 1 < len(medians.free) else 0, untried - 1
        site = medians.free[place]
        station = NONE if medians.taken[site] else _best_to_move(search, site)
        if station != NONE:
            move_station(medians, station, site)
            _settle(search)
            untried = len(medians.free)


@kernel
def _settle(search: Search) -> None:
    medians = search.medians
    assign_areas(medians)
    for station in range(len(search.served)):
        search.served[station] = NONE
    for area in range(len(search.chain)):
        station = medians.server[area]
        search.chain[area], search.served[station] = search.served[station], area
        search.stranded[area] = np.nan  # worked out when first needed


@inlined
def _best_to_move(search: Search, site: int) -> int:
    """Return the station that gains most by moving to a site, if any gains."""
    medians, offered = search.medians, search.medians.losses[site]
    nearer, gain = 0, 0.0
    for area in range(len(offered)):
        if offered[area] < medians.first[area]:
            gain += _alone(search, area, offered[area]) + _together(search, nearer, area, offered[area])
            nearer += 1
    best, most = NONE, NEGLIGIBLE
    for station in range(len(medians.trial) if gain > most else 0):
        count, change, area = nearer, gain, search.served[station]
        # Each further area only loses, so a station is given up as soon as it falls behind.
        while area != NONE and change > most:
            if offered[area] > medians.first[area]:
                walk = min(offered[area], medians.second[area])
                change += _farther(search, area, walk) + _together(search, count, area, walk)
                count += 1
            area = search.chain[area]
        if change > most:
            best, most = station, change
    return best


@inlined
def _farther(search: Search, area: int, walk: float) -> float:
    if walk < search.medians.second[area]:
        return _alone(search, area, walk)
    if np.isnan(search.stranded[area]):
        search.stranded[area] = _alone(search, area, walk)
    return float(search.stranded[area])


@inlined
def _alone(search: Search, area: int, new: float) -> float:
    """Return the change in coverage if only this area's walk changes."""
    rules, walks, trips = search.rules, search.medians.first, search.both_ways[area]
    old = walks[area]
    change = trips[area] / 2 * _interplay(rules, old, new, old, new)
    for other in range(len(walks)):
        far = walks[other]
        change += trips[other] * (covered_share(rules, new, far) - covered_share(rules, old, far))
    return float(change)


@inlined
def _together(search: Search, count: int, area: int, new: float) -> float:
    """Put an area on the stack of `count`, and return what `_alone` misses on its trips with those."""
    walks, change = search.medians.first, 0.0
    for other in search.changed[:count]:
        interplay = _interplay(search.rules, walks[area], new, walks[other], search.walks[other])
        change += search.both_ways[area, other] * interplay
    search.changed[count], search.walks[area] = area, new
    return change


@inlined
def _interplay(rules: Rules, old: float, new: float, other_old: float, other_new: float) -> float:
    """Return by how much a change of both walks of a trip exceeds the sum of the two changes alone."""
    before = covered_share(rules, new, other_old) - covered_share(rules, old, other_old)
    return covered_share(rules, new, other_new) - covered_share(rules, old, other_new) - before
