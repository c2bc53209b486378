"""The policy `greedy` for truck routing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.compiled import fixed_types
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import checked_horizon, expected_loss
from bss_gym.forecast.flows import expected_flows
from bss_gym.simulator.city import build_city

from .rule import LEAST_GAIN, LOAD_PULL, LOAD_SHARE, Rule, choose_order, play_days, pulled_loads
from .tuning import best_horizon

_choose_order = fixed_types(choose_order)


class Greedy:
    """Load what lowers expected loss most, then drive to the largest gain per minute.

    Parameters
    ----------
    horizon_hours
        How far ahead losses count. By default, the horizon that does best on sampled training days.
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
        bike_cost = checks.number("least_gain", least_gain, 0, 1_000) + view.costs["bikes_handled"]
        self._view = view
        self.city = city = build_city(view.scenario)
        load_costs = pulled_loads(city.truck_capacity, load_pull, load_share)
        flows = expected_flows(view.scenario)

        def rule_for(hours: float) -> Rule:
            return Rule(
                expected_loss(flows, city.docks, hours), load_costs, bike_cost, view.costs["distance_km"]
            )

        if horizon_hours is None:
            horizon_hours = best_horizon(view, lambda hours: partial(play_days, city, rule_for(hours)))
        self.horizon_hours = checked_horizon(horizon_hours)
        self.rule = rule_for(self.horizon_hours)

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        quantity, stop = _choose_order(self.city, self.rule, self._view.state())
        return np.array([quantity + self.city.truck_capacity, stop], np.int64)
