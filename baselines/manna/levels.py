"""The share of a trip that is covered, as a sum over the levels of the walks at its two ends.

An area's levels are the walks that it can have, from short to long. Let z say that its walk is at most a level's.
Then a trip's share is a sum of products of two z, one from each end. Under both forms of decay, a short walk is
worth more where the other is short too, so no product has a negative weight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.siting.coverage import Rules
from bss_gym.siting.medians import Floats

Indices = NDArray[np.int64]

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
