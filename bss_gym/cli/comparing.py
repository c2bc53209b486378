"""`bss-gym compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ..evaluation.comparison import compare
from ..evaluation.entrants import parse_settings
from ..files import check_writable, unused_folder
from ..text import printable


def compare_command(
    env: Annotated[str, Option(help="An environment's name or ID.")] = "TruckRouting",
    scenario: Annotated[str | None, Option(help="A name or a file. By default san-francisco.")] = None,
    split: Annotated[str, Option(help="train, validation, test or all.")] = "test",
    policies: Annotated[
        str | None,
        Option(
            help="Names, training folders or module:callable, with commas between. Settings follow a name, as in greedy:horizon_hours=2."
        ),
    ] = None,
    episodes: Annotated[int | None, Option(help="By default the whole split, or 100 training days.")] = None,
    seed: Annotated[int, Option(help="Episode i has the seed SEED + i.")] = 0,
    reference: Annotated[str | None, Option(help="The policy to pair with. By default the first.")] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="An argument of the environment.")
    ] = None,
    bound: Annotated[bool, Option(help="Compute the lower bound, where there is one.")] = True,
    workers: Annotated[int, Option(help="Processes that share the episodes.")] = 1,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder in results/.")] = None,
) -> None:
    """Play policies on the same days, print a table and write episodes.csv."""
    check_writable((out or unused_folder("results")) / "episodes.csv")
    comparison = compare(
        policies,
        env=env,
        scenario=scenario,
        split=split,
        episodes=episodes,
        seed=seed,
        reference=reference,
        settings=parse_settings(settings or []),
        bound=bound,
        workers=workers,
        progress=True,
    )
    print(comparison, flush=True)
    folder = out or unused_folder("results")
    comparison.save(folder)
    print(printable(f"Wrote {folder / 'episodes.csv'}"), file=sys.stderr)
