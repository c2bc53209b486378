"""The figures of one comparison."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from ..evaluation.entrants import BOUND
from ..evaluation.results import Results
from ..evaluation.sheet import APART
from ..evaluation.table import Table
from ..pictures.drawing import OUTLINE, add_discs, prepare_map
from ..pictures.geography import bounds_of, dot_radius_km, is_wide
from ..pictures.scene import HIGH, INK, LOW
from ..pictures.style import short
from ..policies.registry import is_oracle
from .charts import WIDTH, Chart, add_legend, looks_of, new_axes

BOTH = "#9a8398"
CAUSES = LinearSegmentedColormap.from_list("cause", [LOW, BOTH, HIGH])
MOST_MAPS = 12
LARGEST_DISC = 4.5  # in radii of a station's dot


def charts_of(comparison: Results, table: Table) -> Iterator[Chart]:
    """Call this inside `styled`."""
    looks = looks_of([row["policy"] for row in [*table.fair, *table.oracles]])
    if not looks:
        return
    yield _ranking(table, looks)
    yield _quality_and_time(table, looks)
    if comparison.by_hour is not None:
        known = set(comparison.by_hour["policy"])
        yield _hours(
            comparison.by_hour, {label: looks[label] for label in looks if label in known}, table.period
        )
    if comparison.by_station is not None:
        yield _maps(comparison.by_station, table)


def _direction(table: Table) -> str:
    return "higher is better" if table.layout.maximised else "lower is better"


def _ranking(table: Table, looks: dict[str, dict[str, Any]]) -> Chart:
    rows, score = [*table.fair, *table.oracles], table.layout.score
    anchor, gap = (table.best, "behind_best") if table.best else (table.reference, "difference")
    if table.bound is not None:
        mean = next(row[score] for row in rows if row["policy"] == anchor)
        rows.append({"policy": BOUND, score: table.bound, gap: table.bound - mean})
    heights = [rank + (rank >= len(table.fair)) for rank in range(len(rows))]
    figure, axes = new_axes(0.95 + 0.24 * (heights[-1] + 1))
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
    axes.set_yticks(heights, [short(row["policy"]) for row in rows])
    means = axes.secondary_yaxis("right")
    means.set_yticks(heights, [f"{row[score]:,.2f}" for row in rows])
    means.spines[:].set_visible(False)
    for side in (axes, means):
        side.tick_params(axis="y", length=0)
    axes.annotate("mean", (1, 1), (4, 2), "axes fraction", "offset points", style="italic")
    axes.spines["left"].set_visible(False)
    axes.set_ylim(heights[-1] + 0.6, -0.6)
    axes.set_xlabel(
        f"{table.layout.compared.capitalize()} a {table.period}:\ndifference from {short(anchor)}, {_direction(table)}"
    )
    axes.grid(axis="x")
    caption = (
        f"Each policy against {anchor} on the same {table.period}s, with 95% intervals of the paired differences that allow "
        "for the number of comparisons. One that does not cross zero shows a difference that chance hardly explains."
    )
    return Chart("ranking", "Ranking", caption, figure)


def _quality_and_time(table: Table, looks: dict[str, dict[str, Any]]) -> Chart:
    figure, axes = new_axes(max(3.0, 0.2 * len(looks) + 0.6))
    for row in [*table.fair, *table.oracles]:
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
    add_legend(figure, axes)
    caption = (
        f"The time is that of building the policy, as when a plan is solved, plus one {table.period}'s decisions. "
        f"Further {table.period}s reuse what was built. Hollow marks see the future."
    )
    return Chart("quality-and-time", "Quality against computing time", caption, figure)


def _hours(by_hour: pl.DataFrame, looks: dict[str, dict[str, Any]], period: str) -> Chart:
    figure, axes = new_axes(max(3.0, 0.2 * len(looks) + 0.6))
    for policy, look in looks.items():
        rows = by_hour.filter(policy=policy)
        lost = rows["lost_rentals"] + rows["lost_returns"]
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
    add_legend(figure, axes)
    caption = f"Lost rentals plus lost returns, as means per {period}. Dashed lines see the future."
    return Chart("losses-by-hour", "Losses by hour", caption, figure)


def _maps(by_station: pl.DataFrame, table: Table) -> Chart:
    known = set(by_station["policy"])  # Published rows have no losses by station.
    policies = [row["policy"] for row in [*table.fair, *table.oracles] if row["policy"] in known][:MOST_MAPS]
    rows = by_station.filter(pl.col("policy").is_in(policies)).with_columns(
        lost=pl.col("lost_rentals") + pl.col("lost_returns")
    )
    places, worst = (
        rows.filter(policy=policies[0]).select("east_km", "north_km").to_numpy(),
        rows["lost"].to_numpy().max(),
    )
    columns = 2 if len(policies) in (1, 2, 4) or (is_wide(places) and len(policies) <= 8) else 3
    lines, (west, south, east, north) = math.ceil(len(policies) / columns), bounds_of(places)
    height = WIDTH / columns * min((north - south) / (east - west), 1.2) + 0.35
    figure = Figure((WIDTH, lines * height + 0.4), layout="constrained")
    dot = dot_radius_km(places)
    for index, policy in enumerate(policies):
        axes, own = figure.add_subplot(lines, columns, index + 1), rows.filter(policy=policy)
        prepare_map(axes, places)
        add_discs(axes, places, np.full(len(places), dot / 2.5), facecolors="#aab0b6", linewidths=0)
        hit = own.filter(pl.col("lost") > 0).sort("lost", descending=True)
        radii = LARGEST_DISC * dot * np.sqrt(hit["lost"].to_numpy() / worst)
        look = {"facecolors": CAUSES((hit["lost_returns"] / hit["lost"]).to_numpy()), "edgecolors": "white"}
        add_discs(
            axes, hit.select("east_km", "north_km").to_numpy(), radii, alpha=0.8, linewidths=0.3, **look
        )
        apart = f", {APART}" if is_oracle(policy) else ""
        axes.set_title(f"{short(policy, 30)}\n{own['lost'].sum():,.1f} lost{apart}", size=8, loc="left")
    marks = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=cause)
        for colour, cause in ((LOW, "no bike"), (BOTH, "both"), (HIGH, "no dock"))
    ]
    marks.append(
        Line2D([], [], linestyle="", label=f"The largest disc is {worst:.3g} riders a {table.period}.")
    )
    figure.legend(handles=marks, loc="outside lower center", ncols=4, fontsize=8, handletextpad=0.2)
    caption = "A disc's area is the mean loss at its station, on one scale for all policies."
    if len(policies) < len(known):
        caption += f" Only the best {MOST_MAPS} are shown."
    return Chart("losses-by-station", "Losses by station", caption, figure)
