"""Networks, training and the shipped agents. They need the extra `agents`. docs/agents.md describes them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .extra import require_extra

if TYPE_CHECKING:
    from .training import train
    from .vec_env import make_vec_env

__all__ = ["make_vec_env", "train"]

# Loaded on first use, so that the command line starts without torch.
_MODULES = {"make_vec_env": "vec_env", "train": "training"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require_extra()
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
