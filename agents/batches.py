"""The native batches that training plays."""

from typing import Any

import numpy as np

from bss_gym.envs.batched import BatchedEnv
from bss_gym.envs.variants import make_batched
from bss_gym.errors import InputError

from .forms import Form
from .lenses import lens_versions
from .wrappers.short_list import BatchedShortList


def make_batch(env: str, episodes: int, /, **arguments: Any) -> BatchedEnv:
    for name in arguments.keys() & {"num_envs", "autoreset_mode"}:
        raise InputError(f"{name} cannot be set here.")
    return make_batched(env, num_envs=episodes, autoreset_mode="SameStep", **arguments)


def for_network(envs: BatchedEnv, network: str, discrete: bool, lens: int | None = None) -> Any:
    """Wrap a batch as an agent sees it, through this version of its lens or else the newest."""
    if network == "mlp":
        return Form(flat=True, discrete=discrete).around(envs)
    return BatchedShortList(envs, lens or max(lens_versions(envs.view)))


def joined(parts: list[Any]) -> Any:
    """Join the arrays, or the dictionaries of arrays, of several batches."""
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], dict):
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return np.concatenate(parts)
