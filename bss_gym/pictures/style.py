"""The look of every figure, whatever the user's own matplotlib settings are."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from .._util.files import atomic_write
from .._util.text import printable
from .scene import INK

SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # A name with dollar signs is no formula.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.color": INK,
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "bss-gym",
}
LONGEST_LABEL, PRINT_DPI = 44, 300


@contextmanager
def styled() -> Iterator[None]:
    """Figures must be both built and saved inside this."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does not support")
        yield


def short(label: str, longest: int = LONGEST_LABEL) -> str:
    """Cut the middle, since long labels tend to differ at their ends."""
    label, half = printable(label), longest // 2
    return label if len(label) <= longest else f"{label[: half - 1]}…{label[-half:]}"


def save_figure(figure: Figure, path: Path) -> None:
    """The path's ending names the format."""
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=PRINT_DPI)
