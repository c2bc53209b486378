"""Expected lost rentals and returns of a station that no truck visits.

A station's fill level is a birth-death chain with the forecast rates, an idea of Raviv and Kolka.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from .._jit.compiled import inlined, kernel, pasted
from ..clock import HOUR, QUARTER
from .flows import Flows

Floats = NDArray[np.float64]

NEGLIGIBLE = 1e-7
# Busier quarters are cut into pieces, so that the Poisson weights do not underflow.
MAX_EVENTS_A_PIECE = 50.0


class ExpectedLoss(NamedTuple):
    """`values[quarter, offsets[station] + bikes]` is the loss from the start of that quarter on."""

    values: NDArray[np.float32]  # (quarters + 1, fill levels of all stations)
    offsets: NDArray[np.int64]  # (stations + 1,)


def blank_table(docks: NDArray[np.int32], quarters: int) -> ExpectedLoss:
    offsets = np.concatenate([[0], np.cumsum(docks + 1)]).astype(np.int64)
    return ExpectedLoss(np.zeros((quarters + 1, offsets[-1]), np.float32), offsets)


def checked_horizon(hours: object) -> float:
    return checks.number("horizon_hours", hours, QUARTER / HOUR, 24)


def expected_loss(
    flows: Flows,
    docks: NDArray[np.int32],
    horizon_hours: float,
    closing: tuple[int, Floats] | None = None,
    working: NDArray[np.bool_] | None = None,
) -> ExpectedLoss:
    """Tabulate the loss over the coming hours, rounded to whole quarters.

    `closing` is a time and what each fill level of each station then costs. It counts once the horizon reaches it.
    Where only some quarters are `working` ones, the others lengthen the horizon, as no truck can come in them.
    """
    quarters = len(flows.rentals)
    table = blank_table(docks, quarters)
    horizon = max(round(horizon_hours * HOUR / QUARTER), 1)
    if closing is not None:
        table.values[max(math.ceil(closing[0] / QUARTER) - horizon, 0) :] = closing[1]
    worked = np.arange(quarters + 1) if working is None else np.append(0, working.cumsum())
    ends = np.searchsorted(worked, worked[:-1] + horizon).clip(max=quarters)
    _tabulate(flows, ends, closing is None, table, np.empty((2, docks.max() + 1)))
    return table


def one_quarter_earlier(flows: Flows, table: ExpectedLoss) -> ExpectedLoss:
    """Tabulate the loss in the coming quarter plus what the table then gives."""
    earlier = ExpectedLoss(np.vstack([table.values[1:], table.values[-1:]]), table.offsets)
    ends = np.arange(len(flows.rentals)) + 1
    _tabulate(flows, ends, False, earlier, np.empty((2, np.diff(table.offsets).max())))
    return earlier


@inlined
def nearest_quarter(time: int) -> int:
    return (time + QUARTER // 2) // QUARTER


@pasted
def losses_at(table: ExpectedLoss, time: int, station: int) -> NDArray[np.float32]:
    """Return a station's expected loss for each fill level, from the quarter nearest to a time."""
    quarter = min(nearest_quarter(time), len(table.values) - 1)
    return table.values[quarter, table.offsets[station] : table.offsets[station + 1]]


def all_losses_at(table: ExpectedLoss, time: int) -> NDArray[np.float32]:
    """Return the losses of all stations end to end, from the quarter nearest to a time."""
    return np.asarray(table.values[min(nearest_quarter(time), len(table.values) - 1)])


def loss_rows(table: ExpectedLoss, time: int) -> list[NDArray[np.float32]]:
    """Return what `losses_at` gives for every station."""
    return np.split(all_losses_at(table, time), table.offsets[1:-1])


def loss_matrix(table: ExpectedLoss, time: int) -> NDArray[np.float32]:
    """Return those rows as one array, filled up with inf."""
    levels = np.diff(table.offsets)
    exists = np.arange(levels.max()) < levels[:, None]
    matrix = np.full(exists.shape, np.inf, np.float32)
    matrix[exists] = all_losses_at(table, time)
    return matrix


@kernel
def _tabulate(
    flows: Flows, ends: NDArray[np.int64], blank: bool, table: ExpectedLoss, scratch: Floats
) -> None:
    """Add to each row the loss from its quarter up to its end. In a `blank` table, rows with one end share the work."""
    for station in range(flows.rentals.shape[1]):
        first, levels = table.offsets[station], table.offsets[station + 1] - table.offsets[station]
        loss, term = scratch[0, :levels], scratch[1, :levels]
        for start in range(len(ends) - 1, -1, -1):
            last = start
            if not (blank and start + 1 < len(ends) and ends[start] == ends[start + 1]):
                last = ends[start] - 1
                for bikes in range(levels):
                    loss[bikes] = table.values[start, first + bikes]
            for quarter in range(last, start - 1, -1):
                out, back = flows.rentals[quarter, station], flows.returns[quarter, station]
                step_back(out, back, loss, term)
            for bikes in range(levels):
                table.values[start, first + bikes] = loss[bikes]


@inlined
def step_back(rentals: float, returns: float, loss: Floats, term: Floats) -> None:
    """Turn the loss after a period into the loss before it."""
    pieces = math.ceil((rentals + returns) / MAX_EVENTS_A_PIECE)
    for _ in range(pieces):
        _step_back(rentals / pieces, returns / pieces, loss, term)


@inlined
def _step_back(rentals: float, returns: float, loss: Floats, term: Floats) -> None:
    """`term` is the loss given exactly k events, and k is Poisson. On a chain this narrow, that is far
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
