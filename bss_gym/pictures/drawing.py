"""Scenes side by side in a matplotlib figure."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray

from .geography import Places, bounds_of, scale_bar_km
from .scene import HIGH, INK, LINES, LOST, LOST_PER_DOT, LOW, MIDDLE, RING, Scene, Words
from .style import short, styled

SHADES = LinearSegmentedColormap.from_list("fill", [LOW, MIDDLE, HIGH])
# Video codecs want sides that are multiples of 16 pixels.
SQUARE_INCHES, WIDE_INCHES, DPI = (5.12, 5.12), (7.168, 5.12), 125
OUTLINE = "#555b62"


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
        figure.text(right, 0.915, scene.score, ha="right")
        _draw(figure.add_axes((left, 0.1, right - left, 0.8)), scene)
    marks = _legend(scene.map.words)
    columns = len(marks) if len(marks) < 5 * len(scenes) else -(-len(marks) // 2)
    figure.legend(
        handles=marks, loc="lower center", ncols=columns, fontsize=8, handletextpad=0.3, columnspacing=1
    )


def prepare_map(axes: Axes, places: Places) -> None:
    """Give the axes true proportions, a pale ground and a scale."""
    west, south, east, north = bounds_of(places)
    axes.update_datalim([(west, south), (east, north)])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xticks=[], yticks=[], facecolor="#f7f8f9")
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
    city, hit = scene.map, scene.lost > 0
    prepare_map(axes, city.places)
    halos = np.sqrt(scene.radii_km**2 + city.radius_km**2 * scene.lost / LOST_PER_DOT)
    add_discs(axes, city.places[hit], halos[hit], facecolors=LOST, alpha=0.3, linewidths=0)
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
    box = {"boxstyle": "round,pad=0.25", "facecolor": INK, "edgecolor": "white", "linewidth": 0.6}
    for place, load in zip(scene.vehicles, scene.loads, strict=True):
        if load:  # Beside its place, so that the station stays in view
            axes.annotate(
                load,
                place,
                (5, 5),
                textcoords="offset points",
                color="white",
                size=7,
                weight="bold",
                bbox=box,
                zorder=6,
            )
    axes.plot(
        *scene.vehicles.T,
        "s",
        color=INK,
        markeredgecolor="white",
        markersize=4 if any(scene.loads) else 7,
        markeredgewidth=0.6,
        zorder=5,
    )


def _legend(words: Words) -> list[Line2D]:
    dot = {"marker": "o", "linestyle": "", "markersize": 7, "markeredgewidth": 0}
    marks: list[tuple[str, dict[str, Any]]] = [
        (words.low, dot | {"color": LOW}),
        (words.high, dot | {"color": HIGH}),
        (words.lost, dot | {"color": LOST, "alpha": 0.3, "markersize": 10}),
        (words.core, dot | {"color": INK, "markersize": 4}),
        (words.ring, dot | {"color": RING, "markerfacecolor": "none", "markeredgewidth": 1.5}),
        (words.vehicle, dot | {"color": INK, "marker": "s"}),
        (words.anchor, dot | {"color": INK, "marker": "^"}),
        (words.line, {"color": INK}),
    ]
    return [Line2D([], [], label=word, **look) for word, look in marks if word]
