"""One episode at the moment of a decision, and the room in which it is looked at."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import Int, inlined
from bss_gym.simulator.state import State
from bss_gym.simulator.timetable import at_work_from

from ..featurizer import Floats
from .outlook import Outlook
from .terrain import Terrain

STOPS = 16
HERE = 0  # the stop at the truck's own station
# A stop is visited next, or after another. The station here is visited now.
NEXT, SEQUEL = 0, 1
PICKUP, DELIVERY = 0, 1


class Situation(NamedTuple):
    state: State
    outlook: Outlook
    volume: float
    shifts: Floats  # (stations,)
    allowed: NDArray[np.bool_]  # the environment's masks


class Scratch(NamedTuple):
    """A thread's scratch arrays."""

    bikes: NDArray[np.int64]  # (stations,): with the trucks' pending bikes moved
    promise: Floats  # (stations,): the best rate of a visit
    best: NDArray[np.int64]  # (PICKUP or DELIVERY, STOPS): the stations with the most promise
    slopes: Floats  # (most docks,)
    drives: NDArray[np.int64]  # (STOPS,): from here
    gains: Floats  # (NEXT or SEQUEL, STOPS, 2 * capacity + 1): by the quantity that is loaded
    ranges: NDArray[np.int64]  # (NEXT or SEQUEL, STOPS, 2): the least and the greatest quantity
    # What the rest of an errand is worth, by the truck's load
    ending: Floats  # (capacity + 1,): after it
    arriving: Floats  # (NEXT or SEQUEL, STOPS, capacity + 1)
    leaving: Floats  # (STOPS, capacity + 1)
    waits: Floats  # (capacity + 1,): the weight of a gain after so many bikes have been handled
    values: Floats  # (STOPS,): of the whole errand

    @classmethod
    def of(cls, terrain: Terrain) -> "Scratch":
        city = terrain.city
        stations, loads = len(city.docks), city.truck_capacity + 1
        return cls(
            np.zeros(stations, np.int64),
            np.zeros(stations),
            np.zeros((2, STOPS), np.int64),
            np.zeros(city.docks.max()),
            np.zeros(STOPS, np.int64),
            np.zeros((2, STOPS, 2 * loads - 1)),
            np.zeros((2, STOPS, 2), np.int64),
            np.zeros(loads),
            np.zeros((2, STOPS, loads)),
            np.zeros((STOPS, loads)),
            np.exp(-np.arange(loads) * city.handling_seconds / terrain.weights.patience),
            np.zeros(STOPS),
        )


@inlined
def work_begins(terrain: Terrain, state: State, seconds: int) -> Int:
    """Return when the waiting truck can work, if it arrives in so many seconds. That may be after a night."""
    city = terrain.city
    return at_work_from(city.timetable, state.clock.truck, min(state.clock.now + seconds, city.end))


@inlined
def fare(terrain: Terrain, origin: int, target: int) -> float:
    city = terrain.city
    price: float = terrain.weights.km_weight * terrain.km_cost * city.road_factor
    return price * float(city.distance_km[np.uint64(origin), np.uint64(target)])
