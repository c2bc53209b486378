"""The features that leave the actions as they are."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from bss_gym.envs.base.wrapping import (
    Batchable,
    MaskedVectorWrapper,
    MaskedWrapper,
    change_finals,
    view_beneath,
)

from ..features.featurizer import Arrays, as_batch, first_of
from ..features.loss_columns import LossAdder, loss_adder


def _widened(adder: LossAdder, observation: Arrays, over: bool) -> Arrays:
    return first_of(adder.widened(as_batch(observation), np.array([over])))


class BatchedLossColumns(MaskedVectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._adder = loss_adder(view_beneath(env, "LossColumns"))
        self._inner: Any = env.unwrapped
        self.single_observation_space = self._adder.space
        self.observation_space = batch_space(self._adder.space, env.num_envs)

    def reset(self, **arguments: Any) -> tuple[Arrays, dict[str, Any]]:
        observations, infos = self.env.reset(**arguments)
        return self._adder.widened(observations, self._inner.over), infos

    def step(self, actions: Any) -> Any:
        observations, rewards, ended, cut, infos = self.env.step(actions)
        change_finals(infos, lambda last: _widened(self._adder, last, over=True))
        return self._adder.widened(observations, self._inner.over), rewards, ended, cut, infos


class LossColumns(Batchable, MaskedWrapper, gym.utils.RecordConstructorArgs):
    """Add columns to each station's row of the observation: the riders that it is expected to lose.

    The actions stay as they are. [docs/your-agent.md](../your-agent.md#losscolumns) lists the columns.

    Parameters
    ----------
    env
        A single environment, or a batch from `gym.make_vec`.
    """

    batched = BatchedLossColumns

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        MaskedWrapper.__init__(self, env)
        self._adder = loss_adder(view_beneath(env, "LossColumns"))
        self.observation_space = self._adder.space

    def reset(self, **arguments: Any) -> tuple[Arrays, dict[str, Any]]:
        observation, info = self.env.reset(**arguments)
        return _widened(self._adder, observation, over=False), info

    def step(self, action: Any) -> Any:
        observation, reward, ended, cut, info = self.env.step(action)
        return _widened(self._adder, observation, ended), reward, ended, cut, info
