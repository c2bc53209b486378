"""Policies and wrappers that remember, each in another place."""

import random
import sqlite3
import threading
from contextlib import suppress
from pathlib import Path

import gymnasium as gym
import numpy as np

from bss_gym.agents import network_policy
from bss_gym.envs.truck_routing import TruckRoutingEnv
from bss_gym.policies.trivial import RandomPolicy

EPISODES = []
UNSET = object()


class Adaptive:
    """It drives to another station in each episode that it remembers, and writes to all that it can."""

    def __init__(self, view, log=None):
        self.view, self.days, self.counter, self.unset = view, [], np.zeros(2, int), UNSET
        self.overlap, self.lock = self.counter[:1], threading.Lock()
        self.peek = lambda: len(self.days)
        if log:
            with Path(log).open("a") as file:
                file.write("built\n")

    def remembered(self):
        self.days.append(1)
        self.counter += 1
        assert self.peek() == self.overlap[0]
        assert self.unset is UNSET
        return len(self.days)

    def reset(self, seed=None):
        view = self.view
        self.goal = self.remembered() + getattr(view, "marks", 0)
        with suppress(AttributeError):
            view.marks = self.goal
        with suppress(ValueError):
            view.forecast.flows.returns[:] = 0
        with suppress(TypeError):
            view.costs["lost_rentals"] = 0

    def act(self, observation):
        return [self.view.scenario.settings.truck_capacity + 1, self.goal % len(self.view.bikes)]


class Scribbler(RandomPolicy):
    """It plays any environment, with a seed that grows, and clears each array that its view lets it."""

    days = 0

    def reset(self, seed=None):
        self.days += 1
        super().reset(self.days)
        forecast = getattr(self._view, "forecast", self._view.scenario)
        for array in (forecast.rates, self._view.scenario.stations.docks, self._view.scenario.travel_seconds):
            with suppress(ValueError):
                array[...] = 0


class Uncopyable(Adaptive):
    def __init__(self, view, log=None):
        super().__init__(view, log)
        self.database = sqlite3.connect(":memory:")
        self.database.close()


class InGlobals(Adaptive):
    count = 0

    def remembered(self):
        EPISODES.append(1)
        InGlobals.count += 1
        return len(EPISODES) * InGlobals.count


class Unseeded(Adaptive):
    def remembered(self):
        return random.randrange(99) + np.random.randint(99) + self.view.action_space.sample()[1]


def in_closure(view):
    days = []

    class Local(Adaptive):
        def remembered(self):
            days.append(1)
            return len(days)

    return Local(view)


class _Chooser:
    days = 0

    def __init__(self, capacity):
        self.capacity = capacity

    def reset(self, seed):
        self.days += 1

    def __call__(self, observations, masks):
        return np.array([[self.capacity + 1, self.days]])


def as_network(view):
    return network_policy(_Chooser(view.scenario.settings.truck_capacity))(view)


class Tiring(gym.Wrapper):
    """Each reset adds one to the cost of a step."""

    resets = 0

    def reset(self, **arguments):
        self.resets += 1
        return self.env.reset(**arguments)

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward - self.resets, *rest


class TiringEnv(TruckRoutingEnv):
    resets = 0

    def reset(self, **arguments):
        self.resets += 1
        return super().reset(**arguments)

    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, reward - self.resets, *rest


def tiring(**arguments):
    return Tiring(gym.make("BSS/TruckRouting-v0", **arguments))
