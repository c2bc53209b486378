"""The folder of a comparison: the names in it, its `run.json`, and what may be written there."""

import json
from collections.abc import Iterable
from pathlib import Path
from textwrap import shorten
from typing import Any

from ..errors import InputError
from ..files import check_writable, write_text

FORMAT, VERSION = "bss-gym results", 1
RUN, EPISODES, JOURNAL, REPORT = "run.json", "episodes.csv", "journal.jsonl", "report.html"
MARKDOWN, LATEX, LEADERBOARD = "table.md", "table.tex", "leaderboard.md"
LOSS_TABLES = {"by_hour": "losses-by-hour.csv", "by_station": "losses-by-station.csv"}
CHARTS = ("ranking", "quality-and-time", "losses-by-hour", "losses-by-station")
FIGURES = {chart: [f"figures/{chart}.pdf", f"figures/{chart}.png"] for chart in CHARTS}
# What a run writes only if it has something to show.
OPTIONAL = [*LOSS_TABLES.values(), *(name for names in FIGURES.values() for name in names)]
# What decides the rows. Workers, the time limit and the reference do not.
IDENTITY = (
    "env",
    "wrappers",
    "scenario",
    "split",
    "settings",
    "scenario_digest",
    "policies",
    "episodes",
    "seeds",
    "bound",
    "bss_gym",
)


def write_run(folder: Path, run: dict[str, Any]) -> None:
    write_text(folder / RUN, json.dumps(run, indent=1) + "\n")


def read_run(folder: Path) -> dict[str, Any]:
    try:
        run = json.loads((folder / RUN).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read {folder / RUN}: {getattr(error, 'strerror', error)}") from error
    if not isinstance(run, dict) or run.get("format") != FORMAT:
        raise InputError(f"{folder / RUN} was not written by bss-gym compare.")
    if run.get("version") != VERSION:
        raise InputError(
            f"{folder / RUN} has the format version {run.get('version')!r}, so it needs a newer bss-gym."
        )
    return run


def has_finished(run: dict[str, Any]) -> bool:
    return "failures" in run


def check_folder(folder: Path, run: dict[str, Any]) -> bool:
    """Return whether a folder holds this run already. Refuse one that holds another, or files in its way."""
    check_writable(folder / EPISODES)
    if not (folder / RUN).exists():
        if _holds_suite(folder):
            raise InputError(f"{folder} holds a suite. Choose another folder for a single comparison.")
        _refuse_strangers(folder, [EPISODES, JOURNAL, REPORT, MARKDOWN, LATEX, *OPTIONAL])
        return False
    earlier = read_run(folder)
    for key in IDENTITY:
        if earlier.get(key) != run.get(key):
            was = shorten(json.dumps(earlier.get(key), ensure_ascii=False), 120, placeholder=" ...")
            raise InputError(
                f"{folder} holds a run with other settings: its {key} is {was}. "
                "Repeat its settings to resume it, or choose another folder."
            )
    return True


def check_suite_folder(folder: Path) -> None:
    check_writable(folder / EPISODES)
    if (folder / RUN).exists():
        raise InputError(f"{folder} holds a single comparison. Choose another folder for the suite.")
    if not _holds_suite(folder):
        _refuse_strangers(folder, [EPISODES, REPORT, LEADERBOARD])


def _holds_suite(folder: Path) -> bool:
    return (folder / LEADERBOARD).exists() and any(folder.glob(f"*/{RUN}"))


def _refuse_strangers(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} belongs to no run, and would be replaced. Move it, or choose another folder."
            )
