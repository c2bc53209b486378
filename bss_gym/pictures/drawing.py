"""Scenes side by side in a matplotlib figure."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection, PatchCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from .geography import Places, bounds_of, scale_bar_km
from .scene import GROUND, HIGH, INK, LINES, LOST_PER_DOT, LOW, MIDDLE, MOVED, OUTLINE, RING, Scene, Words
from .style import short, styled

SHADES = LinearSegmentedColormap.from_list("fill", [LOW, MIDDLE, HIGH])
# Video codecs want sides that are multiples of 16 pixels.
SQUARE_INCHES, WIDE_INCHES, DPI = (5.12, 5.12), (7.168, 5.12), 125
HALO_ALPHA = 0.35


def pixels_of(scenes: Mapping[str, Scene], dpi: float = DPI) -> NDArray[np.uint8]:
    with styled():
        canvas = FigureCanvasAgg(figure_of(scenes, dpi))
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def figure_of(scenes: Mapping[str, Scene], dpi: float = DPI) -> Figure:
    figure = Figure(inches_for(scenes), dpi)
    draw_scenes(figure, scenes)
    return figure


def inches_for(scenes: Mapping[str, Scene]) -> tuple[float, float]:
    width, height = WIDE_INCHES if next(iter(scenes.values())).map.wide else SQUARE_INCHES
    return width * len(scenes), height


def draw_scenes(figure: Figure, scenes: Mapping[str, Scene]) -> None:
    """Draw each scene under its title, and one legend."""
    width = 1 / len(scenes)
    for column, (title, scene) in enumerate(scenes.items()):
        left, right = (column + 0.03) * width, (column + 0.97) * width
        figure.text(left, 0.955, short(title), weight="bold", size=10)
        figure.text(left, 0.915, scene.moment)
        figure.text(right, 0.915, scene.caption, ha="right")
        _draw(figure.add_axes((left, 0.13, right - left, 0.77)), scene)
    marks = _legend(scene.map.words)
    columns = math.ceil(len(marks) / math.ceil(len(marks) / (4 * len(scenes) - 1)))  # in even lines
    figure.legend(
        handles=marks, loc="lower center", ncols=columns, fontsize=8, handletextpad=0.3, columnspacing=1
    )


def prepare_map(axes: Axes, places: Places) -> None:
    """Give the axes true proportions, a pale ground and a scale."""
    west, south, east, north = bounds_of(places)
    axes.update_datalim([(west, south), (east, north)])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor=GROUND)
    axes.spines[:].set_visible(False)
    km = scale_bar_km(places)
    axes.add_artist(
        AnchoredSizeBar(
            axes.transData,
            km,
            f"{km:g} km",
            "lower left",
            frameon=False,
            color=OUTLINE,
            label_top=True,
            fontproperties={"size": 7},
        )
    )


def add_discs(axes: Axes, places: Places, radii_km: NDArray[Any], **look: Any) -> None:
    across = 2 * radii_km
    discs = EllipseCollection(
        across, across, 0, units="xy", offsets=places, offset_transform=axes.transData, **look
    )
    axes.add_collection(discs, autolim=False)


def _draw(axes: Axes, scene: Scene) -> None:
    city = scene.map
    prepare_map(axes, city.places)
    _draw_halos(axes, scene)
    for line, colour in zip(scene.lines, cycle(LINES if city.words.line else [INK])):
        axes.plot(*line.T, color=colour, linewidth=1.2, linestyle="-" if city.words.line else ":", zorder=2)
    look = {"facecolors": SHADES(scene.fills), "edgecolors": OUTLINE, "linewidths": 0.4, "zorder": 3}
    add_discs(axes, city.places, scene.radii_km, **look)
    if ringed := list(city.ringed):
        ring = {"facecolors": "none", "edgecolors": RING, "linewidths": 1.5, "zorder": 3}
        add_discs(axes, city.places[ringed], scene.radii_km[ringed], **ring)
    if city.words.core:
        add_discs(axes, city.places, scene.core_radii_km, facecolors=INK, linewidths=0, zorder=3)
    axes.plot(*city.places[city.anchors].T, "^", color=INK, markeredgecolor="white", markersize=8, zorder=4)
    _draw_moves(axes, scene)
    _draw_vehicles(axes, scene)


def _draw_halos(axes: Axes, scene: Scene) -> None:
    city, lost = scene.map, scene.lost
    radii = np.sqrt(scene.radii_km**2 + city.radius_km**2 * lost / LOST_PER_DOT)
    turns = 90 + 360 * scene.lost_rentals / lost.clip(min=1)
    wedges = [
        Wedge(city.places[place], radii[place], first, last, facecolor=colour, linewidth=0, alpha=HALO_ALPHA)
        for place in np.flatnonzero(lost)
        for first, last, colour in ((90, turns[place], LOW), (turns[place], 450, HIGH))
        if first < last
    ]
    axes.add_collection(PatchCollection(wedges, match_original=bool(wedges)), autolim=False)


def _draw_moves(axes: Axes, scene: Scene) -> None:
    look: dict[str, Any] = {
        "color": MOVED,
        "size": 7,
        "weight": "bold",
        "ha": "right",
        "va": "top",
        "zorder": 5,
    }
    for place in np.flatnonzero(scene.moved):
        label = axes.annotate(
            f"{np.take(scene.moved, place):+}",
            scene.map.places[place],
            (-2, -2),
            textcoords="offset points",
            **look,
        )
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
    for origin, goal in scene.arrows:
        axes.annotate("", goal, origin, arrowprops={"arrowstyle": "-|>", "color": MOVED, "shrinkB": 5})


def _draw_vehicles(axes: Axes, scene: Scene) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": INK, "edgecolor": "white", "linewidth": 0.6}
    look: dict[str, Any] = {"color": "white", "size": 7, "weight": "bold", "bbox": box, "zorder": 6}
    for number, (place, load) in enumerate(zip(scene.vehicles, scene.loads, strict=True), 1):
        if scene.map.numbered:  # Beside its place, so that the station stays in view
            label = f"{number} | {load}" if load else str(number)
            axes.annotate(label, place, (5, 5), textcoords="offset points", **look)
    axes.plot(
        *scene.vehicles.T,
        "s",
        color=INK,
        markeredgecolor="white",
        markersize=4 if scene.map.numbered else 6,
        markeredgewidth=0.6,
        zorder=5,
    )


def _legend(words: Words) -> list[Line2D]:
    dot = {"marker": "o", "linestyle": "", "markersize": 7, "markeredgewidth": 0}
    marks: list[tuple[str, dict[str, Any]]] = [
        (words.low, dot | {"color": LOW}),
        (words.middle, dot | {"color": MIDDLE, "markeredgecolor": OUTLINE, "markeredgewidth": 0.4}),
        (words.high, dot | {"color": HIGH}),
        (words.lost_rentals, dot | {"color": LOW, "alpha": HALO_ALPHA, "markersize": 10}),
        (words.lost_returns, dot | {"color": HIGH, "alpha": HALO_ALPHA, "markersize": 10}),
        (words.core, dot | {"color": INK, "markersize": 4}),
        (words.ring, dot | {"color": RING, "markerfacecolor": "none", "markeredgewidth": 1.5}),
        (words.vehicle, dot | {"color": INK, "marker": "s"}),
        (words.anchor, dot | {"color": INK, "marker": "^"}),
        (words.line, {"color": INK}),
        (words.moved, dot | {"color": MOVED, "marker": "+", "markeredgewidth": 1.5}),
        (words.arrow, {"color": MOVED}),
    ]
    return [Line2D([], [], label=word, **look) for word, look in marks if word]
