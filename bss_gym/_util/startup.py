"""Ctrl-C while the command `bss-gym` loads. The package imports this first, long before `main` can catch it."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still importing the package of the module that it will run.
        return sys.orig_argv[-len(sys.argv) :][0].removeprefix("-m") == "bss_gym"
    return os.path.basename("".join(sys.argv[:1])) in ("bss-gym", "bss-gym.exe")  # noqa: PTH119


def _swap(old: object, new: object) -> None:
    with suppress(ValueError):  # Only the main thread may.
        if _COMMAND and signal.getsignal(signal.SIGINT) is old:
            signal.signal(signal.SIGINT, new)  # type: ignore[arg-type]


def finish_loading() -> None:
    """From here on there may be work to save, so Ctrl-C raises `KeyboardInterrupt` again."""
    _swap(signal.SIG_DFL, signal.default_int_handler)


@contextmanager
def loading() -> Iterator[None]:
    """Let Ctrl-C end the command at once in a late import. Torch's can swallow `KeyboardInterrupt`."""
    _swap(signal.default_int_handler, signal.SIG_DFL)
    try:
        yield
    finally:
        finish_loading()


# A program that imports the package keeps its own handling.
_COMMAND = _is_command()
_swap(signal.default_int_handler, signal.SIG_DFL)
