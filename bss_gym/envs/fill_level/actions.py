"""From numbers of bikes to actions, the small actions, and the policy `nothing`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.small_actions import Choices, SmallActions
from ..base.steps import Masks
from ..view import Stateless, View

MARGINS = np.linspace(0, 0.5, 6)


def action_for(bikes: ArrayLike, docks: NDArray[np.int32]) -> NDArray[np.float32]:
    """Return the action that aims at these numbers of bikes."""
    return np.asarray(2 * np.asarray(bikes) / docks - 1, np.float32)


class Margins(SmallActions):
    """Aim to keep every station a share of its docks away from empty and full."""

    count = len(MARGINS)

    def __init__(self, view: View) -> None:
        self._view = view

    def actions(self, choices: Choices) -> NDArray[np.float32]:
        docks = self._view.scenario.stations.docks
        margin = MARGINS[choices, None] * docks
        return action_for(self._view.all_states().bikes.clip(margin, docks - margin), docks)

    def masks(self) -> Masks:
        return np.ones((len(self._view.all_masks()), self.count), np.bool_)


class KeepLevels(Stateless):
    """Aim at the fill levels that there are."""

    def act(self, observation: object) -> NDArray[np.float32]:
        return action_for(self._view.bikes, self._view.scenario.stations.docks)
