"""From the present state to the prospects of a few trucks."""

from collections.abc import Sequence

import numpy as np

from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.clock import MINUTE, QUARTER
from bss_gym.envs.view import View
from bss_gym.forecast.load_costs import pulled_loads
from bss_gym.simulator.city import City, for_any_city
from bss_gym.simulator.state import State
from bss_gym.simulator.timetable import at_work_from, shift_end
from bss_gym.simulator.trucks import free_at

from ..daily import bikes_after_orders, traffic_at
from ..outlook.visits import Outlook, new_scratch, visit_gains, visit_rates
from .expected_gain import Floats, Ints, RoutingInstance

# These were tuned on training and validation weeks of the home cities.
PATIENCE, TIME_PRICE, LURE = 25 * MINUTE, 0.24, 0.025
LOAD_PULL, LOAD_SHARE = 0.06, 0.47
# A truck's time is priced by so many of the best visits on offer.
PRICED_VISITS = 4
IMPOSSIBLE = -1e9

_visit_rates, _visit_gains = for_any_city(visit_rates), fixed_types(visit_gains)


class InstanceBuilder:
    """`seconds` is the longest tour, in which each stop counts with `stop_seconds` besides its drive."""

    def __init__(self, view: View, city: City, seconds: int, stop_seconds: float) -> None:
        self._view, self._city, self._seconds, self._stop_seconds = view, city, seconds, stop_seconds
        capacity = city.truck_capacity
        self._load_costs = pulled_loads(capacity, LOAD_PULL, LOAD_SHARE)
        self._handling = city.handling_seconds * abs(np.arange(-capacity, capacity + 1))
        self._scratch, self._worth = new_scratch(city), np.zeros((2, capacity + 1))

    def look(self, trucks: Sequence[int]) -> None:
        """Take in the present state. The first of these trucks is the one that waits."""
        self._state, self._now, self._trucks = self._view.state(), self._view.now, list(trucks)
        self._bikes, self._loads = bikes_after_orders(self._view)
        self._starts = self._state.trucks["target"][self._trucks].astype(np.int64)
        self._shifts = np.array([_shift_of(self._city, self._state, truck) for truck in trucks], np.float64)
        self._traffic = float(traffic_at(self._city, self._now))

    def shortlist(self, outlook: Outlook, planned: Sequence[int], count: int) -> Ints:
        """Return the planned stations, and for each truck the best pickups and deliveries within its reach."""
        barred = self._state.stations["closures"] > 0
        barred[self._state.trucks["target"]] = True
        chosen, rates = [station for station in planned if not barred[station]], np.empty((2, len(barred)))
        for start, (free, _) in zip(self._starts, self._shifts, strict=True):
            drives = self._traffic * self._city.travel_seconds[start]
            _visit_rates(self._city, outlook, self._bikes, self._now, free + drives, LURE, rates)
            rates[:, barred | (drives > self._seconds)] = 0
            for own in rates:
                useful = np.flatnonzero(own)
                chosen += useful[np.argsort(-own[useful], kind="stable")[:count]].tolist()
        return np.array(list(dict.fromkeys(chosen)), np.int64)

    def instance(self, outlook: Outlook, stations: Ints) -> RoutingInstance:
        city, places = self._city, np.append(stations, self._starts)
        gains, pairs = self._gains(outlook, places), np.ix_(places, stations)
        drives = self._traffic * city.travel_seconds[pairs].astype(np.float64)
        travel = np.zeros((len(places), len(stations) + 1))
        travel[:, :-1] = drives + self._stop_seconds
        rates = gains[: len(stations), 0] / (drives[len(stations), :, None] + self._handling).clip(min=1)
        per_second = TIME_PRICE * np.sort(rates.max(axis=1))[-PRICED_VISITS:].sum() / PRICED_VISITS
        return RoutingInstance(
            budget=self._seconds + self._stop_seconds,
            stations=stations,
            travel=travel,
            drives=drives,
            fares=outlook.km_cost * city.road_factor * city.distance_km[pairs].astype(np.float64),
            gains=gains,
            wishes=(gains - per_second * self._handling).argmax(axis=2) - city.truck_capacity,
            loads=self._loads[self._trucks],
            shifts=self._shifts,
            ending=per_second * PATIENCE - self._load_costs,
            handling_seconds=float(city.handling_seconds),
            patience=float(PATIENCE),
            worth=self._worth,
        )

    def _gains(self, outlook: Outlook, places: Ints) -> Floats:
        capacity = self._city.truck_capacity
        gains = np.empty((len(places), -(-self._seconds // QUARTER) + 1, 2 * capacity + 1))
        _visit_gains(outlook, places, self._bikes, self._now, gains, self._scratch)
        quantities, here = np.arange(-capacity, capacity + 1), self._starts[0]
        left = self._bikes[here] - quantities
        gains[-len(self._starts), :, (left < 0) | (left > self._city.docks[here])] = IMPOSSIBLE
        gains[
            np.ix_(self._state.stations["closures"][places] > 0, np.arange(gains.shape[1]), quantities != 0)
        ] = IMPOSSIBLE
        return gains


@for_any_city
@kernel
def _shift_of(city: City, state: State, truck: int) -> tuple[int, int]:
    """Return the seconds until a truck takes its next order, and until that shift ends."""
    free = min(free_at(city, state.trucks[truck]), city.end - 1)
    free = min(at_work_from(city.timetable, truck, free), city.end - 1)
    return free - state.clock.now, shift_end(city.timetable, truck, free, city.end) - state.clock.now
