"""A scene as text."""

import numpy as np

from .._util.text import printable
from .geography import Places, bounds_of
from .scene import Scene

COLUMNS, ROWS = 72, 24
FILLS, VEHICLE, ANCHOR = "0123456789", "#", "^"


def text_of(title: str, scene: Scene) -> str:
    """A place is a digit. Where several share a letter, a vehicle wins, and else the last."""
    city, words = scene.map, scene.map.words
    west, south, east, north = bounds_of(city.places)
    km_a_column = max(
        (east - west) / COLUMNS, (north - south) / ROWS / 2
    )  # A letter is twice as high as wide.
    grid = np.full((ROWS, COLUMNS), " ")

    def write(places: Places, letters: object) -> None:
        columns, rows = (abs(places - (west, north)) / (km_a_column, 2 * km_a_column)).astype(int).T
        grid[rows, columns] = letters

    write(city.places, [FILLS[round(fill * (len(FILLS) - 1))] for fill in scene.fills])
    write(city.places[city.anchors], ANCHOR)
    write(scene.vehicles, VEHICLE)
    loads = f": {', '.join(scene.loads)}" if any(scene.loads) else ""
    marks = {FILLS[0]: words.low, FILLS[-1]: words.high, ANCHOR: words.anchor, VEHICLE: words.vehicle + loads}
    return "\n".join(
        [
            printable(", ".join(filter(None, [title, scene.moment, scene.caption]))),
            "\n".join("".join(row).rstrip() for row in grid).strip("\n"),
            "   ".join(f"{mark} {word}" for mark, word in marks.items() if word),
        ]
    )
