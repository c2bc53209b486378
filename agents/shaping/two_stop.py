"""With two-stop plans: an order earns its fall in tended loss, and time costs what neglect adds to that loss."""

import numpy as np
from numpy.typing import NDArray

from bss_gym.clock import QUARTER
from bss_gym.forecast.workload import seconds_at_work

from ..features.featurizer import Floats
from ..features.two_stop import TwoStopFeaturizer
from ..features.two_stop_features import PlanFeatures
from .shaper import Shaper, Step, measure_of


class TwoStopShaper(Shaper):
    """The control variate is all that riders add to that. It averages zero as far as the featurizer's nowcast is right."""

    has_control_variate = True

    def __init__(self, featurizer: TwoStopFeaturizer) -> None:
        self._featurizer, self._earnings = featurizer, Earnings(featurizer)

    def look(self) -> None:
        self._features, self._times = self._featurizer.features, self._featurizer.states.clock["now"]

    def additions(self, step: Step) -> tuple[Floats, Floats]:
        before, began = self._features, self._times
        self.look()
        gain = before.losses - self._features.losses * ~step.ended
        ends = np.where(step.ended, self._featurizer.city.end, self._times)
        rates = np.where(step.ended, before.loss_rates, self._features.loss_rates)
        earned = self._earnings.of_orders(before, step.actions[:, 0])
        earned -= self._earnings.neglect(rates, began, ends)
        lost = sum(measure_of(step.infos, step.ended, name) for name in ("lost_rentals", "lost_returns"))
        return gain, earned + lost - gain


class Earnings:
    def __init__(self, featurizer: TwoStopFeaturizer) -> None:
        city = featurizer.city
        assert city.timetable is not None
        self._edges = np.arange(0, city.end + QUARTER, QUARTER)
        work = seconds_at_work(city, len(city.timetable.shifts), self._edges)
        self._worked = np.append(0, work.max(axis=1).cumsum()) / QUARTER

    def of_orders(self, features: PlanFeatures, quantities: NDArray[np.integer]) -> Floats:
        """The quantities are indices, as in actions."""
        return np.asarray(features.gains[np.arange(len(quantities)), quantities])

    def neglect(self, loss_rates: Floats, starts: NDArray[np.integer], ends: NDArray[np.integer]) -> Floats:
        """Nights cost nothing, as the tables count on no visit in them."""
        before, after = (np.interp(times, self._edges, self._worked) for times in (starts, ends))
        return np.asarray(loss_rates * (after - before))
