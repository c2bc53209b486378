"""The main job: policies on the same days."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl
from gymnasium.envs.registration import EnvSpec, load_env_creator

from .. import checks
from ..envs import env_spec
from ..envs.single import SingleEnv
from ..errors import InputError
from ..files import PathLike, atomic_write
from ..policies.registry import find_bound, find_policy
from ..progress import progress_bar
from ..scenario.catalogue import ScenarioLike
from ..text import inert_cell, printable
from .entrants import Policies, parse_entrants
from .player import Player, Row
from .statistics import summarise
from .table import format_table
from .workers import Job, run_jobs

RESULTS_VERSION = 1
DEFAULT_POLICIES = {
    "TourPlanning": "nothing,random,gch,pilot-vnd",
    "Redeployment": "fixed,random,milp,online-stochastic:samples=100,expected-value",
}
USUAL_POLICIES = "nothing,random,greedy"
# Where days are sampled without end.
DEFAULT_EPISODES = 100
MAX_EPISODES = 1_000_000


@dataclass(frozen=True, eq=False)
class Comparison:
    """The results of `compare`. Printing it gives the table.

    Attributes
    ----------
    episodes
        One row per policy and episode.
    run
        How the comparison was made.
    """

    episodes: pl.DataFrame
    run: dict[str, Any]

    @property
    def summary(self) -> pl.DataFrame:
        """One row per policy: the figures of the table."""
        return summarise(self.episodes, self.run["reference"])

    def __str__(self) -> str:
        return format_table(self.summary, self.run)

    def save(self, folder: PathLike) -> None:
        """Write `episodes.csv` and `run.json`."""
        inert = pl.col(pl.String).map_elements(inert_cell, return_dtype=pl.String)
        with (
            atomic_write(Path(folder, "episodes.csv")) as rows,
            atomic_write(Path(folder, "run.json")) as run,
        ):
            rows.write(self.episodes.with_columns(inert).write_csv().encode())
            run.write(json.dumps(self.run, indent=1).encode())


def compare(
    policies: Policies | None = None,
    *,
    env: str = "TruckRouting",
    scenario: ScenarioLike | None = None,
    split: str = "test",
    episodes: int | None = None,
    seed: int = 0,
    reference: str | None = None,
    settings: Mapping[str, Any] | None = None,
    bound: bool = True,
    workers: int = 1,
    progress: bool = False,
) -> Comparison:
    """Play every policy on the same days.

    Parameters
    ----------
    policies
        Names, which may carry settings as in "greedy:horizon_hours=2", and classes that take a `View`.
        A mapping gives each its label. By default, the environment's quick baselines.
    scenario
        By default the environment's own.
    episodes
        By default the whole split, or 100 days where it has no end.
    seed
        Episode `i` resets the environment and the policy with `seed + i`.
    reference
        The label of the policy that the others are paired with. By default the first.
    settings
        Further arguments of the environment.
    bound
        Whether to compute the lower bound on each day's cost, where the environment has one.
    workers
        Processes that share the episodes. With more than one, policies must be picklable.
    """
    spec, settings = env_spec(env), dict(settings or {})
    entrants = parse_entrants(
        DEFAULT_POLICIES.get(spec.name, USUAL_POLICIES) if policies is None else policies
    )
    labels = [entrant.label for entrant in entrants]
    reference = labels[0] if reference is None else reference
    checks.known_names("reference policy", [reference], labels)
    first_seed, workers = checks.whole("seed", seed, 0, 2**62), checks.whole("workers", workers, 1)
    for entrant in entrants:
        find_policy(entrant.policy, spec.name, entrant.settings)

    made = _make_env(spec, scenario, split, settings)
    fixed_days = len(made.days.names)
    count = fixed_days or DEFAULT_EPISODES if episodes is None else episodes
    count = checks.whole("episodes", count, 1, MAX_EPISODES)
    seeds = range(first_seed, first_seed + count)
    with_bound = checks.flag("bound", bound) and find_bound(spec.name) is not None
    place = {"env": spec.name, "scenario": made.scenario.name, "split": split}
    rows = [
        place | row for row in _play(Player(made, entrants), labels, seeds, with_bound, workers, progress)
    ]

    run = {
        "format": "bss-gym results",
        "version": RESULTS_VERSION,
        "env": spec.id,
        "scenario": made.scenario.name,
        "split": split,
        "recorded": made.days.recorded,
        "days": min(count, fixed_days or count),
        "episodes": count,
        "seed": first_seed,
        "settings": {key: np.asarray(value).tolist() for key, value in settings.items()},
        "policies": labels,
        "reference": reference,
        "versions": {"python": platform.python_version()}
        | {package: version(package) for package in ("bss-gym", "gymnasium", "numba", "numpy")},
    }
    return Comparison(pl.DataFrame(rows, schema_overrides={"day": pl.String}, infer_schema_length=None), run)


def _play(
    player: Player, labels: list[str], seeds: range, bound: bool, workers: int, progress: bool
) -> list[Row]:
    episodes = list(product(range(len(labels)), seeds))
    jobs: list[Job] = [(Player.play, episode) for episode in episodes]
    names = [labels[entrant] for entrant, _ in episodes]
    if bound:
        jobs += [(Player.bound, (seed,)) for seed in seeds]
        names += ["lower bound"] * len(seeds)
    results = []
    with progress_bar(progress) as bar:
        task = bar.add_task("preparing", total=len(jobs))
        # Build every policy first, so that a bad setting stops the run before any day is played.
        for entrant in range(len(labels)):
            player.build(entrant)
        for name, result in zip(names, run_jobs(player, jobs, workers), strict=True):
            results.append(result)
            bar.update(task, advance=1, description=printable(name))

    bounds = [{"lower_bound": value} for value in results[len(episodes) :] if value is not None]
    return [
        {
            "policy": labels[entrant],
            "episode": seed - seeds.start,
            **row,
            **(bounds[seed - seeds.start] if bounds else {}),
        }
        for (entrant, seed), row in zip(episodes, results, strict=False)
    ]


def _make_env(
    spec: EnvSpec, scenario: ScenarioLike | None, split: str, settings: dict[str, Any]
) -> SingleEnv:
    for name in {"scenario", "split"} & settings.keys():
        raise InputError(f"{name} is an argument of its own, not a setting.")
    # Not through gym.make, which would take some settings for its own.
    create = load_env_creator(str(spec.entry_point))
    return cast(
        SingleEnv, create(split=split, **settings, **({} if scenario is None else {"scenario": scenario}))
    )
