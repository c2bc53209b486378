"""`bss-gym train`, which the command line finds through the entry-point group `bss_gym.commands`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bss_gym import checks
from bss_gym.envs.registry import DEFAULT_ENV
from bss_gym.envs.variants import task_type_of
from bss_gym.errors import InputError
from bss_gym.files import unused_folder
from bss_gym.spelling import parse_settings
from bss_gym.startup import loading
from bss_gym.terminal import shell_line
from bss_gym.text import plain_table, printable

from .extra import require_extra
from .names import DESCRIPTION


def train_command(
    env: Annotated[str | None, Option(help=f"A name, an ID, or module:ID. By default {DEFAULT_ENV}.")] = None,
    scenario: Annotated[str | None, Option(help="Train on this city alone.")] = None,
    config: Annotated[
        Path | None, Option(metavar="FILE", help="TOML that changes the environment's configuration.")
    ] = None,
    algorithm: Annotated[str | None, Option(help="maskable-ppo, ppo, dqn or sac.")] = None,
    network: Annotated[str | None, Option(help="shared, mlp, or your own as module:name.")] = None,
    steps: Annotated[int | None, Option(help="How many decisions to learn from.")] = None,
    imitate: Annotated[str | None, Option(metavar="POLICY", help="Start by copying this policy.")] = None,
    seed: int | None = None,
    seeds: Annotated[str | None, Option(metavar="0,1,2", help="One run for each, in --out/seed-N.")] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="A setting of the configuration, or an argument of the environment.",
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder in runs/.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the last checkpoint in --out.")] = False,
    threads: Annotated[int | None, Option(help="By default two. The agent does not depend on it.")] = None,
) -> None:
    """Train an agent, and keep the checkpoint that does best on validation days."""
    require_extra()
    with loading():
        from .training import train

    flags = {
        "scenario": scenario,
        "algorithm": algorithm,
        "network": network,
        "steps": steps,
        "imitate": imitate,
        "seed": seed,
        "threads": threads,
    }
    given = parse_settings(settings or [])
    if "progress" in given:
        raise InputError("progress cannot be set here.")
    for name in given.keys() & {
        "env",
        "config",
        "out",
        "resume",
        "seeds",
        *(flag for flag in flags if flags[flag] is not None),
    }:
        raise InputError(f"{name} has a flag of its own, so leave it out of --set.")
    given |= {name: value for name, value in flags.items() if value is not None}
    given |= {"env": env} if env else {}
    runs = [{"out": out, "resume": resume}] if seeds is None else _runs(seeds, out, resume, given)
    folders = []
    for run in runs:
        folders.append(train(config=config, progress=True, **given | run))
        record = json.loads((folders[-1] / DESCRIPTION).read_bytes())
        print(_summary(record, folders[-1]), end="\n\n")
    print("Compare it with:", printable(shell_line(_comparison(env, record, folders))))


def _runs(seeds: str, out: Path | None, resume: bool, given: dict[str, Any]) -> list[dict[str, Any]]:
    """Return each run's own arguments. A fault in any is found before the first begins."""
    from .run import CHECKPOINT, check_unused, settings_to_repeat

    if "seed" in given:
        raise InputError("Give either --seed or --seeds.")
    numbers = [
        checks.whole("Each seed", int(each) if each.isdecimal() else each, 0, 2**31)
        for each in map(str.strip, seeds.split(","))
    ]
    if len(set(numbers)) < len(numbers):
        raise InputError(f"The seeds must differ, unlike {seeds}.")
    if resume and out is None:
        raise InputError("To resume, name the runs' folder as --out.")
    parent = out or unused_folder("runs")
    folders = {number: parent / f"seed-{number}" for number in numbers}
    begun = [folder for folder in folders.values() if resume and (folder / CHECKPOINT).exists()]
    if resume and not begun:
        raise InputError(f"Cannot resume: {parent} holds no run of these seeds.")
    for folder in folders.values():
        if folder not in begun:
            check_unused(folder)
    # The runs are one policy, so those that have not begun take the settings of one that has.
    alike = settings_to_repeat(begun[0]) if begun else {}
    return [
        alike | given | {"seed": number, "out": folder, "resume": folder in begun}
        for number, folder in folders.items()
    ]


def _summary(record: dict[str, Any], folder: Path) -> str:
    rows = [
        (
            "steps",
            f"{record['steps']:,} in {record['seconds']:.0f} s, of which {record['environment_seconds']:.1f} s in the environment and its features",
        ),
        ("validation return", f"{record['validations'][0]['return']:.2f} at the start"),
        ("", f"{record['chosen']['return']:.2f} at step {record['chosen']['steps']:,}, which is kept"),
        ("agent", str(folder)),
    ]
    return plain_table(rows, left=2)


def _comparison(given: str | None, record: dict[str, Any], folders: list[Path]) -> list[str]:
    """Return the command that plays the agent in its first city."""
    env = given or record["design"]["env"]  # As given, it may name a module to import.
    baseline, paths = (
        task_type_of(env).simple_baseline,
        ",".join(str(folder.absolute()) for folder in folders),
    )
    policies = [f"{baseline},{paths}"] if len(folders) == 1 else [baseline, "--runs", f"mine={paths}"]
    words = ["bss-gym", "compare", "--env", env, "--policies", *policies]
    for name, value in record["config"]["cities"][0].items():
        words += (
            ["--scenario", value]
            if name == "scenario"
            else ["--set", f"{name}={json.dumps(value)}"] * (name != "recorded")
        )
    return words
