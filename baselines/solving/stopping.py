"""When a heuristic search stops, and the record of its progress."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager

from bss_gym import checks
from bss_gym._jit.stopwatch import Stopwatch

from .result import Status


class _TimeIsUpError(Exception):
    pass


class StoppingRule:
    """Stops one search after its iterations or its seconds, whichever come first. Compiling does not count."""

    def __init__(self, iterations: int | None, seconds: float | None) -> None:
        self._iterations = None if iterations is None else checks.whole("iterations", iterations, 0)
        self._limit = math.inf if seconds is None else checks.number("The time limit", seconds, 1e-6, 1e7)
        self._stopwatch = Stopwatch()
        self.status = Status.FEASIBLE
        self.progress: list[tuple[float, float]] = []

    @property
    def seconds(self) -> float:
        return self._stopwatch.seconds

    @property
    def remaining(self) -> float:
        return max(self._limit - self.seconds, 1e-9)

    def timing(self) -> AbstractContextManager[None]:
        """Count work that must be finished, whatever the clock says."""
        return self._stopwatch.running()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run a search, which the clock or Ctrl-C ends without an error."""
        with self._stopwatch.running():
            try:
                yield
            except _TimeIsUpError:
                self.status = Status.TIME_LIMIT
            except KeyboardInterrupt:
                self.status = Status.INTERRUPTED

    def iterations(self) -> Iterable[int]:
        return itertools.count() if self._iterations is None else range(self._iterations)

    def check(self) -> None:
        if self.seconds >= self._limit:
            raise _TimeIsUpError

    def record(self, objective: float) -> None:
        self.progress.append((self.seconds, objective))
