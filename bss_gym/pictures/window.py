"""The window of the mode `human`. An environment holds only its name, and so can still be copied."""

import warnings
from collections.abc import Mapping

from matplotlib import pyplot

from ..errors import InputWarning
from .drawing import DPI, draw_scenes, inches_for
from .scene import Scene
from .style import styled


def show(name: str, scenes: Mapping[str, Scene], seconds: float) -> None:
    opening = not pyplot.fignum_exists(name)
    with styled():
        figure = pyplot.figure(name, inches_for(scenes), DPI) if opening else pyplot.figure(name, clear=True)
        draw_scenes(figure, scenes)
        if figure.canvas.required_interactive_framework:
            pyplot.pause(seconds)
        elif opening:
            warnings.warn(
                "matplotlib has no window here, so render_mode='human' shows nothing. Use 'rgb_array' or 'ansi'.",
                InputWarning,
                stacklevel=2,
            )


def close(name: str) -> None:
    pyplot.close(name)
