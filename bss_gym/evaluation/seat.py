"""A policy's place at an environment that may be wrapped."""

from typing import Any

from ..envs.single import single_env
from ..envs.variants import Env, is_altered, outer_masks
from ..policies.registry import build_policy, find_policy, view_for
from ..stopwatch import Stopwatch
from .entrants import Entrant


class Seat:
    """The base environment's baselines and agents see it as it is beneath the wrappers. Others see the wrappers."""

    def __init__(self, entrant: Entrant, outer: Env) -> None:
        self._outer, self._inner = outer, single_env(outer, "A policy")
        _, policy, settings = entrant
        setup = Stopwatch()
        with setup.running():
            factory, self._beneath = find_policy(policy, self._inner, settings)
            self._view, self._altered = view_for(policy, self._inner), is_altered(outer)
            if self._altered and not self._beneath:
                self._view = self._view.with_spaces(outer.observation_space, outer.action_space)
            self.policy = build_policy(policy, factory, self._view, settings)
        self.setup_seconds = setup.seconds

    def seen(self, observation: Any) -> Any:
        """Return the policy's observation, and bring its view up to date."""
        if self._altered and self._beneath:
            return self._inner.observe()
        if self._altered:
            self._view.show_masks(outer_masks(self._outer))
        return observation
