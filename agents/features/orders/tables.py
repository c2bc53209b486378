"""What the features for orders are computed from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, Int, inlined
from bss_gym.clock import QUARTER
from bss_gym.forecast.expected_loss import ExpectedLoss
from bss_gym.simulator.city import City

from ..featurizer import Features, Floats
from .columns import HORIZONS

Stations = NDArray[np.int64]


class Tables(NamedTuple):
    city: City
    losses: (
        Features  # (quarters + 1, fill levels of all stations * HORIZONS): a level's horizons lie together
    )
    offsets: NDArray[np.int64]
    staying: ExpectedLoss  # for trailers, what staying saves. For trucks, zeros.
    hinted: int  # the horizon that the hints follow
    load_costs: Floats
    bike_costs: Floats  # (quarters + 1,)
    km_cost: float
    usually_riding: Floats  # (quarters + 1,)


class Present(NamedTuple):
    """Expected loss between two quarters."""

    early: Features
    late: Features
    share: np.float32


@inlined
def present_of(tables: Tables, time: int) -> Present:
    quarter = min(time // QUARTER, len(tables.losses) - 2)
    share = np.float32(min(time - quarter * QUARTER, QUARTER) * (1 / QUARTER))
    return Present(tables.losses[quarter], tables.losses[quarter + 1], share)


@inlined
def place_of(tables: Tables, station: int, bikes: int) -> Int:
    """Return where a fill level's losses begin. Bikes beyond a station's own docks stand in a trailer."""
    own = np.uint64(station)  # An unsigned index spares the test for a negative one.
    return (tables.offsets[own] + min(max(bikes, 0), tables.city.docks[own])) * HORIZONS


@inlined
def loss_now(present: Present, place: int, horizon: int) -> Float:
    own = np.uint64(place + horizon)
    return present.early[own] + (present.late[own] - present.early[own]) * present.share
