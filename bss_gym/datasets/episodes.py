"""Playing the episodes of a dataset."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import concatenate, create_empty_array

from ..envs.single import single_env
from ..envs.variants import Env, outer_masks, seeded_reset
from ..evaluation.run.bound_policy import BoundPolicy
from ..evaluation.run.policy_specs import PolicySpec
from ..evaluation.run.saved_state import seeded_globals
from ..policies.protocol import policy_seed
from ..policies.registry import find_policy
from ..policies.teachers import make_teacher


class Collector:
    """As in a comparison, baselines play beneath the wrappers, and a user's policy sees them."""

    def __init__(self, spec: PolicySpec, env: Env) -> None:
        self._env, inner = env, single_env(env, "A dataset")
        inner.reset(seed=0)
        beneath = find_policy(spec.policy, inner, spec.settings).beneath
        self._spec, self._task = spec, inner.task
        self._bound_policies = {} if beneath else {0: BoundPolicy(spec, env, 0, math.inf)}
        self._teacher = make_teacher(spec.policy, env, **spec.settings) if beneath else None

    def episodes(self, seeds: Sequence[int]) -> Iterator[dict[str, Any]]:
        """Yield the fields of Minari's `EpisodeBuffer`. Observations and infos begin with those of the reset."""
        for seed in seeds:
            with seeded_globals(policy_seed(seed)):
                observations, actions, rewards, ended, cut, infos = zip(*self._steps(seed), strict=True)
            yield {
                "seed": seed,
                "observations": _stacked(self._env.observation_space, observations),
                "actions": _stacked(self._env.action_space, actions[1:]),
                "rewards": np.array(rewards[1:], np.float64),
                "terminations": np.array(ended[1:]),
                "truncations": np.array(cut[1:]),
                "infos": _columns(infos),
            }

    def _bound_policy(self, seed: int) -> BoundPolicy:
        if (first := self._task.building_seed(seed)) not in self._bound_policies:
            self._bound_policies[first] = BoundPolicy(self._spec, self._env, first, math.inf)
        return self._bound_policies[first]

    def _steps(self, seed: int) -> Iterator[tuple[Any, ...]]:
        """Yield each observation with what led to it. Its info tells of the action that follows."""
        bound = None if self._teacher else self._bound_policy(seed)
        policy: Any = bound.fresh_policy(policy_seed(seed)) if bound else self._teacher
        observation, info = seeded_reset(self._env, seed)
        if bound:  # The policy's reset may read its view.
            bound.seen(observation, self._env)
        policy.reset(policy_seed(seed))
        step: tuple[Any, ...] = observation, None, 0.0, False, False
        ended = cut = False
        while not (ended or cut):
            action = policy.act(bound.seen(observation, self._env) if bound else None)
            exact = not self._teacher or self._teacher.exact
            yield *step, info | {"action_mask": outer_masks(self._env), "exact": exact}
            observation, reward, ended, cut, info = self._env.step(action)
            step = observation, action, reward, ended, cut
        yield *step, info | {"action_mask": outer_masks(self._env), "exact": True}


def _stacked(space: spaces.Space[Any], values: Sequence[Any]) -> Any:
    empty: Any = create_empty_array(space, len(values))
    return concatenate(space, values, empty)


def _columns(infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Keep the numbers. Where a step lacks one, it is zero."""
    samples = {key: np.asarray(value) for info in infos for key, value in info.items()}
    return {
        key: np.array([info.get(key, np.zeros_like(sample)) for info in infos])
        for key, sample in samples.items()
        if sample.dtype.kind in "biuf" and sample.size
    }
