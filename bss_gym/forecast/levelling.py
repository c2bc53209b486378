"""Moving single bikes between stations, by what each does to expected loss."""

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import kernel
from .expected_loss import ExpectedLoss, losses_at


@kernel
def move_bikes(table: ExpectedLoss, now: int, limit: int, price: float, bikes: NDArray[np.int32]) -> int:
    """Make the best move while it gains more than `price`. Change `bikes`, and return how many were moved."""
    for moved in range(limit):
        giver, taker, giving, taking = 0, 0, -np.inf, -np.inf
        for station in range(len(bikes)):
            losses, level = losses_at(table, now, station), bikes[station]
            if level > 0 and losses[level] - losses[level - 1] > giving:
                giver, giving = station, losses[level] - losses[level - 1]
            if level < len(losses) - 1 and losses[level] - losses[level + 1] > taking:
                taker, taking = station, losses[level] - losses[level + 1]
        # Losses are convex, so if one station is the best on both sides, no move gains.
        if giver == taker or giving + taking <= price + 1e-4:
            return moved
        bikes[giver] -= 1
        bikes[taker] += 1
    return limit
