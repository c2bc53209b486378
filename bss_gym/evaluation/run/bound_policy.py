"""A policy bound to an environment that may be wrapped."""

import warnings
from collections.abc import Callable, Iterable
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from ..._jit.stopwatch import Stopwatch
from ...envs.single import single_env
from ...envs.variants import Env, is_altered, outer_masks
from ...errors import InputError, InputWarning
from ...policies.pacing import TooSlowError, time_allowed
from ...policies.protocol import Policy
from ...policies.registry import build_policy, find_policy, view_for
from .policy_specs import PolicySpec
from .saved_state import saved_state_of, seeded_globals


class BoundPolicy:
    """The base environment's baselines and agents see it as it is beneath the wrappers. Others see the wrappers."""

    def __init__(
        self,
        spec: PolicySpec,
        outer: Env,
        seed: int,
        time_limit: float,
        modules: Callable[[], Iterable[Path] | None] = lambda: None,
    ) -> None:
        """The policy is built at the reset of `seed`. `modules` then gives those whose variables belong to it."""
        self._spec, self._outer, self._seed, self._time_limit = spec, outer, seed, time_limit
        self._inner, self._altered, self._warned = single_env(outer, "A policy"), is_altered(outer), False
        self._factory, self._beneath = find_policy(spec.policy, self._inner, spec.settings)
        self._unplayed: Policy | None = self._built()
        self._saved = saved_state_of(self._unplayed, self._view, self._state, [self._factory], modules())

    def _built(self) -> Policy:
        spec, shown, setup = self._spec, self._inner if self._beneath else self._outer, Stopwatch()
        self._inner.reset(seed=self._seed)  # The view must not show what has been played.
        view = view_for(self._factory, self._inner)
        self._view = view.with_spaces(shown.observation_space, shown.action_space)
        self._state = vars(view).values()
        try:
            with seeded_globals(spec.run or 0), setup.running(), time_allowed(self._time_limit):
                policy = build_policy(spec.policy, self._factory, self._view, deepcopy(spec.settings))
        except TooSlowError as error:
            raise InputError(f"The policy {spec.label} {error}") from error
        self.setup_seconds = setup.seconds
        return policy

    def fresh_policy(self, seed: int) -> Policy:
        """Return the policy as it was built. Call it before the environment's reset."""
        policy: Policy = self._saved.restored() if self._saved else self._unplayed or self._built()
        self._unplayed = None
        self._view.action_space.seed(seed)
        return policy

    def seen(self, observation: Any, outer: Env) -> Any:
        """Return the policy's observation, and bring its view up to date."""
        if not self._altered:
            return observation
        masks = outer_masks(outer)
        if not self._beneath:
            self._view.show_masks(masks)
            return observation
        if not self._warned and not np.array_equal(masks, self._view.action_masks()):
            self._warned = True
            message = f"The policy {self._spec.label} does not see the wrapper's masks, so enforce its rule in step()."
            warnings.warn(message, InputWarning, stacklevel=1)
        return self._inner.observe()
