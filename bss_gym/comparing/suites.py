"""Many comparisons from one suite."""

import json
from collections.abc import Callable
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any

import polars as pl

from ..envs.registry import env_spec
from ..errors import InputError
from ..evaluation.contest import Contest
from ..evaluation.entrants import Policies, labelled
from ..evaluation.folder import CHANCES, EPISODES, SCORES, check_folder, check_suite_folder, stored_labels
from ..evaluation.joining import check_joinable
from ..evaluation.playing import TIME_LIMIT, Resources
from ..evaluation.results import Results, read_results
from ..evaluation.rows import write_rows
from ..evaluation.statistics import TRAINING_RUN
from ..evaluation.suite import check_fetched, find_suite, read_suite, suite_names
from ..evaluation.suite_contests import contest_of
from ..files import PathLike, user_path
from ..import_paths import search_working_folder
from ..scoring.cases import Case, finished, read_cases, write_outline
from ..scoring.entries import published_folder
from ..scoring.sheets import chance_rows, chance_sheet, score_rows, score_sheet
from ..scoring.standing import standings_of
from .comparison import Comparison, hold


class SuiteResults(dict[str, Comparison]):
    """The comparisons that were played, by their folders' names. Printing it gives the scores.

    Attributes
    ----------
    scores, chances
        The rows of `scores.csv` and `chances.csv`, from all that the suite's folder holds.
    """

    def __init__(self, played: dict[str, Comparison], cases: list[Case]) -> None:
        super().__init__(played)
        self.standings = standings_of(cases)
        self.scores, self.chances = score_rows(self.standings), chance_rows(self.standings)

    def __str__(self) -> str:
        """The headline comes last, where a terminal shows it."""
        headline, *others = self.standings
        sheets = [*map(score_sheet, others), chance_sheet(headline), score_sheet(headline)]
        return "\n\n".join(str(sheet) for sheet in sheets if not sheet.is_empty)


def compare_suite(
    suite: PathLike,
    out: PathLike,
    *,
    policies: Policies | None = None,
    env: str | None = None,
    scenario: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float = TIME_LIMIT,
    progress: bool = False,
) -> SuiteResults:
    """Run each comparison of a suite into a folder of its own, and score the policies.

    Parameters
    ----------
    suite
        A bundled name, such as "standard-v2", or a TOML file.
    out
        The folder for the results, the scores and the suite's page. The same call resumes what it holds.
    policies
        Play only these, given as for `compare`, and by default only in the suite's headline comparisons.
        They join the rows that are published with the suite or stored in `out`.
    env
        Run only the comparisons of this environment.
    scenario
        Run only the comparisons of this scenario.
    workers
        As for `compare`.
    scheduler
        As for `compare`.
    time_limit : float, default 1800
        As for `compare`.
    progress
        Whether to show a progress bar.

    Returns
    -------
    SuiteResults
        A dictionary of the comparisons by their folders' names, with the tables `scores` and `chances`.
        Printing it gives the scores.
    """
    own = None if policies is None else labelled(policies)
    return play_suite(suite, out, own, env, scenario, Resources(workers, scheduler, time_limit, progress))


def play_suite(
    suite: PathLike,
    out: PathLike,
    own: dict[str, Any] | None,
    env: str | None,
    scenario: str | None,
    resources: Resources,
    show: Callable[[Comparison], object] = lambda comparison: None,
) -> SuiteResults:
    """All comparisons and their folders are checked before the first is played."""
    path, folder = find_suite(suite), user_path(out).absolute()
    search_working_folder()  # Modules may lie here, or beside the suite.
    listed = read_suite(path)
    picked = _picked(listed, env, scenario, headline=own is not None and env is None)
    if not picked:
        raise InputError(f"The suite {suite} has no comparison for that environment and scenario.")
    check_fetched(suite, picked)
    check_suite_folder(folder)
    shipped = published_folder(suite) if own else None
    published = {name: read_results(shipped / name) for name in picked if shipped}
    contests = {}
    for name, arguments in picked.items():
        stored = [*stored_labels(folder / name), *stored_labels(shipped and shipped / name)]
        contests[name] = contest_of(path, name, arguments, own, stored)
        check_folder(folder / name, contests[name].described())
        if shipped:
            _check_beside(published[name], contests[name], name)
    played = {}
    for name, contest in contests.items():
        with nullcontext() if own else chdir(path.parent):
            played[name] = hold(contest, resources, folder / name, published.get(name), in_suite=True)
        write_outline(folder, str(suite) if suite in suite_names() else path.name, listed)
        show(played[name])
    return _reported(played, folder)


def _picked(
    listed: dict[str, dict[str, Any]], env: str | None, scenario: str | None, headline: bool
) -> dict[str, dict[str, Any]]:
    headline &= any(arguments.get("headline") for arguments in listed.values())
    return {
        name: arguments
        for name, arguments in listed.items()
        if env is None or env_spec(env) is env_spec(arguments["env"])
        if scenario in (None, arguments.get("scenario")) and (arguments.get("headline") or not headline)
    }


def _check_beside(published: Results, contest: Contest, name: str) -> None:
    run = contest.described()
    check_joinable(published.run, run, f"the published ones of {name}")
    for label in run.get("sources", {}).keys() & published.run["policies"]:
        raise InputError(f"{label} names a published policy, so give yours another label.")


def _reported(played: dict[str, Comparison], folder: Path) -> SuiteResults:
    from ..report.leaderboard import write_leaderboard  # matplotlib is slow to load.

    cases = read_cases(folder)
    results = SuiteResults(played, cases)
    write_rows(folder / EPISODES, _all_rows(finished(cases)))
    write_rows(folder / SCORES, results.scores)
    write_rows(folder / CHANCES, results.chances)
    write_leaderboard(cases, folder)
    return results


def _all_rows(comparisons: dict[str, Results]) -> pl.DataFrame:
    parts = [
        results.episodes.with_columns(
            comparison=pl.lit(name), settings=pl.lit(json.dumps(results.run["settings"], ensure_ascii=False))
        )
        for name, results in comparisons.items()
    ]
    rows = pl.concat([part for part in parts if len(part)] or parts, how="diagonal_relaxed")
    rows = rows.with_columns(pl.col(f"^{TRAINING_RUN}$").fill_null(0))
    return rows.select("comparison", "settings", pl.exclude("comparison", "settings"))
