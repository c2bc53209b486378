"""What happens around compiling: the user is told once, and the garbage collector rests."""

import gc
import logging
from typing import Any

from numba.core import event

NOTICE = logging.getLogger("bss_gym.compiling")


class _Watch(event.Listener):
    """Numba compiles under one lock, so the events of threads never mix."""

    def __init__(self) -> None:
        self._told = False
        self._pausing: Any = None  # the outermost event, while the collector rests

    def on_start(self, event: Any) -> None:
        if not hasattr(event.data["dispatcher"], "fingerprint"):  # It is somebody else's function.
            return
        if not self._told:
            self._told = True
            NOTICE.warning(
                "bss-gym is compiling code for its first use, and keeps the result. "
                "`bss-gym compile` does that ahead."
            )
        if gc.isenabled():  # It would search the compiler's many objects for a tenth of the time.
            gc.disable()
            self._pausing = event.data

    def on_end(self, event: Any) -> None:
        if event.data is self._pausing:
            self._pausing = None
            gc.enable()


def watch_compiling() -> None:
    event.register("numba:compile", _Watch())
