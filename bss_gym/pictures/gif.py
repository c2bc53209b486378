"""Scenes side by side as an animated GIF."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from .._util.files import atomic_write
from .drawing import pixels_of
from .scene import Scene

MOST_FRAMES, DPI, SECONDS = 100, 90, 12
LONGEST_PAUSE_MS, LAST_FRAME_MS = 700, 2_000


def write_gif(scenes: Mapping[str, Sequence[Scene]], path: Path) -> None:
    """Each title has as many scenes."""
    count = len(next(iter(scenes.values())))
    shown = [*range(0, count - 1, -(-count // (MOST_FRAMES - 1))), count - 1]
    frames = [pixels_of({title: own[index] for title, own in scenes.items()}, DPI) for index in shown]
    # With one palette for all, a frame need hold only what has changed.
    sample = Image.fromarray(np.vstack([frames[0], frames[len(frames) // 2], frames[-1]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *others = (
        Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames
    )
    pause = min(round(1_000 * SECONDS / len(frames)), LONGEST_PAUSE_MS)
    with atomic_write(path) as file:
        first.save(
            file,
            "GIF",
            save_all=True,
            append_images=others,
            duration=[pause] * len(others) + [LAST_FRAME_MS],
            loop=0,
        )
