"""`random` for any environment, and `nothing` for those with trucks."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..envs.view import BaseView, Stateless


class StayPut(Stateless):
    """Move no bike and no truck."""

    def act(self, observation: object) -> NDArray[np.int64]:
        view = self._view
        return np.array([view.scenario.settings.truck_capacity, view.trucks["station"][view.truck]], np.int64)


class RandomPolicy:
    """Choose evenly among the actions that the masks allow."""

    def __init__(self, view: BaseView) -> None:
        self._view = view
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(seed)

    def act(self, observation: object) -> Any:
        space = self._view.action_space
        if isinstance(space, spaces.Box) and space.is_bounded() and np.issubdtype(space.dtype, np.floating):
            return np.asarray(self._random.uniform(space.low, space.high), space.dtype)
        if isinstance(space, spaces.Discrete):
            return space.start + self._random.choice(np.flatnonzero(self._view.action_masks()))
        if not isinstance(space, spaces.MultiDiscrete):
            space.seed(int(self._random.integers(2**63)))
            return space.sample()
        choices = [
            np.flatnonzero(mask) for mask in np.split(self._view.action_masks(), np.cumsum(space.nvec)[:-1])
        ]
        return space.start + np.array(
            [allowed[self._random.integers(len(allowed))] for allowed in choices], np.int64
        )
