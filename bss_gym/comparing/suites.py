"""Many comparisons from one suite."""

from collections.abc import Callable
from contextlib import chdir, nullcontext
from itertools import groupby
from typing import Any

from .._util.files import PathLike, user_path
from .._util.import_paths import search_working_folder
from ..benchmark.cases import write_outline
from ..benchmark.entries import published_folder
from ..benchmark.scores import Scoreboard
from ..benchmark.suite import check_fetched, find_suite, read_suite, suite_names
from ..benchmark.suite_specs import check_swept, spec_of
from ..envs.registry import env_spec
from ..errors import InputError
from ..evaluation.results.folder import check_folder, check_suite_folder, stored_labels
from ..evaluation.results.joining import check_joinable
from ..evaluation.results.results import Results, read_results
from ..evaluation.run.playing import TIME_LIMIT, Resources
from ..evaluation.run.policy_specs import Policies, labelled
from ..evaluation.run.spec import ComparisonSpec
from ..report.score_tables import probability_rows, probability_table, score_rows, score_table
from .comparison import Comparison, hold
from .suite_files import report_suite


class SuiteResults(dict[str, Comparison]):
    """The comparisons that were played, by their folders' names. Printing it gives the scores.

    Attributes
    ----------
    scores, chances
        The rows of `scores.csv` and `chances.csv`, from all that the suite's folder holds.
    """

    def __init__(self, played: dict[str, Comparison], boards: list[Scoreboard]) -> None:
        super().__init__(played)
        self.boards = boards
        self.scores, self.chances = score_rows(self.boards), probability_rows(self.boards)

    def __str__(self) -> str:
        """The headline comes last, where a terminal shows it."""
        headline, *others = self.boards
        tables = [*map(score_table, others), probability_table(headline), score_table(headline)]
        return "\n\n".join(str(table) for table in tables if not table.is_empty)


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
    """Only one comparison's environment is in memory at a time."""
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

    def checked(name: str) -> ComparisonSpec:
        stored = [*stored_labels(folder / name), *stored_labels(shipped and shipped / name)]
        spec = spec_of(path, name, picked[name], own, stored)
        check_folder(folder / name, spec.described())
        if shipped:
            _check_beside(published[name], spec, name)
        return spec

    for _, (first, *others) in groupby(
        picked, lambda name: picked[name] | {"sweep": list(picked[name]["sweep"])}
    ):
        city = checked(first).env.scenario
        for name in others:
            check_swept(path, name, picked[name], city)
    played: dict[str, Comparison] = {}
    for name in picked:
        spec = checked(name)
        with nullcontext() if own else chdir(path.parent):
            played[name] = hold(spec, resources, folder / name, published.get(name), in_suite=True)
        if len(played) == 1:
            is_bundled = suite in suite_names()
            write_outline(
                folder, str(suite) if is_bundled else path.name, listed, None if is_bundled else path
            )
        show(played[name])
    return SuiteResults(played, report_suite(folder))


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


def _check_beside(published: Results, spec: ComparisonSpec, name: str) -> None:
    run = spec.described()
    check_joinable(published.run, run, f"the published ones of {name}")
    for label in run.get("sources", {}).keys() & published.run["policies"]:
        raise InputError(f"{label} names a published policy, so give yours another label.")
