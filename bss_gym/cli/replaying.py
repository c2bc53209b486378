"""`bss-gym replay`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from .._util.files import unused_folder
from .._util.spelling import parse_settings
from .._util.text import printable
from . import options


def replay_command(
    env: options.Env = None,
    scenario: options.Scenario = None,
    split: options.Split = None,
    policies: options.Policies = None,
    seed: Annotated[int, Option(help="The episode's seed, as in episodes.csv.")] = 0,
    day: Annotated[
        str | None, Option(help="A day of the split, such as 2014-09-15, in place of the seed.")
    ] = None,
    settings: options.Settings = None,
    wrappers: options.Wrappers = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="A page (.html), a film (.gif) or the day's end (.png, .pdf). May be repeated. By default a page in results/.",
        ),
    ] = None,
) -> None:
    """Show one day of up to four policies side by side."""
    from ..report.replay import replay

    paths = out or [unused_folder("results") / "replay.html"]
    place = options.given(env=env, scenario=scenario, split=split, wrappers=wrappers)
    replay(policies, out=paths, seed=seed, day=day, settings=parse_settings(settings or []), **place)
    for path in paths:
        print(printable(f"Wrote {path}"), file=sys.stderr)
