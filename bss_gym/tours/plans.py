"""Routes with the times, loads and objective that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from .._jit.compiled import fixed_types, kernel
from ..errors import InputError
from .arrays import PRESENT, TRIAL, Instance, Tours, new_instances, new_tours, select_instance, select_tours
from .events import follow, prepare
from .problem import TourProblem, most_stops
from .trials import take_if_below

Routes = list[list[int]]


class Stop(NamedTuple):
    station: int
    minute: float
    load: int  # negative: a delivery


@dataclass(frozen=True)
class TourPlan:
    """Each vehicle's stops, and objective (1) with its four terms before weighting."""

    tours: list[list[Stop]]
    objective: float
    unfulfilled: float
    deviation: float
    bikes_handled: int
    minutes: float

    @property
    def routes(self) -> Routes:
        return [[stop.station for stop in tour] for tour in self.tours]


class Solution:
    """The tours that a search works on. Compiled searches change `tours` in place."""

    def __init__(self, problem: TourProblem) -> None:
        count, vehicles = len(problem.docks), len(problem.capacities)
        from_depot = problem.start_minutes is None
        scalars = problem.budget_minutes, from_depot, problem.weights
        many = new_instances(1, count, vehicles, problem.demand.shape[1] - 1, *scalars)
        self.instance = instance = one_of(select_instance, many)
        for name, values in (("docks", problem.docks), ("bikes", problem.bikes), ("target", problem.targets)):
            instance.stations[name] = values
        instance.stations["priority"] = 1 if problem.priorities is None else problem.priorities
        instance.demand[:] = problem.demand
        instance.vehicles["capacity"] = problem.capacities
        instance.travel[:count, :count] = problem.travel_minutes[:count, :count]
        instance.travel[range(count), range(count)] = np.inf
        if from_depot:
            instance.travel[:count, count] = problem.travel_minutes[:count, count]
            instance.travel[count:, :count] = problem.travel_minutes[count, :count]
        else:
            instance.travel[count:, :count] = problem.start_minutes
            instance.vehicles["load"] = problem.start_loads
        self._most_stops = most_stops(problem.budget_minutes, problem.travel_minutes[:count, :count])
        self.tours = one_of(select_tours, new_tours(1, count, vehicles, self._most_stops))
        _prepare(instance, self.tours)

    @property
    def objective(self) -> float:
        return float(self.tours.totals["objective"][0])

    @property
    def routes(self) -> Routes:
        return routes_of(self.tours)

    def adopt(self, routes: Sequence[Sequence[int]]) -> bool:
        """Take on these routes if all keep the budget, and return whether they do."""
        if max(map(len, routes)) > self._most_stops:
            return False
        for vehicle, (route, present) in enumerate(zip(routes, self.routes, strict=True)):
            self.tours.changed[vehicle] = route != present
            self.tours.routes["stops"][TRIAL, vehicle] = len(route)
            self.tours.stops["station"][TRIAL, vehicle, : len(route)] = route
        return bool(_adopt(self.instance, self.tours))

    def plan(self) -> TourPlan:
        return plan_of(self.instance, self.tours)


def plan_routes(problem: TourProblem, routes: Sequence[Sequence[int]]) -> TourPlan:
    """Return the plan that follows from one list of stations for each vehicle."""
    solution = Solution(problem)
    if not solution.adopt(checked_routes(problem, routes)):
        raise InputError("A route overruns the budget, or stops at one station twice in a row.")
    return solution.plan()


def checked_routes(problem: TourProblem, routes: Sequence[Sequence[int]]) -> Routes:
    if len(routes) != len(problem.capacities):
        raise InputError(f"There must be one route for each of the {len(problem.capacities)} vehicles.")
    return [
        [checks.whole("A stop", station, 0, len(problem.docks) - 1) for station in route] for route in routes
    ]


def one_of(select: Any, many: Any, index: int = 0) -> Any:
    return select.py_func(many, index)


def routes_of(tours: Tours) -> Routes:
    stations, lengths = tours.stops["station"][PRESENT], tours.routes["stops"][PRESENT].tolist()
    return [stations[vehicle, :length].tolist() for vehicle, length in enumerate(lengths)]


def stops_of(tours: Tours) -> list[list[Stop]]:
    return [
        [Stop(station, time, load) for time, station, load in tours.stops[PRESENT, vehicle, :length].tolist()]
        for vehicle, length in enumerate(tours.routes["stops"][PRESENT])
    ]


def plan_of(instance: Instance, tours: Tours) -> TourPlan:
    routes = tours.routes[PRESENT]
    terms = *_station_terms(instance, tours), int(routes["handled"].sum()), float(routes["minutes"].sum())
    return TourPlan(stops_of(tours), float(np.dot(instance.weights, terms)), *terms)


_prepare = fixed_types(prepare)


@fixed_types
@kernel
def _adopt(instance: Instance, tours: Tours) -> bool:
    return take_if_below(instance, tours, np.inf)


@fixed_types
@kernel
def _station_terms(instance: Instance, tours: Tours) -> tuple[float, float]:
    unfulfilled = deviation = 0.0
    for station in range(len(instance.stations)):
        outcome = follow(instance, tours, station, len(instance.vehicles), np.inf)
        unfulfilled += outcome.lost_rentals + outcome.lost_returns
        facts = instance.stations[station]
        deviation += facts.priority * abs(outcome.final - facts.target)
    return unfulfilled, deviation
