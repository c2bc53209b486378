"""Finding policies by environment and name, through the entry-point group `bss_gym.policies`."""

import inspect
from collections.abc import Callable
from importlib.metadata import entry_points
from typing import Any

import gymnasium as gym

from .. import checks
from ..envs import env_spec
from ..envs.single import SingleEnv
from ..envs.view import OracleView
from ..errors import InputError
from .protocol import Policy, PolicyFactory

GROUP, BOUNDS = "bss_gym.policies", "bss_gym.bounds"


def list_policies(env: str = "TruckRouting") -> list[str]:
    """Return the names of the installed policies for an environment."""
    prefix = f"{env_spec(env).name}."
    return sorted(
        name.removeprefix(prefix) for name in entry_points(group=GROUP).names if name.startswith(prefix)
    )


def make_policy(policy: str | PolicyFactory, env: gym.Env[Any, Any], /, **settings: Any) -> Policy:
    """Build a policy for an environment, from its name or its class.

    The policy is given the environment's view, never the environment, which knows the coming trips.
    """
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, SingleEnv):
        raise InputError(f"A policy needs a single bss-gym environment, as gym.make returns it, not {env!r}.")
    factory = find_policy(policy, inner.task.name, settings)
    made = factory(inner.oracle_view() if is_oracle(policy) else inner.view, **settings)
    if not isinstance(made, Policy):
        raise InputError(f"{policy!r} gave {made!r}, which lacks reset(seed) or act(observation).")
    return made


def is_oracle(policy: str | PolicyFactory) -> bool:
    """The name alone decides, so that no table can show a policy that sees the future as a fair one."""
    return "oracle" in (policy if isinstance(policy, str) else getattr(policy, "__name__", "")).lower()


def find_bound(env: str) -> Callable[[OracleView], float | None] | None:
    """Return the function that gives a lower bound on the cost of a day, where an environment has one."""
    return next((entry.load() for entry in entry_points(group=BOUNDS, name=env)), None)


def find_policy(policy: str | PolicyFactory, env: str, settings: dict[str, Any]) -> PolicyFactory:
    """Return a policy's factory, having checked that it takes these settings."""
    if isinstance(policy, str):
        checks.known_names(f"{env} policy", [policy], list_policies(env))
        factory: PolicyFactory = entry_points(group=GROUP)[f"{env}.{policy}"].load()
    elif callable(policy):
        factory = policy
    else:
        raise InputError(
            f"A policy must be a name, or a class or function that takes the view, not {policy!r}."
        )

    parameters = list(inspect.signature(factory).parameters.values())
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
        name = getattr(policy, "__name__", policy)
        checks.known_names(f"setting of {name}", settings, [parameter.name for parameter in parameters[1:]])
    return factory
