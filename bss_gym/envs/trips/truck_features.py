"""What environments with trucks observe, from the point of view of the truck that waits for an order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._jit.compiled import inlined
from ...clock import MINUTE
from ...scenario.model import Scenario
from ...simulator.city import City
from ...simulator.state import State
from ...simulator.trucks import drive_seconds, free_at
from .features import FILL_FEATURES, AnyObserved, Features, observe_shared, shared_shapes, squash

DRIVE, HERE, CLAIMED = ROUTE_FEATURES = tuple(range(len(FILL_FEATURES), len(FILL_FEATURES) + 3))
LOAD, PLANNED_LOAD, BUSY, APART = TRUCK_FEATURES = tuple(range(4))
# A time of this length is observed as one half.
TIME_SCALE = 10 * MINUTE


class Observed(NamedTuple):
    """The arrays of one observation, or of many when each has a leading axis."""

    clock: Features
    forecast: Features
    stations: Features
    trucks: Features


@inlined
def select_observed(batch: Observed, index: int) -> Observed:
    return Observed(batch.clock[index], batch.forecast[index], batch.stations[index], batch.trucks[index])


def truck_shapes(scenario: Scenario, more_of_stations: int = 0) -> dict[str, tuple[int, ...]]:
    return shared_shapes(scenario) | {
        "stations": (len(scenario.stations), len(FILL_FEATURES + ROUTE_FEATURES) + more_of_stations),
        "trucks": (scenario.trucks, len(TRUCK_FEATURES)),
    }


@inlined
def observe_trucks(city: City, forecasts: Features, state: State, observed: AnyObserved) -> None:
    observe_shared(city, forecasts, state, observed)
    _observe_stations(city, state, observed.stations)
    _observe_fleet(city, state, observed.trucks)


@inlined
def mask_quantities(city: City, fewest: int, most: int, mask: NDArray[np.bool_]) -> None:
    for choice in range(2 * city.truck_capacity + 1):
        quantity = choice - city.truck_capacity
        mask[choice] = (fewest <= quantity) & (quantity <= most)


@inlined
def _observe_stations(city: City, state: State, features: Features) -> None:
    here = state.trucks[state.clock.truck].station
    for station in range(len(features)):
        features[station, DRIVE] = squash(drive_seconds(city, here, station, state.clock.now), TIME_SCALE)
        features[station, HERE] = 0
        features[station, CLAIMED] = 0
    features[here, HERE] = 1
    for truck in range(len(state.trucks)):
        if truck != state.clock.truck:
            features[state.trucks[truck].target, CLAIMED] = 1


@inlined
def _observe_fleet(city: City, state: State, features: Features) -> None:
    """The waiting truck comes first, and the others follow in turn."""
    index = state.clock.truck
    here = state.trucks[index].station
    for row in range(len(features)):
        truck = state.trucks[index]
        features[row, LOAD] = truck.load / city.truck_capacity
        features[row, PLANNED_LOAD] = (truck.load + truck.pending) / city.truck_capacity
        features[row, BUSY] = squash(free_at(city, truck) - state.clock.now, TIME_SCALE)
        features[row, APART] = squash(drive_seconds(city, here, truck.target, state.clock.now), TIME_SCALE)
        index = index + 1 if index + 1 < len(features) else 0
