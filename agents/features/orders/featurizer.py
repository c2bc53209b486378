"""Trucks and trailers: a row for each load, and for each of a fixed number of promising stops."""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym._jit.threads import Share, in_shares
from bss_gym.clock import DAY, QUARTER
from bss_gym.envs.master_tour.rules import BUDGET_FEATURES
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.truck_week.view import WeekView
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import ExpectedLoss
from bss_gym.forecast.forecast import Forecast
from bss_gym.simulator.state import State
from bss_gym.simulator.tariff import bike_euros
from bss_gym.simulator.trailers import trailer_city
from bss_gym.value.costs import visit_costs
from bss_gym.value.staying import staying_gains

from ..featurizer import (
    CONTEXT,
    Arrays,
    Featurizer,
    Flags,
    Seen,
    by_forecast,
    feature_space,
    first_or_unknown,
)
from .rows import CITY_FEATURES, LOAD_FEATURES, STOP_FEATURES, STOPS, Given, OrderFeatures, Scratch, describe
from .visits import HORIZON_HOURS, Tables

# Trained agents depend on these values.
EURO_PRICE = 0.22
HINTED_HOURS, HINTED_HOURS_ON_A_BUDGET = 5.0, 2.5
# A budget is needed in full at so many trips for each euro. A euro's price falls with the need, down to the least.
TRIPS_A_EURO, TIGHT_NEED, LEAST_NEED = 2.4, 0.7, 0.45


class _Hints(NamedTuple):
    hours: float
    euro_price: float = EURO_PRICE


class OrderFeaturizer(Featurizer):
    serves: tuple[str, ...] = ("BSS/TruckRouting-v0", "BSS/MasterTour-v0")
    _trailers = False
    _horizons: tuple[float, ...] = HORIZON_HOURS

    def __init__(self, view: View) -> None:
        self._view, self._forecasts = view, view.all_forecasts()
        self._tables(self._forecasts[0])  # Building them is set-up, not a decision.
        stations, capacity = len(view.scenario.stations), view.scenario.settings.truck_capacity
        self._new_scratch = partial(Scratch.of, stations, capacity)
        self._loads = capacity + 1
        self.action_space = spaces.MultiDiscrete([self._loads, STOPS])
        self._shapes = {
            "loads": (self._loads, LOAD_FEATURES),
            "stops": (STOPS, STOP_FEATURES),
            CONTEXT: (CITY_FEATURES + len(BUDGET_FEATURES) * ("budget" in view.rules),),
        }
        self.observation_space = feature_space(**self._shapes)

    def look(self, observations: Arrays) -> Seen:
        states = self._view.all_states()
        count = len(states.clock)
        features = {key: np.zeros((count, *shape), np.float32) for key, shape in self._shapes.items()}
        self._features = out = OrderFeatures(
            **features,
            stations=np.zeros((count, STOPS), np.int64),
            masks=np.zeros((count, self._loads + STOPS), np.bool_),
            shifts=np.empty(count, np.int64),
        )
        forecasts = np.require(observations["forecast"], np.float32, ["C", "W"])
        given = Given(self._allowed(states), forecasts, self._seconds_left(states).astype(np.int64))
        self._forecasts = self._view.all_forecasts()
        for forecast, chosen in by_forecast(self._forecasts):
            work = partial(self._describe, (self._tables(forecast), states, given, chosen, out))
            in_shares(work, count, self._view.threads)
        if "budget" in observations:
            features[CONTEXT][:, CITY_FEATURES:] = 2 * observations["budget"]
        return Seen(features, out.masks)

    def _describe(self, arguments: tuple[Any, ...], share: Share) -> None:
        describe(share, self._new_scratch(), *arguments)

    def _tables(self, forecast: Forecast) -> Tables:
        return forecast.table(
            (type(self), "tables"),
            lambda: _tables(self._view, forecast, self._horizons, self._hints(forecast), self._trailers),
        )

    def _hints(self, forecast: Forecast) -> _Hints:
        return _Hints(HINTED_HOURS_ON_A_BUDGET if "budget" in self._view.rules else HINTED_HOURS)

    def _allowed(self, states: State) -> Flags:
        return self._view.all_masks()

    def _seconds_left(self, states: State) -> NDArray[Any]:
        return np.asarray(self._forecasts[0].window[1] - states.clock["now"])

    def translate(self, choices: NDArray[Any]) -> NDArray[np.int64]:
        actions = np.array(choices, np.int64)
        actions[:, 0] += self._features.shifts
        actions[:, 1] = self._features.stations[np.arange(len(choices)), choices[:, 1]]
        return actions

    def label(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        masks = self._features.masks
        listed = (self._features.stations == actions[:, 1:]) & masks[:, self._loads :]
        possible = masks[:, : self._loads] & (
            np.arange(self._loads) == (actions[:, 0] - self._features.shifts)[:, None]
        )
        return np.column_stack([first_or_unknown(possible), first_or_unknown(listed)])


class BudgetFeaturizer(OrderFeaturizer):
    """The second featurizer for master tours. Its hints spend more freely, and look further ahead, where the budget is large for the city."""

    serves = ("BSS/MasterTour-v0",)
    version = 2

    def _hints(self, forecast: Forecast) -> _Hints:
        need = float(forecast.flows.rentals.sum() / max(TRIPS_A_EURO * self._view.rules["budget"], 1.0))
        hours = HINTED_HOURS_ON_A_BUDGET if need > TIGHT_NEED else HINTED_HOURS
        return _Hints(hours, EURO_PRICE * min(max(need, LEAST_NEED), 1))


class TrailerFeaturizer(OrderFeaturizer):
    serves = ("BSS/MobileDocks-v0",)
    _trailers = True


class WeekFeaturizer(OrderFeaturizer):
    """For stored agents. It shows each shift as a day, and knows of no traffic."""

    serves = ("BSS/TruckWeek-v0",)
    # A week has no end of the day. Half a day's work is what such an agent saw on average.
    _horizons = (*HORIZON_HOURS[:-1], 8.0)
    _view: WeekView

    def _allowed(self, states: State) -> Flags:
        allowed = self._view.all_masks()
        allowed[:, -states.bikes.shape[1] :] &= ~self._view.of_all_slots().closed
        return allowed

    def _seconds_left(self, states: State) -> NDArray[Any]:
        return np.asarray(np.minimum(self._view.of_all_slots().shift_left, DAY))


def _tables(
    view: View, forecast: Forecast, horizons: tuple[float, ...], hints: _Hints, trailers: bool
) -> Tables:
    flows = forecast.flows
    city = trailer_city(view.scenario, **view.rules) if trailers else view.city()._replace(timetable=None)
    quarters = len(flows.rentals)
    costs, closing = visit_costs(view.costs, city.truck_capacity), None
    bike_costs = np.full(quarters + 1, costs.bike)
    if "budget" in view.rules:
        tariff = view.rules["tariff"]
        bike_costs = hints.euro_price * np.array(
            [bike_euros(tariff, quarter * QUARTER) for quarter in range(quarters + 1)]
        )
        costs = costs._replace(km=hints.euro_price * tariff.km_euros)
        closing = city.end, cast(BudgetView, view).closing_costs()
    losses = [forecast.tabulate_loss(horizon, closing) for horizon in horizons]
    never = ExpectedLoss(np.zeros_like(losses[0].values), losses[0].offsets)
    riding = np.append(0, (flows.rentals - flows.returns).sum(axis=1).cumsum()).clip(min=0)
    return Tables(
        city,
        np.stack([table.values for table in losses], axis=-1),
        never.offsets,
        staying_gains(flows, city.docks, hints.hours, costs.loads) if trailers else never,
        horizons.index(hints.hours),
        costs,
        bike_costs,
        (riding + np.append(riding[1:], 0)) / 2,
    )
