"""The native batches that training plays."""

from typing import Any

import numpy as np

from bss_gym.envs.batched import BatchedEnv
from bss_gym.envs.variants import make_batched
from bss_gym.errors import InputError
from bss_gym.scenario.catalogue import UNSEEN, is_unseen

from ..forms import Form
from ..wrappers.listing import BatchedShortList


def make_batch(env: str, episodes: int, /, **arguments: Any) -> BatchedEnv:
    for name in arguments.keys() & {"num_envs", "autoreset_mode"}:
        raise InputError(f"{name} cannot be set here.")
    return make_batched(env, num_envs=episodes, autoreset_mode="SameStep", **arguments)


def city_batch(env: str, episodes: int, split: str, city: dict[str, Any]) -> BatchedEnv:
    """Return a batch to train or to validate on, which an unseen city never is."""
    # Its name is refused before it is fetched, and its demand under any name.
    if (name := city.get("scenario")) not in tuple(UNSEEN):
        envs = make_batch(env, episodes, split=split, **city)
        if not is_unseen(envs.scenario):
            return envs
    raise InputError(
        f"{name or env} is an unseen city of the benchmark, on which nobody trains or validates. Choose another."
    )


def for_network(envs: BatchedEnv, network: str, discrete: bool, featurizer: int | None = None) -> Any:
    """Wrap a batch as an agent sees it, through this version of its featurizer or else the newest."""
    if network == "mlp":
        return Form(flat=True, discrete=discrete).around(envs)
    return BatchedShortList(envs, featurizer)


def joined(parts: list[Any]) -> Any:
    """Join the arrays, or the dictionaries of arrays, of several batches."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], dict):
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return np.concatenate(parts)
