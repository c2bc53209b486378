"""How a city is operated: hours, opening fill, fleet, driving and riders."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..clock import DAY, HOUR, format_time, parse_time
from ..errors import InputError
from .stations import MAX_DOCKS, MAX_STATIONS
from .value import Value

MAX_TRUCKS = 1_000
MAX_TRUCK_CAPACITY = 1_000


@dataclass(frozen=True, eq=False)
class Settings(Value):
    """A scenario's settings, each of which an environment can override. docs/scenarios.md explains them."""

    first_fields = """
        start end opening_fill trucks truck_capacity truck_load truck_stations handling_seconds stop_seconds
        road_factor speed_kmh travel_seconds depot demand_scale roaming walk_km
    """

    start: str = "06:00"
    end: str = "22:00"
    opening_fill: float | NDArray[np.int32] = 0.5  # a share of the docks, or (stations,) bikes
    trucks: int | None = None
    truck_capacity: int = 20
    truck_load: int | NDArray[np.int32] = 0  # for every truck, or (trucks,)
    truck_stations: NDArray[np.int32] | None = None  # (trucks,)
    handling_seconds: int = 60
    stop_seconds: int = 120
    road_factor: float = 1.3
    speed_kmh: float = 15.0
    travel_seconds: NDArray[np.int32] | None = None  # (stations, stations)
    depot: int | None = None
    demand_scale: float = 1.0
    roaming: bool = False
    walk_km: float = 0.3

    def __post_init__(self) -> None:
        start, end = parse_time("start", self.start), parse_time("end", self.end)
        if end <= start:
            raise InputError(f"end ({format_time(end)}) must come after start ({format_time(start)}).")
        capacity = checks.whole("truck_capacity", self.truck_capacity, 1, MAX_TRUCK_CAPACITY)
        self._settle(
            start=format_time(start),
            end=format_time(end),
            truck_capacity=capacity,
            handling_seconds=checks.whole("handling_seconds", self.handling_seconds, 0, HOUR),
            stop_seconds=checks.whole("stop_seconds", self.stop_seconds, 0, HOUR),
            road_factor=checks.number("road_factor", self.road_factor, 1, 10),
            speed_kmh=checks.number("speed_kmh", self.speed_kmh, 0.1, 1_000),
            demand_scale=checks.number("demand_scale", self.demand_scale, 0, 100),
            roaming=checks.flag("roaming", self.roaming),
            walk_km=checks.number("walk_km", self.walk_km, 0, 10),
        )
        if np.isscalar(self.opening_fill):
            self._settle(opening_fill=checks.number("opening_fill, as a share,", self.opening_fill, 0, 1))
        else:
            self._settle_counts("opening_fill", (None,), MAX_DOCKS)
        if np.isscalar(self.truck_load):
            self._settle(truck_load=checks.whole("truck_load", self.truck_load, 0, capacity))
        else:
            self._settle_counts("truck_load", (None,), capacity)
        if self.trucks is not None:
            self._settle(trucks=checks.whole("trucks", self.trucks, 1, MAX_TRUCKS))
        if self.depot is not None:
            self._settle(depot=checks.whole("depot", self.depot, 0, MAX_STATIONS - 1))
        if self.truck_stations is not None:
            self._settle_counts("truck_stations", (None,), MAX_STATIONS - 1)
        if self.travel_seconds is not None:
            self._settle_counts("travel_seconds", (None, None), DAY)

    def _settle_counts(self, name: str, shape: tuple[None, ...], high: int) -> None:
        self._settle(**{name: checks.array(name, getattr(self, name), np.int32, shape, 0, high)})

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def changed(self, /, **changes: Any) -> Self:
        checks.known_names("setting", changes, self.names())
        return replace(self, **changes)

    @property
    def window(self) -> tuple[int, int]:
        """The start and the end in seconds."""
        return parse_time("start", self.start), parse_time("end", self.end)
