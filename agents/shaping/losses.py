"""Environments with riders: a step earns the fall in expected loss, which adds a constant to each return."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.threads import Share, in_shares
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.view import View
from bss_gym.forecast.forecast import Forecast

from ..features.featurizer import Flags, Floats, by_forecast
from .outlook import Outlook, Passage, Underway, outlook_of, sum_losses, weigh_riders
from .shaper import Shaper, Step, measure_of


class LevelShaper(Shaper):
    weights: ClassVar[dict[float, float]] = {6.0: 1.0}

    def __init__(self, view: View) -> None:
        self._view = view

    def look(self) -> None:
        self._sum_losses()

    def additions(self, step: Step) -> tuple[Floats, Floats]:
        before = self._loss
        self._sum_losses()
        return before - self._loss * ~step.ended, np.zeros(len(before))

    def _sum_losses(self) -> None:
        self._states, self._forecasts = self._view.all_states(), self._view.all_forecasts()
        self._loss = np.zeros(len(self._forecasts))
        for forecast, chosen in by_forecast(self._forecasts):
            work = partial(sum_losses, self._outlook(forecast), chosen, self._states, self._loss)
            in_shares(work, len(chosen), self._view.threads)

    def _outlook(self, forecast: Forecast) -> Outlook:
        return forecast.table(("outlook", *self.weights.items()), partial(self._new_outlook, forecast))

    def _new_outlook(self, forecast: Forecast) -> Outlook:
        view = self._view
        closing = (forecast.window[1], view.closing_costs()) if isinstance(view, BudgetView) else None
        return outlook_of(forecast, self.weights, closing)


class OrderShaper(LevelShaper):
    # The far future counts less, as a truck may come by before then.
    weights: ClassVar[dict[float, float]] = {1.0: 0.4, 2.5: 0.4, 5.0: 0.2}
    has_control_variate = True

    def __init__(self, view: View) -> None:
        super().__init__(view)
        # The action's index for a quantity of 0
        quantities = view.all_masks().shape[1] - len(view.scenario.stations)
        self._no_bikes = quantities - view.scenario.settings.truck_capacity - 1

    def look(self) -> None:
        super().look()
        self._underway: Underway | None = None

    def additions(self, step: Step) -> tuple[Floats, Floats]:
        before, forecasts = self._states, self._forecasts
        gain, control_variate = super().additions(step)
        taken, ends = self._taken(step.actions), self._states.clock["now"].copy()
        passage = Passage(before, taken, ends, step.episodes.trips)
        underway = self._underway = self._underway or Underway.none(passage.trips)
        for forecast, chosen in by_forecast(forecasts):
            # The next day's trips may have replaced those of one that ended.
            work = partial(
                _weigh, self._outlook(forecast), passage, underway, chosen & ~step.ended, control_variate
            )
            in_shares(work, len(control_variate), self._view.threads)
        underway.forget(step.ended)
        if isinstance(self._view, BudgetView):  # How many riders come is only noise.
            gain -= measure_of(step.infos, step.ended, "trips")
        return gain, control_variate

    def _taken(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        return np.asarray(actions[:, 0] - self._no_bikes, np.int64)


def _weigh(
    outlook: Outlook,
    passage: Passage,
    underway: Underway,
    chosen: Flags,
    control_variate: Floats,
    share: Share,
) -> None:
    weigh_riders(
        outlook, passage, underway, chosen, control_variate, np.empty(outlook.flows.shape[1:]), share
    )
