"""The reward that `ppo` trains on."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv

from bss_gym import checks
from bss_gym.envs.base.wrapping import Batchable, MaskedVectorWrapper, MaskedWrapper, inner_env, layers
from bss_gym.errors import InputError

from ..features.featurizer import Flags, Floats
from ..shaping import make_shaper
from ..shaping.shaper import Step
from .listing import Listing

TRUE_REWARD = "true_reward"


class _Shaping:
    def _shape(self, env: Any, expected_share: float) -> None:
        self._inner: Any = inner_env(env, "ShapedReward")
        self._share = checks.number("expected_share", expected_share, 0, 1)
        if any(isinstance(layer, _Shaping) for layer in layers(env)):
            raise InputError("This environment's reward is shaped already.")
        featurizer = next((layer.featurizer for layer in layers(env) if isinstance(layer, Listing)), None)
        self._shaper = make_shaper(self._inner.view, featurizer)
        self.has_control_variate = self._shaper.has_control_variate

    def _addition(self, actions: Any, ended: Flags, infos: dict[str, Any]) -> Floats:
        step = Step(np.asarray(actions), ended, infos, self._inner.episodes)
        gain, control_variate = self._shaper.additions(step)
        return gain + self._share * control_variate


class BatchedShapedReward(_Shaping, MaskedVectorWrapper):
    def __init__(self, env: VectorEnv[Any, Any, Any], expected_share: float = 1.0) -> None:
        super().__init__(env)
        self._shape(env, expected_share)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        starts = self._inner.starts.copy()
        observations, infos = self.env.reset(seed=seed, options=options)
        self._shaper.look()
        return observations, infos | _noted(np.zeros(self.num_envs), self._inner.starts != starts)

    def step(self, actions: Any) -> Any:
        waiting = self._inner.over
        observations, rewards, ended, cut, infos = self.env.step(actions)
        addition = self._addition(self._inner.last_action, ended, infos)
        addition[waiting] = 0
        current = rewards.copy()
        if (moved := infos.get("_final_info")) is not None:
            infos["final_info"] |= _noted(np.where(moved, rewards, 0), moved.copy())
            current[moved] = 0
        noted = _noted(current, np.ones(self.num_envs, np.bool_))
        return observations, rewards + addition, ended, cut, infos | noted


def _noted(rewards: Floats, present: Flags) -> dict[str, Any]:
    return {TRUE_REWARD: rewards, f"_{TRUE_REWARD}": present}


class ShapedReward(Batchable, _Shaping, MaskedWrapper, gym.utils.RecordConstructorArgs):
    """Reward a decision at once for the lost riders that it is expected to prevent.

    `info["true_reward"]` keeps the reward beneath the wrapper. Train with a discount factor of 1.
    [docs/your-agent.md](../your-agent.md#the-shaped-reward) says what is added in each environment.

    Parameters
    ----------
    env
        A single environment, or a batch from `gym.make_vec`.
    expected_share
        The weight, from 0 to 1, of a control variate. It takes out the noise that comes from riders who differ
        from the forecast.
    """

    batched = BatchedShapedReward

    def __init__(self, env: gym.Env[Any, Any], expected_share: float = 1.0) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, expected_share=expected_share)
        MaskedWrapper.__init__(self, env)
        self._shape(env, expected_share)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._shaper.look()
        return observation, info | {TRUE_REWARD: 0.0}

    def step(self, action: Any) -> Any:
        observation, reward, ended, cut, info = self.env.step(action)
        shaped = float(reward) + self._addition([self._inner.last_action], np.array([ended]), info).item()
        return observation, shaped, ended, cut, info | {TRUE_REWARD: reward}
