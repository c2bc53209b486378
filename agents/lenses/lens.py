"""What all lenses share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

Arrays = dict[str, NDArray[np.float32]]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# The key of the features that belong to no row. Column 0 of a row is its hint: the logit before any training.
CONTEXT, HINT = "context", 0
LEAST_HINT = -12.0
UNKNOWN = -1
FIRST_VERSION = 1


class Seen(NamedTuple):
    features: Any
    masks: Flags


class Step(NamedTuple):
    """What the environment gave back."""

    rewards: Floats
    ended: Flags
    infos: dict[str, Any]
    episodes: Any = None  # the raw state, for the training reward alone

    def measure(self, name: str) -> NDArray[Any]:
        """Return a measure of this step, also where the next episode has already begun."""
        return np.asarray(
            np.where(self.ended, self.infos.get("final_info", self.infos)[name], self.infos[name])
        )


class Lens(ABC):
    """Stands between the episodes of a view and a network. It shows nothing but that view and the observations."""

    serves: tuple[str, ...] = ()  # the IDs for which the shared network looks through it
    # Stored agents rely on what a lens shows and does. So a change is a new class, with the next version.
    version = FIRST_VERSION
    observation_space: spaces.Space[Any]
    action_space: spaces.Space[Any]

    @abstractmethod
    def look(self, observations: Arrays) -> Seen: ...

    @abstractmethod
    def translate(self, choices: NDArray[Any]) -> NDArray[Any] | None:
        """Return the environment's actions, or nothing while they need further choices."""

    @abstractmethod
    def label(self, actions: NDArray[Any]) -> NDArray[Any]:
        """Return the choices that lead to these actions, with `UNKNOWN` in a whole number that cannot."""

    def shaped(self, step: Step, expected_share: float) -> Floats:
        """Return the rewards to train on, after the look that follows a step.

        `expected_share` of the riders' luck is taken out of them, by what the model expects.
        """
        return step.rewards

    def reset(self) -> None:  # noqa: B027 - most lenses remember nothing
        """Forget an unfinished action."""


def feature_space(**shapes: tuple[int, ...]) -> spaces.Dict:
    return spaces.Dict({key: spaces.Box(-np.inf, np.inf, shape, np.float32) for key, shape in shapes.items()})


def columns(*arrays: Any) -> NDArray[np.float32]:
    """Stack arrays that broadcast along a new last axis."""
    return np.stack(np.broadcast_arrays(*arrays), axis=-1, dtype=np.float32, casting="unsafe")


def hint_from(values: NDArray[Any], sharpness: float) -> Floats:
    """Return logits under which a choice's chance is a power of its value, whatever the values' scale."""
    share = values / values.max(axis=1, keepdims=True).clip(min=1e-12)
    return np.asarray(np.maximum(sharpness * np.log(share.clip(min=1e-12)), LEAST_HINT))
