"""What a wrapper needs of the environment beneath it."""

from typing import Any

import gymnasium as gym

from bss_gym.envs.base.wrapping import inner_env, layers, name_of, spaces_of
from bss_gym.errors import InputError


def view_beneath(env: Any, user: str) -> Any:
    """Return the view, if the observation is still the environment's own."""
    view = inner_env(env, user).view
    *wrappers, _ = layers(env)
    for layer in reversed(wrappers):
        says_so = isinstance(layer, gym.ObservationWrapper | gym.vector.VectorObservationWrapper)
        if says_so or spaces_of(layer)[0] != view.observation_space:
            raise InputError(
                f"{user} needs the environment's own observation, but {name_of(layer)} has changed it. "
                f"Put {user} beneath that."
            )
    return view
