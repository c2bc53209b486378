"""The tables that follow from a forecast."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Float, inlined, pasted
from bss_gym.clock import QUARTER
from bss_gym.forecast.forecast import Forecast
from bss_gym.forecast.tended_loss import tended_loss
from bss_gym.forecast.workload import stops_by_quarter

from ..featurizer import Floats
from .terrain import Terrain

RENTALS, RETURNS = 0, 1


class Outlook(NamedTuple):
    """For one forecast, or for several when each field has a leading axis."""

    losses: NDArray[np.float32]  # (quarters + 1, fill levels of all stations): tended loss
    credits: NDArray[np.float32]  # the same: what those losses count on visits to save in each quarter
    flows: Floats  # (quarters + 1, 2, stations + 1): up to then. The last column is the whole city.
    remoteness: Floats  # (stations,): the mean drive to where riders are, in seconds


def outlook_of(terrain: Terrain, forecast: Forecast) -> Outlook:
    city, weights, flows = terrain.city, terrain.weights, np.array(forecast.flows)
    quarters, bike_cost = flows.shape[1], weights.visit_gain + terrain.handling_cost
    visits = weights.revisits * stops_by_quarter(city, forecast.models[0].trucks, quarters)
    credits = np.zeros((quarters + 1, terrain.offsets[-1]), np.float32)
    losses = tended_loss(forecast.flows, city.docks, visits, bike_cost, credits[:-1]).values
    counts = np.concatenate([flows, flows.sum(axis=2, keepdims=True)], axis=2).transpose(1, 0, 2)
    riders = flows.sum(axis=(0, 1)) + 1e-9
    return Outlook(
        losses,
        credits,
        np.ascontiguousarray(np.pad(counts.cumsum(axis=0), ((1, 0), (0, 0), (0, 0)))),
        (city.travel_seconds * riders).sum(axis=1) / riders.sum(),
    )


class Shelf:
    """The outlooks of a batch's forecasts in one array, so that one compiled call serves all its episodes."""

    def __init__(self, build: Callable[[Forecast], Outlook]) -> None:
        self._build = build
        self._kept: list[Forecast] = []
        self._shown: list[Forecast] = []

    def stock(self, forecasts: list[Forecast]) -> None:
        """Set `outlooks`, and each episode's place among them. A single episode keeps only its own."""
        if forecasts == self._shown:
            return
        if new := [each for each in dict.fromkeys(forecasts) if each not in self._kept]:
            parts = [Outlook._make(table[None] for table in self._build(each)) for each in new]
            if len(forecasts) > 1 and self._kept:
                parts, new = [self.outlooks, *parts], self._kept + new
            self.outlooks: Outlook = (
                parts[0] if len(parts) == 1 else Outlook(*map(np.vstack, zip(*parts, strict=True)))
            )
            self._kept = new
        self.places, self._shown = np.array(list(map(self._kept.index, forecasts)), np.int64), forecasts


@pasted
def select_outlook(outlooks: Outlook, place: int) -> Outlook:
    return Outlook(
        outlooks.losses[place], outlooks.credits[place], outlooks.flows[place], outlooks.remoteness[place]
    )


@inlined
def between_quarters(flows: Floats, time: int) -> tuple[int, float]:
    """Return a time's quarter, and how much of it has passed."""
    quarter = min(time // QUARTER, len(flows) - 2)
    return quarter, min(time * (1 / QUARTER) - quarter, 1.0)


@inlined
def flow(flows: Floats, kind: int, column: int, start: int, end: int) -> Float:
    """Return the `RENTALS` or `RETURNS` that the forecast has between two times."""
    return _until(flows, kind, column, end) - _until(flows, kind, column, start)


@inlined
def _until(flows: Floats, kind: int, column: int, time: int) -> Float:
    quarter, share = between_quarters(flows, time)
    before = flows[quarter, kind, column]
    return before + share * (flows[quarter + 1, kind, column] - before)
