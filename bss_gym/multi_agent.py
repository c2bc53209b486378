"""The PettingZoo environments: all that the built-in environments' own `multi_agent` modules define."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ._util.extras import require
from .envs.registry import BUILT_IN

require("pettingzoo", "pettingzoo")

_CLASSES = {
    name: found
    for classes in BUILT_IN.values()
    if find_spec(module := f"{__package__}.envs.{classes.partition(':')[0]}.multi_agent")
    for name, found in vars(import_module(module)).items()
    if isinstance(found, type) and found.__module__ == module
}
__all__ = list(_CLASSES)


def __getattr__(name: str) -> Any:
    if name not in _CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _CLASSES[name]
