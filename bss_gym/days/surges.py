"""Extra riders, whom no forecast knows of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined
from ..clock import DAY, QUARTER
from ..scenario.demand import PART_OF_QUARTER, with_all_routes
from ..scenario.model import Scenario
from ..scenario.record import TRIP, Trips
from .draws import below, draw
from .sampling import NEVER

# Each week meets one in so many of the riders who might come.
ONE_IN = 16


class Surge(NamedTuple):
    stations: NDArray[np.int64]
    start: int
    end: int
    trips: int  # the mean, over all its stations


def possible_riders(scenario: Scenario, surges: Sequence[Surge]) -> Trips:
    """Return riders who go where those of their station usually go at that time, in order of departure."""
    if not surges:
        return np.zeros(0, TRIP)
    # NumPy never changes this generator's streams.
    random, parts = np.random.RandomState(0), []
    demand = with_all_routes(scenario.demand)
    # The shares of each row add up to one, so those of row r cover the span from r to r + 1.
    shares = demand.route_shares()[1].cumsum()
    for surge in surges:
        riders = np.zeros(ONE_IN * surge.trips, TRIP)
        riders["depart"] = random.randint(surge.start, surge.end, len(riders))
        riders["origin"] = random.choice(surge.stations, len(riders))
        rows = PART_OF_QUARTER[riders["depart"] % DAY // QUARTER] * len(scenario.stations) + riders["origin"]
        routes = np.searchsorted(shares, rows + random.rand(len(riders)))
        routes = routes.clip(demand.route_offsets[rows], demand.route_offsets[rows + 1] - 1)
        riders["destination"] = demand.route_destinations[routes]
        riders["arrive"] = riders["depart"] + demand.route_seconds[routes]
        parts.append(riders)
    pool = np.concatenate(parts, dtype=TRIP)
    return pool[np.argsort(pool["depart"], kind="stable")]


@inlined
def add_surges(possible: Trips, key: np.uint64, count: int, trips: Trips) -> int:
    """Merge this week's extra riders into its `count` trips, from the back, and return the new number."""
    total = count
    for rider in range(len(possible)):
        total += _comes(key, rider)
    trips[total].depart = NEVER
    place = total
    for rider in range(len(possible) - 1, -1, -1):
        if _comes(key, rider):
            while count > 0 and trips[count - 1].depart > possible[rider].depart:
                count, place = count - 1, place - 1
                trips[place] = trips[count]
            place -= 1
            trips[place] = possible[rider]
    return total


@inlined
def _comes(key: np.uint64, rider: int) -> bool:
    return below(draw(key, rider), ONE_IN) == 0
