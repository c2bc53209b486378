"""A process that plays episodes, so that no policy can hold up or bring down the run."""

import os
import pickle
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple, Protocol

import cloudpickle
import psutil

from ...errors import InputError
from .player import Job, Player, Row

# Workers fill the cores already, and sums come out the same with any number of them.
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Reply(NamedTuple):
    result: Row | None
    cause: str = ""  # why there is no result
    refused: bool = False  # The cause is bad input, such as a setting, and no fault of the policy.
    died: bool = False  # The process is gone, with all that it had built.
    warnings: tuple[tuple[str, type[Warning]], ...] = ()


class Worker(Protocol):
    def run(self, job: Job) -> Reply: ...

    def close(self) -> None:
        """Stop at once, even within a job."""


class Inline:
    """Plays in this process, where a debugger can follow and errors are raised."""

    def __init__(self, player: Player) -> None:
        self._player = player

    def run(self, job: Job) -> Reply:
        try:
            return Reply(self._player.run(job))
        except InputError as error:
            if job.seed is not None:
                raise
            return Reply(None, str(error), refused=True)

    def close(self) -> None:
        pass


def briefing_for(player: Player, time_limit: float) -> bytes:
    """Return all that a worker process needs to know. Classes from scripts and notebooks go by value."""
    try:
        return pickle.dumps((str(Path.cwd()), time_limit, cloudpickle.dumps(player)))
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"A policy cannot be sent to a worker: {error}. Use workers=0.") from error


def kill_with_children(worker: int) -> None:
    """A policy may have started processes of its own. Any of them may be gone already."""
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)
        return
    with suppress(psutil.Error):  # Windows cannot kill a group.
        parent = psutil.Process(worker)
        for process in (*parent.children(recursive=True), parent):
            with suppress(psutil.Error):
                process.kill()


class Process:
    """It starts with its first job, and again after it has died."""

    def __init__(self, briefing: bytes) -> None:
        self._briefing = briefing
        self._child: subprocess.Popen[bytes] | None = None

    def run(self, job: Job) -> Reply:
        fresh = self._child is None or self._child.poll() is not None
        child = self._start() if fresh or self._child is None else self._child
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            child.stdin.write(self._briefing * fresh + pickle.dumps(job))
            child.stdin.flush()
            reply: Reply = pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return Reply(None, self._cause_of_death(child), died=True)
        return reply

    def close(self) -> None:
        child, self._child = self._child, None
        if child is not None:
            kill_with_children(child.pid)
            child.kill()
            with suppress(OSError), child:  # Leaving closes its pipes and waits for it.
                pass
            with suppress(OSError):  # The worker may have taken its name away.
                self._last_words.close()

    def _start(self) -> "subprocess.Popen[bytes]":
        self.close()
        self._last_words = NamedTemporaryFile(prefix="bss-gym-")  # noqa: SIM115 - `close` closes it
        modules = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", f"{__package__}.serving", self._last_words.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=ONE_THREAD | dict(os.environ) | modules,
            # Ctrl-C must reach the run alone, or it would count as a policy's failure. Each system ignores one.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        return self._child

    def _cause_of_death(self, child: "subprocess.Popen[bytes]") -> str:
        code, words = child.wait(), ""
        kill_with_children(child.pid)
        with suppress(OSError, ValueError):  # `close` may have come first.
            words = self._last_words.read().decode(errors="replace")
        places = re.findall(r'first\):\n +File "(.*)", line (\d+)', words)  # The main thread comes last.
        where = f" ({Path(places[-1][0]).name}, line {places[-1][1]})" if places else ""
        if words.startswith("Timeout"):
            return f"it passed the time limit of {pickle.loads(self._briefing)[1]:g} s{where}"
        how = (
            f"was stopped by signal {-code}, {signal.strsignal(-code)}"
            if code < 0
            else f"exited with code {code}"
        )
        return f"its worker {how}{where}"
