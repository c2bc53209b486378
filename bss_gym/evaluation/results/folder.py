"""The folder of a comparison: the names in it, its `run.json`, and what may be written there."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from textwrap import shorten
from typing import Any

from ... import checks
from ..._util.files import PathLike, check_writable, finish_update, read_versioned, write_json
from ..._util.outputs import LATEX_TABLE, check_output
from ...errors import InputError

FORMAT, VERSION = "bss-gym results", 3
RUN, EPISODES, JOURNAL, REPORT = "run.json", "episodes.csv", "journal.jsonl", "report.html"
MARKDOWN, LATEX, LEADERBOARD = "table.md", "table.tex", "leaderboard.md"
OUTLINE, SCORES, CHANCES, RATIOS = "suite.json", "scores.csv", "chances.csv", "ratios.csv"
# The generated city `shifting` as release 0.2.0 hashed it on some processors, and as it is everywhere now
SHIFTING_DIGESTS = "40357752ea366170", "ce0d77cd682c4c39"
# The label under which the lower bound is played and shown.
BOUND = "lower bound"
# What a policy counts when its solver lets it down
TROUBLES = ("fallbacks", "timeouts")
# Columns of the policies that improve a start solution with a solver
SOLVER_WORK = ("solves", "start_objective", "final_objective")
LOSS_TABLES = {"by_hour": "losses-by-hour.csv", "by_station": "losses-by-station.csv"}
CHARTS = ("ranking", "quality-and-time", "losses-by-hour", "losses-by-station")


def figure_files(chart: str) -> list[str]:
    return [f"figures/{chart}.pdf", f"figures/{chart}.png"]


# What a run writes only if it has something to show.
OPTIONAL = [*LOSS_TABLES.values(), *(name for chart in CHARTS for name in figure_files(chart))]
# Rows that agree in these may stand in one table. Workers, the time limit and the reference do not matter.
SAME_DAYS = (
    "env",
    "wrappers",
    "scenario",
    "split",
    "resampled",
    "settings",
    "scenario_digest",
    "episodes",
    "seeds",
    "days",
)


def write_run(folder: Path, run: dict[str, Any]) -> None:
    write_json(folder / RUN, run)


def holds_run(folder: Path) -> bool:
    finish_update(folder)
    return os.path.isfile(folder / RUN)  # noqa: PTH113 - it never raises


def read_run(folder: Path) -> dict[str, Any]:
    """Return it in the newest format. Version 2 added training runs, and version 3 openings, oracles and inputs."""
    finish_update(folder)
    run = read_versioned(folder / RUN, FORMAT, VERSION, "compare")
    labels = checks.texts(f"The policies in {folder / RUN}", run.get("policies"))
    if run["version"] < 3:  # A label said which policies saw the future.
        run["oracles"] = [label for label in labels if "oracle" in label.lower()]
    if run.get("scenario_digest") == SHIFTING_DIGESTS[0]:
        run["scenario_digest"] = SHIFTING_DIGESTS[1]
    return run | {"version": VERSION}


def env_title(run: dict[str, Any]) -> str:
    wrappers = " and ".join(run.get("wrappers", []))
    return f"{run['env']} with {wrappers}" if wrappers else str(run["env"])


def has_finished(run: dict[str, Any]) -> bool:
    return "failures" in run


def stored_labels(folder: PathLike | None) -> list[str]:
    """Return the policies of the finished run that a folder holds, its reference first."""
    if folder is None or not holds_run(Path(folder)):
        return []
    run = read_run(Path(folder))
    labels = run["policies"] if has_finished(run) else []
    return sorted(labels, key=lambda label: label != run.get("reference"))


def differences(earlier: dict[str, Any], run: dict[str, Any], keys: Iterable[str] = SAME_DAYS) -> str:
    """Say what differs in an earlier run, or nothing."""

    def shown(value: object) -> str:
        return shorten(json.dumps(value, ensure_ascii=False), 120, placeholder=" ...")

    return "; ".join(
        f"its {key} is {shown(earlier.get(key))}, not {shown(run.get(key))}"
        for key in keys
        if earlier.get(key) != run.get(key)
    )


def check_folder(folder: Path, run: dict[str, Any]) -> bool:
    """Return whether a folder holds this run already, or a finished one that it can join.

    Refuse one that holds another, or files in its way.
    """
    check_writable(folder / EPISODES)
    if not holds_run(folder):
        if _holds_suite(folder):
            raise InputError(f"{folder} holds a suite. Choose another folder for a single comparison.")
        _refuse_strangers(folder, [EPISODES, JOURNAL, REPORT, MARKDOWN, LATEX, *OPTIONAL])
        return False
    earlier, keys = read_run(folder), list(SAME_DAYS)
    if not has_finished(earlier) and not has_finished(run):
        keys += ["policies", "training_runs", "bound", "bss_gym"]
    elif has_finished(run) and not set(earlier.get("policies", ())) <= set(run["policies"]):
        keys += ["policies"]  # Saving would lose the rows of some.
    if differing := differences(earlier, run, keys):
        raise InputError(
            f"{folder} holds a run with other settings: {differing}. "
            "Repeat its settings to resume it or add to it, or choose another folder."
        )
    return True


def check_suite_folder(folder: Path) -> None:
    check_writable(folder / EPISODES)
    if holds_run(folder):
        raise InputError(f"{folder} holds a single comparison. Choose another folder for the suite.")
    # Suites of earlier releases have none, so it may be the user's own.
    check_output(folder / LATEX, LATEX_TABLE)
    if not _holds_suite(folder):
        figures = (each for kind in ("time", "ratios", "sweep") for each in folder.glob(f"figures/{kind}-*"))
        names = [EPISODES, REPORT, LEADERBOARD, OUTLINE, SCORES, CHANCES, RATIOS]
        _refuse_strangers(folder, [*names, *(f"figures/{each.name}" for each in figures)])


def _holds_suite(folder: Path) -> bool:
    return any((folder / name).exists() for name in (OUTLINE, LEADERBOARD)) and any(folder.glob(f"*/{RUN}"))


def _refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} belongs to no run, and would be replaced. Move it, or choose another folder."
            )
