"""Finding policies by name, through entry points that each name the ID that they serve."""

import inspect
import os
import re
from collections.abc import Callable
from copy import copy
from functools import partial
from importlib.metadata import EntryPoint
from typing import Any, NamedTuple

import gymnasium as gym
from gymnasium.vector import VectorEnv

from .. import checks
from .._util.files import PathLike, user_path
from .._util.import_paths import IMPORT_PATH, entry_points, imported
from .._util.spelling import is_folder, name_and_settings
from ..envs.base.task import Task
from ..envs.base.wrapping import inner_env
from ..envs.batched import BatchedEnv
from ..envs.registry import DEFAULT_ENV, env_spec, short_name, spellings
from ..envs.single import SingleEnv
from ..envs.variants import task_type_of
from ..envs.view import OracleView
from ..errors import InputError, unknown
from .adapters import BatchPolicy, ByForecast
from .protocol import Policy, PolicyFactory

GROUP, BOUNDS, LOADERS = "bss_gym.policies", "bss_gym.bounds", "bss_gym.loaders"
EVERY_ENV, AGENT = "*", "ppo"

PolicyLike = PathLike | PolicyFactory


class Found(NamedTuple):
    factory: PolicyFactory
    beneath: bool = False  # It knows only the observations and actions beneath any wrappers.


def list_policies(env: str = DEFAULT_ENV) -> list[str]:
    """Name the installed policies that can play an environment.

    Parameters
    ----------
    env : str, default "TruckRouting"
        The environment's name or ID. A variant also has the policies of the environment that it is built on.

    Returns
    -------
    list of str
        The names that `make_policy` and `compare` take, in alphabetical order.
    """
    return _names(task_type_of(env).id, env_spec(env).id)


def usual_policies(task: Task | type[Task], env_id: str) -> str:
    """Return what `compare` plays unless told otherwise: the task's own choice, and the shipped agent if it has one."""
    own = task.default_policies
    return f"{own},{AGENT}" if AGENT in _names(task.id, env_id) and AGENT not in own.split(",") else own


def make_policy(
    policy: PolicyLike, env: gym.Env[Any, Any] | VectorEnv[Any, Any, Any], /, **settings: Any
) -> Policy:
    """Build a policy for an environment.

    The policy is given the environment's view, and never the environment, which knows the coming trips.

    Parameters
    ----------
    policy
        A name from `list_policies`, a training folder, "module:callable", or a class or function that takes
        the view. Settings may follow a name, as in "greedy:horizon_hours=3".
    env
        A single environment from `gym.make`, or a batch from `gym.make_vec`. An oracle plays only a single
        one.
    **settings
        The policy's own settings, such as `horizon_hours=3`.

    Returns
    -------
    Policy
        For a batch, its `act` takes the observations of all slots and returns their actions.
    """
    if isinstance(policy, str):
        policy, spelled = name_and_settings(policy)
        for name in spelled.keys() & settings.keys():
            raise InputError(f"The setting {name!r} is given twice.")
        settings |= spelled
    inner = inner_env(env, "A policy")
    factory, beneath = find_policy(policy, inner, settings)
    build: Callable[[Any], Policy] = partial(build_policy, policy, factory, settings=settings)
    if beneath and inner.task.builds_by_forecast:  # Whoever gives a class of their own gets that very object.
        build = partial(ByForecast, build)
    if isinstance(inner, SingleEnv):
        return build(view_for(factory, inner))
    if is_oracle(factory):
        raise InputError(f"The oracle {policy!r} plays only a single environment, as gym.make returns it.")
    # A policy that can act for all slots at once offers to do so.
    whole = factory.for_batch(copy(inner.view), **settings) if hasattr(factory, "for_batch") else None
    return whole or BatchPolicy(inner, build)


def view_for(factory: PolicyFactory, env: SingleEnv) -> Any:
    return env.oracle_view() if is_oracle(factory) else copy(env.view)


def build_policy(policy: PolicyLike, factory: PolicyFactory, view: Any, settings: dict[str, Any]) -> Policy:
    made = factory(view, **settings)
    if not isinstance(made, Policy):
        raise InputError(f"{policy!r} gave {made!r}, which lacks reset(seed) or act(observation).")
    return made


def is_oracle(factory: PolicyFactory) -> bool:
    """Return whether it asks to see the future. This one answer decides both its view and its rank."""
    if isinstance(factory, partial) and is_oracle(factory.func):
        return True
    return getattr(factory, "oracle", False) is True


def named_factory(name: str, env: str) -> PolicyFactory:
    return _named(name, task_type_of(env).id, env_spec(env).id).factory


def find_bound(env_id: str) -> Callable[[OracleView], float | None] | None:
    """Return the function that gives a lower bound on the cost of a day, where an environment has one."""
    return next(
        (entry.load() for entry in entry_points(group=BOUNDS) if entry.name in spellings(env_id)), None
    )


def find_policy(policy: PolicyLike, env: SingleEnv | BatchedEnv, settings: dict[str, Any]) -> Found:
    """Return a policy's factory, having checked that it takes these settings."""
    if isinstance(policy, str):
        found = _named(policy, env.task.id, env.view.env_id)
    elif isinstance(policy, os.PathLike):
        found = Found(InFolder(os.fspath(policy)), beneath=True)
    elif callable(policy):
        found = Found(policy)
    else:
        raise InputError(
            f"A policy must be a name, a folder, or a class or function that takes the view, not {policy!r}."
        )

    try:
        signature = inspect.signature(found.factory)
        signature.bind_partial("the view")
    except (TypeError, ValueError):
        raise InputError(f"The policy {policy!r} must take the view as its first argument.") from None
    parameters = list(signature.parameters.values())
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
        name = getattr(policy, "__name__", policy)
        checks.known_names(f"setting of {name}", settings, [parameter.name for parameter in parameters[1:]])
    return found


def _named(name: str, base_id: str, env_id: str) -> Found:
    for served in (env_id, base_id, EVERY_ENV):
        if entry := _serving(served).get(name):
            return Found(entry.load(), served == base_id)
    if name.lower().endswith(".zip") and not is_folder(name):
        raise InputError(
            f"{name} is not opened: a model of Stable-Baselines3 holds pickles, which can run any code. "
            f"If you trust it, name its loader: bss_gym.agents:load_sb3:path={name}"
        )
    if is_folder(name) or re.search(r"[/\\]", name):
        return Found(InFolder(name), beneath=True)
    if re.fullmatch(IMPORT_PATH, name):
        factory = imported("policy", name, "A setting is written name:KEY=VALUE.")
        if not callable(factory):
            raise InputError(f"{name!r} is {factory!r}, not a class or function that takes the view.")
        return Found(factory)
    known = [*_names(base_id, env_id), "a training folder", "module:callable"]
    raise unknown(f"{short_name(env_id)} policy", name, known)


def _names(base_id: str, env_id: str) -> list[str]:
    return sorted({*_serving(env_id), *_serving(base_id), *_serving(EVERY_ENV)})


def _serving(env_id: str) -> dict[str, EntryPoint]:
    """An entry point's name is any spelling of the ID, a dot, and the policy's name."""
    entries = entry_points(group=GROUP)
    return {
        entry.name.removeprefix(prefix): entry
        for prefix in (f"{spelling}." for spelling in spellings(env_id))
        for entry in entries
        if entry.name.startswith(prefix)
    }


class InFolder:
    """The factory of a trained agent."""

    def __init__(self, folder: str) -> None:
        self.folder = user_path(folder)

    def __call__(self, view: Any) -> Any:
        return entry_points(group=LOADERS)["folder"].load()(view, str(self.folder))
