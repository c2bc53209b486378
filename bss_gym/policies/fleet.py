"""The trucks that a planner puts to work, and a view that shows only those."""

import math
from copy import copy
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..clock import DAY
from ..envs.view import View
from ..forecast.forecast import Forecast
from ..forecast.workload import seconds_at_work, stops_by_quarter
from ..scenario.model import STATIONS_PER_TRUCK, Scenario
from ..simulator.charges import AnyState, Charges
from ..simulator.city import City

Trucks = NDArray[np.int64]

# These were tuned on validation weeks of the home cities. So many trips a day keep a truck of this size busy.
BUSY_TRIPS, BUSY_CAPACITY, FEWEST_BUSY = 600, 20, 2
# Beyond this multiple of the busy trucks, or this share of the stations, more trucks only get in each other's way.
MOST_PER_BUSY, MOST_IF_DRIVING_IS_FREE, MOST_PER_STATION = 3, 4, 0.25
# Trucks with time to spare would drive for gains that a later visit also gets, so their driving counts up to twice.
MOST_DRIVING_WEIGHT = 2.0


def working_fleet(view: View, always_driving: bool = False) -> tuple[Trucks, View]:
    """Return the trucks that are worth putting to work, and the view to plan them on.

    A policy that keeps its trucks `always_driving`, whatever that costs, gets only the busy ones.
    """
    scenario, city, stations = view.scenario, view.city(), len(view.scenario.stations)
    trips = view.forecast.rates.sum() / len(view.forecast.models)
    loads = trips / BUSY_TRIPS * max(BUSY_CAPACITY / city.truck_capacity, 1)
    busy = math.ceil(max(loads, stations / STATIONS_PER_TRUCK, FEWEST_BUSY))
    multiple = MOST_IF_DRIVING_IS_FREE
    if view.costs.get("distance_km"):
        multiple = 1 if always_driving else MOST_PER_BUSY
    most = min(multiple * busy, math.ceil(MOST_PER_STATION * stations))

    edges = np.array([0, DAY]) if city.timetable is None else np.unique(city.timetable.shifts.tolist())
    on_duty = seconds_at_work(city, scenario.trucks, edges).T > 0
    chosen, at_work = [], np.zeros(len(edges) - 1, np.int64)
    for truck, own in enumerate(on_duty):
        if not truck or (at_work[own] < most).any():
            chosen.append(truck)
            at_work += own
    trucks = np.array(chosen)
    if scenario.trucks <= min(busy, most) and (on_duty == on_duty[0]).all():
        return trucks, view
    weight = float(np.clip(at_work.max() / busy, 1, MOST_DRIVING_WEIGHT))
    return trucks, cast(View, FleetView(view, trucks, weight))


def off_duty(city: City, now: ArrayLike) -> NDArray[np.bool_] | np.bool_:
    """Return it for each time and truck, or for all of them at once."""
    if city.timetable is None:
        return np.False_
    shifts, times = city.timetable.shifts, np.asarray(now)[..., None, None]
    return np.asarray(((times < shifts["start"]) | (times >= shifts["end"])).all(axis=-1))


class FleetView:
    """A view in which these trucks are the whole fleet. In its states, a truck that is off duty claims no station."""

    def __init__(self, view: Any, trucks: Trucks, driving_weight: float) -> None:
        self._view, self._trucks = view, trucks
        self._places = np.zeros(view.scenario.trucks, np.int64)
        self._places[trucks] = np.arange(len(trucks))
        weights = {"distance_km": driving_weight}
        self.costs = {measure: price * weights.get(measure, 1) for measure, price in view.costs.items()}
        self._city = self.city()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._view, name)

    def showing(self, view: View) -> View:
        """Return the same fleet in another slot of a batch, or in all of them."""
        other = copy(self)
        other._view = view
        return cast(View, other)

    @property
    def forecast(self) -> Forecast:
        return self._own_forecast(self._view.forecast)

    def _own_forecast(self, whole: Forecast) -> Forecast:
        """The tables that are kept with a forecast depend on the fleet and the costs."""

        def narrowed() -> Forecast:
            models = {id(model): self._with_these_trucks(model) for model in whole.models}
            working = stops_by_quarter(self._city, len(self._trucks), len(whole.flows.rentals)) > 0
            is_week = self._city.timetable is not None
            return Forecast(tuple(models[id(model)] for model in whole.models), working if is_week else None)

        return whole.table(("working fleet", self._trucks.tobytes(), self.costs.get("distance_km")), narrowed)

    def _with_these_trucks(self, model: Scenario) -> Scenario:
        stations, loads = model.truck_stations[self._trucks], model.truck_loads[self._trucks]
        return model.with_settings(trucks=len(stations), truck_stations=stations, truck_load=loads)

    def all_forecasts(self) -> list[Forecast]:
        return list(map(self._own_forecast, self._view.all_forecasts()))

    @property
    def scenario(self) -> Scenario:
        models = self.forecast.models
        return models[min(int(self._view.now) // DAY, len(models) - 1)]

    def city(self) -> City:
        city: City = self._view.city()
        if city.timetable is None:
            return city
        return city._replace(timetable=city.timetable._replace(shifts=city.timetable.shifts[self._trucks]))

    @property
    def trucks(self) -> NDArray[np.void]:
        return np.asarray(self._view.trucks[self._trucks])

    @property
    def truck(self) -> int:
        return int(self._places[self._view.truck])

    def state(self) -> AnyState:
        return self._narrowed(self._view.state())

    def all_states(self, stations: bool = False) -> AnyState:
        return self._narrowed(self._view.all_states(stations))

    def all_electric_states(self) -> AnyState:
        return self._narrowed(self._view.all_electric_states())

    def future(self) -> tuple[AnyState, Any]:
        states, trips = self._view.future()
        return self._narrowed(states), trips

    def accounts(self) -> NDArray[np.void]:
        return np.asarray(self._view.accounts()[self._trucks])

    @property
    def opening_charges(self) -> Charges:
        return self._narrowed_charges(self._view.opening_charges)

    def _narrowed(self, state: AnyState) -> AnyState:
        """It takes a copy of one state, or of a batch."""
        trucks, deciding = state.trucks.take(self._trucks, -1), self._places[state.clock["truck"]]
        state.clock["truck"] = deciding
        waiting = (trucks["pending"] == 0) & (trucks["target"] == trucks["station"])
        # The station of the truck that decides is claimed anyway.
        claimed = np.take_along_axis(trucks["station"], np.asarray(deciding)[..., None], -1)
        np.copyto(trucks["target"], claimed, where=waiting & off_duty(self._city, state.clock["now"]))
        state = state._replace(trucks=trucks)
        return (
            state._replace(charges=self._narrowed_charges(state.charges)) if self._city.electrics else state
        )

    def _narrowed_charges(self, charges: Charges) -> Charges:
        return charges._replace(
            crews=charges.crews.take(self._trucks, -1), carried=charges.carried.take(self._trucks, -2)
        )
