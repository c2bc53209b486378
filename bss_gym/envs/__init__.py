"""The Gymnasium environments. Each has a task with its rules, which `single` and `batched` adapt."""

from typing import TYPE_CHECKING, Any, cast

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ..errors import unknown

if TYPE_CHECKING:
    from .batched import BatchedEnv
    from .single import SingleEnv

NAMESPACE = "BSS"
_PACKAGES = {
    "TruckRouting": "truck_routing",
    "FillLevel": "fill_level",
    "TourPlanning": "tour_planning",
    "MasterTour": "master_tour",
    "Redeployment": "redeployment",
    "MobileDocks": "mobile_docks",
}


def register_envs() -> None:
    for name, package in _PACKAGES.items():
        gym.register(
            f"{NAMESPACE}/{name}-v0",
            entry_point=f"{__name__}.{package}:{name}Env",
            vector_entry_point=f"{__name__}.{package}:{name}VectorEnv",
            # The environments check call order and actions themselves. Without wrappers,
            # `action_masks()` is at hand on what `gym.make` returns.
            order_enforce=False,
            disable_env_checker=True,
        )


def env_specs() -> list[EnvSpec]:
    return sorted(
        (spec for spec in gym.registry.values() if spec.namespace == NAMESPACE), key=lambda spec: spec.id
    )


def env_spec(env: str) -> EnvSpec:
    """Find an environment by its ID, or its newest version by its name."""
    for spec in reversed(env_specs()):
        if env in (spec.id, spec.name, spec.id.removeprefix(f"{NAMESPACE}/")):
            return spec
    raise unknown("environment", env, _PACKAGES)


def make_single(env: str, /, **arguments: Any) -> "SingleEnv":
    """Unlike `gym.make`, this takes no argument for its own."""
    return cast("SingleEnv", load_env_creator(str(env_spec(env).entry_point))(**arguments))


def make_batched(env: str, /, **arguments: Any) -> "BatchedEnv":
    return cast("BatchedEnv", load_env_creator(str(env_spec(env).vector_entry_point))(**arguments))
