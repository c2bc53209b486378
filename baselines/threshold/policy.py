"""The policy `threshold`: keep a margin of bikes and docks, and go to the nearest station outside it."""

from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym._jit.compiled import fixed_types
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.mobile_docks.task import with_parked_trailers
from bss_gym.envs.view import View
from bss_gym.policies.dispatching import Dispatched
from bss_gym.simulator.budget import BUDGET_TALLY
from bss_gym.simulator.city import City, for_any_city
from bss_gym.simulator.trailers import play_trailer_order, trailer_city
from bss_gym.simulator.trucks import play_order

from ..greedy.budgeted import compile_budget_days
from ..greedy.rule import compile_days
from ..greedy.tuning import DayPlayer, Trials
from ..planning import truck_action
from .rule import Thresholds, choose_budget_order, choose_trailer_order, choose_truck_order, rule_for

MARGINS, FIRST_MARGIN = (0.0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4), 0.15
AIMS, FIRST_AIM = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5), 0.3

_truck_order, _trailer_order = for_any_city(choose_truck_order), fixed_types(choose_trailer_order)
_truck_days = compile_days(choose_truck_order, play_order)
_trailer_days = compile_days(choose_trailer_order, play_trailer_order)
_budget_days = compile_budget_days(choose_budget_order)


class Threshold(Dispatched):
    """Its orders need no forecast. What is not given of its settings is tuned on days sampled from one.

    Parameters
    ----------
    margin
        A station needs a visit once fewer than this share of its docks hold a bike, or are free.
        The margin is at least one dock.
    aim
        A visit brings that share up to this.
    """

    _terms: tuple[float, ...] = ()  # further settings, on which the tuning depends
    _relocates = False  # It drives to any station in need, however far.

    def __init__(self, view: View, margin: float | None = None, aim: float | None = None) -> None:
        self._view = view = self._dispatch(view)
        self._city = self._new_city(view)
        self._given = tuple(
            None if share is None else checks.number(name, share, 0, 0.5)
            for name, share in (("margin", margin), ("aim", aim))
        )
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.margin, self.aim = self._view.forecast.table(
            ("threshold", self._given, self._terms), self._tuned
        )
        self._rule = rule_for(self._city.docks, self.margin, self.aim)

    def _order(self, observation: object) -> NDArray[np.int64]:
        quantity, stop = _truck_order(self._city, self._rule, self._view.state())
        return truck_action(self._city.truck_capacity, quantity, stop)

    def _tuned(self) -> tuple[float, float]:
        given_margin, given_aim = self._given
        margin = FIRST_MARGIN if given_margin is None else given_margin
        aim = FIRST_AIM if given_aim is None else given_aim
        if None in self._given:
            trials, docks = self._trials(), self._city.docks
            if given_margin is None:
                margin = trials.climb(MARGINS, margin, lambda each: self._player(rule_for(docks, each, aim)))
            if given_aim is None:
                aim = trials.climb(AIMS, aim, lambda each: self._player(rule_for(docks, margin, each)))
        return margin, aim

    def _new_city(self, view: View) -> City:
        return view.city()

    def _trials(self) -> Trials:
        return Trials(self._view, BUDGET_TALLY) if "budget" in self._view.rules else Trials(self._view)

    def _player(self, rule: Thresholds) -> DayPlayer:
        if "budget" in self._view.rules:
            view = cast(BudgetView, self._view)
            return partial(_budget_days, self._city, rule._replace(terms=view.terms()), view.accounts())
        return partial(_truck_days, self._city, rule)


class TrailerThreshold(Threshold):
    def _order(self, observation: object) -> NDArray[np.int64]:
        return np.array(_trailer_order(self._city, self._rule, self._view.state()), np.int64)

    def _new_city(self, view: View) -> City:
        return trailer_city(view.scenario, **view.rules)

    def _trials(self) -> Trials:
        trials = Trials(self._view)
        with_parked_trailers(trials.episodes, self._city.truck_capacity)
        return trials

    def _player(self, rule: Thresholds) -> DayPlayer:
        return partial(_trailer_days, self._city, rule)
