"""Policies that are made of several copies of one: for each slot of a batch, or for each forecast."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..envs.batched import BatchedEnv
from .protocol import Policy, policy_seed


class BatchPolicy:
    """It notices when a slot begins a new episode, so it needs `reset` only for a seed."""

    def __init__(self, envs: BatchedEnv, build: Callable[[Any], Policy]) -> None:
        self._envs = envs
        self._policies = [build(envs.view.alone(slot)) for slot in range(envs.num_envs)]
        self._actions = np.zeros(envs.action_space.shape or (), envs.action_space.dtype)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        """Slot `i` plays its episode as a single policy does from `seed + i`."""
        self._seeds = [None if seed is None else seed + slot for slot in range(len(self._policies))]
        self._starts = np.zeros(len(self._policies), np.int64)

    def act(self, observation: Any) -> NDArray[Any]:
        """A slot whose episode is over repeats its last action, which the batch ignores."""
        for slot in np.flatnonzero(~self._envs.over).tolist():
            policy, seed = self._policies[slot], self._seeds[slot]
            if self._starts[slot] != self._envs.starts[slot]:
                policy.reset(seed)
                self._starts[slot] = self._envs.starts[slot]
                self._seeds[slot] = None if seed is None else policy_seed(seed)
            self._actions[slot] = policy.act(_of_slot(observation, slot))
        return self._actions.copy()


def _of_slot(observations: Any, slot: int) -> Any:
    if isinstance(observations, dict):
        return {key: values[slot] for key, values in observations.items()}
    return observations[slot]


class ByForecast:
    """It builds the policy once for each model that the view shows, and otherwise stands in for the present one."""

    def __init__(self, build: Callable[[Any], Policy], view: Any) -> None:
        self._build, self._view = build, view
        self._built = [(view.scenario, build(view))]

    def _present(self) -> Policy:
        shown = self._view.scenario
        for model, policy in self._built:
            if model is shown:
                return policy
        self._built.append((shown, self._build(self._view)))
        return self._built[-1][1]

    def reset(self, seed: int | None = None) -> None:
        self._present().reset(seed)

    def act(self, observation: Any) -> Any:
        return self._present().act(observation)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._present(), name)
