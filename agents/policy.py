"""Trained agents as policies. The factories load without torch, so that they can say how to install it."""

from pathlib import Path
from typing import Any

from bss_gym.envs.registry import short_name
from bss_gym.policies.protocol import Policy

from .extra import require_extra

SHIPPED = Path(__file__).parent / "shipped"


def shipped(view: Any) -> Policy:
    """The policy `ppo`."""
    return trained(view, str(SHIPPED / short_name(view.task_type.id)))


def shipped_for_days(view: Any) -> Policy:
    """The policy `ppo` in a week: the agent of TruckRouting."""
    return trained(view, str(SHIPPED / "TruckRouting"))


def trained(view: Any, folder: str) -> Policy:
    """The agent in a folder that `bss-gym train` wrote."""
    require_extra()
    from .agent import load_player

    return load_player(view, Path(folder))
