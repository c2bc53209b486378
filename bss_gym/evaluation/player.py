"""Playing one episode with one policy, and timing it."""

from collections import Counter
from typing import Any

from ..envs.single import SingleEnv
from ..policies.protocol import Policy
from ..policies.registry import find_bound, make_policy
from ..stopwatch import Stopwatch
from .entrants import Entrant

Row = dict[str, Any]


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
            **{level: measures[level] for level in self._env.task.levels},
            **{
                count: int(getattr(policy, "counts", {}).get(count, 0)) for count in ("fallbacks", "timeouts")
            },
        }

    def bound(self, seed: int) -> float | None:
        self._env.reset(seed=seed)
        bound = find_bound(self._env.task.name)
        return bound(self._env.oracle_view()) if bound else None
