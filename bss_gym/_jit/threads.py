"""Sharing out the episodes of a batch among threads. No episode touches another, so any split gives the same."""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import NamedTuple

from .. import checks

MAX_THREADS = 256


class Share(NamedTuple):
    """One thread's episodes."""

    first: int
    stop: int


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_threads(threads: object) -> int:
    return checks.whole("threads", threads, 1, MAX_THREADS)


def in_shares(work: Callable[[Share], object], count: int, threads: int) -> None:
    """Do the work for `count` episodes. The first share falls to the calling thread."""
    if (threads := min(threads, count)) <= 1:
        work(Share(0, count))
        return
    own, *others = (Share(count * part // threads, count * (part + 1) // threads) for part in range(threads))
    helpers: list[Future[object]] = []
    try:
        helpers.extend(_pool().submit(work, share) for share in others)
        work(own)
        for helper in helpers:
            helper.result()
    except BaseException:  # Even after Ctrl-C, no thread may go on writing to the batch.
        wait(helpers)
        raise


@cache
def _pool() -> ThreadPoolExecutor:
    """It starts a thread only when none is idle."""
    return ThreadPoolExecutor(MAX_THREADS, "bss-gym")


if hasattr(os, "register_at_fork"):  # A forked child has the pool, but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)
