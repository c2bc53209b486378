"""What a comparison plays, checked before any of it is played."""

import json
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__, checks
from ..envs import env_spec, make_single
from ..envs.single import SingleEnv
from ..errors import InputError
from ..policies.registry import find_bound, find_policy
from ..scenario.catalogue import ScenarioLike
from .entrants import Entrant, Policies, parse_entrants
from .folder import FORMAT, VERSION

DEFAULT_POLICIES = {
    "TourPlanning": "nothing,random,gch,pilot-vnd",
    "Redeployment": "fixed,random,milp,online-stochastic:samples=100,expected-value",
}
USUAL_POLICIES = "nothing,random,greedy"
# Where days are sampled without end.
DEFAULT_EPISODES = 100
MAX_EPISODES, MAX_SEED = 1_000_000, 2**62
PACKAGES = ("gymnasium", "mip", "numba", "numpy")


@dataclass(frozen=True)
class Contest:
    env: SingleEnv
    env_id: str
    settings: dict[str, Any]
    entrants: list[Entrant]
    seeds: Sequence[int]
    reference: str
    bound: bool

    def described(self) -> dict[str, Any]:
        """Return what `run.json` says of it."""
        scenario, days, seeds = self.env.scenario, self.env.days, self.seeds
        run = {
            "format": FORMAT,
            "version": VERSION,
            "env": self.env_id,
            "scenario": scenario.name,
            "scenario_digest": scenario.digest(),
            "stations": len(scenario.stations),
            "credit": scenario.credit,
            "split": days.split,
            "recorded": days.recorded,
            "days": len(set(map(days.ticket, seeds))),
            "episodes": len(seeds),
            "seeds": f"{seeds[0]} to {seeds[-1]}" if _consecutive(seeds) else list(seeds),
            "settings": {key: np.asarray(value).tolist() for key, value in self.settings.items()},
            "policies": [entrant.label for entrant in self.entrants],
            "reference": self.reference,
            "bound": self.bound,
            "bss_gym": __version__,
            "versions": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
            "processor": _processor(),
        }
        return dict(json.loads(json.dumps(run, default=str)))


def make_contest(
    policies: Policies | None = None,
    env: str = "TruckRouting",
    scenario: ScenarioLike | None = None,
    split: str = "test",
    episodes: int | None = None,
    seed: int | Sequence[int] = 0,
    reference: str | None = None,
    settings: Mapping[str, Any] | None = None,
    bound: bool = True,
) -> Contest:
    """`compare` explains the arguments."""
    spec, settings = env_spec(env), dict(settings or {})
    entrants = parse_entrants(
        DEFAULT_POLICIES.get(spec.name, USUAL_POLICIES) if policies is None else policies
    )
    labels = [entrant.label for entrant in entrants]
    reference = labels[0] if reference is None else reference
    checks.known_names("reference policy", [reference], labels)
    for entrant in entrants:
        find_policy(entrant.policy, spec.name, entrant.settings)
    for name in {"scenario", "split"} & settings.keys():
        raise InputError(f"{name} is an argument of its own, not a setting.")
    made = make_single(env, split=split, **settings, **({} if scenario is None else {"scenario": scenario}))
    seeds = _seeds(seed, episodes, len(made.days.names) or DEFAULT_EPISODES)
    with_bound = checks.flag("bound", bound) and find_bound(spec.name) is not None
    return Contest(made, spec.id, settings, entrants, seeds, reference, with_bound)


def _seeds(seed: Any, episodes: int | None, usual: int) -> Sequence[int]:
    if not isinstance(seed, list | tuple | range | np.ndarray):
        first = checks.whole("seed", seed, 0, MAX_SEED)
        return range(
            first, first + checks.whole("episodes", usual if episodes is None else episodes, 1, MAX_EPISODES)
        )
    seeds = [checks.whole("Each seed", each, 0, MAX_SEED) for each in seed]
    if episodes is not None or not seeds or len(set(seeds)) < len(seeds):
        raise InputError(
            "A list of seeds takes the place of episodes, and must name one or more seeds, each once."
        )
    return seeds


def _consecutive(seeds: Sequence[int]) -> bool:
    return list(seeds) == list(range(seeds[0], seeds[0] + len(seeds)))


def _processor() -> str:
    with suppress(OSError, IndexError):
        return Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    return platform.processor() or platform.machine()
