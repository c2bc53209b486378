"""Expected lost rentals and returns of a station that no truck visits.

A station's fill level is a birth-death chain with the forecast rates, an idea of Raviv and Kolka.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import HOUR, QUARTER, QUARTERS
from ..compiled import inlined, kernel, pasted
from .flows import Flows

Floats = NDArray[np.float64]

NEGLIGIBLE = 1e-7
# Busier quarters are cut into pieces, so that the Poisson weights do not underflow.
MAX_EVENTS_A_PIECE = 50.0


class ExpectedLoss(NamedTuple):
    """`values[quarter, offsets[station] + bikes]` is the loss from the start of that quarter on."""

    values: NDArray[np.float32]  # (quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]  # (stations + 1,)


def checked_horizon(hours: object) -> float:
    return checks.number("horizon_hours", hours, QUARTER / HOUR, 24)


def expected_loss(
    flows: Flows, docks: NDArray[np.int32], horizon_hours: float, closing: tuple[int, Floats] | None = None
) -> ExpectedLoss:
    """Tabulate the loss over the coming hours, rounded to whole quarters.

    `closing` is a time and what each fill level of each station then costs. It counts once the horizon reaches it.
    """
    offsets = np.concatenate([[0], np.cumsum(docks + 1)]).astype(np.int64)
    table = ExpectedLoss(np.zeros((QUARTERS + 1, offsets[-1]), np.float32), offsets)
    horizon = max(round(horizon_hours * HOUR / QUARTER), 1)
    if closing is not None:
        table.values[max(math.ceil(closing[0] / QUARTER) - horizon, 0) :] = closing[1]
    _tabulate(flows.rentals, flows.returns, horizon, table, np.empty((2, docks.max() + 1)))
    return table


def one_quarter_earlier(flows: Flows, table: ExpectedLoss) -> ExpectedLoss:
    """Tabulate the loss in the coming quarter plus what the table then gives."""
    earlier = ExpectedLoss(np.vstack([table.values[1:], table.values[-1:]]), table.offsets)
    _tabulate(flows.rentals, flows.returns, 1, earlier, np.empty((2, np.diff(table.offsets).max())))
    return earlier


@inlined
def nearest_quarter(time: int) -> int:
    return min((time + QUARTER // 2) // QUARTER, QUARTERS)


@pasted
def losses_at(table: ExpectedLoss, time: int, station: int) -> NDArray[np.float32]:
    """Return a station's expected loss for each fill level, from the quarter nearest to a time."""
    return table.values[nearest_quarter(time), table.offsets[station] : table.offsets[station + 1]]


def loss_rows(table: ExpectedLoss, time: int) -> list[NDArray[np.float32]]:
    """Return what `losses_at` gives for every station."""
    return np.split(table.values[nearest_quarter(time)], table.offsets[1:-1])


@kernel
def _tabulate(rentals: Floats, returns: Floats, horizon: int, table: ExpectedLoss, scratch: Floats) -> None:
    for station in range(rentals.shape[1]):
        first, levels = table.offsets[station], table.offsets[station + 1] - table.offsets[station]
        loss, term = scratch[0, :levels], scratch[1, :levels]
        for start in range(QUARTERS):
            for bikes in range(levels):
                loss[bikes] = table.values[start, first + bikes]
            for quarter in range(min(start + horizon, QUARTERS) - 1, start - 1, -1):
                out, back = rentals[quarter, station], returns[quarter, station]
                pieces = math.ceil((out + back) / MAX_EVENTS_A_PIECE)
                for _ in range(pieces):
                    _step_back(out / pieces, back / pieces, loss, term)
            for bikes in range(levels):
                table.values[start, first + bikes] = loss[bikes]


@inlined
def _step_back(rentals: float, returns: float, loss: Floats, term: Floats) -> None:
    """Turn the loss after a period into the loss before it.

    `term` is the loss given exactly k events, and k is Poisson. On a chain this narrow, that is far
    cheaper than a matrix exponential.
    """
    events = rentals + returns
    rent, give_back = rentals / events, returns / events
    full = len(loss) - 1
    weight = math.exp(-events)
    for bikes in range(full + 1):
        term[bikes] = loss[bikes]
        loss[bikes] *= weight
    remaining, count = 1 - weight, 0
    while remaining > NEGLIGIBLE:
        count += 1
        weight *= events / count
        remaining -= weight
        fewer = term[0] + 1
        for bikes in range(full + 1):
            more = term[bikes + 1] if bikes < full else term[full] + 1
            fewer, term[bikes] = term[bikes], rent * fewer + give_back * more
            loss[bikes] += weight * term[bikes]
