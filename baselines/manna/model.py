"""Equations (3) to (10) for one slot. Nothing links the slots, so a day is solved slot by slot."""

import numpy as np

from bss_gym.siting.medians import Floats, Sites

from ..solving.milp import Limits, Program, adjust, total, values
from ..solving.result import Result

LIMITS = Limits(nodes=10_000, gap=1e-9)


class Model:
    """Built once, and solved for any demand. With (4) put into (3), an area weighs its departures plus arrivals."""

    def __init__(self, losses: Floats, fixed: Sites, movable: int, limits: Limits = LIMITS) -> None:
        self._program = program = Program(limits)
        sites, areas = losses.shape
        self._fixed, self._stations = fixed, program.variables((sites,), 1, whole=True)  # S
        adjust(self._stations[fixed], lb=1)
        program.require([total(self._stations) == len(fixed) + movable])  # (8)

        # No area goes further than to a fixed station. P needs no integrality, since the nearest station is best.
        serving, self._areas = np.nonzero(losses <= losses[fixed].min(axis=0, initial=np.inf))
        self._serves, self._losses = program.variables(serving.shape), losses[serving, self._areas]
        program.require(total(self._serves[self._areas == area]) == 1 for area in range(areas))  # (5)
        program.require(
            serves <= self._stations[site] for serves, site in zip(self._serves, serving, strict=True)
        )  # (7)

    def solve(self, weights: Floats) -> Result[Sites]:
        """Return the movable stations' sites. The objective is the demand that walking loses."""
        self._program.model.objective = total(self._serves, weights[self._areas] * self._losses)
        result = self._program.solve()
        sites = np.setdiff1d(np.flatnonzero(values(result.plan, self._stations) > 0.5), self._fixed)
        return Result(sites, result.objective, result.bound, result.status, result.seconds)
