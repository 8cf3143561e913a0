"""Running independent pieces of work on several threads."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

from markovland._base.cgroups import cpu_limit
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Called with the pieces of work done so far, and the number now expected."""

_IN_FLIGHT_ON_EXECUTOR = 512

_blas_owner = threading.RLock()


def worker_count(workers: int | None) -> int:
    """Return the number of threads to use: `workers`, or every core that is ours."""
    if workers is not None:
        return whole_number("workers", workers, 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(cores or 1, _quota())))


@cache
def _quota() -> float:
    return cpu_limit()


def map_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int, *, long_calls: bool = False
) -> Iterator[R]:
    """Yield `function` of each item in order, computed on `workers` threads.

    With `long_calls` into compiled code, even one worker gets a thread, so that Ctrl-C is heard.
    """
    if workers == 1 and not long_calls:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        context = copy_context()  # how errors are worded, which a new thread would not know
        yield from map_executor(
            pool, lambda item: context.copy().run(function, item), items, 4 * workers
        )
    finally:
        pool.shutdown(wait=False)  # not waiting lets Ctrl-C through at once


def map_anywhere(
    function: Callable[[T], R],
    items: Iterable[T],
    workers: int,
    executor: Any,
    *,
    long_calls: bool = False,
) -> Iterator[R]:
    """Yield `function` of each item in order, from the executor, or without one on threads."""
    if executor is None:
        return map_threads(function, items, workers, long_calls=long_calls)
    if not callable(getattr(executor, "submit", None)):
        raise MarkovlandError(
            f"The executor is a {type(executor).__name__}, which has no submit method. Pass a Dask "
            "Client or one from concurrent.futures."
        )
    return map_executor(executor, function, items, _IN_FLIGHT_ON_EXECUTOR)


def map_executor(
    executor: Any, function: Callable[[T], R], items: Iterable[T], in_flight: int
) -> Iterator[R]:
    """Yield `function` of each item in order, from anything with an executor's `submit`."""
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) > in_flight:
                yield _result(pending.popleft())
        while pending:
            yield _result(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


def _result(future: Any) -> Any:
    """Wait in short spells, because Windows does not let Ctrl-C end a wait without a timeout."""
    while isinstance(future, Future) and not wait([future], timeout=0.2).done:
        pass
    return future.result()


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Cap the threads of linear algebra, which would otherwise compete with ours.

    The cap is the whole process's. Only one thread at a time sets it, since another would take
    that cap for the original and restore it for good.
    """
    if not _blas_owner.acquire(blocking=False):
        yield
        return
    try:
        with _blas_libraries().limit(limits=count, user_api="blas"):
            yield
    finally:
        _blas_owner.release()


@cache
def _blas_libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut range(count) into (first, stop) pairs of at most `size` items."""
    return [(first, min(first + size, count)) for first in range(0, count, size)]


def progress_stages(progress: Progress | None, count: int) -> Callable[..., Progress | None]:
    """Return a source of callbacks that each fill the next of `count` equal parts, or several."""
    used = 0

    def stage(parts: int = 1) -> Progress | None:
        nonlocal used
        done, used = 1000 * used, used + int(parts)
        if progress is None:
            return None
        return lambda own, whole: progress(
            done + 1000 * int(parts) * own // whole, 1000 * int(count)
        )

    return stage
