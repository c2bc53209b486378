"""What all featurizers share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym.forecast.forecast import Forecast

Arrays = dict[str, NDArray[np.float32]]
Features = NDArray[np.float32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Whole = NDArray[np.int64]

# The key of the features that belong to no row. Column 0 of a row is its hint: the logit before any training.
CONTEXT, HINT = "context", 0
LEAST_HINT = -12.0
UNKNOWN = -1
FIRST_VERSION = 1


class Seen(NamedTuple):
    features: Any
    masks: Flags


class Featurizer(ABC):
    """Stands between the episodes of a view and a network. It shows nothing but that view and the observations."""

    serves: tuple[str, ...] = ()  # the IDs for which the shared network looks through it
    # Stored agents rely on what a featurizer shows and does. So a change is a new class, with the next version.
    version = FIRST_VERSION
    # Where an action takes several choices: what the last one added to the expected reward
    earned: Floats | None = None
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

    @property
    def unfinished(self) -> bool:
        """Whether some choices of the next action have been made."""
        return False

    def reset(self) -> None:  # noqa: B027 - most featurizers remember nothing
        """Forget an unfinished action."""


def feature_space(**shapes: tuple[int, ...]) -> spaces.Dict:
    return spaces.Dict({key: spaces.Box(-np.inf, np.inf, shape, np.float32) for key, shape in shapes.items()})


def columns(*arrays: Any) -> NDArray[np.float32]:
    """Stack arrays that broadcast along a new last axis."""
    return np.stack(np.broadcast_arrays(*arrays), axis=-1, dtype=np.float32, casting="unsafe")


def hint_from(values: NDArray[Any], sharpness: float) -> Floats:
    """Return logits under which a choice's probability is a power of its value, whatever the values' scale."""
    share = values / values.max(axis=1, keepdims=True).clip(min=1e-12)
    return np.asarray(np.maximum(sharpness * np.log(share.clip(min=1e-12)), LEAST_HINT))


def first_or_unknown(flags: Flags) -> Whole:
    """Return the place of each episode's first true flag."""
    return np.where(flags.any(axis=1), flags.argmax(axis=1), UNKNOWN)


def by_forecast(forecasts: list[Forecast]) -> Iterator[tuple[Forecast, Flags]]:
    """Yield each forecast once, with the episodes that have it. Nobody may change those flags."""
    if forecasts.count(forecasts[0]) == len(forecasts):
        yield forecasts[0], _everyone(len(forecasts))
        return
    identities = np.array(list(map(id, forecasts)))
    for forecast in dict.fromkeys(forecasts):
        yield forecast, identities == id(forecast)


@cache
def _everyone(count: int) -> Flags:
    return np.ones(count, np.bool_)


def as_batch(observation: Any) -> Any:
    if isinstance(observation, dict):
        return {key: values[None] for key, values in observation.items()}
    return np.asarray(observation)[None]


def first_of(observations: Arrays) -> Arrays:
    return {key: values[0] for key, values in observations.items()}
