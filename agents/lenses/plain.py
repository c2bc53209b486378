"""The environment's own observations and actions, or their flat and discrete forms."""

from typing import Any, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym.envs.small_actions import small_actions
from bss_gym.envs.view import BaseView

from .lens import Arrays, Lens, Seen


class PlainLens(Lens):
    def __init__(self, view: BaseView, flat: bool, discrete: bool) -> None:
        self._view, self._flat, self._small = view, flat, small_actions(view) if discrete else None
        self._keys = list(cast(spaces.Dict, view.observation_space).keys())
        self.observation_space = (
            spaces.flatten_space(view.observation_space) if flat else view.observation_space
        )
        self.action_space = spaces.Discrete(self._small.count) if self._small else view.action_space

    def look(self, observations: Arrays) -> Seen:
        return Seen(
            self.features(observations), self._small.masks() if self._small else self._view.all_masks()
        )

    def features(self, observations: Arrays) -> Any:
        if not self._flat:
            return observations
        return np.hstack([observations[key].reshape(len(observations[key]), -1) for key in self._keys])

    def translate(self, choices: NDArray[Any]) -> NDArray[Any]:
        return self._small.actions(choices) if self._small else choices

    def label(self, actions: NDArray[Any]) -> NDArray[Any]:
        return actions
