"""What moving one station would add to a slot's exact reward, for a batch of layouts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from .coverage import Rules
from .medians import Floats, Sites
from .schedules import Solution, add_fixed_stations, hold, new_solution


class Swaps(NamedTuple):
    rewards: Floats  # (episodes,): of the layouts as they are
    gains: Floats  # (episodes, movable, sites): 0 where the station stands, and -inf where it cannot go


def swaps_of(rules: Rules, trips: Floats, present: Sites, layouts: Sites, loose: NDArray[np.bool_]) -> Swaps:
    """`trips` has a matrix for each episode. The others are (episodes, movable), and only `loose` stations may move."""
    swaps = Swaps(np.zeros(len(trips)), np.full((*layouts.shape, len(rules.losses)), -np.inf))
    _fill(rules, new_solution(rules, trips[:1]), np.ascontiguousarray(trips), present, layouts, loose, swaps)
    return swaps


@kernel
def _fill(
    rules: Rules,
    solution: Solution,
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
            harm = -hold(rules, solution, 0, 1, site, False) if alone else 0.0
            for other in solution.free:
                if other == site:
                    gains[other] = 0
                elif not solution.held[1, other]:
                    gains[other] = hold(rules, solution, 0, 1, other, True) - harm
                    hold(rules, solution, 0, 1, other, False)
            if alone:
                hold(rules, solution, 0, 1, site, True)


@inlined
def _lay_out(rules: Rules, solution: Solution, trips: Floats, present: Sites, layout: Sites) -> float:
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
    reward = add_fixed_stations(rules, solution, 0, 0.0)
    for site in layout:
        if _count(rules.fixed, site) == 0:
            reward += hold(rules, solution, 0, 1, site, True)
    return reward


@inlined
def _count(sites: Sites, site: int) -> int:
    count = 0
    for other in sites:
        count += other == site
    return count
