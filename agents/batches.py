"""The native batches that training plays."""

from typing import Any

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
