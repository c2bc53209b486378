"""What rules and hints weigh beside the expected loss: a truck's load, and the moving of a bike."""

import numpy as np
from numpy.typing import NDArray

from .. import checks

# Those of `greedy`, in lost riders. The score and trained agents depend on them, so they never change.
LOAD_PULL, LOAD_SHARE, LEAST_GAIN = 0.15, 0.4, 0.05


def pulled_loads(capacity: int, pull: float, share: float) -> NDArray[np.float64]:
    """Return the cost of each load, which is least at that share of the capacity."""
    aim = checks.number("load_share", share, 0, 1) * capacity
    return checks.number("load_pull", pull, 0, 1_000) * (np.arange(capacity + 1) - aim) ** 2 / capacity
