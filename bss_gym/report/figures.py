"""The figures of one comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from ..evaluation.results.folder import BOUND
from ..evaluation.results.results import Results
from ..pictures.scene import INK, OUTLINE
from ..pictures.style import short
from .charts import Chart, add_legend, folded, looks_of, new_axes, on_oracles
from .findings import LOST, mapped_policies
from .loss_maps import loss_maps
from .table import Table
from .wording import APART, named, prose


def charts_of(comparison: Results, table: Table) -> Iterator[Chart]:
    """Call this inside `styled`."""
    oracles = comparison.run["oracles"]
    looks = looks_of([row["policy"] for row in table.rows], oracles)
    if not looks:
        return
    yield _ranking(table, looks)
    yield _quality_and_time(table, looks)
    if comparison.by_hour is not None:
        known = set(comparison.by_hour["policy"])
        yield _hours(
            comparison.by_hour, {label: looks[label] for label in looks if label in known}, table.period
        )
    if comparison.by_station is not None and (policies := mapped_policies(comparison, table)):
        yield loss_maps(comparison.by_station, policies, oracles, table.period)


def _direction(table: Table) -> str:
    return "higher is better" if table.layout.maximised else "lower is better"


def _ranking(table: Table, looks: dict[str, dict[str, Any]]) -> Chart:
    rows, score = table.rows, table.layout.score
    anchor, gap = (table.best, "behind_best") if table.best else (table.reference, "difference")
    if table.bound is not None:
        mean = next(row[score] for row in rows if row["policy"] == anchor)
        rows.append({"policy": BOUND, score: table.bound, gap: table.bound - mean})
    heights = [rank + (rank >= len(table.fair)) for rank in range(len(rows))]
    names = [folded(row["policy"]) for row in rows]
    figure, axes = new_axes(1.1 + (0.34 if "\n" in "".join(names) else 0.24) * (heights[-1] + 1))
    for height, row in zip(heights, rows, strict=True):
        look: dict[str, Any] = looks.get(row["policy"], {"color": INK, "marker": "|"}) | {"linestyle": ""}
        if row.get(f"{gap}_low") is not None:
            axes.hlines(height, row[f"{gap}_low"], row[f"{gap}_high"], look["color"], linewidth=1.5)
        axes.plot(row[gap], height, markersize=5, **look)
    if len(rows) > len(table.fair):
        axes.axhspan(len(table.fair) - 0.4, heights[-1] + 0.6, color="#f1f1f1", zorder=0)
        axes.text(
            0.99,
            len(table.fair) + 0.1,
            APART,
            transform=axes.get_yaxis_transform(),
            ha="right",
            va="center",
            style="italic",
            size=8,
        )
    axes.axvline(0, color=OUTLINE, linewidth=0.8, zorder=1)
    axes.set_yticks(heights, names)
    means = axes.secondary_yaxis("right")
    means.set_yticks(heights, [f"{row[score]:,.2f}" for row in rows])
    means.spines[:].set_visible(False)
    for side in (axes, means):
        side.tick_params(axis="y", length=0)
    axes.annotate("mean", (1, 1), (4, 2), "axes fraction", "offset points", style="italic")
    axes.spines["left"].set_visible(False)
    axes.set_ylim(heights[-1] + 0.6, -0.6)
    axes.set_xlabel(
        f"{table.layout.compared.capitalize()} a {table.period}, {_direction(table)}:\ndifference from {short(anchor)}"
    )
    axes.grid(axis="x")
    caption = prose(
        f"Each policy against {named(anchor)} on the same {table.period}s, with 95% intervals of the paired differences that allow "
        "for the number of comparisons. One that does not cross zero shows a difference that chance hardly explains."
    )
    return Chart("ranking", "Ranking", caption, figure)


def _quality_and_time(table: Table, looks: dict[str, dict[str, Any]]) -> Chart:
    figure, axes = new_axes(3.0)
    for row in table.rows:
        look: dict[str, Any] = looks[row["policy"]] | {"linestyle": ""}
        seconds = row["setup_seconds"] + row["episode_seconds"]
        axes.plot(seconds, row[table.layout.score], label=short(row["policy"]), markersize=6, **look)
    if table.bound is not None:
        axes.axhline(table.bound, color=INK, linestyle=":", linewidth=1, label=BOUND)
    axes.set(xscale="log", xlabel=f"Seconds to plan and play one {table.period}")
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    axes.set_ylabel(
        f"{table.layout.compared.partition(' (')[0].capitalize()} a {table.period}, {_direction(table)}"
    )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid()
    add_legend(figure, axes.lines)
    caption = (
        f"The time is that of building the policy, as when a plan is solved, plus one {table.period}'s decisions. "
        f"Further {table.period}s reuse what was built."
    ) + on_oracles(looks, "Hollow marks")
    return Chart("quality-and-time", "Quality against computing time", caption, figure)


def _hours(by_hour: pl.DataFrame, looks: dict[str, dict[str, Any]], period: str) -> Chart:
    figure, axes = new_axes(3.0)
    for policy, look in looks.items():
        rows = by_hour.filter(policy=policy)
        lost = rows.select(LOST).to_series()
        axes.plot(
            rows["hour"] + 0.5,
            lost,
            label=short(policy),
            linewidth=1.2,
            markersize=3.5,
            clip_on=False,
            **look,
        )
    axes.set(
        xlabel="Time of day",
        ylabel="Riders lost in the hour",
        xlim=(rows["hour"][0], rows["hour"][-1] + 1),
        ylim=(0, None),
    )
    axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 4, 6], integer=True))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:02.0f}:00"))
    axes.grid(axis="y")
    add_legend(figure, axes.lines)
    caption = f"Lost rentals plus lost returns, as means per {period}." + on_oracles(looks, "Dashed lines")
    return Chart("losses-by-hour", "Losses by hour", caption, figure)
