"""The linear program of `lp`, for one district."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..solving.milp import Limits, Program, adjust, total, values

Floats = NDArray[np.float64]

# A move is worth a little more if it waits, since more is known by then.
WAITING = 0.995
# The tended loss after the present moves is piecewise linear. These are the bikes in each piece.
PIECES = np.array([1, 1, 1, 1, 2, 2, 4, 8, 10_000])


class Weights(NamedTuple):
    handling_cost: float
    safety: float
    margin_cost: float
    # The share of the objective that is tended loss. The plan for expected demand has the rest.
    tended_share: float


class Situation(NamedTuple):
    bikes: NDArray[np.int32]  # (stations,)
    rentals: Floats  # (periods, stations)
    returns: Floats  # (periods, stations)
    losses: Floats  # (stations, levels): tended
    limits: Floats  # (periods,): of the bikes that are added
    imported: int  # from other districts, now


class LevelModel:
    """Liang's station balance (3), with moves that need no truck and with safety margins.

    `inside` is the part of a station's bikes that keeps clear of both margins. The bikes are that,
    plus what reaches into the upper margin, less what is missing from the lower one.
    """

    def __init__(self, docks: NDArray[np.int32], periods: int, weights: Weights, limits: Limits) -> None:
        self._docks, self._weights = docks, weights
        self._program = program = Program(limits)
        shape = periods, len(docks)
        self._opening = program.variables(shape[1:])
        self._pieces = program.variables((2, len(docks), len(PIECES)))
        self._added, self._taken, self._rented, self._returned, self._inside, self._high, self._low = (
            program.variables((7, *shape))
        )
        self._totals = program.variables((periods,))
        self._imported = program.variables((1,))

        before = [total(bikes) for bikes in self._opening]
        for moves, pieces in zip((self._added[0], self._taken[0]), self._pieces, strict=True):
            program.require(move == total(own) for move, own in zip(moves, pieces, strict=True))
        for t in range(periods):
            # Moves conserve the bikes and keep to the limit.
            imported = total(self._imported) if t == 0 else 0
            program.require([total(self._added[t]) == total(self._taken[t]) + imported])
            program.require([total(self._added[t]) == self._totals[t]])
            for s in range(shape[1]):
                moved = before[s] + self._added[t, s] - self._taken[t, s]
                before[s] = self._inside[t, s] + self._high[t, s] - self._low[t, s]
                # The level after the moves fits the station, and the served riders change it.
                program.require([moved >= 0, moved <= int(docks[s])])
                program.require([before[s] == moved + self._returned[t, s] - self._rented[t, s]])
        prices = (weights.handling_cost + 1e-3) * WAITING ** np.arange(periods)
        prices[1:] *= 1 - weights.tended_share
        adjust(self._totals, obj=prices)
        adjust(np.array([self._rented, self._returned]), obj=weights.tended_share - 1)

    def solve(self, now: Situation) -> Floats:
        """Return the bikes to add to each station now."""
        rentals, returns, weights = now.rentals, now.returns, self._weights
        margin = np.minimum(weights.safety * np.sqrt(rentals + returns), self._docks / 2)
        adjust(self._opening, lb=now.bikes, ub=now.bikes)
        adjust(self._imported, lb=now.imported, ub=now.imported)
        adjust(self._totals, ub=now.limits)
        adjust(self._rented, ub=rentals)
        adjust(self._returned, ub=returns)
        adjust(self._inside, lb=margin, ub=self._docks - margin)
        # A margin matters only as far as there are riders who could run into it.
        margin_cost = (1 - weights.tended_share) * weights.margin_cost
        adjust(self._low, ub=margin, obj=margin_cost * rentals / (rentals + 1))
        adjust(self._high, ub=margin, obj=margin_cost * returns / (returns + 1))
        widths, slopes = self._loss_pieces(now)
        adjust(self._pieces, ub=widths, obj=weights.tended_share * slopes)
        solution = self._program.solve().plan
        return values(solution, self._added[0]) - values(solution, self._taken[0])

    def _loss_pieces(self, now: Situation) -> tuple[Floats, Floats]:
        """Return them for adding and for taking, as (2, stations, pieces). They are made convex."""
        steps = np.array([1, -1])[:, None, None] * np.append(0, PIECES.cumsum())
        levels = (now.bikes[:, None] + steps).clip(0, self._docks[:, None])
        widths = abs(np.diff(levels)).astype(np.float64)
        rises = np.diff(now.losses[np.arange(len(self._docks))[:, None], levels])
        return widths, np.maximum.accumulate(rises / np.maximum(widths, 1), axis=2)
