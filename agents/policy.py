"""Trained agents as policies. Only a user's own network needs torch to play."""

from pathlib import Path
from typing import Any

from bss_gym.envs.registry import short_name
from bss_gym.policies.dispatching import Dispatched
from bss_gym.policies.protocol import Policy

from .agent import load_player

SHIPPED = Path(__file__).parent / "shipped"


class _Shipped(Dispatched):
    def __init__(self, view: Any) -> None:
        self._player = load_player(self._dispatch(view), SHIPPED / short_name(view.task_type.id))

    def reset(self, seed: int | None = None) -> None:
        self._player.reset(seed)

    def _order(self, observation: Any) -> Any:
        return self._player.act(observation)


def shipped(view: Any) -> Policy:
    """The policy `ppo`."""
    return _Shipped(view)


def trained(view: Any, folder: str) -> Policy:
    """The agent in a folder that `bss-gym train` wrote."""
    return load_player(view, Path(folder))
