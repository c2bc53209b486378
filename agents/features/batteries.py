"""A mixed fleet: a row for each of a few ways to work here, and for each of a few promising stops."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym._jit.threads import Share, in_shares
from bss_gym.envs.battery_swap.view import BatteryView
from bss_gym.forecast.forecast import Forecast
from bss_gym.simulator.city import City
from bss_gym.value.batteries import BatteryValues, charge_losses
from bss_gym.value.costs import visit_costs
from bss_gym.value.tended_loss import tended_by_trucks

from .battery_features import SHAPES, STOPS, WORKS, BatteryFeatures, describe
from .featurizer import Arrays, Featurizer, Seen, by_forecast, feature_space, first_or_unknown

# The hints weigh these. They were tuned on training and validation weeks of Jersey City, and trained agents depend on them.
REVISITS, VISIT_GAIN, LEAST_GAIN, KM_WEIGHT = 2.5, 0.04, 0.08, 1.6
LOAD_PULL, LOAD_SHARE, MIX_PULL, BATTERY_WORTH = 0.13, 0.47, 0.2, 0.17


def battery_values(view: BatteryView, city: City, forecast: Forecast) -> BatteryValues:
    def build() -> BatteryValues:
        capacity, trucks, bike_cost = (
            city.truck_capacity,
            view.scenario.trucks,
            VISIT_GAIN + view.costs["bikes_handled"],
        )
        tables = charge_losses(
            city, forecast.flows, lambda flows: tended_by_trucks(flows, city, trucks, REVISITS, bike_cost)
        )
        costs = visit_costs(view.costs, capacity, LEAST_GAIN, LOAD_PULL, LOAD_SHARE, KM_WEIGHT)
        return BatteryValues(*tables, costs, MIX_PULL / capacity, BATTERY_WORTH)

    return forecast.table("battery values", build)


class BatteryFeaturizer(Featurizer):
    """Its spaces are the same for every city, fleet and capacity."""

    serves = ("BSS/BatterySwap-v0",)

    def __init__(self, view: BatteryView) -> None:
        self._view, self._city = view, view.city()
        self.observation_space = feature_space(**SHAPES)
        self.action_space = spaces.MultiDiscrete([WORKS, STOPS])
        self._no_work = np.array([self._city.truck_capacity, self._city.truck_capacity, 0])
        battery_values(view, self._city, view.all_forecasts()[0])  # Building it is set-up, not a decision.

    def look(self, observations: Arrays) -> Seen:
        view, states = self._view, self._view.all_electric_states()
        self._features = features = BatteryFeatures.blank(len(states.clock))
        for forecast, chosen in by_forecast(view.all_forecasts()):
            given = battery_values(view, self._city, forecast), states, chosen, features
            in_shares(partial(self._describe, given), len(chosen), view.threads)
        return Seen(dict(zip(SHAPES, features, strict=False)), features.masks)

    def _describe(self, given: tuple[Any, ...], share: Share) -> None:
        describe(share, np.empty(len(self._city.docks) + 1), self._city, *given)

    def translate(self, choices: NDArray[Any]) -> NDArray[np.int64]:
        episodes, features = np.arange(len(choices)), self._features
        work = features.works[episodes, choices[:, 0]] + self._no_work
        return np.column_stack([work, features.places[episodes, choices[:, 1]]])

    def label(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        features = self._features
        same = (
            (features.works + self._no_work == actions[:, None, :-1]).all(axis=2),
            features.places == actions[:, -1:],
        )
        listed = np.split(np.hstack(same) & features.masks, [WORKS], axis=1)
        return np.column_stack(list(map(first_or_unknown, listed)))
