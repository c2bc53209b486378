"""The service network design model, equations (4) to (21), on all vehicle arcs or on a few."""

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..solving.milp import Limits, Program, adjust, total, values
from ..solving.result import Result
from .flows import SLACK, Flows
from .network import Floats, Network, Node, Rides
from .plan import Arc, Plan, Tour, arcs_of


class Model:
    """Vehicles are always whole. Bikes and trips may be fractional, as in the paper's first step."""

    def __init__(self, network: Network, rides: Rides, arcs: list[Arc], limits: Limits, whole: bool) -> None:
        self._network, self._rides, self._arcs = network, rides, arcs
        self.program = program = Program(limits)
        self._drives = drives = program.variables((len(arcs),), network.vehicles, whole=True)  # y
        self._loads = loads = program.variables((len(arcs),), whole=whole)  # x
        self._leaving, entering = defaultdict(list), defaultdict(list)
        for index, (tail, head) in enumerate(arcs):
            self._leaving[tail].append(index)
            entering[head].append(index)
        places = tuple(np.array([(tail.place, head.place) for tail, head in arcs], np.int64).reshape(-1, 2).T)
        most_bikes = network.arc_bikes[places]
        program.require(loads[arc] <= network.capacity * drives[arc] for arc in range(len(arcs)))  # (10)

        depot = len(network.docks)
        first, last = Node(depot, 0), Node(depot, network.periods)
        fleet = total(drives[self._leaving[first]])
        adjust(loads[self._leaving[first] + entering[last]], ub=0)  # (14)
        self.cost = network.vehicle_euros * fleet + total(drives, network.arc_euros[places])
        loaded, parked = {}, {}
        for node in sorted({*self._leaving, *entering} - {first, last}):
            inward, outward = entering[node], self._leaving[node]
            program.require([total(drives[outward]) == total(drives[inward])])  # (11), which implies (13)
            pickup, delivery = program.variables((2,))  # ρ, σ
            program.require([pickup - delivery == total(loads[outward]) - total(loads[inward])])  # (15)
            program.require([pickup + delivery <= total(drives[inward], most_bikes[inward])])  # (16)
            self.cost += total([pickup, delivery], network.bike_euros[node.time])
            if node.place != depot:
                loaded[node] = pickup - delivery
                if network.loads_take_docks:
                    parked[node] = total(loads[inward])
        if arcs:
            program.require([fleet <= network.vehicles])  # (12)
            if network.budget < math.inf:
                program.require([self.cost <= network.budget])  # (17)
        self._flows = Flows(program, network, rides, loaded, parked, whole)

    @classmethod
    def on_tours(cls, network: Network, rides: Rides, tours: list[Tour], limits: Limits) -> "Model":
        """Return the model of whole flows on fixed tours."""
        driven = arcs_of(tours)
        model = cls(network, rides, list(driven), limits, whole=True)
        adjust(model._drives, lb=list(driven.values()), ub=list(driven.values()))
        return model

    def best_service(self, start: list[Tour] | None = None) -> Result[Floats]:
        """Minimise the weight of the lost trips, which maximises (4)."""
        self.program.model.objective = self._flows.lost
        return self._solve(start)

    def least_cost(self, most_lost: float, start: list[Tour] | None = None) -> Result[Floats]:
        if len(self._rides):
            self.program.require([self._flows.lost <= most_lost + SLACK])
        self.program.model.objective = self.cost
        return self._solve(start)

    def _solve(self, start: list[Tour] | None) -> Result[Floats]:
        if start is None:
            return self.program.solve()
        # Not every solver completes a start, so the flows on these tours are found first.
        driven = arcs_of(start)
        drives = [driven[arc] for arc in self._arcs]
        adjust(self._drives, lb=drives, ub=drives)
        completed = self.program.solve().plan
        adjust(self._drives, lb=0, ub=self._network.vehicles)
        return self.program.solve([(np.array(list(self.program.model.vars), object), completed)])

    def tours(self, solution: Floats) -> list[Tour]:
        return self._vehicles(solution)[0]

    def plan(self, solution: Floats) -> Plan:
        opening = np.rint(values(solution, self._flows.opening)).astype(np.int64)
        tours, loads = self._vehicles(solution)
        return Plan(self._network, self._rides, tours, loads, opening, self._flows.served(solution))

    def _vehicles(self, solution: Floats) -> tuple[list[Tour], list[list[int]]]:
        """Tell the model's pooled vehicles apart. Each takes the arc whose load is nearest to its own."""
        drives, bikes = (np.rint(values(solution, each)).astype(int) for each in (self._drives, self._loads))
        depot = len(self._network.docks)
        tours, loads = [], []
        for _ in range(drives[self._leaving[Node(depot, 0)]].sum()):
            tour, carried = [Node(depot, 0)], [0]
            while tour[-1].time < self._network.periods:
                offers = []
                for arc in self._leaving[tour[-1]]:
                    if drives[arc]:
                        fewest = max(bikes[arc] - (drives[arc] - 1) * self._network.capacity, 0)
                        load = min(max(carried[-1], fewest), bikes[arc])
                        offers.append((abs(load - carried[-1]), int(load), arc))
                _, load, arc = min(offers)
                drives[arc] -= 1
                bikes[arc] -= load
                tour.append(self._arcs[arc][1])
                carried.append(load)
            if any(node.place != depot for node in tour):
                tours.append(tuple(tour))
                loads.append([*carried[1:], 0])
        return tours, loads


def count_all_arcs(network: Network) -> int:
    return int((network.periods + 1 - network.arc_periods).clip(min=0).sum())


def all_arcs(network: Network) -> list[Arc]:
    places = range(len(network.docks))
    return _arcs_among(network, (Node(place, time) for place in places for time in range(network.periods)))


def arcs_around(network: Network, tours: list[Tour]) -> list[Arc]:
    """Return the arcs among the tours' nodes and those one period before or after them."""
    shifted = (Node(place, time + shift) for tour in tours for place, time in tour for shift in (-1, 0, 1))
    return _arcs_among(network, shifted)


def _arcs_among(network: Network, nodes: Iterable[Node]) -> list[Arc]:
    """The depot is always there. No station is at the first or the last time point, or vehicles could start there."""
    depot = len(network.docks)
    times = defaultdict(set, {depot: set(range(network.periods + 1))})
    for place, time in nodes:
        if 0 < time < network.periods:
            times[place].add(time)
    return [
        (Node(tail, time), Node(head, time + periods))
        for tail, head in np.ndindex(network.arc_periods.shape)
        if tail in times and head in times
        for periods in [int(network.arc_periods[tail, head])]
        for time in sorted(times[tail])
        if time + periods in times[head]
    ]
