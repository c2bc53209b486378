"""The small actions of redeployment, and the policy `fixed`."""

import numpy as np
from numpy.typing import NDArray

from ..base.small_actions import Choices, SmallActions
from ..base.steps import Masks
from ..view import Stateless
from .view import SiteView


class OneMove(SmallActions):
    """Move one station to one site or, with the last choice, none."""

    def __init__(self, view: SiteView) -> None:
        self._view, self._sites = view, len(view.instance.sites)
        self.count = len(view.instance.opening) * self._sites + 1

    def actions(self, choices: Choices) -> Choices:
        placed, moving = self._view.all_placed(), np.flatnonzero(choices < self.count - 1)
        placed[moving, choices[moving] // self._sites] = choices[moving] % self._sites
        return placed

    def masks(self) -> Masks:
        return np.pad(self._view.all_masks(), ((0, 0), (0, 1)), constant_values=True)

    def nearest(self, actions: Choices) -> tuple[Choices, Masks]:
        """Stations are alike, so the first that stands at no wanted site goes to the first that is empty."""
        same = self._view.all_placed()[:, :, None] == actions[:, None]
        spare, empty = ~same.any(axis=2), ~same.any(axis=1)
        site = actions[np.arange(len(actions)), empty.argmax(axis=1)]
        moves = spare.any(axis=1) & empty.any(axis=1)
        exact = (spare.sum(axis=1) == moves) & (empty.sum(axis=1) == moves)
        return np.where(moves, spare.argmax(axis=1) * self._sites + site, self.count - 1), exact


class KeepSites(Stateless):
    """Leave the movable stations where they stand."""

    def act(self, observation: object) -> NDArray[np.int64]:
        return np.asarray(self._view.placed)
