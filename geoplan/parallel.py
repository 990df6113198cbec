"""Sharing work among threads."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")
_THREAD_NAME = "geoplan-worker"


@contextmanager
def serial_algebra() -> Iterator[None]:
    """On small matrices, BLAS's threads gain nothing, and on a busy machine they stall."""
    import scipy.linalg  # noqa: F401  # only a library that is loaded can be limited
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield


def in_parallel(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map over threads, in order. `NUMBA_NUM_THREADS` limits them, as for any numba program."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1)
    if threads == 1 or threading.current_thread().name.startswith(_THREAD_NAME):
        yield from map(work, items)  # an outer loop has the cores already
        return
    context = copy_context()  # a new thread would not know who is calling
    pool = ThreadPoolExecutor(threads, _THREAD_NAME)
    try:
        yield from pool.map(lambda item: context.copy().run(work, item), items)
    finally:
        pool.shutdown(cancel_futures=True)


def in_stages(stages_done: int, stages: int, part: int, whole: int) -> tuple[int, int]:
    """Progress as (done, total), for a job of equal stages whose next one is partly done.

    >>> in_stages(2, 4, 1, 5)
    (2200, 4000)
    """
    return 1000 * stages_done + 1000 * part // max(whole, 1), 1000 * stages
