"""A suite's scores and the ranked tables of its comparisons, on one page."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._util.files import write_text
from .._util.text import settings_text
from ..benchmark.cases import Case, finished, suite_of
from ..benchmark.entries import Entry
from ..benchmark.scores import Scoreboard, rival_boards, scoreboards_of
from ..evaluation.results.folder import LATEX, LEADERBOARD, REPORT, env_title
from ..evaluation.results.results import Results
from ..pictures.style import styled
from .markup import as_latex, as_markdown, fill_page, markdown_text
from .score_tables import (
    brief_table,
    entry_table,
    probability_table,
    ratio_table,
    score_table,
    standings,
    sweep_table,
    to_beat,
)
from .suite_figures import charts_of_suite, swept_settings
from .table import make_table, settings_in_full
from .wording import TextTable


def leaderboard(cases: list[Case], entries: Sequence[Entry] = (), rival: str | None = None) -> str:
    """Return Markdown that depends on the stored results alone."""
    comparisons, (headline, *others) = finished(cases), scoreboards_of(cases)
    opening = [*standings(headline), to_beat(headline)]
    parts = [
        "# Leaderboard\n",
        as_markdown(TextTable("", [], [], [], opening)),
        as_markdown(brief_table(headline)),
    ]
    parts = [part for part in parts if part.strip()]
    ratios = map(ratio_table, rival_boards([headline, *others], rival))
    first = (
        score_table(headline),
        *ratios,
        *_sweep_tables(headline),
        probability_table(headline),
        entry_table(entries),
    )
    for table in (
        *first,
        *(table for board in others for table in (score_table(board), *_sweep_tables(board))),
    ):
        parts += [] if table.is_empty else [f"## {as_markdown(table)}"]
    runs = [comparison.run for comparison in comparisons.values()]
    made = [", ".join(sorted({markdown_text(run[key]) for run in runs})) for key in ("bss_gym", "processor")]
    parts += [
        "## The comparisons\n",
        "Written by `bss-gym leaderboard`, from results of bss-gym {} on {}.\n".format(*made),
        _contents(comparisons),
    ]
    for name, comparison in comparisons.items():
        parts += [f"### {markdown_text(name)}\n", as_markdown(make_table(comparison))]
    return "\n".join(parts)


def _sweep_tables(board: Scoreboard) -> list[TextTable]:
    return [sweep_table(board, key) for key in swept_settings(board)]


def _contents(comparisons: Mapping[str, Results]) -> str:
    links: dict[str, list[str]] = {}
    for name, comparison in comparisons.items():
        run = comparison.run
        env, scenario = map(markdown_text, (env_title(run), run["scenario"]))
        if run["settings"]:
            scenario += markdown_text(f" ({settings_text(run['settings'])})")
        anchor = re.sub(r"[^\w-]", "", name.lower().replace(" ", "-"))
        links.setdefault(env, []).append(f"[{scenario}](#{anchor})")
    return "".join(f"- {env}: {', '.join(own)}\n" for env, own in links.items())


def write_leaderboard(cases: list[Case], boards: list[Scoreboard], rival: str | None, folder: Path) -> None:
    write_text(folder / LEADERBOARD, leaderboard(cases, rival=rival))
    write_text(folder / LATEX, "\n".join(as_latex(score_table(board)) for board in boards))
    pictures = defaultdict(list)
    with styled():
        for board, chart in charts_of_suite(boards):
            pictures[board].append(chart.saved(folder))
    ratios = {board: rival_boards([board], rival) for board in boards if rival in board.labels}
    scores = [
        (
            score_table(board),
            list(map(ratio_table, ratios.get(board, ()))),
            _sweep_tables(board),
            probability_table(board),
            pictures[board],
        )
        for board in boards
    ]
    comparisons, entrants = finished(cases), {label for board in boards for label in board.entrants}
    page = fill_page(
        "leaderboard.html",
        suite=suite_of(folder),
        standings=[each for board in boards for each in standings(board)],
        scores=scores,
        tables={name: replace(make_table(each), marked=entrants) for name, each in comparisons.items()},
        making={name: _making(comparison.run) for name, comparison in comparisons.items()},
        report=REPORT,
    )
    write_text(folder / REPORT, page)


def _making(run: dict[str, Any]) -> str:
    """Say what a title leaves out, in which two comparisons may differ."""
    played = f" Played on {run['date']}." if "date" in run else ""
    return f"Settings: {settings_in_full(run['settings'])}. Seeds: {run['seeds']}.{played}"
