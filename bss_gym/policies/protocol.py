"""The one interface of baselines, learned agents and users' own policies."""

import hashlib
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class Policy(Protocol):
    """Chooses the actions of one environment.

    One that relies on a solver may also keep a mapping `counts` for the episode: `fallbacks`, the
    decisions taken without the solver, and `timeouts`, the searches that the clock stopped.
    With `solves`, `start_objective` and `final_objective`, the table says what the solver added to its starts.
    """

    def reset(self, seed: int | None = None) -> None:
        """Prepare for an episode, after the environment's reset. The same seed must give the same actions."""

    def act(self, observation: Any) -> Any:
        """Return an action of the environment's action space."""


# Called with the environment's `View` and the policy's settings as keywords. Usually it is the class.
PolicyFactory = Callable[..., Policy]


def policy_seed(episode_seed: int) -> int:
    """Return the seed for a policy. With the episode's own, a simulator of its own would play the true day."""
    return int.from_bytes(hashlib.sha256(f"policy-seed {episode_seed}".encode()).digest()[:4]) >> 1
