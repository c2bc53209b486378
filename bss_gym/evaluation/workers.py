"""Sharing episodes among processes. Each episode depends on its seed alone, so the results are the same."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from .player import Player

# A method of the player, and its arguments.
Job = tuple[Callable[..., Any], tuple[int, ...]]

_player: Player


def run_jobs(player: Player, jobs: Sequence[Job], workers: int) -> Iterator[Any]:
    """Yield the result of each job, in order."""
    if workers == 1:
        yield from (method(player, *arguments) for method, arguments in jobs)
        return
    pool = ProcessPoolExecutor(min(workers, len(jobs)), get_context("spawn"), _adopt, (player,))
    try:
        yield from pool.map(_run, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(player: Player) -> None:
    global _player
    _player = player


def _run(job: Job) -> Any:
    method, arguments = job
    return method(_player, *arguments)
