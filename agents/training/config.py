"""The configuration of a training run."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from gymnasium import spaces

from bss_gym import checks
from bss_gym._util.files import PathLike, read_toml
from bss_gym.envs.registry import DEFAULT_ENV, VALUES_ENV, env_spec, short_name
from bss_gym.envs.trips.task import TripTask
from bss_gym.envs.variants import make_env, task_type_of
from bss_gym.errors import InputError, unknown
from bss_gym.learned.values import VALUE_NET

from ..networks.design import NETWORKS, check_design

CONFIGS = Path(__file__).parents[1] / "configs"
OFF_POLICY = ("dqn", "sac")


@dataclass(frozen=True)
class Config:
    """An environment's own configuration changes some of these defaults. `dqn` and `sac` train only `mlp`, and without imitation.

    Parameters
    ----------
    env
        The environment.
    cities
        The cities to train on, as a list of tables of the environment's arguments, such as `{ scenario =
        "bergen", trucks = 2 }`. They share the episodes equally. Default: the configuration's.
    validation_cities
        The cities on whose validation days the best network is chosen. Default: the same as `cities`.
    algorithm
        PPO with action masks. The others are `ppo`, `dqn` on the discrete actions, and `sac`. `sac` needs
        continuous actions, as in `FillLevel`, and `maskable-ppo` needs discrete ones. `value-net` learns
        station values.
    network
        The shared network, `mlp`, or your own as `module:name`, which playing then imports too.
    width
        The width of the network's layers. Default: 32, or 128 for `mlp`.
    steps
        The decisions to learn from. With 0, you get the untrained network.
    seed
        The training seed.
    imitate
        A policy to copy before reinforcement learning begins, such as `greedy:horizon_hours=2`. Oracles
        are refused.
    imitation_steps
        How many of that policy's decisions are collected.
    imitation_epochs
        The passes over them.
    episodes
        The episodes that are played side by side, rounded up to the same number for each city.
    same_episode
        So many slots play the same days or weeks. Each step's advantage is then judged against the
        others' at the same time, which takes out the riders' luck. It needs `maskable-ppo` and an
        environment with riders, and trains on the CPU.
    rollout_steps
        The steps of each episode between two updates of the network.
    batch_size
        The size of a minibatch. PPO takes the next size that divides the collected steps evenly.
    epochs
        The passes over the collected steps in an update.
    learning_rate
        It falls linearly to zero over the run.
    gamma
        The discount factor.
    gae_lambda
        The λ of generalised advantage estimation.
    entropy
        The weight of the entropy bonus, which rewards exploration.
    hint_weight
        How strongly the untrained network follows its hints. A lower value explores more, and 0 hides the
        hints. Your own network sees them multiplied by this, by default by 1.
    noise
        The initial standard deviation of `ppo`'s continuous actions. For `value-net`, the noise on its
        features.
    reward_scale
        A factor on the rewards from which the network learns.
    expected_share
        The weight of the control variate in the shaped reward, from 0 to 1.
    validations
        How often the agent is validated after its start, and at most once for each update.
    openings
        The openings from which each validation week is played.
    validation_episodes
        The most episodes that a validation plays in each city. Default: by the size of the city.
    rows
        For `value-net`, the stations and moments that are drawn from each city.
    """

    env: str
    cities: list[dict[str, Any]] = field(default_factory=lambda: [{}])
    algorithm: str = "maskable-ppo"
    network: str = "shared"
    width: int = 32
    steps: int = 1_000_000
    seed: int = 0
    imitate: str = ""
    imitation_steps: int = 20_000
    imitation_epochs: int = 5
    episodes: int = 256
    rollout_steps: int = 64
    batch_size: int = 1_024
    epochs: int = 2
    learning_rate: float = 3e-3
    gamma: float = 1.0
    gae_lambda: float = 0.8
    entropy: float = 0.0
    hint_weight: float = 1.0
    noise: float = 0.3
    reward_scale: float = 0.05
    expected_share: float = 0.0
    validations: int = 10
    validation_cities: list[dict[str, Any]] | None = None
    validation_episodes: int | None = None
    same_episode: int | None = None
    rows: int | None = None
    openings: int | None = None

    def __post_init__(self) -> None:
        check_design(self.algorithm, self.network, self.width)
        checks.text("imitate", self.imitate)
        checks.whole("seed", self.seed, 0, 2**31)
        checks.whole("steps", self.steps, 0)
        for name in ("imitation_steps", "imitation_epochs", "episodes", "epochs", "validations"):
            checks.whole(name, getattr(self, name), 1, 10**8)
        for name in ("rollout_steps", "batch_size"):
            checks.whole(name, getattr(self, name), 2, 10**6)
        for name in ("learning_rate", "gamma", "gae_lambda", "entropy", "expected_share"):
            checks.number(name, getattr(self, name), 0, 1)
        checks.number("hint_weight", self.hint_weight, 0, 1e3)
        for name in ("noise", "reward_scale"):
            checks.number(name, getattr(self, name), 1e-6, 1e3)
        for name, most in (
            ("validation_episodes", 10**8),
            ("same_episode", 64),
            ("rows", 10**7),
            ("openings", 1_000),
        ):
            if getattr(self, name) is not None:
                checks.whole(name, getattr(self, name), 1, most)
        _check_cities("cities", self.cities)
        if self.validation_cities is not None:
            _check_cities("validation_cities", self.validation_cities)
        if self.algorithm in OFF_POLICY and (self.network != "mlp" or self.imitate):
            raise InputError(f"{self.algorithm} trains only network=mlp, and without imitation.")

    def check_suited(self, chosen: Collection[str]) -> None:
        """Refuse what the algorithm cannot do, and a setting of the user's own choice that is for another."""
        is_value_net, task = self.algorithm == VALUE_NET, task_type_of(self.env)
        if is_value_net and (short_name(task.id), self.network) != (VALUES_ENV, "mlp"):
            raise InputError(f"{VALUE_NET} trains only network=mlp, and only in TruckWeek.")
        foreign = set(SETTINGS) - _FOR_ALL - _FOR_VALUES if is_value_net else _FOR_VALUES
        for name in (name for name in chosen if name in foreign):
            raise InputError(f"{name} would have no effect with {self.algorithm}. Leave it out.")
        has_clock = issubclass(task, TripTask) and self.algorithm == "maskable-ppo" and self.network != "mlp"
        if (self.same_episode or 1) > 1 and not has_clock:
            raise InputError(
                "same_episode needs maskable-ppo, a network other than mlp, and an environment with riders."
            )

    def check_actions(self, space: spaces.Space[Any]) -> None:
        continuous = isinstance(space, spaces.Box)
        if self.algorithm == ("maskable-ppo" if continuous else "sac"):
            choices = "ppo, sac or dqn" if continuous else "maskable-ppo, ppo or dqn"
            raise InputError(f"{self.algorithm} does not suit the actions of {self.env}. Choose {choices}.")

    def check_used(self, chosen: Collection[str], space: Any, has_control_variate: bool) -> None:
        """Refuse a setting of the user's own choice that would change nothing."""
        is_gaussian = self.algorithm == "ppo" and isinstance(space, spaces.Box)
        on_policy = self.algorithm not in OFF_POLICY
        needs = {
            "a network other than mlp": (self.network != "mlp", ["hint_weight"]),
            "a control variate, which mlp, FillLevel and TourPlanning lack": (
                has_control_variate,
                ["expected_share"],
            ),
            "ppo on continuous actions": (is_gaussian, ["noise"]),
            "a policy to imitate": (bool(self.imitate), ["imitation_steps", "imitation_epochs"]),
            "ppo or maskable-ppo": (on_policy, ["rollout_steps", "epochs", "gae_lambda", "entropy"]),
        }
        for need, (met, names) in needs.items():
            for name in (name for name in names if name in chosen and not met):
                raise InputError(f"{name} would have no effect here, since it needs {need}. Leave it out.")


def _check_cities(name: str, cities: object) -> None:
    if not isinstance(cities, list) or not cities or not all(isinstance(city, dict) for city in cities):
        raise InputError(
            f"{name} must list one or more tables of the environment's arguments, not {cities!r}."
        )
    if any("split" in city for city in cities):
        raise InputError("split cannot be set: agents learn on 'train', and are chosen on 'validation'.")
    if any("threads" in city for city in cities):
        raise InputError("threads belongs to the whole run, and not to a city.")


SETTINGS = [setting.name for setting in fields(Config)]
_FOR_VALUES = {"rows"}
_FOR_ALL = {"env", "cities", "algorithm", "network", "width", "steps", "seed", "batch_size", "learning_rate"}
_FOR_ALL |= {"validations", "validation_cities", "validation_episodes", "openings", "noise"}
# What changes for a plain network, unless it is given: it fits one city, and learns from the bare reward.
_PLAIN = {
    "network": "mlp",
    "width": 128,
    "epochs": 2,
    "batch_size": 1_024,
    "learning_rate": 3e-4,
    "gae_lambda": 0.95,
    "entropy": 0.0,
}
_REPLAYING = {"steps": 200_000, "episodes": 16, "batch_size": 256, "gamma": 0.99}


def load_config(
    env: str | None, file: PathLike | None, settings: dict[str, Any], stored: dict[str, Any] | None = None
) -> Config:
    """Lay a user's file over the environment's own, or over a stored run's, and the settings over both.

    A setting that the configuration does not know is an argument of the environment, in every city.
    """
    own = given_settings(file, {})
    checks.known_names(f"setting in {file}", own, SETTINGS)
    usual = {"env": VALUES_ENV if (own | settings).get("algorithm") == VALUE_NET else DEFAULT_ENV}
    spec = env_spec(env or checks.text("env", (usual | (stored or {}) | own)["env"]))
    if "env" in own and env_spec(str(own["env"])) is not spec:
        raise InputError(f"{file} is for {own['env']}, not for {short_name(spec.id)}.")
    given = own | {name: value for name, value in settings.items() if name in SETTINGS}
    arguments = {name: value for name, value in settings.items() if name not in SETTINGS}
    for name in arguments:
        if get_close_matches(name, SETTINGS, cutoff=0.8):
            raise unknown("setting", name, SETTINGS)
    if isinstance(arguments.get("scenario"), os.PathLike):
        arguments["scenario"] = os.fspath(arguments["scenario"])
    values = (stored or _defaults(spec.id, given, arguments)) | given
    values["env"] = spec.id
    config = Config(**values)
    others = [city | arguments for city in config.validation_cities or ()]
    return replace(
        config, cities=[city | arguments for city in config.cities], validation_cities=others or None
    )


def given_settings(file: PathLike | None, settings: dict[str, Any]) -> dict[str, Any]:
    """Return what is the user's own choice."""
    return (read_toml(file, "configuration") if file is not None else {}) | settings


def _defaults(env: str, given: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    """An environment without a configuration gets a plain network, and the algorithm that suits its actions."""
    name = VALUE_NET if given.get("algorithm") == VALUE_NET else short_name(task_type_of(env).id)
    if (path := CONFIGS / f"{name}.toml").is_file():
        values = read_toml(path, "configuration")
    else:
        continuous = isinstance(make_env(env, **arguments).action_space, spaces.Box)
        values = _PLAIN | {"algorithm": "ppo" if continuous else "maskable-ppo", "cities": [{}]}
    if given.get("algorithm") in OFF_POLICY:
        values |= _PLAIN | _REPLAYING | {"cities": values["cities"][:1]}
    elif given.get("network") == "mlp" and name != VALUE_NET:
        values |= _PLAIN | {"cities": values["cities"][:1]}
    elif given.get("network", "shared") not in NETWORKS:
        values |= {"hint_weight": 1.0}
    return values | {"cities": [{}]} if "scenario" in arguments else values
