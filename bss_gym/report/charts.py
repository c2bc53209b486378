"""What all figures of reports share. Each is as wide as the text of a paper."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..evaluation.folder import figure_files
from ..pictures.style import save_figure
from ..policies.registry import is_oracle

WIDTH = 6.5
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6a3d9a", "#8c510a", "#666666", "#000000"),
)
MARKERS = "osD^vPX<>"


class Chart(NamedTuple):
    name: str
    heading: str
    caption: str
    figure: Figure

    def saved(self, folder: Path) -> tuple["Chart", str]:
        """Write its files, and return it with its drawing for a page."""
        drawing = io.BytesIO()
        self.figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
        self.figure.set_layout_engine("none")  # It is laid out now, which takes longer than drawing.
        for name in figure_files(self.name):
            save_figure(self.figure, folder / name)
        return self, base64.b64encode(drawing.getvalue()).decode()


def looks_of(labels: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Give each policy one look in all figures. Oracles are hollow."""
    return {
        label: {"color": COLOURS[rank % len(COLOURS)], "marker": MARKERS[rank % len(MARKERS)]}
        | ({"markerfacecolor": "white", "linestyle": "--"} if is_oracle(label) else {})
        for rank, label in enumerate(labels)
    }


def new_axes(height: float) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.add_subplot()


def add_legend(figure: Figure, axes: Axes) -> None:
    # Given by hand, since matplotlib would hide a name that begins with an underscore.
    figure.legend(
        axes.lines, [str(line.get_label()) for line in axes.lines], loc="outside right upper", fontsize=8
    )
