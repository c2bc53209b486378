"""From a network's scores to choices, and the check of a learner's own. It needs no torch."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from bss_gym import checks
from bss_gym.errors import InputError

from ..features.featurizer import Flags
from .design import Design


def likeliest(design: Design, scores: NDArray[Any], space: spaces.Space[Any], masks: Flags) -> NDArray[Any]:
    """Return each episode's likeliest allowed choice."""
    if isinstance(space, spaces.Box):
        return np.asarray(
            (np.tanh(scores) if design.algorithm == "sac" else scores).clip(space.low, space.high)
        )
    if design.algorithm == "maskable-ppo":  # The others never met a mask in training.
        scores = np.where(masks, scores, -np.inf)
    return best_choices(scores, space)


def best_choices(scores: NDArray[Any], space: spaces.Space[Any]) -> NDArray[np.int64]:
    """Return the choice with the highest score, for each part of a discrete action."""
    if isinstance(space, spaces.MultiDiscrete):
        parts = np.split(scores, space.nvec.cumsum()[:-1], axis=1)
        return np.column_stack([part.argmax(axis=1) for part in parts])
    return np.asarray(scores.argmax(axis=1))


def checked_choices(choices: Any, space: Any, leading: tuple[int, ...]) -> NDArray[Any]:
    """Return a learner's choices as a batch. Continuous ones are cut to their bounds."""
    shape = (*leading, *space.shape)
    if isinstance(space, spaces.Box):
        checked = checks.array("The action", choices, np.float32, shape, -1e30, 1e30).clip(
            space.low, space.high
        )
    else:
        is_plain = isinstance(choices, np.ndarray) and (choices.dtype, choices.shape) == (np.int64, shape)
        checked = choices if is_plain else checks.array("The action", choices, np.int64, shape, 0, 2**31)
        # Read without their sign, negative numbers are too large as well.
        if np.count_nonzero(checked.view(np.uint64) >= (space.nvec if space.shape else space.n)):
            raise InputError(f"The action {choices!r} is outside the action space, which is {space}.")
    return checked.reshape(-1, *space.shape)
