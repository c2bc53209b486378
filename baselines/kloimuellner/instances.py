"""From the present state to the routing instance of a few trucks."""

from collections.abc import Sequence

import numpy as np

from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.clock import MINUTE, QUARTER
from bss_gym.envs.view import View
from bss_gym.simulator.city import City, for_any_city
from bss_gym.simulator.state import State
from bss_gym.simulator.timetable import at_work_from, shift_end
from bss_gym.simulator.trucks import free_at
from bss_gym.value.arrival import gains_by_quarter, new_scratch
from bss_gym.value.costs import visit_costs
from bss_gym.value.table import StationValues
from bss_gym.value.visits import handling_weights, visit_rates

from ..planning import bikes_after_orders, traffic_at
from .expected_gain import Floats, Ints, RoutingInstance

# These were tuned on training and validation weeks of the home cities.
PATIENCE, TIME_PRICE, LURE = 25 * MINUTE, 0.24, 0.025
LOAD_PULL, LOAD_SHARE = 0.06, 0.47
# A truck's time is priced by so many of the best visits on offer.
PRICED_VISITS = 4
IMPOSSIBLE = -1e9

_visit_rates, _gains_by_quarter = for_any_city(visit_rates), fixed_types(gains_by_quarter)


class InstanceBuilder:
    """`seconds` is the longest tour, in which each stop counts with `stop_seconds` besides its drive."""

    def __init__(self, view: View, city: City, seconds: int, stop_seconds: float, least_gain: float) -> None:
        self._view, self._city, self._seconds, self._stop_seconds = view, city, seconds, stop_seconds
        capacity = city.truck_capacity
        self._costs = visit_costs(view.costs, capacity, least_gain, LOAD_PULL, LOAD_SHARE)
        self._lured = self._costs._replace(bike=self._costs.bike - LURE)
        self._handling = city.handling_seconds * abs(np.arange(-capacity, capacity + 1))
        self._scratch, self._weights = new_scratch(city), handling_weights(city, PATIENCE)

    def look(self, trucks: Sequence[int]) -> None:
        """Take in the present state. The first of these trucks is the one that waits."""
        self._state, self._now, self._trucks = self._view.state(), self._view.now, list(trucks)
        self._bikes, self._loads = bikes_after_orders(self._view)
        self._starts = self._state.trucks["target"][self._trucks].astype(np.int64)
        self._shifts = np.array([_shift_of(self._city, self._state, truck) for truck in trucks], np.float64)
        self._traffic = float(traffic_at(self._city, self._now))

    def shortlist(self, values: StationValues, planned: Sequence[int], count: int) -> Ints:
        """Return the planned stations, and for each truck the best pickups and deliveries within its reach."""
        barred = self._state.stations["closures"] > 0
        barred[self._state.trucks["target"]] = True
        chosen, rates = [station for station in planned if not barred[station]], np.empty((2, len(barred)))
        for start, (free, _) in zip(self._starts, self._shifts, strict=True):
            drives = self._traffic * self._city.travel_seconds[start]
            _visit_rates(self._city, values, self._lured, self._bikes, self._now, free + drives, rates)
            rates[:, barred | (drives > self._seconds)] = 0
            for own in rates:
                useful = np.flatnonzero(own)
                chosen += useful[np.argsort(-own[useful], kind="stable")[:count]].tolist()
        return np.array(list(dict.fromkeys(chosen)), np.int64)

    def instance(self, values: StationValues, stations: Ints) -> RoutingInstance:
        city, places = self._city, np.append(stations, self._starts)
        gains, pairs = self._gains(values, places), np.ix_(places, stations)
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
            fares=self._costs.km * city.road_factor * city.distance_km[pairs].astype(np.float64),
            gains=gains,
            wishes=(gains - per_second * self._handling).argmax(axis=2) - city.truck_capacity,
            loads=self._loads[self._trucks],
            shifts=self._shifts,
            ending=per_second * PATIENCE - self._costs.loads,
            handling_seconds=float(city.handling_seconds),
            patience=float(PATIENCE),
            weights=self._weights,
            scratch=self._scratch,
        )

    def _gains(self, values: StationValues, places: Ints) -> Floats:
        capacity = self._city.truck_capacity
        gains = np.empty((len(places), -(-self._seconds // QUARTER) + 1, 2 * capacity + 1))
        _gains_by_quarter(values, self._costs.bike, places, self._bikes, self._now, gains, self._scratch)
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
