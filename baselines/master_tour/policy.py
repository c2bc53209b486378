"""The policy `master-tour`: keep the planned stops, and adapt the loads to what is there."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.compiled import fixed_types, kernel
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.simulator.budget import allowed_order
from bss_gym.simulator.city import City, for_any_city
from bss_gym.simulator.state import State
from bss_gym.simulator.trucks import WAIT_MARK

from ..greedy.rule import LEAST_GAIN, Rule, best_quantity, pulled_loads
from .network import Floats, affordable_vehicles
from .plan import Tour
from .problem import Problem, build_problem
from .search import even_schedule, search, usual_iterations

DAYS, HORIZON_HOURS, LOAD_PULL = 6, 6.0, 0.5
NO_TOLERANCE = 10**6


class Stop(NamedTuple):
    station: int
    begins: float  # when handling must begin, for the truck to leave on time
    load: float  # what it leaves with, as the mean of the planning days


def timetable(problem: Problem, tour: Tour, quantities: Floats) -> list[Stop]:
    """Return the stops at which bikes are handled on any day, given the quantities as (days, nodes)."""
    handling = abs(quantities).mean(axis=0) * problem.scenario.settings.handling_seconds
    loads = quantities.cumsum(axis=1).mean(axis=0)
    return [
        Stop(node.place, problem.clock_time(node.time) - handling[index], loads[index])
        for index, node in enumerate(tour)
        if node.place < len(problem.network.docks) and quantities[:, index].any()
    ]


@kernel
def _quantity(city: City, rule: Rule, state: State) -> int:
    return best_quantity(city, rule, state)


_best_quantity, _allowed_order = for_any_city(_quantity), fixed_types(allowed_order)


class Follower:
    """Follow timetables. At each stop, load what lowers expected loss most, with a pull to the planned load."""

    def __init__(
        self,
        view: View,
        timetables: list[list[Stop]],
        horizon_hours: float = HORIZON_HOURS,
        load_pull: float = LOAD_PULL,
    ) -> None:
        self._view, self._city = view, view.city()
        self.timetables = timetables + [[]] * (view.scenario.trucks - len(timetables))
        self._pull = checks.number("load_pull", load_pull, 0, 1_000)
        self._bike_cost = LEAST_GAIN + view.costs.get("bikes_handled", 0.0)
        hours, forecast = checked_horizon(horizon_hours), view.forecast
        if isinstance(view, BudgetView):
            self._losses = forecast.tabulate_loss(hours, (self._city.end, view.closing_costs()))
        else:
            self._losses = forecast.expected_loss(hours)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._done = [0] * len(self.timetables)

    def act(self, observation: object) -> NDArray[np.int64]:
        view, city, state = self._view, self._city, self._view.state()
        here, quantity = int(state.trucks["station"][view.truck]), 0
        coming = self.timetables[view.truck][self._done[view.truck] :]
        if coming and coming[0].station == here and view.now + WAIT_MARK > coming[0].begins:
            share = min(max(coming.pop(0).load / city.truck_capacity, 0), 1)
            rule = Rule(
                self._losses, pulled_loads(city.truck_capacity, self._pull, share), self._bike_cost, 0.0
            )
            quantity = _best_quantity(city, rule, state)
            self._done[view.truck] += 1
        target = coming[0].station if coming else here
        if isinstance(view, BudgetView):
            terms = view.terms()
            target = target if coming else terms.depot
            quantity, target = _allowed_order(city, terms, state, view.accounts(), quantity, target)
        return np.array([quantity + city.truck_capacity, target], np.int64)


def master_tour(
    view: View,
    days: int = DAYS,
    period_minutes: int = 15,
    iterations: int | None = None,
    horizon_hours: float = HORIZON_HOURS,
    load_pull: float = LOAD_PULL,
    seed: int = 0,
) -> Follower:
    """Search for tours that suit several sampled days, once, from the environment's own opening fill."""
    settings = view.scenario.settings
    terms: dict[str, Any] = {"tolerance": NO_TOLERANCE}
    if isinstance(view, BudgetView):
        terms = {name: view.rules[name] for name in ("budget", "tolerance")} | view.rules["tariff"]._asdict()
    problem = build_problem(
        view.scenario, start=settings.start, end=settings.end, period_minutes=period_minutes, **terms
    )
    network, sampled = problem.network, problem.days(seed, days)
    effort = (
        usual_iterations(sampled) if iterations is None else checks.whole("iterations", iterations, 0, 2**40)
    )
    found = search(network, sampled, affordable_vehicles(network), 0, False, even_schedule(effort), seed)
    return Follower(
        view, [timetable(problem, *tour) for tour in zip(*found, strict=True)], horizon_hours, load_pull
    )
