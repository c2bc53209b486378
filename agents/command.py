"""`bss-gym train`, which the command line finds through the entry-point group `bss_gym.commands`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bss_gym.envs.registry import DEFAULT_ENV
from bss_gym.envs.variants import task_type_of
from bss_gym.errors import InputError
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
    steps: Annotated[int | None, Option(help="How many decisions to learn from.")] = None,
    imitate: Annotated[str | None, Option(metavar="POLICY", help="Start by copying this policy.")] = None,
    seed: int | None = None,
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
) -> None:
    """Train an agent, and keep the checkpoint that does best on validation days."""
    require_extra()
    with loading():
        from .training import train

    flags = {"scenario": scenario, "algorithm": algorithm, "steps": steps, "imitate": imitate, "seed": seed}
    given = parse_settings(settings or [])
    for name in given.keys() & {
        "env",
        "config",
        "out",
        "resume",
        "progress",
        *(flag for flag in flags if flags[flag] is not None),
    }:
        raise InputError(f"{name} has a flag of its own, so leave it out of --set.")
    given |= {name: value for name, value in flags.items() if value is not None}
    folder = train(env, config=config, out=out, resume=resume, progress=True, **given)

    record = json.loads((folder / DESCRIPTION).read_bytes())
    rows = [
        (
            "steps",
            f"{record['steps']:,} in {record['seconds']:.0f} s, of which {record['environment_seconds']:.1f} s in the environment",
        ),
        ("validation return", f"{record['validations'][0]['return']:.2f} at the start"),
        ("", f"{record['chosen']['return']:.2f} at step {record['chosen']['steps']:,}, which is kept"),
        ("agent", str(folder)),
    ]
    print(plain_table(rows, left=2))
    print("\nCompare it with:", printable(shell_line(_comparison(env, record, folder))))


def _comparison(given: str | None, record: dict[str, Any], folder: Path) -> list[str]:
    """Return the command that plays the agent in its first city."""
    env = given or record["design"]["env"]  # As given, it may name a module to import.
    words = [
        "bss-gym",
        "compare",
        "--env",
        env,
        "--policies",
        f"{task_type_of(env).simple_baseline},{folder.absolute()}",
    ]
    for name, value in record["config"]["cities"][0].items():
        words += (
            ["--scenario", value]
            if name == "scenario"
            else ["--set", f"{name}={json.dumps(value)}"] * (name != "recorded")
        )
    return words
