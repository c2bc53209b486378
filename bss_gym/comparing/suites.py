"""Many comparisons from one suite."""

import os
import warnings
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path

import polars as pl

from ..envs.registry import env_spec
from ..errors import InputError, InputWarning
from ..evaluation.folder import EPISODES, RUN, check_folder, check_suite_folder, has_finished, read_run
from ..evaluation.playing import TIME_LIMIT, Resources
from ..evaluation.rows import write_rows
from ..evaluation.suite import check_fetched, contest_of, find_suite, read_suite
from ..files import PathLike
from ..spelling import search_working_folder
from .comparison import Comparison, hold, load_comparison


def compare_suite(
    suite: PathLike,
    out: PathLike,
    *,
    env: str | None = None,
    scenario: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
) -> dict[str, Comparison]:
    """Run each comparison of a suite into a folder of its own in `out`, and return them by that folder's name.

    `suite` is a bundled name or a TOML file. With `env` or `scenario`, only their comparisons are run.
    The other arguments are those of `compare`.
    """
    return dict(play_suite(suite, out, env, scenario, Resources(workers, scheduler, time_limit, progress)))


def play_suite(
    suite: PathLike, out: PathLike, env: str | None, scenario: str | None, resources: Resources
) -> Iterator[tuple[str, Comparison]]:
    """All comparisons and their folders are checked before the first is played."""
    from ..report.leaderboard import write_leaderboard

    path, folder = find_suite(suite), Path(out).absolute()
    search_working_folder()  # Modules may lie here, or beside the suite.
    listed = read_suite(path)
    entries = {
        name: entry
        for name, entry in listed.items()
        if (env is None or env_spec(env) is env_spec(entry["env"]))
        and scenario in (None, entry.get("scenario"))
    }
    if not entries:
        raise InputError(f"The suite {suite} has no comparison for that environment and scenario.")
    check_fetched(suite, entries)
    check_suite_folder(folder)
    contests = {name: contest_of(path, name, entry) for name, entry in entries.items()}
    for name, contest in contests.items():
        check_folder(folder / name, contest.described())
    for name, contest in contests.items():
        with chdir(path.parent):
            comparison = hold(contest, resources, folder / name)
        yield name, comparison
    finished = {name: found for name, found in load_suite_results(folder).items() if name in listed}
    write_leaderboard(finished, folder)
    rows = [comparison.episodes for comparison in finished.values() if len(comparison.episodes)]
    write_rows(folder / EPISODES, pl.concat(rows, how="diagonal_relaxed") if rows else comparison.episodes)


def load_suite_results(folder: PathLike) -> dict[str, Comparison]:
    """Read the comparisons in a folder's own folders, and warn of those that have not finished."""
    found = {}
    for run in sorted(Path(folder).glob(f"*/{RUN}")) if os.path.isdir(folder) else ():  # noqa: PTH112 - it never raises
        if has_finished(read_run(run.parent)):
            found[run.parent.name] = load_comparison(run.parent)
        else:
            warnings.warn(
                f"The run in {run.parent} has not finished, and is left out.", InputWarning, stacklevel=2
            )
    if not found:
        raise InputError(f"{folder} holds no folder with the results of a comparison.")
    return found
