"""Trained agents as policies. Only a user's own network needs torch to play."""

from pathlib import Path
from typing import Any

from bss_gym.envs.registry import short_name
from bss_gym.policies.protocol import Policy

from .agent import load_player

SHIPPED = Path(__file__).parent / "shipped"


def shipped(view: Any) -> Policy:
    """The policy `ppo`."""
    return trained(view, str(SHIPPED / short_name(view.task_type.id)))


def trained(view: Any, folder: str) -> Policy:
    """The agent in a folder that `bss-gym train` wrote."""
    return load_player(view, Path(folder))
