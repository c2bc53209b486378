"""The policy `greedy` for truck routing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bss_gym.envs.view import Stateless, View
from bss_gym.forecast.expected_loss import checked_horizon
from bss_gym.simulator.city import for_any_city
from bss_gym.value.costs import LEAST_GAIN, LOAD_PULL, LOAD_SHARE, visit_costs

from ..planning import truck_action
from .rule import Rule, choose_order, play_days
from .tuning import best_horizon

# `greedy` is the yardstick of weeks, so this and its other defaults never change.
WEEK_HORIZON_HOURS = 4.0

_choose_order = for_any_city(choose_order)


class Greedy(Stateless):
    """Load what lowers expected loss most, then drive to the largest gain per minute.

    Parameters
    ----------
    horizon_hours
        How far ahead losses count. By default, the horizon that does best on sampled training days.
        In a week these are working hours, and the default is fixed.
    load_pull, load_share
        How strongly a truck's load is pulled towards that share of its capacity.
    least_gain
        The expected loss that moving a bike must save, to be worth the truck's time.
    """

    def __init__(
        self,
        view: View,
        horizon_hours: float | None = None,
        load_pull: float = LOAD_PULL,
        load_share: float = LOAD_SHARE,
        least_gain: float = LEAST_GAIN,
    ) -> None:
        self._view, self.city = view, view.city()
        self._costs = visit_costs(view.costs, self.city.truck_capacity, least_gain, load_pull, load_share)
        if horizon_hours is None and self.city.timetable is not None:
            horizon_hours = WEEK_HORIZON_HOURS
        if horizon_hours is None:
            horizon_hours = best_horizon(
                view,
                (load_pull, load_share, least_gain),
                lambda hours: partial(play_days, self.city, self._rule_for(hours)),
            )
        self.horizon_hours = checked_horizon(horizon_hours)

    @property
    def rule(self) -> Rule:
        """For the present episode's forecast."""
        return self._rule_for(self.horizon_hours)

    def _rule_for(self, hours: float) -> Rule:
        return Rule(self._view.forecast.expected_loss(hours), self._costs)

    def act(self, observation: object) -> NDArray[np.int64]:
        quantity, stop = _choose_order(self.city, self.rule, self._view.state())
        return truck_action(self.city.truck_capacity, quantity, stop)
