"""The part of a simulation that never changes."""

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from .._jit.compiled import Function, fixed_types, pasted
from ..scenario.model import Scenario
from .charges import Electrics
from .timetable import Timetable


class City(NamedTuple):
    """A scenario's stations and fleet as plain arrays, shared by any number of states."""

    start: int
    end: int
    truck_capacity: int
    handling_seconds: int
    road_factor: float
    roaming: bool
    walk_km: float
    docks: NDArray[np.int32]  # (stations,): their own, without trailers
    travel_seconds: NDArray[np.int32]  # (stations, stations)
    distance_km: NDArray[np.float32]  # (stations, stations)
    nearest: NDArray[np.int16]  # (stations, stations): each row lists the stations by distance
    timetable: Timetable | None = None
    electrics: Electrics | None = None


@pasted
def electrics_of(city: Any) -> Electrics:
    """For rules that only a city with e-bikes meets."""
    electrics: Electrics = city.electrics
    return electrics


def build_city(scenario: Scenario) -> City:
    settings = scenario.settings
    start, end = settings.window
    # Arrays are copied, so that a policy may change the city that it has built.
    return City(
        start=start,
        end=end,
        truck_capacity=settings.truck_capacity,
        handling_seconds=settings.handling_seconds,
        road_factor=settings.road_factor,
        roaming=settings.roaming,
        walk_km=settings.walk_km,
        docks=scenario.stations.docks.copy(),
        travel_seconds=scenario.travel_seconds.copy(),
        distance_km=scenario.distance_km.astype(np.float32),
        nearest=np.argsort(scenario.distance_km, axis=1, kind="stable").astype(np.int16),
    )


def for_any_city(compiled: Function) -> Function:
    """Do what `fixed_types` does for a kernel whose first argument is a city, of a day, a week or a mixed fleet."""
    daily, weekly, mixed = (fixed_types(compiled) for _ in range(3))

    def call(city: City, *arguments: Any) -> Any:
        own = daily if city.timetable is None else weekly if city.electrics is None else mixed
        return own(city, *arguments)

    return cast(Function, call)
