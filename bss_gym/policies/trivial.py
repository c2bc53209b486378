"""The policies `nothing` and `random`."""

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..envs.view import View


class StayPut:
    """Move no bike and no truck."""

    def __init__(self, view: View) -> None:
        self._view = view

    def reset(self, seed: int | None = None) -> None:
        pass

    def act(self, observation: object) -> NDArray[np.int64]:
        view = self._view
        return np.array([view.scenario.settings.truck_capacity, view.trucks["station"][view.truck]], np.int64)


class RandomPolicy:
    """Choose evenly among the actions that the masks allow."""

    def __init__(self, view: View) -> None:
        assert isinstance(view.action_space, spaces.MultiDiscrete)
        self._view = view
        self._cuts = np.cumsum(view.action_space.nvec)[:-1]
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(seed)

    def act(self, observation: object) -> NDArray[np.int64]:
        choices = [np.flatnonzero(mask) for mask in np.split(self._view.action_masks(), self._cuts)]
        return np.array([allowed[self._random.integers(len(allowed))] for allowed in choices], np.int64)
