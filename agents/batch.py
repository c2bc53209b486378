"""A native batch of episodes, seen through a lens."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bss_gym.envs.batched import BatchedEnv
from bss_gym.envs.variants import make_batched
from bss_gym.errors import InputError

from .lenses.lens import Lens, Step


def make_batch(env: str, episodes: int, /, **arguments: Any) -> BatchedEnv:
    for name in arguments.keys() & {"num_envs", "autoreset_mode"}:
        raise InputError(f"{name} cannot be set here.")
    return make_batched(env, num_envs=episodes, autoreset_mode="SameStep", **arguments)


class Batch:
    def __init__(self, envs: BatchedEnv, lens: Lens) -> None:
        self.envs, self.lens = envs, lens
        self.seconds = 0.0  # in the environment's steps

    def reset(self, seed: Any = None, options: dict[str, Any] | None = None) -> None:
        self._observations = self.envs.reset(seed=seed, options=options)[0]
        self.lens.reset()
        self.seen = self.lens.look(self._observations)

    def step(self, choices: NDArray[Any]) -> Step:
        """The environment waits while the lens needs further choices."""
        step = Step(np.zeros(len(choices)), np.zeros(len(choices), np.bool_), {})
        if (actions := self.lens.translate(choices)) is not None:
            began = time.perf_counter()
            self._observations, rewards, ended, _, infos = self.envs.step(actions)
            self.seconds += time.perf_counter() - began
            step = Step(rewards, ended, infos, self.envs.episodes)
        self.seen = self.lens.look(self._observations)
        return step
