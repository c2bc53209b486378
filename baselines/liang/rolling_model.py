"""One truck's next few stops as a small MILP, which is built once and then only given new numbers."""

from typing import NamedTuple

import numpy as np

from ..solving.milp import Limits, Program, adjust, total, values
from ..solving.result import Status
from .problem import Floats

# What a later stop gains is piecewise linear, in this many pieces for each direction.
PIECES = 5
SIGNS = np.array([1, -1])  # of loading and of unloading


class RoutingInstance(NamedTuple):
    """What moving each further bike gains, as (..., load or unload, bikes), and -inf where it cannot move."""

    load: int
    here: Floats  # (2, capacity)
    later: Floats  # (stops, candidates, 2, capacity)
    first_drives: Floats  # (candidates,): the cost of each drive
    later_drives: Floats  # (stops - 1, candidates, candidates)
    final_load_costs: Floats  # (capacity + 1,)


class RollingModel:
    def __init__(self, capacity: int, stops: int, candidates: int, limits: Limits) -> None:
        self._program = program = Program(limits)
        self._width = -(-capacity // PIECES)
        self._load = program.variables((1,))
        self._here = program.variables((2, capacity), 1)
        self._visits = program.variables((stops, candidates), 1, whole=True)
        self._later = program.variables((stops, candidates, 2, PIECES))
        self._drives = program.variables((stops - 1, candidates, candidates))
        self._final_load = program.variables((capacity,), 1)

        # A stop has at most one station, and a station at most one stop.
        program.require(total(visits) <= 1 for visits in (*self._visits, *self._visits.T))
        # Bikes move only where the truck stops.
        program.require(
            piece <= self._width * self._visits[index[:2]] for index, piece in np.ndenumerate(self._later)
        )
        # The truck reaches each later stop from the one before.
        for stop, drives in enumerate(self._drives):
            program.require(total(drives[:, to]) == self._visits[stop + 1, to] for to in range(candidates))
            program.require(total(drives[start]) <= self._visits[stop, start] for start in range(candidates))
        # Its load stays within its capacity.
        aboard = total(self._load)
        for moved in (self._here, *self._later):
            aboard = aboard + total(moved, SIGNS[:, None])
            program.require([aboard >= 0, aboard <= capacity])
        program.require([aboard == total(self._final_load)])

    def solve(self, instance: RoutingInstance) -> tuple[int, int | None, Status]:
        """Return the bikes to load here, and the candidate to visit first if any is worth it."""
        padding = [(0, 0)] * 3 + [(0, PIECES * self._width - instance.later.shape[-1])]
        pieces = np.pad(instance.later, padding, constant_values=-np.inf).reshape(
            *self._later.shape, self._width
        )
        possible, here_possible = np.isfinite(pieces), np.isfinite(instance.here)
        widths = possible.sum(axis=-1)
        adjust(self._load, lb=instance.load, ub=instance.load)
        adjust(self._here, ub=here_possible, obj=-np.where(here_possible, instance.here, 0))
        adjust(
            self._later, ub=widths, obj=-np.where(possible, pieces, 0).sum(axis=-1) / np.maximum(widths, 1)
        )
        adjust(self._visits[0], obj=instance.first_drives)
        adjust(self._drives, obj=instance.later_drives)
        adjust(self._final_load, obj=np.diff(instance.final_load_costs))

        result = self._program.solve()
        quantity = round(values(result.plan, self._here).sum(axis=1) @ SIGNS)
        first = values(result.plan, self._visits[0])
        return quantity, int(first.argmax()) if first.max() > 0.5 else None, result.status
