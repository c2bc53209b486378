"""The table of station values, and how it is read at any time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Float, inlined, pasted
from ..clock import QUARTER
from ..forecast.expected_loss import ExpectedLoss, Floats
from ..forecast.flows import Flows
from ..forecast.forecast import Forecast

Losses = NDArray[np.float32]
Whole = NDArray[np.int64]

RENTALS, RETURNS = 0, 1


class StationValues(NamedTuple):
    """The riders that each fill level is expected to lose from each quarter hour on, and the flows that change it.

    For several forecasts, each field has a leading axis.
    """

    losses: Losses  # (quarters + 1, fill levels of all stations)
    offsets: Whole  # (stations + 1,): where each station's fill levels begin
    flows: Floats  # (quarters + 1, RENTALS or RETURNS, stations + 1): up to then. The last is the whole city.
    # Empty, or like `losses`: what they count on visits to save in each quarter, and so how fast they grow without one
    loss_rates: Losses = np.empty((0, 0), np.float32)

    @property
    def table(self) -> ExpectedLoss:
        return ExpectedLoss(self.losses, self.offsets)


def station_values(flows: Flows, table: ExpectedLoss) -> StationValues:
    counts = np.stack(flows, axis=1)
    counts = np.concatenate([counts, counts.sum(axis=2, keepdims=True)], axis=2)
    return StationValues(*table, np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0), (0, 0))))


def stack_of_one(values: StationValues) -> StationValues:
    return StationValues._make(each[None] for each in values)


class ValueStack:
    """The `values` of a batch's `forecasts` in one array, so that one compiled call serves all its episodes."""

    values: StationValues

    def __init__(self, build: Callable[[Forecast], StationValues]) -> None:
        self._build = build
        self.forecasts: list[Forecast] = []
        self._asked: list[Forecast] = []

    def places(self, forecasts: list[Forecast]) -> Whole:
        """Add those that are new, and return the place of each. A single episode keeps only its own."""
        if forecasts != self._asked:
            if new := [each for each in dict.fromkeys(forecasts) if each not in self.forecasts]:
                parts = [stack_of_one(self._build(each)) for each in new]
                if len(forecasts) > 1 and self.forecasts:
                    parts, new = [self.values, *parts], self.forecasts + new
                self.values = (
                    StationValues(*map(np.vstack, zip(*parts, strict=True))) if parts[1:] else parts[0]
                )
                self.forecasts = new
            self._places, self._asked = (
                np.array(list(map(self.forecasts.index, forecasts)), np.int64),
                forecasts,
            )
        return self._places


@pasted
def select_values(stack: StationValues, place: int) -> StationValues:
    return StationValues(
        stack.losses[place], stack.offsets[place], stack.flows[place], stack.loss_rates[place]
    )


@inlined
def between_quarters(table: NDArray[np.floating], time: float) -> tuple[int, float]:
    """Return the row before a time in a table of quarter hours, and the share of the way to the next one."""
    quarter = min(int(time / QUARTER), len(table) - 2)
    return quarter, min(time / QUARTER - quarter, 1.0)


@inlined
def read_between(table: NDArray[np.floating], time: float, first: int, row: Floats) -> None:
    """Fill a row with the table's columns from the `first` on, at any time."""
    quarter, share = between_quarters(table, time)
    early, late = table[quarter, first:], table[quarter + 1, first:]
    for column in range(len(row)):
        row[column] = early[column] + share * (np.float64(late[column]) - early[column])


@inlined
def flow(flows: Floats, kind: int, column: int, start: int, end: int) -> Float:
    """Return the `RENTALS` or `RETURNS` that are expected between two times."""
    return _until(flows, kind, column, end) - _until(flows, kind, column, start)


@inlined
def _until(flows: Floats, kind: int, column: int, time: int) -> Float:
    quarter, share = between_quarters(flows, time)
    before = flows[quarter, kind, column]
    return before + share * (flows[quarter + 1, kind, column] - before)
