"""Wrappers for algorithms and scripts that expect a flat observation or a `Discrete` action."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from . import checks
from .envs.single import single_env
from .envs.small_actions import small_actions

__all__ = ["DiscreteAction", "FlatObservation"]


class FlatObservation(gym.wrappers.FlattenObservation[Any, Any]):
    """One `Box` of all the observation's values, in the order of its keys. Masks pass through."""

    def action_masks(self) -> NDArray[np.bool_]:
        return np.asarray(self.env.get_wrapper_attr("action_masks")())


class DiscreteAction(gym.ActionWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """A small `Discrete` action. docs/agents.md lists each environment's."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self._small = small_actions(single_env(env, "DiscreteAction").view)
        self.action_space = spaces.Discrete(self._small.count)

    def action(self, action: Any) -> Any:
        choice = checks.whole("The action", np.asarray(action)[()], 0, self._small.count - 1)
        return self._small.actions(np.array([choice]))[0]

    def action_masks(self) -> NDArray[np.bool_]:
        return np.asarray(self._small.masks()[0])
