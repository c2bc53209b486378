"""Liang's MILP, equations (1) to (14)."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..solving.milp import Limits, Program, Variables, adjust, total, values
from .problem import Floats, Ints, Plan, Problem, Variant, follow


class Model:
    """Its variables count the demand that is lost, f - x, where the paper's count what is served."""

    def __init__(self, problem: Problem, variant: Variant, limits: Limits) -> None:
        self.problem, self.program = problem, Program(limits)
        new, capacity = self.program.variables, problem.truck_capacity
        (periods, stations), trucks = problem.rentals.shape, len(problem.truck_loads)
        # The bounds are (6) to (9). A plan needs whole bikes, where the paper's are continuous.
        self.at = new((periods, trucks, stations), 1, whole=True)
        self.loaded, self.unloaded = new((2, *self.at.shape), capacity, whole=True)
        self.loads = np.vstack([new((trucks,), capacity, whole=True), new((periods, trucks), capacity)])
        self.bikes = np.vstack(
            [new((stations,), problem.docks, whole=True), new((periods, stations), problem.docks)]
        )
        self.lost_rentals = new((periods, stations), problem.rentals)
        self.lost_returns = new((periods, stations), problem.returns)
        self._drives = self._pairs = np.empty(0, object)

        self.program.model.objective = total([self.lost_rentals, self.lost_returns])  # (1)
        self._move_bikes()
        self._visit_stations()
        self._open_the_day(variant)
        if variant.time_constraints != "none":
            self._keep_time(variant.time_constraints == "pairs")

    def _move_bikes(self) -> None:
        problem, require = self.problem, self.program.require
        # (2) A truck's load changes by what it loads and unloads.
        require(
            self.loads[t + 1, v] == self.loads[t, v] + total(self.loaded[t, v]) - total(self.unloaded[t, v])
            for t, v in np.ndindex(self.at.shape[:2])
        )
        # (3) A station's bikes change by the trucks' work and by the served rentals and returns.
        for t, s in np.ndindex(problem.rentals.shape):
            served = (problem.returns[t, s] - problem.rentals[t, s]).item()
            change = self.lost_rentals[t, s] - self.lost_returns[t, s] + served
            change += total(self.unloaded[t, :, s]) - total(self.loaded[t, :, s])
            require([self.bikes[t + 1, s] == self.bikes[t, s] + change])

    def _visit_stations(self) -> None:
        # (4) A truck is at one station in each period. That also gives (13).
        self.program.require(total(self.at[index]) == 1 for index in np.ndindex(self.at.shape[:2]))
        # (5) It handles bikes only there.
        capacity = self.problem.truck_capacity
        self.program.require(
            self.loaded[index] + self.unloaded[index] <= capacity * self.at[index]
            for index in np.ndindex(self.at.shape)
        )

    def _open_the_day(self, variant: Variant) -> None:
        problem = self.problem
        if not variant.free_places:
            adjust(self.at[0], lb=problem.truck_stations[:, None] == np.arange(len(self.problem.docks)))
        for free, opening, given in (
            (variant.free_loads, self.loads[0], problem.truck_loads),
            (variant.free_fill, self.bikes[0], problem.bikes),
        ):
            if free:  # (14) Only the sum is given.
                self.program.require([total(opening) == int(given.sum())])
            else:
                adjust(opening, lb=given, ub=given)

    def _keep_time(self, by_pairs: bool) -> None:
        problem, require, (periods, trucks, stations) = self.problem, self.program.require, self.at.shape
        seconds = problem.time_at_work()
        self._drives = self.program.variables((periods, trucks))
        if by_pairs:
            shape = periods - 1, trucks, stations, stations
            self._pairs = self.program.variables(shape, 1, whole=True)  # (12)
        for t, v in product(range(periods - 1), range(trucks)):
            travel = problem.drives(t, v)
            here, there, drive = self.at[t, v], self.at[t + 1, v], self._drives[t, v]
            if by_pairs:  # (10) A truck at s and then at s' drives that pair.
                require(
                    here[s] + there[z] - 1 <= self._pairs[t, v, s, z] for s, z in np.ndindex(travel.shape)
                )
                require([drive == total(self._pairs[t, v], travel)])
            else:  # The row of the station where the truck stands binds, and the others are slack.
                require(
                    drive >= total(there, travel[s]) - int(travel[s].max()) * (1 - here[s])
                    for s in range(stations)
                )
        # (11) Handling and the next drive fit into the period.
        for (t, v), drive in np.ndenumerate(self._drives):
            handling = total([self.loaded[t, v], self.unloaded[t, v]], problem.handling_seconds)
            require([handling + drive <= int(seconds[t, v])])

    def start_from(self, plan: Plan) -> list[tuple[Variables, ArrayLike]]:
        at = plan.stations[..., None] == np.arange(len(self.problem.docks))
        outcome, quantities = follow(self.problem, plan), plan.quantities[..., None] * at
        start: list[tuple[Variables, ArrayLike]] = [
            (self.at, at),
            (self.loaded, quantities.clip(min=0)),
            (self.unloaded, (-quantities).clip(min=0)),
            (self.loads, np.vstack([plan.truck_loads, plan.quantities]).cumsum(axis=0)),
            (self.bikes, outcome.bikes),
            (self.lost_rentals, outcome.lost_rentals),
            (self.lost_returns, outcome.lost_returns),
        ]
        if self._drives.size:
            usual = self.problem.travel_seconds[plan.stations[:-1], plan.stations[1:]]
            start.append((self._drives[:-1], np.floor(usual * self.problem.drive_factors()[:-1] + 0.5)))
        if self._pairs.size:
            start.append((self._pairs, at[:-1, :, :, None] & at[1:, :, None, :]))
        return start

    def plan(self, solution: Floats) -> Plan:
        def whole(variables: Variables) -> Ints:
            return values(solution, variables).round().astype(np.int64)

        return Plan(
            stations=whole(self.at).argmax(axis=2),
            quantities=(whole(self.loaded) - whole(self.unloaded)).sum(axis=2),
            truck_loads=whole(self.loads[0]),
            bikes=whole(self.bikes[0]),
        )
