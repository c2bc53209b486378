"""The Gymnasium environments. Each has a task with its rules, which `single` and `batched` adapt."""

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from ..errors import unknown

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
