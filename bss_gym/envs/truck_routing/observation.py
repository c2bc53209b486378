"""The observation and the masks, from the point of view of the truck that waits for an order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...clock import DAY, HOUR, MINUTE, QUARTER
from ...compiled import inlined
from ...forecast.flows import cumulated, expected_flows
from ...scenario.model import Scenario
from ...simulator.city import City
from ...simulator.state import State
from ...simulator.trucks import free_at, quantity_range

Features = NDArray[np.float32]

FILL, SIZE, DRIVE, HERE, CLAIMED = STATION_FEATURES = tuple(range(5))
LOAD, PLANNED_LOAD, BUSY, APART = TRUCK_FEATURES = tuple(range(4))
TIME_OF_DAY, REMAINING = CLOCK_FEATURES = tuple(range(2))
FORECAST_SECONDS = (HOUR // 2, 2 * HOUR, 4 * HOUR)
# A time of this length is observed as one half.
TIME_SCALE = 10 * MINUTE


class Sight(NamedTuple):
    """The arrays of one observation, or of many when each has a leading axis."""

    clock: Features
    forecast: Features
    stations: Features
    trucks: Features


def observation_shapes(scenario: Scenario) -> dict[str, tuple[int, ...]]:
    return {
        "clock": (len(CLOCK_FEATURES),),
        "forecast": (len(scenario.stations), 2 * len(FORECAST_SECONDS)),
        "stations": (len(scenario.stations), len(STATION_FEATURES)),
        "trucks": (scenario.trucks, len(TRUCK_FEATURES)),
    }


def forecast_table(scenario: Scenario) -> Features:
    """Return the flattened forecast at every quarter hour from the start, until one lies past the end."""
    start, end = window = scenario.settings.window
    times = np.arange(start, end + QUARTER + 1, QUARTER)
    flows = expected_flows(scenario)
    coming = [
        cumulated(counts, times + ahead, window) - cumulated(counts, times, window)
        for ahead in FORECAST_SECONDS
        for counts in flows
    ]
    counts = np.stack(coming, axis=-1).clip(min=0)
    return np.asarray(counts / (counts + scenario.stations.docks[:, None]), np.float32).reshape(
        len(times), -1
    )


@inlined
def select_sight(sights: Sight, index: int) -> Sight:
    return Sight(sights.clock[index], sights.forecast[index], sights.stations[index], sights.trucks[index])


@inlined
def observe(city: City, forecasts: Features, state: State, sight: Sight, mask: NDArray[np.bool_]) -> None:
    now = state.clock.now
    sight.clock[TIME_OF_DAY] = now / DAY
    sight.clock[REMAINING] = (city.end - now) / (city.end - city.start)
    _observe_forecast(forecasts, now - city.start, sight.forecast)
    _observe_stations(city, state, sight.stations)
    _observe_trucks(city, state, sight.trucks)

    fewest, most = quantity_range(city, state, state.trucks[state.clock.truck])
    for choice in range(2 * city.truck_capacity + 1):
        quantity = choice - city.truck_capacity
        mask[choice] = (fewest <= quantity) & (quantity <= most)


@inlined
def _observe_forecast(forecasts: Features, elapsed: int, features: Features) -> None:
    early, late = forecasts[elapsed // QUARTER], forecasts[elapsed // QUARTER + 1]
    share = np.float32(elapsed % QUARTER / QUARTER)
    flat = features.flat
    for index in range(len(early)):
        flat[index] = early[index] + share * (late[index] - early[index])


@inlined
def _observe_stations(city: City, state: State, features: Features) -> None:
    here = state.trucks[state.clock.truck].station
    for station in range(len(features)):
        docks = city.docks[station]
        features[station, FILL] = np.float32(state.bikes[station]) / np.float32(docks)
        features[station, SIZE] = _squash(docks, city.truck_capacity)
        features[station, DRIVE] = _squash(city.travel_seconds[here, station], TIME_SCALE)
        features[station, HERE] = 0
        features[station, CLAIMED] = 0
    features[here, HERE] = 1
    for truck in range(len(state.trucks)):
        if truck != state.clock.truck:
            features[state.trucks[truck].target, CLAIMED] = 1


@inlined
def _observe_trucks(city: City, state: State, features: Features) -> None:
    """The waiting truck comes first, and the others follow in turn."""
    index = state.clock.truck
    here = state.trucks[index].station
    for row in range(len(features)):
        truck = state.trucks[index]
        features[row, LOAD] = truck.load / city.truck_capacity
        features[row, PLANNED_LOAD] = (truck.load + truck.pending) / city.truck_capacity
        features[row, BUSY] = _squash(free_at(city, truck) - state.clock.now, TIME_SCALE)
        features[row, APART] = _squash(city.travel_seconds[here, truck.target], TIME_SCALE)
        index = index + 1 if index + 1 < len(features) else 0


@inlined
def _squash(value: Any, scale: Any) -> Any:
    """Map [0, ∞) to [0, 1) in the same way for every city."""
    return np.float32(value) / np.float32(value + scale)
