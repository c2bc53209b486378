"""`bss-gym replay` and `bss-gym collect`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._util.files import unused_folder
from .._util.spelling import parse_settings
from .._util.text import plain_table, printable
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
            help="A page (.html), an animation (.gif) or the day's end (.png, .pdf). May be repeated. By default a page in results/.",
        ),
    ] = None,
) -> None:
    """Show one day of up to four policies side by side."""
    from ..comparing.replaying import replay

    paths = out or [unused_folder("results") / "replay.html"]
    place = options.given(env=env, scenario=scenario, split=split, wrappers=wrappers)
    replay(policies, out=paths, seed=seed, day=day, settings=parse_settings(settings or []), **place)
    for path in paths:
        print(printable(f"Wrote {path}"), file=sys.stderr)


def collect_command(
    dataset_id: Annotated[str, Argument(help="The dataset's name, such as bss/greedy-v0.")],
    policy: Annotated[str, Option(help="A name, a training folder or module:callable.")],
    env: options.Env = None,
    scenario: options.Scenario = None,
    split: Annotated[str, Option(help="train, validation, test or all.")] = "train",
    episodes: Annotated[int | None, Option(help="By default 100, or each fixed day once.")] = None,
    seed: Annotated[int, Option(help="The first episode's seed.")] = 0,
    settings: options.Settings = None,
    wrappers: options.Wrappers = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder of all datasets. By default Minari's own.")
    ] = None,
) -> None:
    """Write a policy's episodes as a Minari dataset, with masks."""
    from ..datasets.collecting import collect_dataset

    place = options.given(env=env, scenario=scenario, episodes=episodes, wrappers=wrappers, out=out)
    dataset = collect_dataset(
        policy,
        dataset_id,
        split=split,
        seed=seed,
        settings=parse_settings(settings or []),
        progress=True,
        **place,
    )
    rows = [
        ("dataset", dataset_id),
        ("episodes", f"{dataset.total_episodes:,}"),
        ("steps", f"{dataset.total_steps:,}"),
        ("folder", str(dataset.storage.data_path.parent)),
    ]
    print(plain_table(rows, left=2))
