"""`bss-gym compare` and `bss-gym leaderboard`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..comparing.comparison import Comparison, hold
from ..comparing.suites import load_suite_results, play_suite
from ..errors import InputError
from ..evaluation.contest import make_contest
from ..evaluation.folder import REPORT
from ..evaluation.playing import TIME_LIMIT, Resources
from ..files import unused_folder, write_text
from ..spelling import parse_settings
from ..terminal import shell_line
from ..text import printable
from . import options

POLICY_FAILED = 1


def compare_command(
    env: options.Env = None,
    scenario: options.Scenario = None,
    split: options.Split = None,
    policies: options.Policies = None,
    episodes: Annotated[int | None, Option(help="By default the whole split, or 100 training days.")] = None,
    seed: Annotated[int | None, Option(help="Episode i has the seed SEED + i. By default 0.")] = None,
    reference: Annotated[str | None, Option(help="The policy to pair with. By default the first.")] = None,
    settings: options.Settings = None,
    wrappers: options.Wrappers = None,
    bound: Annotated[
        bool | None, Option(help="Compute the lower bound, where there is one. On by default.")
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            help="A bundled suite or a TOML file, in place of the flags above. --env and --scenario then pick from it."
        ),
    ] = None,
    workers: Annotated[
        int | None,
        Option(help="Processes. By default one for each core. 0 plays in this one, for debugging."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Play on the workers of a Dask scheduler.")
    ] = None,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", help="A policy fails if building it, or one episode, takes longer.")
    ] = TIME_LIMIT,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="By default a new folder in results/. A run that it holds is resumed."),
    ] = None,
) -> None:
    """Play policies on the same days, print a table and write a report."""
    resources, folder = (
        Resources(workers, scheduler, time_limit, progress=True),
        out or unused_folder("results"),
    )
    chosen = options.given(
        split=split,
        policies=policies,
        episodes=episodes,
        seed=seed,
        reference=reference,
        bound=bound,
        wrappers=wrappers or None,
        settings=parse_settings(settings) if settings else None,
    )
    if suite is not None and chosen:
        raise InputError(f"With --suite, the suite's file sets the {next(iter(chosen))}.")
    failed = False
    try:
        if suite is None:
            contest = make_contest(**chosen, **options.given(env=env, scenario=scenario))
            comparisons: Iterable[Comparison] = [hold(contest, resources, folder)]
        else:
            comparisons = (
                comparison for _, comparison in play_suite(suite, folder, env, scenario, resources)
            )
        for comparison in comparisons:
            print(comparison, end="\n\n" if suite else "\n", flush=True)
            failed |= bool(comparison.failures)
    except KeyboardInterrupt:
        print(
            printable(f"Stopped. To resume, repeat the command with --out {shell_line([str(folder)])}"),
            file=sys.stderr,
        )
        raise
    print(printable(f"The report is {folder / REPORT}"), file=sys.stderr)
    if failed:
        raise Exit(POLICY_FAILED)


def leaderboard_command(
    folder: Annotated[Path, Argument(help="The results of a suite.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="By default standard output.")] = None,
) -> None:
    """Write the ranked tables of a suite's stored results as Markdown, without playing anything."""
    from ..report.leaderboard import leaderboard

    text = leaderboard(load_suite_results(folder))
    if out is None:
        print(text, end="")
    else:
        write_text(out, text)
