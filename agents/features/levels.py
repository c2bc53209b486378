"""Fill levels: a row for each station, whose choice is the number of bikes to add."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym.clock import HOUR, QUARTER, QUARTERS
from bss_gym.envs.fill_level.actions import action_for
from bss_gym.envs.view import View
from bss_gym.forecast.expected_loss import ExpectedLoss
from bss_gym.forecast.forecast import Forecast
from bss_gym.value.tended_loss import tended_by_moves
from bss_gym.value.visits import move_bikes

from .featurizer import CONTEXT, HINT, Arrays, Featurizer, Seen, by_forecast, columns, feature_space

HORIZON_HOURS = (1.0, 2.5, 6.0)
CHANGES = np.array([-6, -3, -1, 0, 1, 3, 6])
# A choice of 1 adds this many bikes.
BIKES, LARGEST_CHOICE = 4.0, 8.0
STATION_FEATURES, CONTEXT_FEATURES = 4 + len(HORIZON_HOURS) * (len(CHANGES) - 1), 6
# The hints' loss blends a tended one with plain ones. These were chosen on validation days. Trained agents depend on them.
TENDED_SHARE, VISITS_A_MOVE, LEAST_GAIN, PLAIN_SHARES = 0.8, 4.0, 0.1, (0.08, 0.08, 0.04)


def _plain_losses(forecast: Forecast) -> ExpectedLoss:
    """Its values have a last axis of horizons."""

    def stacked() -> ExpectedLoss:
        tables = [forecast.expected_loss(hours) for hours in HORIZON_HOURS]
        return ExpectedLoss(np.stack([table.values for table in tables], axis=-1), tables[0].offsets)

    return forecast.table("plain losses", stacked)


class LevelFeaturizer(Featurizer):
    serves = ("BSS/FillLevel-v0",)

    def __init__(self, view: View) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self._offsets = _plain_losses(view.all_forecasts()[0]).offsets[:-1]
        count = len(self._docks)
        self.action_space = spaces.Box(-LARGEST_CHOICE, LARGEST_CHOICE, (count,), np.float32)
        self.observation_space = feature_space(
            stations=(count, STATION_FEATURES), **{CONTEXT: (CONTEXT_FEATURES,)}
        )

    def look(self, observations: Arrays) -> Seen:
        view, docks, states = self._view, self._docks, self._view.all_states()
        self._bikes = bikes = states.bikes
        self._times = states.clock["now"]
        quarters = np.minimum((states.clock["now"] + QUARTER // 2) // QUARTER, QUARTERS)
        levels = bikes[..., None] + CHANGES
        possible = levels.clip(0, docks[:, None])
        # A level that does not exist costs a rider for each bike beyond the last that does.
        losses = np.repeat(abs(levels - possible)[..., None].astype(np.float64), len(HORIZON_HOURS), axis=-1)
        places = self._offsets[:, None] + possible
        for forecast, chosen in by_forecast(view.all_forecasts()):
            losses[chosen] += _plain_losses(forecast).values[quarters[chosen, None, None], places[chosen]]
        slopes = np.diff(losses, axis=2) / np.diff(CHANGES)[:, None]
        own = columns(0, bikes / docks, bikes / (bikes + 5), (docks - bikes) / (docks - bikes + 5))
        present = losses[:, :, len(CHANGES) // 2]
        context = columns(
            observations["clock"][:, 1],
            np.minimum((view.scenario.settings.window[1] - states.clock["now"]) / (3 * HOUR), 1),
            np.arcsinh(view.rules["move_limit"] / len(docks)),
            np.arcsinh(view.costs["bikes_handled"]),
            np.arcsinh(view.rules["period_seconds"] / HOUR),
            np.arcsinh(present[..., -1].mean(axis=1)),
        )
        rows = np.concatenate([own, 2 * slopes.reshape(*bikes.shape, -1)], axis=2, dtype=np.float32)
        return Seen({"stations": rows, CONTEXT: context}, view.all_masks())

    def translate(self, choices: NDArray[Any]) -> NDArray[np.float32]:
        return action_for((self._bikes + BIKES * choices).clip(0, self._docks), self._docks)

    def label(self, actions: NDArray[Any]) -> NDArray[np.float32]:
        return np.asarray(((actions + 1) / 2 * self._docks - self._bikes) / BIKES, np.float32)


class HintedLevelFeaturizer(LevelFeaturizer):
    """The second featurizer. A hint is the change that moving the most useful bikes would make."""

    version = 2

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._table(view.all_forecasts()[0])  # Building it is set-up, not a decision.

    def _table(self, forecast: Forecast) -> ExpectedLoss:
        return forecast.table("blended loss", partial(self._blended, forecast))

    def _blended(self, forecast: Forecast) -> ExpectedLoss:
        tended = tended_by_moves(forecast.flows, self._docks, self._view.rules, VISITS_A_MOVE, LEAST_GAIN)
        blend = TENDED_SHARE * tended.values + (_plain_losses(forecast).values * PLAIN_SHARES).sum(axis=-1)
        return ExpectedLoss(blend.astype(np.float32), tended.offsets)

    def look(self, observations: Arrays) -> Seen:
        seen, view = super().look(observations), self._view
        limit, price, targets = view.rules["move_limit"], view.costs["bikes_handled"], self._bikes.copy()
        for forecast, chosen in by_forecast(view.all_forecasts()):
            table = self._table(forecast)
            for slot in np.flatnonzero(chosen).tolist():
                move_bikes(table, int(self._times[slot]), limit, price, targets[slot])
        seen.features["stations"][..., HINT] = (targets - self._bikes) / BIKES
        return seen
