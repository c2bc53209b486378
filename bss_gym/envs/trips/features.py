"""The parts of an observation that all trip-level environments share. Each value lies in [0, 1]."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiled import Float, inlined
from ...clock import DAY, HOUR, QUARTER
from ...forecast.flows import cumulated
from ...forecast.forecast import Forecast
from ...scenario.model import Scenario
from ...simulator.city import City
from ...simulator.state import State

Features = NDArray[np.float32]
# Any environment's named tuple of an observation's arrays
AnyObserved: TypeAlias = Any

TIME_OF_DAY, REMAINING = CLOCK_FEATURES = tuple(range(2))
FILL, SIZE = FILL_FEATURES = tuple(range(2))
FORECAST_SECONDS = (HOUR // 2, 2 * HOUR, 4 * HOUR)


def shared_shapes(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    return {"clock": (len(CLOCK_FEATURES),), "forecast": (len(scenario.stations), 2 * len(FORECAST_SECONDS))}


def forecast_tables(forecasts: Sequence[Forecast]) -> Features:
    """Return (forecasts, quarters, columns of all stations)."""
    return np.array(list(map(forecast_table, forecasts)))


def forecast_table(forecast: Forecast) -> Features:
    """Return the flattened forecast at every quarter hour from the start, until one lies past the end."""
    start, end = window = forecast.window
    rows, spans = len(range(start, end + QUARTER + 1, QUARTER)), np.array(FORECAST_SECONDS) // QUARTER
    times = start + QUARTER * np.arange(rows + spans.max())
    totals = [cumulated(counts, times, window) for counts in forecast.flows]
    coming = [total[span : span + rows] - total[:rows] for span in spans for total in totals]
    counts = np.stack(coming, axis=-1).clip(min=0)
    shares = counts / (counts + forecast.models[0].stations.docks[:, None])
    return np.asarray(shares, np.float32).reshape(rows, -1)


@inlined
def observe_shared(city: City, forecasts: Features, state: State, observed: AnyObserved) -> None:
    """Write the observation's `clock`, its `forecast`, and the first columns of its `stations`."""
    elapsed = state.clock.now - city.start
    observed.clock[TIME_OF_DAY] = state.clock.now / DAY
    observed.clock[REMAINING] = 1 - elapsed / (city.end - city.start)

    early, late = forecasts[elapsed // QUARTER], forecasts[elapsed // QUARTER + 1]
    share = np.float32(elapsed % QUARTER / QUARTER)
    flat = observed.forecast.flat
    for index in range(len(early)):
        flat[index] = early[index] + share * (late[index] - early[index])

    for station in range(len(city.docks)):
        docks = state.stations[station].docks
        observed.stations[station, FILL] = np.float32(state.bikes[station]) / np.float32(docks)
        observed.stations[station, SIZE] = squash(docks, city.truck_capacity)


@inlined
def squash(value: float, scale: float) -> Float:
    """Map [0, ∞) to [0, 1) in the same way for every city."""
    return np.float32(value) / np.float32(value + scale)
