"""The paper's procedure, started by the search: first the best service, then the lowest cost that keeps it."""

import math
import warnings
from collections.abc import Iterator, Sized
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bss_gym import checks
from bss_gym.errors import InputError, InputWarning

from ..solving.milp import Limits
from ..solving.result import NoSolutionError, Result, SearchEndedError, Status
from ..solving.stopping import StoppingRule
from .flows import cost_bound
from .model import Model, all_arcs, arcs_around, count_all_arcs
from .network import Floats, Network, Rides, affordable_vehicles
from .plan import Plan, Tour, tours_euros
from .problem import MOST_DAYS, Problem
from .search import checked_iterations, even_schedule, search, usual_iterations

MODELS = ("reduced", "full", "none")
LIMITS = Limits(nodes=20, cuts=False)
MOST_ARCS, MOST_REDUCED_ARCS = 300_000, 1_500
# The search for one day's best service ends once it serves everyone, so it can have more iterations.
SERVICE_EFFORT = 3
# A day of flows on fixed tours needs few nodes, because it is almost a network flow.
FLOW_NODES = 1_000


def solve(
    problem: Problem | Network,
    days: int | list[Rides] = 1,
    service_level: float | None = None,
    *,
    iterations: int | None = None,
    nodes: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    model: str = "reduced",
    solver: str | None = None,
    limits: Limits = LIMITS,
) -> Result[Plan]:
    """Return master tours, with the flows of the first day.

    The objective is the weight of the lost trips or, given a `service_level`, the cost of reaching it.
    For several days the search alone chooses the tours, to lose the least on all of them.

    Parameters
    ----------
    problem, days
        A problem with the number of days that `seed` samples, or with the days themselves. For those its
        network is enough.
    iterations, nodes, time_limit
        Of each search, of each MILP that chooses tours, and of the whole procedure.
    limits
        Those of each MILP. `solver`, `nodes` and a `seed` other than 0 replace their part.
    """
    limits = limits.with_given(solver=solver, nodes=nodes, seed=seed or None)
    if not isinstance(days, Sized):
        if not isinstance(problem, Problem):
            raise InputError("solve needs a problem from build_problem, or a network with a list of days.")
        days = problem.days(limits.seed, days)
    network = problem.network if isinstance(problem, Problem) else problem
    checks.known_names("model", [model], MODELS)
    if len(days) > 1 and (service_level is not None or model == "full"):
        raise InputError("service_level and model=full plan for one day, so leave out days.")
    if model == "full" and (arcs := count_all_arcs(network)) > MOST_ARCS:
        raise InputError(
            f"The full model is too large: it has {arcs:,} vehicle arcs, and the limit is {MOST_ARCS:,}. "
            "Use model=reduced, fewer stations, a larger period_minutes or fewer hours."
        )
    enough = 0
    if service_level is not None:
        days = [days[0].copy()]
        days[0]["weight"] = 1
        enough = math.floor(len(days[0]) * (1 - checks.number("service_level", service_level, 0, 1)) + 1e-9)
    effort = usual_iterations(days) if iterations is None else checked_iterations(iterations)
    procedure = _Procedure(network, days, enough, model, effort, limits, StoppingRule(None, time_limit))
    result = procedure.run(for_cost=service_level is not None)
    if service_level is None or result.plan.lost <= enough:
        return result
    short = f"No plan was found with a service_level of {service_level:g}. The best reaches {result.plan.service_level:.4f}."
    if result.status not in (Status.TIME_LIMIT, Status.INTERRUPTED):
        raise NoSolutionError(f"{short} Ask for less, or allow more vehicles, budget or iterations.")
    warnings.warn(short, InputWarning, stacklevel=2)
    return replace(result, bound=None)


def flows_on(
    network: Network, rides: Rides, tours: list[Tour], enough: float = 0, limits: Limits = LIMITS
) -> Plan:
    """Return the whole flows on fixed tours that lose least, or just `enough`, at the lowest cost."""
    model = Model.on_tours(network, rides, tours, replace(limits, nodes=FLOW_NODES, gap=0))
    plan = model.plan(model.best_service().plan)
    return model.plan(model.least_cost(max(plan.lost, enough)).plan) if tours else plan


class Spread(NamedTuple):
    service_levels: Floats  # (days,)
    costs: Floats  # (days,)


def on_fresh_days(
    problem: Problem, tours: list[Tour], days: int = 100, seed: int = 0, limits: Limits = LIMITS
) -> Spread:
    """The paper's robustness study: solve the flows on fixed tours for days on which no tours are chosen."""
    fresh = range(MOST_DAYS, MOST_DAYS + checks.whole("The number of fresh days", days, 1, 100_000))
    plans = (flows_on(problem.network, problem.rides(seed, day), tours, limits=limits) for day in fresh)
    return Spread(*np.transpose([(plan.service_level, plan.cost) for plan in plans]))


@dataclass
class _Procedure:
    _network: Network
    _days: list[Rides]
    _enough: float  # a loss that need not be lowered further
    _model: str
    _effort: int
    _limits: Limits
    _stopping: StoppingRule
    _searches: int = 0
    _lost_bound: float = 0.0
    _cost_bound: float = 0.0

    def run(self, for_cost: bool) -> Result[Plan]:
        network, stopping = self._network, self._stopping
        fleet = affordable_vehicles(network)
        with stopping.timing():
            self._best = flows_on(network, self._days[0], [], limits=self._limits)
        with stopping.running():
            if not fleet:
                self._lost_bound = self._best.lost
            elif len(self._days) > 1:
                self._best = self._flows_on(self._search(fleet, 0, saving=False))
            elif self._best.lost > self._enough:
                self._raise_service(fleet)
                if self._best.tours and not (for_cost and self._best.lost > self._enough):
                    self._cut_cost(attempts=1 + for_cost, bounding=for_cost)
        best = self._best
        objective, bound = (best.cost, self._cost_bound) if for_cost else (best.lost, self._lost_bound)
        proven = stopping.status is Status.FEASIBLE and objective <= bound + 1e-4 * objective
        status = Status.OPTIMAL if proven else stopping.status
        return Result(best, objective, min(bound, objective), status, stopping.seconds)

    def _raise_service(self, fleet: int) -> None:
        for vehicles in range(fleet, 0, -1):
            improved = self._keep_if_better(
                self._flows_on(self._search(vehicles, self._enough, saving=False))
            )
            # Fewer vehicles can serve more only by leaving money for handling.
            if self._network.budget == math.inf or (self._best.tours and not improved):
                break
        if self._best.lost > self._enough:
            self._lost_bound = self._solve_model(for_cost=False)

    def _cut_cost(self, attempts: int, bounding: bool) -> None:
        most_lost = max(self._best.lost, self._enough)
        for vehicles in range(len(self._best.tours), 0, -1):
            aim, improved = most_lost, False
            for _ in range(attempts):
                plan = self._flows_on(self._search(vehicles, aim, saving=True))
                improved |= self._keep_if_better(plan)
                aim = max(aim - max(plan.lost - most_lost, 0), 0)
            if not improved:
                break
        most_lost = max(self._best.lost, self._enough)
        self._cost_bound = self._solve_model(for_cost=True, most_lost=most_lost)
        if bounding:
            with suppress(SearchEndedError):
                relaxed = cost_bound(self._network, self._days[0], most_lost, self._remaining())
                self._cost_bound = max(self._cost_bound, relaxed or 0)

    def _search(self, vehicles: int, most_lost: float, saving: bool) -> list[Tour]:
        self._stopping.check()
        self._searches += 1
        schedule = self._schedule(self._effort * (1 if saving or len(self._days) > 1 else SERVICE_EFFORT))
        seed = self._limits.seed * 1_000 + self._searches
        found = search(self._network, self._days, vehicles, most_lost, saving, schedule, seed)
        return [tour for tour, _ in found]

    def _schedule(self, iterations: int) -> Iterator[tuple[float, int]]:
        """A search may take half of the remaining time. If that gets short it cools faster, rather than end hot."""
        stopping = self._stopping
        began, share = stopping.seconds, stopping.remaining / 2
        for progress, count in even_schedule(iterations):
            hurried = 2 * (stopping.seconds - began) / share - 1
            if hurried > progress:
                stopping.status = Status.TIME_LIMIT
            yield min(max(progress, hurried), 1), count
            if hurried >= 1:
                break

    def _solve_model(self, for_cost: bool, most_lost: float = 0) -> float:
        """Choose tours with fractional flows, for service or else for cost. Return a bound on the full model."""
        network, full = self._network, self._model == "full"
        arcs = all_arcs(network) if full else arcs_around(network, self._best.tours)
        if not full and (self._model == "none" or len(arcs) > MOST_REDUCED_ARCS):
            return 0
        bound = 0.0
        for whole in (False, True):
            model = Model(network, self._days[0], arcs, self._remaining(), whole)
            try:
                start = self._best.tours
                solved = model.least_cost(most_lost, start) if for_cost else model.best_service(start)
            except SearchEndedError as ended:
                self._note(ended.status)
                break
            self._note(solved.status)
            self._keep_if_better(self._flows_on(model.tours(solved.plan)))
            if not full:
                break
            bound = max(bound, solved.bound or 0)
            # Where whole flows fall short of a proven fractional optimum, other tours may suit them better.
            reached = self._best.cost if for_cost else self._best.lost
            if solved.status is not Status.OPTIMAL or reached <= solved.objective + 1e-4:
                break
        return bound

    def _remaining(self) -> Limits:
        self._stopping.check()
        return replace(self._limits, seconds=max(min(self._limits.seconds, self._stopping.remaining), 1e-3))

    def _note(self, status: Status) -> None:
        if status is Status.TIME_LIMIT:
            self._stopping.status = status

    def _flows_on(self, tours: list[Tour]) -> Plan:
        affordable = tours_euros(self._network, tours) <= self._network.budget
        return flows_on(self._network, self._days[0], tours if affordable else [], self._enough, self._limits)

    def _keep_if_better(self, plan: Plan) -> bool:
        def rank(each: Plan) -> tuple[float, float]:
            return round(max(each.lost, self._enough), 6), round(each.cost, 6)

        if better := rank(plan) < rank(self._best):
            self._best = plan
        return better
