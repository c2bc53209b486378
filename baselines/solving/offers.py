"""What each paper's package offers to `bss-gym solve`, through the entry-point group `bss_gym.solvers`."""

from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, NamedTuple

from bss_gym import checks
from bss_gym.envs import env_spec
from bss_gym.errors import InputError
from bss_gym.scenario.catalogue import DEFAULT_SCENARIO, load_scenario
from bss_gym.scenario.model import Scenario

GROUP = "bss_gym.solvers"


@dataclass(frozen=True)
class Offer:
    """Every start of `bss-gym` reads the offers, so a module that holds one must not import its solver."""

    methods: tuple[str, ...]
    envs: tuple[str, ...]  # full IDs, since a new version may be another problem; the first is the default
    module: str  # has `SETTINGS` and `printout(request)`, and is loaded only when chosen
    preferred: bool = False  # over other offers with the same method


class Request(NamedTuple):
    method: str
    env: str  # a full ID
    scenario: str | None
    settings: dict[str, Any]
    seed: int
    time_limit: float | None

    def given(self, *names: str) -> dict[str, Any]:
        """Return those of these settings that the user gave."""
        return {name: self.settings[name] for name in names if name in self.settings}

    def city(self) -> Scenario:
        return load_scenario(DEFAULT_SCENARIO if self.scenario is None else self.scenario)


def installed_offers() -> list[Offer]:
    """The preferred come first. Names order the rest, so that the order of installing does not matter."""
    entries = sorted(entry_points(group=GROUP), key=lambda entry: entry.name)
    return sorted((entry.load() for entry in entries), key=lambda offer: not offer.preferred)


def method_names() -> list[str]:
    return list(dict.fromkeys(method for offer in installed_offers() for method in offer.methods))


def find_offer(method: str, env: str | None) -> tuple[Offer, str]:
    """Return the offer of a method for an environment's name or ID, and the full ID."""
    checks.known_names("method", [method], method_names())
    served: dict[str, Offer] = {}
    for offer in installed_offers():
        if method in offer.methods:
            served |= {env_id: offer for env_id in offer.envs if env_id not in served}
    env_id = env_spec(env).id if env else next(iter(served))
    if env_id not in served:
        raise InputError(f"The method {method} does not serve {env_id}. Choose from: {', '.join(served)}.")
    return served[env_id], env_id
