"""The tours of the search alone, with loads that are adapted stop by stop: `master-tour:preset=paper`, and within a budget."""

from typing import Any

from bss_gym import checks
from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.policies.pacing import check_in_time
from bss_gym.simulator.budget import allowed_order
from bss_gym.simulator.city import City, for_any_city
from bss_gym.simulator.state import State
from bss_gym.value.costs import visit_costs

from ..following import Follower, Stop
from ..greedy.rule import Rule, best_quantity
from .days import NO_TOLERANCE
from .network import Floats, Rides, affordable_vehicles
from .plan import Tour
from .problem import Problem, build_problem
from .search import SECONDS_AN_ITERATION, checked_iterations, even_schedule, search, usual_iterations

DAYS, HORIZON_HOURS, LOAD_PULL = 6, 6.0, 0.5


def timetable(problem: Problem, tour: Tour, quantities: Floats) -> list[Stop]:
    """Return the stops at which bikes are handled on any day, given the quantities as (days, nodes)."""
    handling = abs(quantities).mean(axis=0) * problem.scenario.settings.handling_seconds
    loads = quantities.cumsum(axis=1).mean(axis=0)
    return [
        Stop(node.place, problem.clock_time(node.time) - handling[index], loads[index])
        for index, node in enumerate(tour)
        if node.place < len(problem.network.docks) and quantities[:, index].any()
    ]


def searched_timetables(problem: Problem, days: list[Rides], iterations: int, seed: int) -> list[list[Stop]]:
    """Search for tours that lose little on these days, with as many vehicles as the budget pays for."""
    network = problem.network
    found = search(network, days, affordable_vehicles(network), 0, False, even_schedule(iterations), seed)
    return [timetable(problem, *tour) for tour in zip(*found, strict=True)]


@kernel
def _quantity(city: City, rule: Rule, state: State) -> int:
    return best_quantity(city, rule, state)


_best_quantity, _allowed_order = for_any_city(_quantity), fixed_types(allowed_order)


class GreedyFollower(Follower):
    """At each stop, load what lowers expected loss most, with a pull to the planned load."""

    def __init__(
        self,
        view: View,
        timetables: list[list[Stop]],
        horizon_hours: float = HORIZON_HOURS,
        load_pull: float = LOAD_PULL,
    ) -> None:
        super().__init__(view, view.city(), timetables)
        self._pull = checks.number("load_pull", load_pull, 0, 1_000)
        hours, forecast = checked_horizon(horizon_hours), view.forecast
        if isinstance(view, BudgetView):
            self._losses = forecast.tabulate_loss(hours, (self._city.end, view.closing_costs()))
        else:
            self._losses = forecast.expected_loss(hours)

    def _quantity(self, coming: list[Stop]) -> int:
        capacity = self._city.truck_capacity
        share = min(max(coming[0].load / capacity, 0), 1)
        costs = visit_costs(self._view.costs, capacity, load_pull=self._pull, load_share=share)
        return _best_quantity(self._city, Rule(self._losses, costs), self._view.state())

    def _order(self, quantity: int, target: int | None) -> tuple[int, int | None]:
        if not isinstance(view := self._view, BudgetView):
            return quantity, target
        terms = view.terms()
        return _allowed_order(
            self._city,
            terms,
            view.state(),
            view.accounts(),
            quantity,
            terms.depot if target is None else target,
        )


def master_tour(
    view: View,
    days: int = DAYS,
    period_minutes: int = 15,
    iterations: int | None = None,
    horizon_hours: float = HORIZON_HOURS,
    load_pull: float = LOAD_PULL,
    seed: int = 0,
) -> GreedyFollower:
    """Search for tours that suit several sampled days, once, from the environment's own opening fill."""
    settings = view.scenario.settings
    terms: dict[str, Any] = {"tolerance": NO_TOLERANCE}
    if isinstance(view, BudgetView):
        terms = {name: view.rules[name] for name in ("budget", "tolerance")} | view.rules["tariff"]._asdict()
    problem = build_problem(
        view.scenario, start=settings.start, end=settings.end, period_minutes=period_minutes, **terms
    )
    sampled = problem.days(seed, days)
    effort = usual_iterations(sampled) if iterations is None else checked_iterations(iterations)
    check_in_time(effort * SECONDS_AN_ITERATION, "iterations")
    return GreedyFollower(view, searched_timetables(problem, sampled, effort, seed), horizon_hours, load_pull)
