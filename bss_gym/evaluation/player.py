"""Playing one episode with one policy, and timing it."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from ..envs.single import SingleEnv
from ..policies.protocol import Policy
from ..policies.registry import find_bound, make_policy
from .entrants import Entrant

Row = dict[str, Any]


class Stopwatch:
    """Adds up the time inside its blocks, less the time spent compiling or loading compiled code."""

    def __init__(self) -> None:
        self.seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_timer("numba:compiler_lock", self._deduct):
            began = time.perf_counter()
            yield
            self.seconds += time.perf_counter() - began

    def _deduct(self, seconds: float) -> None:
        self.seconds -= seconds


class Player:
    """Plays any entrant's episodes in one environment, and builds each policy once."""

    def __init__(self, env: SingleEnv, entrants: list[Entrant]) -> None:
        self._env, self._entrants = env, entrants
        self._built: dict[int, tuple[Policy, float]] = {}

    def build(self, entrant: int) -> tuple[Policy, float]:
        """Return the entrant's policy, and the seconds that it took to build."""
        if entrant not in self._built:
            _, factory, settings = self._entrants[entrant]
            setup = Stopwatch()
            with setup.running():
                policy = make_policy(factory, self._env, **settings)
            self._built[entrant] = policy, setup.seconds
        return self._built[entrant]

    def play(self, entrant: int, seed: int) -> Row:
        policy, setup_seconds = self.build(entrant)
        observation, opening = self._env.reset(seed=seed)
        deciding = Stopwatch()
        with deciding.running():
            policy.reset(seed)

        totals: Counter[str] = Counter(opening)
        total_reward, steps, ended = 0.0, 0, False
        while not ended:
            with deciding.running():
                action = policy.act(observation)
            observation, reward, ended, _, measures = self._env.step(action)
            totals.update(measures)
            total_reward += reward
            steps += 1
        return {
            "seed": seed,
            "day": self._env.day,
            "return": total_reward,
            "steps": steps,
            "setup_seconds": setup_seconds,
            "decision_seconds": deciding.seconds,
            **totals,
            **{
                count: int(getattr(policy, "counts", {}).get(count, 0)) for count in ("fallbacks", "timeouts")
            },
        }

    def bound(self, seed: int) -> float | None:
        self._env.reset(seed=seed)
        bound = find_bound(self._env.task.name)
        return bound(self._env.oracle_view()) if bound else None
