"""Finding policies by environment and name, through the entry-point group `bss_gym.policies`."""

import inspect
from importlib.metadata import entry_points
from typing import Any

import gymnasium as gym

from .. import checks
from ..envs import env_spec
from ..envs.single import SingleEnv
from ..errors import InputError
from .protocol import Policy, PolicyFactory

GROUP = "bss_gym.policies"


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
    made = factory(inner.view, **settings)
    if not isinstance(made, Policy):
        raise InputError(f"{policy!r} gave {made!r}, which lacks reset(seed) or act(observation).")
    return made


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
