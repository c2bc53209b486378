"""A policy's place at an environment that may be wrapped."""

import warnings
from typing import Any

import numpy as np

from ..envs.single import single_env
from ..envs.variants import Env, is_altered, outer_masks
from ..errors import InputError, InputWarning
from ..policies.pacing import TooSlowError, time_allowed
from ..policies.registry import build_policy, find_policy, view_for
from ..stopwatch import Stopwatch
from .entrants import Entrant


class Seat:
    """The base environment's baselines and agents see it as it is beneath the wrappers. Others see the wrappers."""

    def __init__(self, entrant: Entrant, outer: Env, time_limit: float) -> None:
        self._inner, self._warned = single_env(outer, "A policy"), False
        self._label, policy, settings = entrant.label, entrant.policy, entrant.settings
        factory, self._beneath, _ = find_policy(policy, self._inner, settings)
        self._view, self._altered = view_for(factory, self._inner), is_altered(outer)
        if self._altered and not self._beneath:
            self._view = self._view.with_spaces(outer.observation_space, outer.action_space)
        setup = Stopwatch()
        try:
            with setup.running(), time_allowed(time_limit):
                self.policy = build_policy(policy, factory, self._view, settings)
        except TooSlowError as error:
            raise InputError(f"The policy {self._label} {error}") from error
        self.setup_seconds = setup.seconds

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
            message = (
                f"The policy {self._label} does not see the wrapper's masks, so enforce its rule in step()."
            )
            warnings.warn(message, InputWarning, stacklevel=1)
        return self._inner.observe()
