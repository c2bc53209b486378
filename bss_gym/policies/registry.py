"""Finding policies by environment and name, through the entry-point group `bss_gym.policies`."""

import inspect
import os
import re
import sys
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import gymnasium as gym

from .. import checks
from ..envs import env_spec
from ..envs.single import single_env
from ..envs.view import OracleView
from ..errors import InputError, unknown
from ..files import PathLike
from .protocol import Policy, PolicyFactory

GROUP, BOUNDS, LOADERS = "bss_gym.policies", "bss_gym.bounds", "bss_gym.loaders"
IMPORT_PATH = r"\w+(?:\.\w+)*:\w+(?:\.\w+)*"

PolicyLike = PathLike | PolicyFactory


def list_policies(env: str = "TruckRouting") -> list[str]:
    """Return the names of the installed policies for an environment."""
    prefix = f"{env_spec(env).name}."
    return sorted(
        name.removeprefix(prefix) for name in entry_points(group=GROUP).names if name.startswith(prefix)
    )


def make_policy(policy: PolicyLike, env: gym.Env[Any, Any], /, **settings: Any) -> Policy:
    """Build a policy for an environment, from its name, its training folder, `module:callable` or its class.

    The policy is given the environment's view, never the environment, which knows the coming trips.
    """
    inner = single_env(env, "A policy")
    factory = find_policy(policy, inner.task.name, settings)
    made = factory(inner.oracle_view() if is_oracle(policy) else inner.view, **settings)
    if not isinstance(made, Policy):
        raise InputError(f"{policy!r} gave {made!r}, which lacks reset(seed) or act(observation).")
    return made


def is_oracle(policy: PolicyLike) -> bool:
    """The name alone decides, so that no table can show a policy that sees the future as a fair one."""
    return "oracle" in (policy if isinstance(policy, str) else getattr(policy, "__name__", "")).lower()


def find_bound(env: str) -> Callable[[OracleView], float | None] | None:
    """Return the function that gives a lower bound on the cost of a day, where an environment has one."""
    return next((entry.load() for entry in entry_points(group=BOUNDS, name=env)), None)


def find_policy(policy: PolicyLike, env: str, settings: dict[str, Any]) -> PolicyFactory:
    """Return a policy's factory, having checked that it takes these settings."""
    if isinstance(policy, str):
        factory = _named(policy, env)
    elif isinstance(policy, os.PathLike):
        factory = InFolder(os.fspath(policy))
    elif callable(policy):
        factory = policy
    else:
        raise InputError(
            f"A policy must be a name, a folder, or a class or function that takes the view, not {policy!r}."
        )

    try:
        signature = inspect.signature(factory)
        signature.bind_partial("the view")
    except (TypeError, ValueError):
        raise InputError(f"The policy {policy!r} must take the view as its first argument.") from None
    parameters = list(signature.parameters.values())
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
        name = getattr(policy, "__name__", policy)
        checks.known_names(f"setting of {name}", settings, [parameter.name for parameter in parameters[1:]])
    return factory


def _named(name: str, env: str) -> PolicyFactory:
    if name in list_policies(env):
        factory: PolicyFactory = entry_points(group=GROUP)[f"{env}.{name}"].load()
        return factory
    if os.path.isdir(name) or re.search(r"[/\\]", name):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        return InFolder(name)
    if re.fullmatch(IMPORT_PATH, name):
        return _imported(name)
    raise unknown(f"{env} policy", name, [*list_policies(env), "a training folder", "module:callable"])


class InFolder:
    """The factory of a trained agent."""

    def __init__(self, folder: str) -> None:
        self.folder = Path(os.path.expanduser(folder))  # noqa: PTH111 - it never raises

    def __call__(self, view: Any) -> Any:
        return entry_points(group=LOADERS)["folder"].load()(view, str(self.folder))


def _imported(path: str) -> PolicyFactory:
    """The working folder is searched last, because a console script's path does not hold it."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        factory: PolicyFactory = resolve_name(path)
    except Exception as error:
        hint = "A setting is written name:KEY=VALUE."
        raise InputError(f"Cannot import the policy {path!r} as module:callable: {error}. {hint}") from error
    if not callable(factory):
        raise InputError(f"{path!r} is {factory!r}, not a class or function that takes the view.")
    return factory
