"""What the features for orders are computed from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import MINUTE, QUARTER
from bss_gym.compiled import Float, inlined
from bss_gym.forecast.expected_loss import ExpectedLoss
from bss_gym.simulator.city import City

from .lens import Floats

Features = NDArray[np.float32]
Stations = NDArray[np.int64]

# Rates are gains in this time.
SPAN = 10 * MINUTE


class Tables(NamedTuple):
    city: City
    losses: Features  # (horizons, quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]
    staying: ExpectedLoss  # for trailers, what staying saves. For trucks, zeros.
    hinted: int  # the horizon that the hints follow
    load_costs: Floats
    bike_costs: Floats  # (quarters + 1,)
    km_cost: float
    usually_riding: Floats  # (quarters + 1,)


@inlined
def loss_at(tables: Tables, horizon: int, time: int, station: int, bikes: int) -> Float:
    """Return expected loss between two quarters. Bikes beyond a station's own docks stand in a trailer."""
    quarter = min(time // QUARTER, tables.losses.shape[1] - 2)
    level = tables.offsets[station] + min(max(bikes, 0), tables.city.docks[station])
    early = tables.losses[horizon, quarter, level]
    late = tables.losses[horizon, quarter + 1, level]
    return early + (late - early) * np.float32(min(time - quarter * QUARTER, QUARTER) * (1 / QUARTER))


@inlined
def scaled(value: float) -> float:
    """Keep small values apart, and large ones within reach."""
    return value / math.sqrt(abs(value) + 0.05) * 0.5
