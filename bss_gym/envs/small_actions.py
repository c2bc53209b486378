"""A short list of actions for each environment, for algorithms that need a `Discrete` space."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fill_level.task import action_for
from .redeployment.view import SiteView
from .view import View

Choices = NDArray[np.int64]
Masks = NDArray[np.bool_]

FILL_SHARES = np.array([0.1, 0.5, 0.9])
MARGINS = np.linspace(0, 0.5, 6)


class SmallActions(ABC):
    """Works on all the episodes of a view at once."""

    count: int

    @abstractmethod
    def actions(self, choices: Choices) -> NDArray[Any]: ...

    @abstractmethod
    def masks(self) -> Masks: ...


class _Orders(SmallActions):
    """Bring this station to one of three fill levels or leave it as it is, and name the next."""

    def __init__(self, view: View) -> None:
        self._view, self._docks = view, view.scenario.stations.docks
        self.count = (1 + len(FILL_SHARES)) * len(self._docks)

    def actions(self, choices: Choices) -> Choices:
        states, episodes = self._view.all_states(), np.arange(len(choices))
        aim, stop = np.divmod(choices, len(self._docks))
        here = states.trucks["station"][episodes, states.clock["truck"]]
        surplus = (states.bikes[episodes, here] - np.rint(FILL_SHARES[aim - 1] * self._docks[here])) * (
            aim > 0
        )
        last = self._view.all_masks().shape[1] - len(self._docks) - 1
        quantity = (surplus + last - self._view.scenario.settings.truck_capacity).clip(0, last)
        return np.column_stack([quantity, stop]).astype(np.int64)

    def masks(self) -> Masks:
        return np.tile(self._view.all_masks()[:, -len(self._docks) :], 1 + len(FILL_SHARES))


class _Margins(SmallActions):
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


class _OneMove(SmallActions):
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


class _Unchanged(SmallActions):
    def __init__(self, view: Any) -> None:
        self._view, self.count = view, int(view.action_space.n)

    def actions(self, choices: Choices) -> Choices:
        return choices

    def masks(self) -> Masks:
        return np.asarray(self._view.all_masks())


def small_actions(view: Any) -> SmallActions:
    kinds: dict[str, Any] = {"FillLevel": _Margins, "Redeployment": _OneMove, "TourPlanning": _Unchanged}
    made: SmallActions = kinds.get(view.env, _Orders)(view)
    return made
