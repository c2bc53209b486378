"""Playing one episode with one policy, and timing it."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..clock import DAY, HOUR
from ..envs.single import SingleEnv
from ..envs.trip_task import TripTask
from ..policies.protocol import Policy
from ..policies.registry import find_bound, make_policy
from ..stopwatch import Stopwatch
from .entrants import Entrant

Row = dict[str, Any]


class Job(NamedTuple):
    entrant: int  # The one after the last stands for the lower bound.
    seed: int | None  # None only builds the policy.


class Player:
    """Plays any entrant's episodes in one environment, and builds each policy once."""

    def __init__(self, env: SingleEnv, entrants: list[Entrant], frame_seconds: int = HOUR) -> None:
        self._env, self._entrants = env, entrants
        self._built: dict[int, tuple[Policy, float]] = {}
        env.start_filming(frame_seconds)

    def run(self, job: Job) -> Row:
        """Return what a job gives, as JSON could hold it, with the `seconds` that it took without compiling."""
        stopwatch = Stopwatch()
        with stopwatch.running():
            result = self._result(*job)
        return result | {"seconds": stopwatch.seconds}

    def _result(self, entrant: int, seed: int | None) -> Row:
        if entrant == len(self._entrants):
            return {} if seed is None else {"row": {"lower_bound": self._bound(seed)}}
        self._build(entrant)
        return {} if seed is None else {"row": self.play(entrant, seed), **self._losses()}

    def _build(self, entrant: int) -> tuple[Policy, float]:
        """Return the entrant's policy, and the seconds that it took to build."""
        if entrant not in self._built:
            _, factory, settings = self._entrants[entrant]
            setup = Stopwatch()
            with setup.running():
                policy = make_policy(factory, self._env, **settings)
            self._built[entrant] = policy, setup.seconds
        return self._built[entrant]

    def play(self, entrant: int, seed: int, watch: Callable[[], object] = lambda: None) -> Row:
        """`watch` is called after the reset and after each step."""
        policy, setup_seconds = self._build(entrant)
        observation, opening = self._env.reset(seed=seed)
        watch()
        deciding = Stopwatch()
        with deciding.running():
            policy.reset(seed)

        totals: Counter[str] = Counter(opening)
        total_reward, steps, ended = 0.0, 0, False
        while not ended:
            with deciding.running():
                action = policy.act(observation)
            observation, reward, ended, _, measures = self._env.step(action)
            watch()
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
            **{level: measures[level] for level in self._env.task.levels},
            **{
                count: int(getattr(policy, "counts", {}).get(count, 0)) for count in ("fallbacks", "timeouts")
            },
        }

    def _losses(self) -> Row:
        """Return the last episode's lost rentals and returns by hour and by station."""
        if not isinstance(task := self._env.task, TripTask):
            return {}
        film = task.film(self._env.episodes)
        losses, by_hour = film.losses()[:-1], np.zeros((DAY // HOUR, 2), int)
        np.add.at(by_hour, film.times[:-1] // HOUR, losses.sum(axis=1))
        return {"by_hour": by_hour.tolist(), "by_station": losses.sum(axis=0).tolist()}

    def _bound(self, seed: int) -> float | None:
        self._env.reset(seed=seed)
        bound = find_bound(self._env.task.name)
        return bound(self._env.oracle_view()) if bound else None
