"""Driving a fixed timetable, with loads that suit what the truck finds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.compiled import fixed_types
from bss_gym.clock import QUARTER
from bss_gym.envs.view import View
from bss_gym.simulator.city import City
from bss_gym.simulator.trucks import WAIT_MARK
from bss_gym.value.arrival import gains_by_quarter, new_scratch
from bss_gym.value.costs import pulled_loads
from bss_gym.value.table import StationValues

from .planning import bikes_after_orders, truck_action

# These were tuned on training and validation weeks of the home cities.
LEAST_GAIN, LOAD_PULL = 0.04, 0.1
STOPS_AHEAD, QUARTERS_AHEAD, DISCOUNT = 4, 8, 0.9

_gains_by_quarter = fixed_types(gains_by_quarter)


class Stop(NamedTuple):
    station: int
    begins: float  # when handling must begin, for the truck to leave on time
    load: float  # what it is planned to leave with


class Follower:
    """A truck keeps its stops, and begins none early. `_quantity` says what it loads there."""

    def __init__(self, view: View, city: City, timetables: list[list[Stop]]) -> None:
        self._view, self._city = view, city
        self.timetables = timetables + [[]] * (view.scenario.trucks - len(timetables))
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._done = [0] * len(self.timetables)

    def act(self, observation: object) -> NDArray[np.int64]:
        view, here, quantity = self._view, int(self._view.trucks["station"][self._view.truck]), 0
        coming = self.timetables[view.truck][self._done[view.truck] :]
        if coming and coming[0].station == here and view.now + WAIT_MARK > coming[0].begins:
            quantity = self._quantity(coming)
            self._done[view.truck] += 1
            del coming[0]
        quantity, target = self._order(quantity, coming[0].station if coming else None)
        return truck_action(self._city.truck_capacity, quantity, here if target is None else target)

    def _quantity(self, coming: list[Stop]) -> int:
        raise NotImplementedError

    def _order(self, quantity: int, target: int | None) -> tuple[int, int | None]:
        return quantity, target


class LookingAhead(Follower):
    """It loads what gains most here and at its next stops, with a pull to the load that is planned after those."""

    def __init__(
        self,
        view: View,
        city: City,
        timetables: list[list[Stop]],
        values: StationValues,
        load_pull: float = LOAD_PULL,
    ) -> None:
        super().__init__(view, city, timetables)
        self._values, self._bike_cost = values, LEAST_GAIN + view.costs["bikes_handled"]
        self._pull, loads = load_pull, np.arange(city.truck_capacity + 1)
        # From each load to each other, as a column of gains
        self._change = city.truck_capacity + loads - loads[:, None]
        self._scratch = new_scratch(city)

    def _quantity(self, coming: list[Stop]) -> int:
        view, capacity, stops = self._view, self._city.truck_capacity, self._ahead(coming)
        bikes, loads = bikes_after_orders(view)
        quarters = [max(round((stop.begins - stops[0].begins) / QUARTER), 0) for stop in stops]
        gains = np.empty((len(stops), max(quarters) + 1, 2 * capacity + 1))
        stations = np.array([stop.station for stop in stops], np.int64)
        _gains_by_quarter(self._values, self._bike_cost, stations, bikes, view.now, gains, self._scratch)
        worth = -pulled_loads(capacity, self._pull, min(max(stops[-1].load / capacity, 0), 1))
        for stop in range(len(stops) - 1, 0, -1):
            worth = DISCOUNT * (gains[stop, quarters[stop]][self._change] + worth).max(axis=1)
        change = self._change[loads[view.truck]]
        values = np.where(view.action_masks()[change], gains[0, 0, change] + worth, -np.inf)
        return int(change[values.argmax()]) - capacity

    def _ahead(self, coming: list[Stop]) -> list[Stop]:
        """Gains hold only up to a station's first visit."""
        stops = coming[:1]
        for stop in coming[1 : STOPS_AHEAD + 1]:
            is_late = stop.begins > min(stops[0].begins + QUARTERS_AHEAD * QUARTER, self._city.end)
            if is_late or any(stop.station == earlier.station for earlier in stops):
                break
            stops.append(stop)
        return stops
