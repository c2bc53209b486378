"""The scales on which compiled featurizers show their features. Trained agents depend on them."""

import math

from bss_gym._jit.compiled import inlined
from bss_gym._jit.lanes import Lanes, root, where
from bss_gym.clock import MINUTE

# Rates are gains in this time.
SPAN = 10 * MINUTE


@inlined
def scaled(value: float) -> float:
    """Keep small values apart, and large ones within reach."""
    return value / math.sqrt(abs(value) + 0.05) * 0.5


@inlined
def scaled_lanes(values: Lanes) -> Lanes:
    return values / root(where(values > 0, values, 0 - values) + 0.05) * 0.5
