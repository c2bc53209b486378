"""The program of a worker process. It reads pickled jobs, and answers each with a `Reply`."""

import faulthandler
import os
import pickle
import sys
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any, BinaryIO, NoReturn

import cloudpickle
from numba.core import event

from ..._jit.compile_watch import NOTICE
from ..._util.own_files import watched
from ..._util.terminal import escape_unencodable_output
from ...errors import InputError
from .player import Job, Player
from .worker import Reply, kill_with_children

# On a cluster nothing else would end the worker of a killed run.
IDLE_SECONDS = 3_600


class Watchdog(event.Listener):
    """Ends this process when its time is up, even inside compiled code, and writes down where it was.

    The clock stands still during compiling.
    """

    def __init__(self, last_words: BinaryIO) -> None:
        self._last_words, self._seconds, self._since, self._depth = last_words, 0.0, 0.0, 0
        faulthandler.enable(last_words)
        event.register("numba:compiler_lock", self)

    def allow(self, seconds: float) -> None:
        self._seconds, self._since = seconds, time.monotonic()
        faulthandler.dump_traceback_later(max(seconds, 1e-3), exit=True, file=self._last_words)

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._seconds -= time.monotonic() - self._since
            faulthandler.cancel_dump_traceback_later()

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.allow(self._seconds)


def serve(last_words: BinaryIO) -> None:
    NOTICE.disabled = True  # Each worker would repeat it.
    jobs, replies = _take_pipes()
    watchdog, (folder, time_limit, pickled_player) = Watchdog(last_words), pickle.load(jobs)
    waiting: SimpleQueue[Job] = SimpleQueue()
    Thread(target=_listen, args=(jobs, waiting), daemon=True).start()
    with suppress(OSError):  # Another machine may not have it.
        os.chdir(folder)
    with watched():  # The user's modules may read files as they are imported.
        player = pickle.loads(pickled_player)
    player.in_worker = True
    while True:
        watchdog.allow(IDLE_SECONDS)
        job = waiting.get()
        watchdog.allow(time_limit)
        reply = cloudpickle.dumps(_attempt(player, job))
        try:
            replies.write(reply)
            replies.flush()
        except OSError:  # On Windows, a broken pipe is no `BrokenPipeError`.
            _stop()


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Let policies read, print and fork as they like, without touching jobs, replies or the table."""
    jobs, replies, nowhere = os.dup(0), os.dup(1), os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    escape_unencodable_output()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: [os.dup2(nowhere, pipe) for pipe in (jobs, replies)])
    return os.fdopen(jobs, "rb"), os.fdopen(replies, "wb")


def _listen(jobs: BinaryIO, waiting: "SimpleQueue[Job]") -> None:
    """When the jobs end, the run has been killed. So stop at once."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            waiting.put(pickle.load(jobs))
    _stop()


def _stop() -> NoReturn:
    kill_with_children(os.getpid())
    os._exit(1)


def _attempt(player: Player, job: Job) -> Reply:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            reply = Reply(player.run(job))
        except BaseException as error:
            refused = isinstance(error, InputError) and job.seed is None
            reply = Reply(None, str(error) if refused else _described(error), refused)
    return reply._replace(warnings=tuple((str(each.message), each.category) for each in caught))


def _described(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    message = traceback.format_exception_only(error)[-1].strip()
    return f"{message} ({Path(place.filename).name}, line {place.lineno})"


def _open_until_last_closed(name: str) -> BinaryIO:
    """Open a file that the run holds open too, so that it is gone once both have ended, in whatever way."""
    if hasattr(os, "O_TEMPORARY"):  # Windows deletes no open file, but does so itself at the last close.
        return os.fdopen(os.open(name, os.O_WRONLY | os.O_TEMPORARY), "wb")
    file = Path(name).open("wb")  # noqa: SIM115
    Path(name).unlink()
    return file


if __name__ == "__main__":
    with _open_until_last_closed(sys.argv[1]) as file, suppress(EOFError):
        serve(file)
