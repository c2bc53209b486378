"""Wrappers for algorithms that expect a flat observation or a `Discrete` action.

Each takes a single environment, or a batch from `gym.make_vec`.
"""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from . import checks
from .envs.base.small_actions import Choices, SmallActions, small_actions
from .envs.base.steps import Masks
from .envs.base.wrapping import (
    Batchable,
    MaskedVectorWrapper,
    MaskedWrapper,
    change_finals,
    flattened,
    inner_env,
    layers,
    name_of,
)
from .errors import InputError

__all__ = ["DiscreteAction", "FlatObservation"]


class BatchedFlatObservation(MaskedVectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._space = env.single_observation_space
        self.single_observation_space = spaces.flatten_space(self._space)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    def reset(self, **arguments: Any) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(**arguments)
        return flattened(self._space, observations), infos

    def step(self, actions: Any) -> Any:
        observations, rewards, ended, cut, infos = self.env.step(actions)
        change_finals(infos, lambda last: spaces.flatten(self._space, last))
        return flattened(self._space, observations), rewards, ended, cut, infos


class FlatObservation(Batchable, gym.wrappers.FlattenObservation[Any, Any], MaskedWrapper):
    """Turn the observation into one `Box` of all its values, in the order of its keys. Masks pass through.

    Parameters
    ----------
    env : gymnasium.Env or VectorEnv
        A single environment, or a batch from `gym.make_vec`.
    """

    batched = BatchedFlatObservation


class _Small:
    _small: SmallActions

    def _simplify(self, env: Any) -> "spaces.Discrete[Any]":
        self._small = small_actions(inner_env(env, "DiscreteAction").view)
        for layer in layers(env):
            if hasattr(type(layer), "choices_for"):
                raise InputError(f"DiscreteAction cannot wrap {name_of(layer)}, which has its own actions.")
        return spaces.Discrete(self._small.count)

    def choices_for(self, actions: NDArray[Any]) -> tuple[Choices, Masks]:
        return self._small.nearest(actions)


class BatchedDiscreteAction(_Small, MaskedVectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self.single_action_space = self._simplify(env)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def step(self, actions: Any) -> Any:
        choices = checks.array("The actions", actions, np.int64, (self.num_envs,), 0, self._small.count - 1)
        return self.env.step(self._small.actions(choices))

    def action_masks(self) -> Masks:
        return self._small.masks()


class DiscreteAction(Batchable, _Small, gym.ActionWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Replace the action by a small `Discrete` one, for algorithms such as DQN.

    [docs/your-agent.md](../your-agent.md#wrappers) says what the choices mean in each environment.

    Parameters
    ----------
    env
        A single environment, or a batch from `gym.make_vec`.
    """

    batched = BatchedDiscreteAction

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self.action_space = self._simplify(env)

    def action(self, action: Any) -> Any:
        return self._small.action(action)

    def action_masks(self) -> Masks:
        return np.asarray(self._small.masks()[0])
