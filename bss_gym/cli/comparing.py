"""`bss-gym compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .._util.files import unused_folder
from .._util.spelling import parse_settings, split_names
from .._util.terminal import shell_line
from .._util.text import printable
from ..comparing.comparison import Comparison, hold
from ..comparing.suites import Choice, play_suite
from ..envs.registry import DEFAULT_ENV, env_spec
from ..envs.variants import task_type_of
from ..errors import InputError
from ..evaluation.results.folder import REPORT, stored_labels
from ..evaluation.run.playing import TIME_LIMIT, Resources
from ..evaluation.run.policy_specs import Policies, labelled
from ..evaluation.run.spec import make_spec
from ..policies.registry import usual_policies
from ..report.findings import against_reference
from ..report.score_tables import rank_text, ratio_sentence
from . import options

POLICY_FAILED = 1


def compare_command(
    env: options.Env = None,
    scenario: options.Scenario = None,
    split: options.Split = None,
    policies: options.Policies = None,
    runs: Annotated[
        list[str] | None,
        Option(metavar="LABEL=A,B,C", help="The training runs of one policy, which get one row."),
    ] = None,
    episodes: Annotated[int | None, Option(help="By default the whole split, or 100 training days.")] = None,
    seed: Annotated[int | None, Option(help="Episode i has the seed SEED + i. By default 0.")] = None,
    openings: Annotated[
        int | None,
        Option(help="How often each week is played, with the trucks starting elsewhere. By default once."),
    ] = None,
    reference: Annotated[str | None, Option(help="The policy to pair with. By default the first.")] = None,
    settings: options.Settings = None,
    wrappers: options.Wrappers = None,
    bound: Annotated[
        bool | None, Option(help="Compute the lower bound, where there is one. On by default.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            help="A bundled suite or a TOML file, in place of the flags above. --env, --scenario and --openings then pick from it, --policies or --runs join its rows, --reference adds ratios, and --split validation plays days to tune on."
        ),
    ] = None,
    workers: options.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Play on the workers of a Dask scheduler.")
    ] = None,
    time_limit: options.TimeLimit = TIME_LIMIT,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="By default a new folder in results/. A run that it holds is resumed, or added to.",
        ),
    ] = None,
) -> None:
    """Play policies on the same days, print a table and write a report."""
    resources = Resources(workers, scheduler, time_limit, progress=True)
    folder = out or unused_folder("results")
    chosen = options.given(
        episodes=episodes,
        seed=seed,
        bound=bound,
        wrappers=wrappers or None,
        settings=parse_settings(settings) if settings else None,
    )
    if suite is not None and chosen:
        raise InputError(f"With --suite, the suite's file sets the {next(iter(chosen))}.")
    groups: list[Policies] = [*([] if policies is None else [policies]), *map(_training_runs, runs or [])]
    choice = Choice(None, env, scenario, split, openings, reference)
    try:
        if suite is None:
            if runs and policies is None and not stored_labels(folder):
                env_id = env_spec(env or DEFAULT_ENV).id
                groups.insert(0, usual_policies(task_type_of(env_id), env_id))
            chosen |= options.given(
                **choice._replace(policies=labelled(*groups) if groups else None)._asdict()
            )
            comparisons = [hold(make_spec(**chosen, stored=stored_labels(folder)), resources, folder)]
            table = comparisons[0].table()
            print(table, *filter(None, [against_reference(table)]), sep="\n\n", flush=True)
        else:
            choice = choice._replace(policies=labelled(*groups) if groups else None)
            comparisons = _print_suite(suite, folder, choice, resources)
    except KeyboardInterrupt:
        print(
            printable(f"Stopped. To resume, repeat the command with --out {shell_line([str(folder)])}"),
            file=sys.stderr,
        )
        raise
    print(printable(f"The report is {folder / REPORT}"), file=sys.stderr)
    if any(comparison.failures for comparison in comparisons):
        raise Exit(POLICY_FAILED)


def _training_runs(text: str) -> dict[str, list[str]]:
    label, equals, runs = text.partition("=")
    if not equals or ":" in label or "," in label:
        raise InputError(f"--runs is written LABEL=A,B,C, not {text!r}.")
    return {label.strip(): split_names(runs)}


def _print_suite(suite: str, folder: Path, choice: Choice, resources: Resources) -> list[Comparison]:
    results = play_suite(suite, folder, choice, resources, lambda each: print(each, end="\n\n", flush=True))
    print(results)
    ranks = [
        sentence(board, label)
        for sentence, boards in ((ratio_sentence, results.rival_boards), (rank_text, results.boards))
        for board in boards
        for label in choice.policies or ()
        if label in board.labels and any(case.name in results for case in board.cases)
    ]
    if ranks:
        print("", *ranks, sep="\n")
    return list(results.values())
