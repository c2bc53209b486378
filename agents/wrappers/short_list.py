"""For loading only: datasets up to release 0.2.0 rebuild `ShortList` through this module, mostly without a version."""

from typing import Any

from bss_gym.envs.base.wrapping import inner_env

from . import listing


def ShortList(env: Any, version: int | None = None) -> Any:  # noqa: N802 - the name that they hold
    usual = 2 if inner_env(env, "ShortList").task.id == "BSS/Redeployment-v0" else 1
    return listing.ShortList(env, version or usual)
