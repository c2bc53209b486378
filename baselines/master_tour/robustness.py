"""The paper's robustness study: fixed tours, and the flows solved again for other days."""

from typing import NamedTuple

import numpy as np

from bss_gym import checks

from ..solving.milp import Limits
from .network import Floats
from .plan import Tour
from .problem import MOST_DAYS, Problem
from .solver import LIMITS, flows_on


class Spread(NamedTuple):
    service_levels: Floats  # (days,)
    costs: Floats  # (days,)


def on_fresh_days(
    problem: Problem, tours: list[Tour], days: int = 100, seed: int = 0, limits: Limits = LIMITS
) -> Spread:
    """The days are numbered past any on which tours can be chosen."""
    fresh = range(MOST_DAYS, MOST_DAYS + checks.whole("The number of fresh days", days, 1, 100_000))
    plans = (flows_on(problem.network, problem.rides(seed, day), tours, limits=limits) for day in fresh)
    return Spread(*np.transpose([(plan.service_level, plan.cost) for plan in plans]))
