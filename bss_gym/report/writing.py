"""A comparison's report, with its figures and tables beside it."""

from pathlib import Path
from textwrap import shorten
from typing import Any

import polars as pl

from ..evaluation.folder import LATEX, MARKDOWN, REPORT
from ..evaluation.results import Results
from ..evaluation.table import Table, env_title
from ..files import write_text
from ..pictures.style import styled
from .figures import charts_of
from .markup import as_latex, as_markdown
from .pages import fill_page

WORST_STATIONS = 5


def write_report(comparison: Results, folder: Path) -> None:
    table = comparison.table(ranked=True)
    write_text(folder / MARKDOWN, as_markdown(table))
    write_text(folder / LATEX, as_latex(table))
    with styled():
        pictures = [chart.saved(folder) for chart in charts_of(comparison, table)]
    page = fill_page(
        "report.html",
        table=table,
        pictures=pictures,
        worst=_worst(comparison, table),
        making=_making(comparison, table),
    )
    write_text(folder / REPORT, page)


def _worst(comparison: Results, table: Table) -> list[dict[str, Any]]:
    """Return the stations at which the best policy still loses most."""
    if comparison.by_station is None:
        return []
    known = set(comparison.by_station["policy"])
    best = next((row["policy"] for row in table.fair if row["policy"] in known), "")
    lost, own = pl.col("lost_rentals") + pl.col("lost_returns"), comparison.by_station.filter(policy=best)
    return (
        own.filter(lost > 0).sort(lost, descending=True, maintain_order=True).head(WORST_STATIONS).to_dicts()
    )


def _making(comparison: Results, table: Table) -> dict[str, str]:
    run = comparison.run
    days = (
        "recorded"
        if run["recorded"]
        else "sampled from the fitted model, which favours policies that know it"
    )
    versions = {"bss-gym": run["bss_gym"]} | run["versions"]
    return {
        "Environment": env_title(run),
        "Built on": run.get("base", ""),
        "Settings": ", ".join(f"{key}={shorten(str(value), 200)}" for key, value in run["settings"].items())
        or "the defaults",
        "Scenario": f"{run['scenario']}, {run['stations']:,} stations, digest {run['scenario_digest']}",
        f"{table.period.title()}s": f"{run['days']:,} of the split {run['split']!r}, {days}",
        "Seeds": str(run["seeds"]),
        "Policies": ", ".join(run["policies"]),
        "Seconds to build": ", ".join(
            f"{row['policy']} {row['setup_seconds']:.2f}" for row in [*table.fair, *table.oracles]
        ),
        "Time limit": f"{run['time_limit']:g} s for building a policy, and for each episode",
        "Started on": run["processor"],
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Data": run["credit"],
    }
