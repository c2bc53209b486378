"""The methods, put together from compiled constructions and neighbourhoods."""

from itertools import groupby
from random import Random

from bss_gym._jit.compiled import fixed_types
from bss_gym.tours.plans import Routes, Solution
from bss_gym.tours.problem import TourProblem

from ..solving.stopping import StoppingRule
from .construction import extend_by_pilot, extend_greedily, greedy_rule
from .neighbourhoods import LEAST_IMPROVEMENT, NEIGHBOURHOODS
from .shaking import SHAKES, destroy

_extend_greedily, _extend_by_pilot = fixed_types(extend_greedily), fixed_types(extend_by_pilot)


class Search:
    """Works on one solution, and remembers the best routes. The stopping rule may end it between any two calls."""

    def __init__(
        self,
        problem: TourProblem,
        additive: bool,
        urgency: float,
        alpha: float,
        seed: int,
        stopping: StoppingRule,
    ) -> None:
        self._solution = solution = Solution(problem)
        self._arrays = solution.instance, solution.tours
        self._rule = greedy_rule(solution.instance, additive, urgency)
        self._vehicles, self._stations = range(len(problem.capacities)), len(problem.docks)
        self._alpha, self._random, self._stopping = alpha, Random(seed), stopping
        self.best, self._least = solution.routes, solution.objective
        stopping.record(self._least)

    def gch(self) -> None:
        for vehicle in self._vehicles:
            _extend_greedily(*self._arrays, self._rule, vehicle)
        self._drop_idle_stops()
        self._checkpoint()

    def pilot(self, alpha: float = 0.0) -> None:
        """Build on from the present routes. What greedy finds is kept in case the search is cut short."""
        routes = self._solution.routes
        if not any(self.best):
            self.gch()
            self._solution.adopt(routes)
        for vehicle in self._vehicles:
            while _extend_by_pilot(*self._arrays, self._rule, vehicle, alpha, self._random.getrandbits(62)):
                self._stopping.check()
        self._drop_idle_stops()
        self._checkpoint()

    def vnd(self) -> None:
        """Return to the first neighbourhood after each that improves, and end when none does."""
        turn = 0
        while turn < len(NEIGHBOURHOODS):
            turn = 0 if NEIGHBOURHOODS[turn](*self._arrays) else turn + 1
            self._checkpoint()

    def vns(self) -> None:
        """Shake the best routes and descend, more strongly after each failure."""
        turn = 0
        for _ in self._stopping.iterations():
            before, routes = self._least, [list(route) for route in self.best]
            move, strength = SHAKES[turn % len(SHAKES)]
            move(routes, strength, self._random)
            if move is destroy:
                # A blind first stop reaches tours that no greedy choice leads to.
                min(routes, key=len).append(self._random.randrange(self._stations))
            self._repair(routes)
            if move is destroy:
                self.pilot(self._alpha)
            self.vnd()
            turn = 0 if self._least < before else turn + 1

    def grasp(self) -> None:
        for _ in self._stopping.iterations():
            self._solution.adopt([[] for _ in self._vehicles])
            self.pilot(self._alpha)
            self.vnd()

    def resume(self, routes: Routes) -> None:
        """Descend from earlier routes, and then clear the solution for a fresh construction."""
        self._repair(routes)
        self.vnd()
        self._solution.adopt([[] for _ in self._vehicles])

    def _repair(self, routes: Routes) -> None:
        """Adopt routes, less their repeats and as many last stops as the budget demands."""
        for vehicle, route in enumerate(routes):
            adopted = self._solution.routes
            adopted[vehicle] = route = [station for station, _ in groupby(route)]
            while not self._solution.adopt(adopted):
                route.pop()

    def _drop_idle_stops(self) -> None:
        """Construction cannot foresee which pickups will be undone to bring a vehicle back empty."""
        routes, objective = self._solution.routes, self._solution.objective
        working = [[stop.station for stop in tour if stop.load] for tour in self._solution.plan().tours]
        if self._solution.adopt(working) and self._solution.objective > objective:
            self._solution.adopt(routes)

    def _checkpoint(self) -> None:
        if self._solution.objective < self._least - LEAST_IMPROVEMENT:
            self.best, self._least = self._solution.routes, self._solution.objective
            self._stopping.record(self._least)
        self._stopping.check()
