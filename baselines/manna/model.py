"""Equations (3) to (10) for one slot. Nothing links the slots, so a day is solved slot by slot.

An area's levels are the walks that it can have, from short to long. Let z say that its walk is at most a level's.
Then the covered share of a trip is a sum of products of two z, one from each end. Under both forms of decay, a short
walk is worth more where the other is short too, so no product has a negative weight.
"""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.siting.coverage import Rules, covered_demand
from bss_gym.siting.medians import Floats, Sites

from ..solving.milp import Limits, Program, adjust, total, values
from ..solving.result import Result, SearchEndedError, Status

Indices = NDArray[np.int64]

LIMITS = Limits(nodes=10_000, gap=1e-9, cuts=False)
# With more, the first LP alone would take the time that a whole search should.
MOST_PRODUCTS = 20_000
ROUNDING = 1e-12


class Levels(NamedTuple):
    """Those of all areas in one row, each from short to long. An area is sure of its last."""

    areas: Indices
    walks: Floats
    sure: NDArray[np.bool_]


class Products(NamedTuple):
    """Pairs of levels, with the first no later than the second, and the share of a trip that each adds."""

    first: Indices
    second: Indices
    shares: Floats


def levels_of(rules: Rules, movable: int) -> Levels:
    free = np.sort(np.delete(rules.losses, rules.fixed, axis=0), axis=0)
    # No area goes further than to a fixed station, or than if the movable ones took its farthest sites.
    longest = np.minimum(rules.losses[rules.fixed].min(axis=0, initial=1), free[len(free) - movable])
    walks = [np.unique(offered.clip(max=most)) for offered, most in zip(free.T, longest, strict=True)]
    areas = np.repeat(np.arange(len(walks)), [len(own) for own in walks])
    return Levels(areas, np.concatenate(walks), np.diff(areas, append=len(walks)) > 0)


def products_of(levels: Levels, exponential: bool, most: int) -> Products | None:
    """Return the products for a trip from each area to itself or a later one.

    Return nothing if more than `most` join two levels that are not sure.
    """
    parts, count = [], 0
    for area in range(levels.areas[-1] + 1):
        start, stop = np.searchsorted(levels.areas, [area, area + 1])
        near, far = levels.walks[start:stop, None], levels.walks[start:]
        shares = (1 - near) * (1 - far) if exponential else (1 - near - far).clip(min=0)
        # What a level adds to the next longer one, first at one end and then at the other
        shares = -np.diff(shares, axis=0, append=0)
        shares -= np.where(levels.sure[start:], 0, np.roll(shares, -1, axis=1))
        rows, columns = np.nonzero(shares > ROUNDING)
        first, second = start + np.minimum(rows, columns), start + np.maximum(rows, columns)
        count += np.sum(~levels.sure[first] & ~levels.sure[second] & (levels.areas[second] > area))
        if count > most:
            return None
        parts.append((first, second, shares[rows, columns]))
    return Products(*map(np.concatenate, zip(*parts, strict=True)))


class Model:
    """Built once, and solved for any demand. (4) is clipped on the sum of a trip's two walks."""

    def __init__(self, rules: Rules, movable: int, limits: Limits = LIMITS) -> None:
        self._rules, self._levels = rules, levels_of(rules, movable)
        self._program = program = Program(limits)
        self._products = products_of(self._levels, rules.exponential, MOST_PRODUCTS)
        if self._products is not None:
            self._stations = program.variables((len(rules.losses),), 1, whole=True)  # S
            adjust(self._stations[rules.fixed], lb=1)
            program.require([total(self._stations) == len(rules.fixed) + movable])  # (8)
            self._add_levels()
            self._add_products(self._products)

    def _add_levels(self) -> None:
        """(5) and (7): an area reaches a level by a station at that distance, or by reaching the level before."""
        levels, losses = self._levels, self._rules.losses
        self._reached = self._program.variables(levels.walks.shape, 1)  # P, summed over the nearer sites
        for level in np.flatnonzero(~levels.sure):
            area = levels.areas[level]
            before = [self._reached[level - 1]] if level and levels.areas[level - 1] == area else []
            ways = [*before, *self._stations[losses[:, area] == levels.walks[level]]]
            self._program.require([self._reached[level] <= total(ways)])

    def _add_products(self, products: Products) -> None:
        """(4) and (6): a product is at most either factor. Within an area, or with a sure level, it is one of them."""
        (first, second, _), levels = products, self._levels
        self._terms = np.where(levels.sure[first], second, first)
        joint = ~levels.sure[first] & ~levels.sure[second] & (levels.areas[first] != levels.areas[second])
        self._terms[joint] = len(self._reached) + np.arange(joint.sum())
        both = self._program.variables((int(joint.sum()),), 1)
        for factors in (first[joint], second[joint]):
            self._program.require(
                product <= factor for product, factor in zip(both, self._reached[factors], strict=True)
            )
        self._variables = np.concatenate([self._reached, both])

    def solve(self, trips: Floats, start: Sites) -> Result[Sites]:
        """Return the movable stations' sites. The objective is the demand that walking loses.

        `start` stands unless the solver finds better. Where the model is too large, its status is `UNSOLVED`.
        """
        began, lost = time.perf_counter(), self._lost(trips, start)
        if self._products is None:
            return Result(start, lost, None, Status.UNSOLVED, 0.0)
        origins, destinations = (self._levels.areas[ends] for ends in self._products[:2])
        both_ways = trips[origins, destinations] + trips[destinations, origins] * (origins != destinations)
        worth = np.bincount(self._terms, both_ways * self._products.shares, len(self._variables))
        adjust(self._variables, obj=-worth)
        try:
            result = self._program.solve()
        except SearchEndedError as ended:
            status = Status.TIME_LIMIT if ended.status is Status.TIME_LIMIT else Status.UNSOLVED
            return Result(start, lost, None, status, time.perf_counter() - began)
        sites = np.setdiff1d(np.flatnonzero(values(result.plan, self._stations) > 0.5), self._rules.fixed)
        if (found := self._lost(trips, sites)) < lost - 1e-9:
            start, lost = sites, found
        bound = None if result.bound is None else min(float(trips.sum()) + result.bound, lost)
        return Result(start, lost, bound, result.status, result.seconds)

    def _lost(self, trips: Floats, sites: Sites) -> float:
        trips = np.array(trips, np.float64, order="C")
        return float(trips.sum()) - covered_demand(self._rules, trips, sites, np.zeros(len(trips)))
