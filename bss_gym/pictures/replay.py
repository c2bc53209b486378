"""One policy's whole episode, as a replay shows it."""

from dataclasses import replace
from typing import NamedTuple

from .scene import Scene


class Annotation(NamedTuple):
    """What the operator did at one place, as a replay tells it."""

    at: float  # its position among the scenes: the next whole number's scene is the first to show it
    moment: str
    place: int
    bikes: int  # brought; negative: taken
    text: str


class Replay(NamedTuple):
    scenes: list[Scene]
    visits: list[Annotation]
    curve_name: str
    curve: list[float]  # the policy's result at each scene

    def padded(self, length: int) -> "Replay":
        """An episode that ends before the others stays as it ended."""
        more, last = length - len(self.scenes), self.scenes[-1]
        if last.time is not None:
            last = replace(last, caption=f"{last.caption}, ended at {last.moment}")
        return self._replace(scenes=self.scenes + [last] * more, curve=self.curve + self.curve[-1:] * more)
