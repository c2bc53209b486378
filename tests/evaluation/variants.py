"""A user's changes to the environments, for workers to import."""

import gymnasium as gym
import numpy as np

from bss_gym.envs.truck_routing import TruckRoutingEnv


class Tenfold(gym.Wrapper, gym.utils.RecordConstructorArgs):
    def __init__(self, env, factor=10):
        gym.utils.RecordConstructorArgs.__init__(self, factor=factor)
        gym.Wrapper.__init__(self, env)
        self.factor = factor

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        added = {"turns": 1, "text": "no number", "list": np.ones(3), "bad": np.bool_(reward < 0)}
        return observation, self.factor * reward, terminated, truncated, info | added


class Subclassed(TruckRoutingEnv):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, 10 * reward, *rest


class Adding(gym.Wrapper):
    """Its info takes the place of the environment's."""

    def __init__(self, env, info, reward=0):
        super().__init__(env)
        self.info, self.reward = info, reward

    def step(self, action):
        observation, reward, terminated, truncated, _ = self.env.step(action)
        return observation, reward + self.reward, terminated, truncated, self.info if terminated else {}


class Unseeded(gym.Wrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset()


def wrapped(**arguments):
    return Tenfold(gym.make("BSS/TruckRouting-v0", **arguments))


def deaf(**arguments):
    return Tenfold(gym.make("BSS/TruckRouting-v0"))
