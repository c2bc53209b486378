"""Redeployment: a layout earns its expected reward, less that of the opening layout."""

import numpy as np

from bss_gym.envs.redeployment.view import SiteView
from bss_gym.siting.schedules import swaps_of

from ..features.featurizer import Featurizer, Floats
from .shaper import Shaper, Step, measure_of


class LayoutShaper(Shaper):
    """A featurizer settles one station at a time, and knows the share of each choice."""

    has_control_variate = True

    def __init__(self, view: SiteView, featurizer: Featurizer | None) -> None:
        self._view, self._featurizer, self._rules = view, featurizer, view.instance.rules

    def look(self) -> None:
        if self._featurizer is None:
            self._coming, self._present = self._view.all_expected_trips()[0], self._view.all_placed()

    def additions(self, step: Step) -> tuple[Floats, Floats]:
        covered, moves = (measure_of(step.infos, step.ended, name) for name in ("covered_demand", "moves"))
        expected = self._expected(step) if self._featurizer is None else self._featurizer.earned
        self.look()
        return np.zeros(len(covered)), expected - (covered - self._rules.move_cost * moves)

    def _expected(self, step: Step) -> Floats:
        opening = np.tile(self._view.instance.opening, (len(self._present), 1))
        layouts, none_loose = np.array(step.actions, opening.dtype), np.zeros(opening.shape, np.bool_)
        chosen = swaps_of(self._rules, self._coming, self._present, layouts, none_loose)
        return chosen.rewards - swaps_of(self._rules, self._coming, opening, opening, none_loose).rewards
