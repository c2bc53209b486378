"""The figure of a comparison's losses by station."""

import math
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from .._util.text import listed, printable
from ..pictures.drawing import add_discs, prepare_map
from ..pictures.geography import Places, bounds_of, dot_radius_km, is_wide, span_km
from ..pictures.scene import HIGH, LOW
from ..pictures.style import short
from .charts import WIDTH, Chart
from .findings import LOST, NAMED_STATIONS, worst_stations
from .wording import APART, named, prose

BOTH = "#9a8398"
CAUSES = LinearSegmentedColormap.from_list("cause", [LOW, BOTH, HIGH])
MOST_MAPS = 12
LARGEST_DISC = 4.5  # in radii of a station's dot
# A city that is far larger than the part in which this share of the riders is lost is cut down to that part.
SHOWN_SHARE, FAR_LARGER = 0.9, 2
CALLOUT_POINTS, CALLOUT_DEGREES = 20, (160, 90, 20)


def loss_maps(by_station: pl.DataFrame, ranked: list[str], oracles: list[str], period: str) -> Chart:
    policies, numbered = ranked[:MOST_MAPS], worst_stations(by_station, ranked[0]).head(NAMED_STATIONS)
    rows = by_station.filter(pl.col("policy").is_in(policies)).with_columns(lost=LOST)
    places = rows.filter(policy=policies[0]).select("east_km", "north_km").to_numpy()
    worst = rows["lost"].to_numpy().max()
    lost = sum(rows.filter(policy=policy)["lost"].to_numpy() for policy in policies)
    shown = _shown(places, lost, numbered["place"].to_list())
    columns = 2 if len(policies) in (1, 2, 4) or (is_wide(shown) and len(policies) <= 8) else 3
    lines, (west, south, east, north) = math.ceil(len(policies) / columns), bounds_of(shown)
    height = WIDTH / columns * min((north - south) / (east - west), 1.2) + 0.35
    figure = Figure((WIDTH, lines * height + 0.4), layout="constrained")
    dot = dot_radius_km(shown)
    for index, policy in enumerate(policies):
        axes, own = figure.add_subplot(lines, columns, index + 1), rows.filter(policy=policy)
        prepare_map(axes, shown)
        add_discs(axes, places, np.full(len(places), dot / 2.5), facecolors="#aab0b6", linewidths=0)
        hit = own.filter(pl.col("lost") > 0).sort("lost", descending=True)
        radii = LARGEST_DISC * dot * np.sqrt(hit["lost"].to_numpy() / worst)
        look = {"facecolors": CAUSES((hit["lost_returns"] / hit["lost"]).to_numpy()), "edgecolors": "white"}
        add_discs(
            axes, hit.select("east_km", "north_km").to_numpy(), radii, alpha=0.8, linewidths=0.3, **look
        )
        _number(axes, places[numbered["place"].to_list()])
        apart = f", {APART}" if policy in oracles else ""
        axes.set_title(f"{short(policy, 30)}\n{own['lost'].sum():,.1f} lost{apart}", size=8, loc="left")
    marks = [
        Line2D([], [], marker="o", linestyle="", color=colour, label=cause)
        for colour, cause in ((LOW, "lost rentals"), (BOTH, "both"), (HIGH, "lost returns"))
    ]
    marks.append(Line2D([], [], linestyle="", label=f"The largest disc is {worst:.3g} riders a {period}."))
    figure.legend(handles=marks, loc="outside lower center", ncols=4, fontsize=8, handletextpad=0.2)
    caption = "A disc's area is the mean loss at its station, on one scale for all policies."
    if names := [f"{printable(name)} ({rank})" for rank, name in enumerate(numbered["name"], 1)]:
        caption += f" {named(ranked[0])} loses most at {listed(names)}."
    caption += " The outskirts, where few riders are lost, are left out." * (len(shown) < len(places))
    caption += f" Only the best {MOST_MAPS} are shown." * (len(policies) < len(ranked))
    return Chart("losses-by-station", "Losses by station", prose(caption), figure)


def _shown(places: Places, lost: Any, numbered: list[int]) -> Places:
    if not lost.any():
        return places
    away = np.linalg.norm(places - np.average(places, axis=0, weights=lost), axis=1)
    reach = np.quantile(away, SHOWN_SHARE, weights=lost, method="inverted_cdf")
    core = places[away <= away[numbered].max(initial=reach)]
    return core if len(core) > NAMED_STATIONS and FAR_LARGER * span_km(core) < span_km(places) else places


def _number(axes: Axes, places: Places) -> None:
    """The numbers fan out from west to east, so that those of neighbours stay apart."""
    eastwards = places[:, 0].argsort().argsort()
    for number, place in enumerate(places):
        angle = math.radians(CALLOUT_DEGREES[eastwards[number]])
        label = axes.annotate(
            str(number + 1),
            place,
            (CALLOUT_POINTS * math.cos(angle), CALLOUT_POINTS * math.sin(angle)),
            textcoords="offset points",
            size=8,
            weight="bold",
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0},
        )
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
