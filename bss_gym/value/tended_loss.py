"""Expected loss to the end of the episode, for a station that trucks will visit again.

The fleet has so many visits in each quarter hour, and stations that gain more from one are likelier to get it.
So a busy station's trouble counts for as long as a truck takes to come back, and a quiet one's for days.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from ..clock import QUARTER
from ..forecast.expected_loss import ExpectedLoss, Floats, blank_table, step_back
from ..forecast.flows import Flows
from ..forecast.workload import stops_by_quarter
from ..simulator.city import City
from .table import Losses

# The rest of a visit's gain is lost to the other stations, which the truck could have served meanwhile.
KEPT_SHARE = 0.5


def tended_loss(
    flows: Flows, docks: NDArray[np.int32], visits: Floats, bike_cost: float, rates: Losses | None = None
) -> ExpectedLoss:
    """`visits` has a number for each quarter. A visit moves each bike that saves more than `bike_cost`.

    `rates` is filled with what the table counts on visits to save in each quarter.
    """
    table = blank_table(docks, len(visits))
    rates = np.empty((0, 0), np.float32) if rates is None else rates
    _tabulate(flows, visits, bike_cost, table, rates, np.zeros((2, table.offsets[-1])))
    return table


def tended_by_trucks(
    flows: Flows, city: City, trucks: int, revisits: float, bike_cost: float, rates: Losses | None = None
) -> ExpectedLoss:
    """`revisits` is a factor on the stops that the fleet has time for.

    It should be above one, because tended stations are seldom at the levels that claim a visit most.
    """
    visits = revisits * stops_by_quarter(city, trucks, len(flows.rentals))
    return tended_loss(flows, city.docks, visits, bike_cost, rates)


def tended_by_moves(
    flows: Flows, docks: NDArray[np.int32], rules: Mapping[str, Any], revisits: float, bike_cost: float
) -> ExpectedLoss:
    """Without trucks, each bike that the `rules` allow to be moved counts for `revisits` visits."""
    visits = revisits * rules["move_limit"] * QUARTER / rules["period_seconds"]
    return tended_loss(flows, docks, np.full(len(flows.rentals), visits), bike_cost)


@kernel
def _tabulate(
    flows: Flows, visits: Floats, bike_cost: float, table: ExpectedLoss, rates: Losses, scratch: Floats
) -> None:
    losses, gains = scratch[0], scratch[1]
    for quarter in range(len(visits) - 1, -1, -1):
        claims = 0.0
        for station in range(len(table.offsets) - 1):
            first, stop = table.offsets[station], table.offsets[station + 1]
            loss, gain = losses[first:stop], gains[first:stop]
            step_back(flows.rentals[quarter, station], flows.returns[quarter, station], loss, gain)
            if visits[quarter] > 0:
                claims += _gains_of_a_visit(loss, bike_cost, gain)
        for level in range(len(losses)):
            saved = 0.0
            if claims > 0:
                odds = visits[quarter] * math.sqrt(gains[level]) / claims
                saved = KEPT_SHARE * gains[level] * odds / (1 + odds)
            losses[level] -= saved
            table.values[quarter, level] = losses[level]
            if len(rates):
                rates[quarter, level] = saved


@inlined
def _gains_of_a_visit(loss: Floats, bike_cost: float, gain: Floats) -> float:
    """Fill `gain` for each level, and return the station's claim to a visit: the mean of their roots."""
    least, claim = np.inf, 0.0
    for bikes in range(len(loss)):
        gain[bikes] = least = min(loss[bikes], least + bike_cost)
    for bikes in range(len(loss) - 1, -1, -1):
        least = min(gain[bikes], least + bike_cost)
        gain[bikes] = loss[bikes] - least
        claim += math.sqrt(gain[bikes])
    return claim / len(loss)
