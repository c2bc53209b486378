"""The p-median problem with some stations fixed, by iterated local search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from ..days.draws import below, draw

Floats = NDArray[np.float64]
Sites = NDArray[np.int64]

KICKS_PER_STATION, FEWEST_KICKS, LARGEST_KICK = 3, 60, 5
NEGLIGIBLE = 1e-9


class Medians(NamedTuple):
    """A problem but for its weights, with the scratch arrays to solve it."""

    losses: Floats  # (sites, areas): what a unit of an area's weight loses when that site serves it
    floors: Floats  # (areas,): what it loses with the fixed stations alone
    free: Sites  # the sites without a fixed station
    kicks: int
    trial: Sites  # (movable,)
    server: Sites  # (areas,): the nearest movable station, or their number where a fixed one is nearer
    first: Floats  # (areas,): the least loss
    second: Floats  # (areas,): the next
    harm: Floats  # (movable + 1,): of removing each station
    taken: NDArray[np.bool_]  # (sites,)


def medians_of(losses: Floats, fixed: Sites, movable: int, kicks: int | None = None) -> Medians:
    sites, areas = losses.shape
    return Medians(
        losses=np.array(losses, np.float64),
        floors=losses[fixed].min(axis=0, initial=losses.max()),
        free=np.setdiff1d(np.arange(sites), fixed),
        kicks=max(KICKS_PER_STATION * movable, FEWEST_KICKS) if kicks is None else kicks,
        trial=np.zeros(movable, np.int64),
        server=np.zeros(areas, np.int64),
        first=np.zeros(areas),
        second=np.zeros(areas),
        harm=np.zeros(movable + 1),
        taken=np.zeros(sites, np.bool_),
    )


def best_sites(medians: Medians, weights: Floats, seed: int = 0) -> Sites:
    best_alone = np.argsort(medians.losses[medians.free] @ weights, kind="stable")
    chosen = medians.free[best_alone[: len(medians.trial)]]
    improve_sites(medians, np.array(weights, np.float64), np.uint64(seed), chosen)
    return np.sort(chosen)


@kernel
def improve_sites(medians: Medians, weights: Floats, key: np.uint64, chosen: Sites) -> float:
    """Improve distinct free sites in place, and return their weighted loss."""
    trial, least = medians.trial, np.inf
    for kick in range(medians.kicks + 1):
        loss = _descend(medians, weights, begin_trial(medians, chosen, key, kick))
        if loss < least - NEGLIGIBLE:
            least = loss
            for station in range(len(trial)):
                chosen[station] = trial[station]
    return least


@inlined
def begin_trial(medians: Medians, chosen: Sites, key: np.uint64, kick: int) -> int:
    """Copy a layout and, but for kick 0, move a few stations at random. Return a place among the free sites."""
    trial, free = medians.trial, medians.free
    for site in free:
        medians.taken[site] = False
    for station in range(len(trial)):
        trial[station] = chosen[station]
        medians.taken[trial[station]] = True
    stream = draw(key, kick)
    for move in range(2 + kick % (LARGEST_KICK - 1) if kick else 0):
        site = free[below(draw(stream, 2 * move), len(free))]
        if not medians.taken[site]:
            move_station(medians, below(draw(stream, 2 * move + 1), len(trial)), site)
    return below(stream, len(free))


@inlined
def _descend(medians: Medians, weights: Floats, place: int) -> float:
    """Go round the sites. Whitaker's idea finds the best station to move to one in a single pass over the areas."""
    loss, untried = _weighted_loss(medians, weights), len(medians.free)
    while untried:
        place, untried = place + 1 if place + 1 < len(medians.free) else 0, untried - 1
        site = medians.free[place]
        if medians.taken[site]:
            continue
        gain, harm = 0.0, medians.harm
        for station in range(len(harm)):
            harm[station] = 0
        for area in range(len(weights)):
            offered, first = medians.losses[site, area], medians.first[area]
            gain += weights[area] * max(first - offered, 0.0)
            harm[medians.server[area]] += weights[area] * max(min(offered, medians.second[area]) - first, 0.0)
        spare = 0
        for station in range(1, len(medians.trial)):
            if harm[station] < harm[spare]:
                spare = station
        if gain > harm[spare] + NEGLIGIBLE:
            move_station(medians, spare, site)
            loss, untried = _weighted_loss(medians, weights), len(medians.free)
    return loss


@inlined
def move_station(medians: Medians, station: int, site: int) -> None:
    medians.taken[medians.trial[station]], medians.taken[site] = False, True
    medians.trial[station] = site


@kernel
def assign_areas(medians: Medians) -> None:
    """Find each area's two nearest stations in the trial."""
    first, second = medians.first, medians.second
    for area in range(len(first)):
        first[area] = second[area] = medians.floors[area]
        medians.server[area] = len(medians.trial)
    for station in range(len(medians.trial)):
        losses = medians.losses[medians.trial[station]]
        for area in range(len(first)):
            medians.server[area] = station if losses[area] < first[area] else medians.server[area]
            second[area] = min(second[area], max(first[area], losses[area]))
            first[area] = min(first[area], losses[area])


@inlined
def _weighted_loss(medians: Medians, weights: Floats) -> float:
    assign_areas(medians)
    loss = 0.0
    for area in range(len(weights)):
        loss += weights[area] * medians.first[area]
    return loss
