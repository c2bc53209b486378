"""The main job: policies on the same days."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import checks
from ..files import PathLike
from ..progress import progress_bar
from ..scenario.catalogue import ScenarioLike
from ..text import printable
from .collecting import gather
from .contest import Contest, make_contest
from .entrants import BOUND, Policies, fingerprint
from .player import Job, Player
from .results import Comparison
from .running.cluster import cluster_workers
from .running.dispatch import dispatch
from .running.journal import Journal, SettingError
from .running.worker import Inline, Process, Worker, briefing_for, local_cores

TIME_LIMIT, MAX_WORKERS = 1_800.0, 4_096


@dataclass(frozen=True)
class Resources:
    """How a comparison is played, which changes none of its rows."""

    workers: int | None
    scheduler: str | None
    time_limit: float
    progress: bool

    def __post_init__(self) -> None:
        checks.number("time_limit", self.time_limit, 0.01, 10**7)
        if self.workers is not None:
            checks.whole("workers", self.workers, int(self.scheduler is not None), MAX_WORKERS)


def compare(
    policies: Policies | None = None,
    *,
    env: str = "TruckRouting",
    scenario: ScenarioLike | None = None,
    split: str = "test",
    episodes: int | None = None,
    seed: int | Sequence[int] = 0,
    reference: str | None = None,
    settings: Mapping[str, Any] | None = None,
    bound: bool = True,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
) -> Comparison:
    """Play every policy on the same days. One that fails is named in `failures`, and the others stand.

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
        Episode `i` resets the environment and the policy with `seed + i`. A list gives each episode's seed.
    reference
        The label of the policy that the others are paired with. By default the first.
    settings
        Further arguments of the environment.
    bound
        Whether to compute the lower bound on each day's cost, where the environment has one.
    out
        A folder for the results and the report. The same call resumes a run that it holds.
    workers
        The most processes that share the episodes: by default one for each core. With 0 they are played
        in this process, where a policy's errors are raised and no time limit holds.
    scheduler
        The address of a Dask scheduler, whose workers then play the episodes.
    time_limit
        The seconds that building a policy, or one episode, may take without compiling.
    """
    resources = Resources(workers, scheduler, time_limit, progress)
    return play(
        make_contest(policies, env, scenario, split, episodes, seed, reference, settings, bound),
        resources,
        out,
    )


def play(contest: Contest, resources: Resources, out: PathLike | None) -> Comparison:
    fingerprints = {
        entrant.label: fingerprint(entrant, contest.env.task.name) for entrant in contest.entrants
    }
    fingerprints |= {BOUND: ""} if contest.bound else {}
    journal, run = Journal(fingerprints, None if out is None else Path(out)), contest.described()
    with _workers(contest, resources) as workers, journal.kept(run):
        failures = _fill(journal, contest, list(fingerprints), workers, resources.progress)
    comparison = gather(contest, journal, run | {"time_limit": resources.time_limit, "failures": failures})
    if out is not None:
        comparison.save(out)
    return comparison


def _fill(
    journal: Journal, contest: Contest, labels: list[str], workers: Sequence[Worker], progress: bool
) -> dict[str, str]:
    """Play the episodes that the journal lacks, and return the cause for each policy that fails."""
    missing = {
        entrant: [seed for seed in contest.seeds if Job(entrant, seed) not in journal.rows]
        for entrant in range(len(labels))
    }
    failures: dict[str, str] = {}
    warned = set()
    with progress_bar(progress) as bar, closing(dispatch(missing, workers)) as replies:
        first = (
            f"resuming after {len(journal.rows):,} episodes" if journal.rows else "compiling and preparing"
        )
        task = bar.add_task(first, total=len(labels) * len(contest.seeds), completed=len(journal.rows))
        for job, reply in replies:
            for warning in reply.warnings:
                if warning not in warned:
                    warned.add(warning)
                    warnings.warn(*warning, stacklevel=4)
            if reply.refused:
                raise SettingError(reply.cause)
            if reply.result is None:
                when = "while it was built" if job.seed is None else f"on seed {job.seed}"
                failures.setdefault(labels[job.entrant], f"{when}: {reply.cause}")
            elif job.seed is not None:
                journal.add(job, reply.result)
                bar.update(task, advance=1, description=printable(labels[job.entrant]))
    return {label: failures[label] for label in labels if label in failures}


@contextmanager
def _workers(contest: Contest, resources: Resources) -> Iterator[Sequence[Worker]]:
    player = Player(contest.env, contest.entrants)
    if resources.workers == 0:
        yield [Inline(player)]
    elif resources.scheduler is None:
        briefing = briefing_for(player, resources.time_limit)
        yield [Process(briefing) for _ in range(resources.workers or local_cores())]
    else:
        with cluster_workers(resources.scheduler, briefing_for(player, resources.time_limit)) as workers:
            yield workers[: resources.workers]
