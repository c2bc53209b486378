"""The scales and the features that compiled featurizers share. Trained agents depend on them."""

import math

from bss_gym._jit.compiled import inlined
from bss_gym.clock import MINUTE
from bss_gym.simulator.city import City
from bss_gym.simulator.state import State
from bss_gym.simulator.trucks import free_at

from .featurizer import Features

# Rates are gains in this time.
SPAN = 10 * MINUTE


@inlined
def scaled(value: float) -> float:
    """Keep small values apart, and large ones within reach."""
    return value / math.sqrt(abs(value) + 0.05) * 0.5


@inlined
def describe_fill(bikes: int, docks: int, row: Features) -> None:
    """Fill three columns: how full a station is, and how few its bikes and its free docks are."""
    row[0], row[1], row[2] = 2 * bikes / docks - 1, 4 / (bikes + 4), 4 / (docks - bikes + 4)


@inlined
def next_truck(city: City, state: State, station: int) -> float:
    """Return how soon another truck could be at a station, from 0 for never to 2 for now."""
    nearness = 0.0
    for other in range(len(state.trucks)):
        if other != state.clock.truck:
            truck = state.trucks[other]
            seconds = free_at(city, truck) - state.clock.now + city.travel_seconds[truck.target, station]
            nearness = max(nearness, 2 * SPAN / (SPAN + seconds))
    return nearness


@inlined
def truck_loads(city: City, state: State) -> tuple[float, float]:
    """Return the waiting truck's load and the fleet's mean, from -1 for empty to 1 for full."""
    total, half = 0, city.truck_capacity / 2
    for index in range(len(state.trucks)):
        total += state.trucks[index].load + state.trucks[index].pending
    return state.trucks[state.clock.truck].load / half - 1, total / len(state.trucks) / half - 1
