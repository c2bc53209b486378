"""Expected loss to the end of the episode, for a station that trucks will visit again.

The fleet has so many visits in each quarter hour, and stations that gain more from one are likelier to get it.
So a busy station's trouble counts for as long as a truck takes to come back, and a quiet one's for days.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import inlined, kernel
from .expected_loss import ExpectedLoss, Floats, blank_table, step_back
from .flows import Flows

# The rest of a visit's gain is lost to the other stations, which the truck could have served meanwhile.
KEPT_SHARE = 0.5


def tended_loss(
    flows: Flows,
    docks: NDArray[np.int32],
    visits: Floats,
    bike_cost: float,
    credits: NDArray[np.float32] | None = None,
) -> ExpectedLoss:
    """`visits` has a number for each quarter. A visit moves each bike that saves more than `bike_cost`.

    `credits` is filled with what the table counts on visits to save in each quarter.
    """
    table = blank_table(docks, len(visits))
    credits = np.empty((0, 0), np.float32) if credits is None else credits
    _tabulate(flows, visits, bike_cost, table, credits, np.zeros((2, table.offsets[-1])))
    return table


@kernel
def _tabulate(
    flows: Flows,
    visits: Floats,
    bike_cost: float,
    table: ExpectedLoss,
    credits: NDArray[np.float32],
    scratch: Floats,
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
            credit = 0.0
            if claims > 0:
                odds = visits[quarter] * math.sqrt(gains[level]) / claims
                credit = KEPT_SHARE * gains[level] * odds / (1 + odds)
            losses[level] -= credit
            table.values[quarter, level] = losses[level]
            if len(credits):
                credits[quarter, level] = credit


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
