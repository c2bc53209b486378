"""Environments with riders: a step earns the fall in expected loss, which adds a constant to each return."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bss_gym._jit.threads import Share, in_shares
from bss_gym.envs.master_tour.view import BudgetView
from bss_gym.envs.view import View
from bss_gym.forecast.forecast import Forecast
from bss_gym.value.table import StationValues, station_values

from ..features.featurizer import Floats, by_forecast
from .riders import Passage, Underway, sum_losses, weigh_riders
from .shaper import Shaper, Step, measure_of


class LevelShaper(Shaper):
    weights: ClassVar[dict[float, float]] = {6.0: 1.0}  # of each horizon, by its hours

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
            work = partial(sum_losses, self._values(forecast), chosen, self._states, self._loss)
            in_shares(work, len(chosen), self._view.threads)

    def _values(self, forecast: Forecast) -> StationValues:
        return forecast.table(("values", *self.weights.items()), partial(self._new_values, forecast))

    def _new_values(self, forecast: Forecast) -> StationValues:
        view = self._view
        closing = (forecast.window[1], view.closing_costs()) if isinstance(view, BudgetView) else None
        tables = [forecast.tabulate_loss(hours, closing) for hours in self.weights]
        blend = sum(
            weight * table.values for weight, table in zip(self.weights.values(), tables, strict=True)
        )
        return station_values(forecast.flows, tables[0]._replace(values=np.asarray(blend)))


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
            given = self._values(forecast), passage, underway, chosen & ~step.ended, control_variate
            in_shares(partial(self._weigh, given), len(control_variate), self._view.threads)
        underway.forget(step.ended)
        if isinstance(self._view, BudgetView):  # How many riders come is only noise.
            gain -= measure_of(step.infos, step.ended, "trips")
        return gain, control_variate

    def _taken(self, actions: NDArray[Any]) -> NDArray[np.int64]:
        return np.asarray(actions[:, 0] - self._no_bikes, np.int64)

    def _weigh(self, given: tuple[Any, ...], share: Share) -> None:
        weigh_riders(share, np.empty((2, self._states.bikes.shape[1])), *given)
