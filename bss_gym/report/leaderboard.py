"""The ranked tables of many comparisons on one page."""

import re
from collections.abc import Mapping
from pathlib import Path

from ..evaluation.folder import LEADERBOARD, REPORT
from ..evaluation.results import Results
from ..evaluation.table import env_title
from ..files import write_text
from .markup import as_markdown, markdown_text
from .pages import fill_page


def leaderboard(comparisons: Mapping[str, Results]) -> str:
    """Return Markdown that depends on the stored results alone."""
    runs = [comparison.run for comparison in comparisons.values()]
    made = [", ".join(sorted({markdown_text(run[key]) for run in runs})) for key in ("bss_gym", "processor")]
    parts = [
        "# Leaderboard\n",
        "Written by `bss-gym leaderboard`, from results of bss-gym {} on {}.\n".format(*made),
        _contents(comparisons),
    ]
    for name, comparison in comparisons.items():
        parts += [f"## {markdown_text(name)}\n", as_markdown(comparison.table(ranked=True))]
    return "\n".join(parts)


def _contents(comparisons: Mapping[str, Results]) -> str:
    links: dict[str, list[str]] = {}
    for name, comparison in comparisons.items():
        env, scenario = map(markdown_text, (env_title(comparison.run), comparison.run["scenario"]))
        anchor = re.sub(r"[^\w-]", "", name.lower().replace(" ", "-"))
        links.setdefault(env, []).append(f"[{scenario}](#{anchor})")
    return "".join(f"- {env}: {', '.join(own)}\n" for env, own in links.items())


def write_leaderboard(comparisons: Mapping[str, Results], folder: Path) -> None:
    write_text(folder / LEADERBOARD, leaderboard(comparisons))
    tables = {name: comparison.table(ranked=True) for name, comparison in comparisons.items()}
    write_text(folder / REPORT, fill_page("leaderboard.html", tables=tables, report=REPORT))
