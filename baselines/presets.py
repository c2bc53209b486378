"""A policy that can also be played as its paper has it."""

import inspect
from collections.abc import Callable
from typing import Any

from bss_gym import checks
from bss_gym.policies.protocol import Policy


def with_paper_preset(
    name: str, usual: Callable[..., Policy], paper: Callable[..., Policy]
) -> Callable[..., Policy]:
    """Return a factory with the setting `preset`, and those of the policy that it then builds."""

    def build(view: Any, preset: str | None = None, **settings: Any) -> Policy:
        checks.preset(preset, {"paper": {}})
        factory = usual if preset is None else paper
        known = ["preset", *list(inspect.signature(factory).parameters)[1:]]
        checks.known_names(f"setting of {name}", settings, known)
        return factory(view, **settings)

    return build
