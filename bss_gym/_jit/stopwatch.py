"""Timing that leaves out compiling."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Stopwatch:
    """Adds up the time inside its blocks, less the time spent compiling or loading compiled code."""

    def __init__(self) -> None:
        self._finished = 0.0
        self._began = 0.0
        self._compiling: event.TimingListener | None = None

    @property
    def seconds(self) -> float:
        if self._compiling is None:
            return self._finished
        compiling: float = self._compiling.duration if self._compiling.done else 0.0
        return self._finished + time.perf_counter() - self._began - compiling

    @contextmanager
    def running(self) -> Iterator[None]:
        listener = event.TimingListener()
        with event.install_listener("numba:compiler_lock", listener):
            self._began, self._compiling = time.perf_counter(), listener
            try:
                yield
            finally:
                self._finished, self._compiling = self.seconds, None
