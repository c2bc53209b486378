"""What a visit costs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import checks
from .._jit.compiled import Float, inlined
from ..forecast.expected_loss import Floats
from ..simulator.city import City

# Those of `greedy`, in lost riders. The score and trained agents depend on them, so they never change.
LOAD_PULL, LOAD_SHARE, LEAST_GAIN = 0.15, 0.4, 0.05


class Costs(NamedTuple):
    """All in lost riders."""

    loads: Floats  # (capacity + 1,): they keep a truck able to both load and unload
    bike: float  # of moving one
    km: float


def visit_costs(
    prices: Mapping[str, float],
    capacity: int,
    least_gain: float = LEAST_GAIN,
    load_pull: float = LOAD_PULL,
    load_share: float = LOAD_SHARE,
    km_weight: float = 1.0,
) -> Costs:
    """`prices` are the reward's. A bike must save `least_gain` beyond its own, to be worth the truck's time."""
    return Costs(
        pulled_loads(capacity, load_pull, load_share),
        checks.number("least_gain", least_gain, 0, 1_000) + prices.get("bikes_handled", 0.0),
        km_weight * prices.get("distance_km", 0.0),
    )


def pulled_loads(capacity: int, pull: float, share: float) -> Floats:
    """Return the cost of each load, which is least at that share of the capacity."""
    aim = checks.number("load_share", share, 0, 1) * capacity
    return checks.number("load_pull", pull, 0, 1_000) * (np.arange(capacity + 1) - aim) ** 2 / capacity


@inlined
def fare(city: City, costs: Costs, origin: int, target: int) -> Float:
    # An unsigned index spares the test for a negative one.
    return costs.km * city.road_factor * city.distance_km[np.uint64(origin), np.uint64(target)]
