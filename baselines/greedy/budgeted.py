"""The policy `greedy` for master tours: the same rule, with a price on money and on missing Ψ."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym._jit.compiled import fixed_types, kernel
from bss_gym.days.splits import Calendar
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.trips.episodes import Episodes, begin
from bss_gym.envs.view import Stateless
from bss_gym.forecast.expected_loss import ExpectedLoss, checked_horizon, expected_loss
from bss_gym.simulator.budget import (
    BUDGET_TALLY,
    Accounts,
    Terms,
    allowed_order,
    open_accounts,
    play_within_budget,
)
from bss_gym.simulator.city import City, build_city
from bss_gym.simulator.state import State, Tallies, select
from bss_gym.simulator.tariff import bike_euros
from bss_gym.simulator.trucks import is_over
from bss_gym.value.costs import LOAD_PULL, LOAD_SHARE, Costs, pulled_loads

from ..planning import truck_action
from .rule import Rule, choose_order
from .tuning import HORIZON_HOURS, Trials

EURO_PRICES = (0.01, 0.02, 0.04, 0.07, 0.1, 0.13, 0.16, 0.2, 0.25, 0.3, 0.4, 0.6)
FIRST_PRICE, FIRST_HORIZON = 0.2, 4.0


class PricedRule(NamedTuple):
    terms: Terms
    losses: ExpectedLoss
    load_costs: NDArray[np.float64]
    euro_price: float  # in lost riders


@kernel
def _choose(city: City, priced: PricedRule, state: State, accounts: Accounts) -> tuple[int, int]:
    tariff, price = priced.terms.tariff, priced.euro_price
    costs = Costs(priced.load_costs, price * bike_euros(tariff, state.clock.now), price * tariff.km_euros)
    quantity, stop = choose_order(city, Rule(priced.losses, costs), state)
    return allowed_order(city, priced.terms, state, accounts, quantity, stop)


def compile_budget_days(choose: Callable[..., tuple[int, int]]) -> Callable[..., None]:
    """Return a kernel that follows a rule with `terms` through the coming days, one for each tally."""

    def play_days(
        city: City, rule: Any, accounts: Accounts, calendar: Calendar, episodes: Episodes, tallies: Tallies
    ) -> None:
        state = select(episodes.states, 0)
        for day in range(len(tallies)):
            begin(calendar, episodes, 0, True)
            open_accounts(rule.terms, accounts)
            while not is_over(city, state):
                quantity, stop = choose(city, rule, state, accounts)
                play_within_budget(
                    city, rule.terms, episodes.trips[0], state, accounts, quantity, stop, tallies[day]
                )

    return kernel(play_days)


_choose_order, _play_days = fixed_types(_choose), compile_budget_days(_choose)


class BudgetedGreedy(Stateless):
    """`greedy`, for which a euro weighs `euro_price` riders, so that the budget goes where it gains most.

    By default that price and `horizon_hours` are those that do best on sampled training days.
    """

    def __init__(
        self,
        view: BudgetView,
        horizon_hours: float | None = None,
        euro_price: float | None = None,
        load_pull: float = LOAD_PULL,
        load_share: float = LOAD_SHARE,
    ) -> None:
        hours = FIRST_HORIZON if horizon_hours is None else checked_horizon(horizon_hours)
        price = FIRST_PRICE if euro_price is None else checks.number("euro_price", euro_price, 0, 1_000)
        self._view = view
        self.city = city = build_city(view.scenario)
        terms, flows = view.terms(), view.forecast.flows
        load_costs = pulled_loads(city.truck_capacity, load_pull, load_share)
        losses = cache(partial(expected_loss, flows, city.docks, closing=(city.end, view.closing_costs())))

        def player(hours: float, price: float) -> partial[None]:
            return partial(
                _play_days, city, PricedRule(terms, losses(hours), load_costs, price), view.accounts()
            )

        def tuned(hours: float, price: float) -> tuple[float, float]:
            trials = Trials(view, BUDGET_TALLY)
            for _ in range(2):
                if euro_price is None:
                    price = trials.climb(EURO_PRICES, price, partial(player, hours))
                if horizon_hours is None:
                    hours = trials.climb(HORIZON_HOURS, hours, partial(player, price=price))
            return hours, price

        given = horizon_hours, euro_price, load_pull, load_share
        hours, price = view.forecast.table(("horizon and price", given), partial(tuned, hours, price))
        self.horizon_hours, self.rule = hours, PricedRule(terms, losses(hours), load_costs, price)

    def act(self, observation: object) -> NDArray[np.int64]:
        quantity, stop = _choose_order(self.city, self.rule, self._view.state(), self._view.accounts())
        return truck_action(self.city.truck_capacity, quantity, stop)
