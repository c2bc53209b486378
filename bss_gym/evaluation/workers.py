"""Sharing episodes among processes. Each episode depends on its seed alone, so the results are the same."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from .player import Player, Row

_player: Player


def play_all(player: Player, jobs: Sequence[tuple[int, int]], workers: int) -> Iterator[Row]:
    """Yield the row of each (entrant, seed), in order."""
    if workers == 1:
        yield from (player.play(*job) for job in jobs)
        return
    pool = ProcessPoolExecutor(min(workers, len(jobs)), get_context("spawn"), _adopt, (player,))
    try:
        yield from pool.map(_play, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(player: Player) -> None:
    global _player
    _player = player


def _play(job: tuple[int, int]) -> Row:
    return _player.play(*job)
