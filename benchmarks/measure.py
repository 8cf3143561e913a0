"""Timing a job in a process of its own, so that its peak memory is its own too."""

import math
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")}
_ENOUGH_SECONDS, _LONG_ENOUGH_ALONE = 2.0, 8.0
_MOST_REPEATS = 40


class Clock:
    """Adds up the time spent in its `running` blocks; a job prepares its input outside them."""

    def __init__(self) -> None:
        self.seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - began


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    answer: Any
    whole_seconds: float  # with what the job does off the clock


def peak_megabytes() -> float:
    """Return this process's peak resident memory."""
    if (status := Path("/proc/self/status")).exists():  # the other count includes the parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def best_of_several(job: Callable[[Clock], Any]) -> Measurement:
    """Return the best of two runs or more, or the one run of a job too long to need warming up."""
    began, best, whole = 0.0, math.inf, math.inf
    for run in range(_MOST_REPEATS):
        with (outer := Clock()).running():
            answer = job(clock := Clock())
        best, whole = min(best, clock.seconds), min(whole, outer.seconds)
        began = began if run else time.perf_counter()  # the first run mostly loads code
        if best > _LONG_ENOUGH_ALONE or time.perf_counter() - began > _ENOUGH_SECONDS:
            break
    return Measurement(best, peak_megabytes(), answer, whole)


def in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh interpreter."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(job: Callable[[Clock], Any], *, one_thread: bool = False) -> Measurement:
    """Time a job in a fresh interpreter."""
    with mock.patch.dict(os.environ, ONE_THREAD if one_thread else {}):
        return in_own_process(best_of_several, job)


def duration(seconds: float) -> str:
    """Spell a time in a handy unit."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    """Begin a Markdown table."""
    print()
    print_row(*names)
    print_row(*["---"] * len(names))
