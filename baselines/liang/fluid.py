"""Liang's stations without a solver: demand flows evenly, and what does not fit is lost."""

from typing import NamedTuple

import numpy as np

from .problem import Floats, Plan, Problem


class Course(NamedTuple):
    """What the stations go through under a plan."""

    bikes: Floats  # (periods + 1, stations)
    lost_rentals: Floats  # (periods, stations)
    lost_returns: Floats  # (periods, stations)

    @property
    def loss(self) -> float:
        return float(self.lost_rentals.sum() + self.lost_returns.sum())


def follow(problem: Problem, plan: Plan) -> Course:
    """Serve as much demand as each period allows, which is optimal once the trucks' work is fixed."""
    change = problem.returns - problem.rentals
    np.subtract.at(change, (np.arange(len(change))[:, None], plan.stations), plan.quantities)
    bikes = np.vstack([plan.bikes, np.zeros_like(change)])
    for period, step in enumerate(change):
        bikes[period + 1] = (bikes[period] + step).clip(0, problem.docks)
    surplus = bikes[:-1] + change - bikes[1:]
    return Course(bikes, (-surplus).clip(min=0), surplus.clip(min=0))
