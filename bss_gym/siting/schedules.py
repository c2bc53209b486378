"""Layouts for several slots, improved under the environment's exact reward: decay, closure and moves.

The same moves tell what moving each station would add, for the agents' features.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from .coverage import MOVING_CLOSE, Rules, closed_share, covered_share
from .medians import Floats, Sites

WHILE_CLOSED, AFTERWARDS = PARTS = tuple(range(2))
NEGLIGIBLE = 1e-7


class _Solution(NamedTuple):
    trips: Floats  # (slots, areas, areas): both directions added, so twice the trips within an area
    free: Sites
    held: NDArray[np.bool_]  # (slots + 1, sites): by movable stations. Row 0 is the present.
    opened: NDArray[np.bool_]  # (slots, parts, sites)
    walks: Floats  # (slots, parts, areas)


def improved_schedule(rules: Rules, trips: Floats, present: Sites, start: Sites) -> tuple[Sites, float]:
    """Return layouts as (slots, movable) that no single station's change improves, and their expected reward.

    `start` has that shape too, with distinct free sites in each row.
    """
    solution = _new_solution(rules, trips)
    solution.held[0, present] = True
    reward = _improve(rules, solution, np.array(start, np.int64, order="C"))
    return np.nonzero(solution.held[1:])[1].reshape(start.shape), reward


def _new_solution(rules: Rules, trips: Floats) -> _Solution:
    """Return a schedule without any station."""
    slots, (sites, areas) = len(trips), rules.losses.shape
    return _Solution(
        trips + trips.transpose(0, 2, 1),
        np.setdiff1d(np.arange(sites), rules.fixed),
        np.zeros((slots + 1, sites), np.bool_),
        np.zeros((slots, len(PARTS), sites), np.bool_),
        np.ones((slots, len(PARTS), areas)),
    )


@kernel
def _improve(rules: Rules, solution: _Solution, start: Sites) -> float:
    slots, reward = len(start), 0.0
    for slot in range(slots):
        reward = _add_fixed_stations(rules, solution, slot, reward)
        for site in start[slot]:
            reward += _hold(rules, solution, slot, slot + 1, site, True)
    before = -np.inf
    while reward > before + NEGLIGIBLE:
        before = reward
        for first in range(slots):
            for stop in range(slots, first, -1):
                for site in solution.free:
                    if _slots_held(solution, first, stop, site) == stop - first:
                        reward += _relocate(rules, solution, first, stop, site)
    return reward


@inlined
def _add_fixed_stations(rules: Rules, solution: _Solution, slot: int, reward: float) -> float:
    """Open them for a slot, and return the reward with what they cover."""
    for site in rules.fixed:
        reward += _switch(rules, solution, slot, WHILE_CLOSED, site, True)
        reward += _switch(rules, solution, slot, AFTERWARDS, site, True)
    return reward


@inlined
def _relocate(rules: Rules, solution: _Solution, first: int, stop: int, site: int) -> float:
    """Put a station where it is worth most in these slots, and return the gain."""
    harm = -_hold(rules, solution, first, stop, site, False)
    best, most = site, harm + NEGLIGIBLE
    for other in solution.free:
        if _slots_held(solution, first, stop, other) == 0:
            gain = _hold(rules, solution, first, stop, other, True)
            _hold(rules, solution, first, stop, other, False)
            if gain > most:
                best, most = other, gain
    return _hold(rules, solution, first, stop, best, True) - harm


@inlined
def _slots_held(solution: _Solution, first: int, stop: int, site: int) -> int:
    count = 0
    for slot in range(first, stop):
        count += solution.held[slot + 1, site]
    return count


@kernel
def _hold(rules: Rules, solution: _Solution, first: int, stop: int, site: int, wanted: bool) -> float:
    """Put a movable station on a site in these slots, or take it away, and return the change in reward."""
    held, last, change = solution.held, min(stop + 1, len(solution.trips)), 0.0
    for slot in range(first, last):
        change += rules.move_cost * (held[slot + 1, site] > held[slot, site])
    for slot in range(first, stop):
        held[slot + 1, site] = wanted
    for slot in range(first, last):
        stays = held[slot + 1, site] and held[slot, site]
        change -= rules.move_cost * (held[slot + 1, site] > held[slot, site])
        change += _switch(rules, solution, slot, AFTERWARDS, site, held[slot + 1, site])
        change += _switch(rules, solution, slot, WHILE_CLOSED, site, stays and rules.closure == MOVING_CLOSE)
    return change


@kernel
def _switch(rules: Rules, solution: _Solution, slot: int, part: int, site: int, wanted: bool) -> float:
    """Open or close a site for one part of a slot, and return the change in covered demand."""
    share = closed_share(rules) if part == WHILE_CLOSED else 1 - closed_share(rules)
    opened, walks = solution.opened[slot, part], solution.walks[slot, part]
    if share == 0 or opened[site] == wanted:
        return 0.0
    opened[site], change = wanted, 0.0
    for area in range(len(walks)):
        old, new = walks[area], min(walks[area], rules.losses[site, area])
        if not wanted and rules.losses[site, area] == old:
            new = 1.0
            for other in range(len(opened)):
                if opened[other]:
                    new = min(new, rules.losses[other, area])
        if new != old:
            trips = solution.trips[slot, area]
            for other in range(len(walks)):
                if other != area:
                    far = walks[other]
                    change += trips[other] * (covered_share(rules, new, far) - covered_share(rules, old, far))
            change += trips[area] / 2 * (covered_share(rules, new, new) - covered_share(rules, old, old))
            walks[area] = new
    return share * change


class Swaps(NamedTuple):
    rewards: Floats  # (episodes,): of the layouts as they are
    gains: Floats  # (episodes, movable, sites): 0 where the station stands, and -inf where it cannot go


def swaps_of(rules: Rules, trips: Floats, present: Sites, layouts: Sites, loose: NDArray[np.bool_]) -> Swaps:
    """`trips` has a matrix for each episode. The others are (episodes, movable), and only `loose` stations may move."""
    swaps = Swaps(np.zeros(len(trips)), np.full((*layouts.shape, len(rules.losses)), -np.inf))
    _fill(rules, _new_solution(rules, trips[:1]), np.ascontiguousarray(trips), present, layouts, loose, swaps)
    return swaps


@kernel
def _fill(
    rules: Rules,
    solution: _Solution,
    trips: Floats,
    present: Sites,
    layouts: Sites,
    loose: NDArray[np.bool_],
    swaps: Swaps,
) -> None:
    for episode in range(len(trips)):
        layout = layouts[episode]
        swaps.rewards[episode] = _lay_out(rules, solution, trips[episode], present[episode], layout)
        for station, site in enumerate(layout):
            if not loose[episode, station]:
                continue
            gains, free = swaps.gains[episode, station], _count(rules.fixed, site) == 0
            # Stations at one site act as one, so only the last to leave does harm.
            alone = free and _count(layout, site) == 1
            harm = -_hold(rules, solution, 0, 1, site, False) if alone else 0.0
            for other in solution.free:
                if other == site:
                    gains[other] = 0
                elif not solution.held[1, other]:
                    gains[other] = _hold(rules, solution, 0, 1, other, True) - harm
                    _hold(rules, solution, 0, 1, other, False)
            if alone:
                _hold(rules, solution, 0, 1, site, True)


@inlined
def _lay_out(rules: Rules, solution: _Solution, trips: Floats, present: Sites, layout: Sites) -> float:
    """Begin a solution of one slot afresh, and return its reward."""
    for index in range(solution.held.size):
        solution.held.flat[index] = False
    for index in range(solution.opened.size):
        solution.opened.flat[index] = False
    for index in range(solution.walks.size):
        solution.walks.flat[index] = 1
    for origin in range(len(trips)):
        for destination in range(len(trips)):
            solution.trips[0, origin, destination] = trips[origin, destination] + trips[destination, origin]
    for site in present:
        solution.held[0, site] = True
    reward = _add_fixed_stations(rules, solution, 0, 0.0)
    for site in layout:
        if _count(rules.fixed, site) == 0:
            reward += _hold(rules, solution, 0, 1, site, True)
    return reward


@inlined
def _count(sites: Sites, site: int) -> int:
    count = 0
    for other in sites:
        count += other == site
    return count
