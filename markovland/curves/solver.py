"""Solving one landscape at the many sizes of its curve."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.errors import MarkovlandError
from markovland._base.jit import KernelError
from markovland._base.memory import available_memory
from markovland._base.threads import Progress, map_threads
from markovland.chains.solution import shelf_share
from markovland.chains.starts import Start, start_weights
from markovland.landscape.graph import (
    Landscape,
    parts_of,
)
from markovland.solvers.absorption import CUBE_FROM, DENSE_UP_TO, Absorption
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.solvers.krylov import NoConvergenceError
from markovland.solvers.summary import Summary
from markovland.solvers.transitions import find_transitions
from markovland.walks.base import (
    Walk,
    WalkFamily,
    family_limit,
    step_rule,
    walk_at,
)

_THREADS_FROM = 100_000  # arcs; below, threads mostly wait for each other
_PAYS_FROM = 2  # laying out the edges pays off from this many sizes
_WIDEST_WINDOW = 0.65  # of the edges; past it, sweeps in order of fitness cost more than they save
_MOST_KNOWN, _NODES_EACH_SIDE = 36, 4


def point_values(summary: Summary, walk: Walk) -> tuple[float, float, float, float]:
    """Return the row that `trace` expects."""
    if not summary.arrival:
        raise MarkovlandError(
            f"No {walk} reaches a peak from these starts, so h̄ is undefined. Choose other starts."
        )
    return summary.height, summary.length, summary.time, summary.height_error


class _Solved(NamedTuple):
    summary: Summary  # with the visits of the peaks only
    on_shelves: float
    values: tuple[float, ...]


class CurveSolver:
    """Solves one landscape at many sizes, a size per thread."""

    def __init__(
        self,
        landscape: Landscape,
        family: WalkFamily,
        start: Start,
        plateaus: str,
        workers: int,
        progress: Progress | None,
    ) -> None:
        self._landscape, self._family, self._plateaus = landscape, family, plateaus
        self._arrays = arrays = parts_of(landscape).arrays
        self._progress = progress
        self._start = start_weights(landscape, start)
        self._peaks = np.flatnonzero(arrays.peak_mask(plateaus))
        self._workers = workers
        self._threads = 1
        self._is_large = arrays.arc_count >= _THREADS_FROM and arrays.count > DENSE_UP_TO
        if self._is_large:
            fitting = available_memory() // (24 * arrays.arc_count + 160 * arrays.count)
            self._threads = int(max(1, min(workers, fitting)))
        self._rule = self._kernel_rule()
        self._many_sizes: Any = None
        self._known: dict[float, Floats] = {}  # all visits, at some sizes of past rounds
        self.solved: dict[float, _Solved] = {}

    def _kernel_rule(self) -> int | None:
        """Return the walk's number among the kernels, if `ManySizes` suits the curve."""
        arrays, limit = self._arrays, family_limit(self._family)
        suits = self._is_large and arrays.cube < CUBE_FROM and self._family is type(limit)
        needed = 16 * arrays.arc_count + 8 * (_MOST_KNOWN + 20) * arrays.count
        if suits and has_fast_path(rule := step_rule(limit)) and needed < available_memory() / 2:
            return rule.kernel
        return None

    def _prepare(self, sizes: list[float]) -> set[float]:
        """Return the sizes that `ManySizes` solves sooner than the general path, and make it."""
        if self._rule is None:
            return set()
        from markovland.solvers.fast.many_sizes import ManySizes
        from markovland.solvers.fast.ranked_edges import window_share

        quicker = {
            size
            for size in sizes
            if size > min(self._known)
            or window_share(self._arrays, self._rule, size) <= _WIDEST_WINDOW
        }
        if self._many_sizes is None and len(quicker) >= _PAYS_FROM:
            with suppress(KernelError):
                stopped = self._arrays.peak_mask(self._plateaus)
                self._many_sizes = ManySizes(self._arrays, self._rule, stopped)
        return set() if self._many_sizes is None else quicker

    def _solve(self, size: float, *, among_many: bool = False) -> tuple[Summary, Walk]:
        walk = walk_at(self._family, size)
        chain = find_transitions(self._arrays, walk, self._plateaus)
        absorption = Absorption(chain, workers=self._workers // self._threads)
        if among_many:
            with suppress(NoConvergenceError, KernelError):
                solved = self._many_sizes.solve(size, self._start, self._guess(size))
                return absorption.summary_from(self._start, *solved), walk
        return absorption.summary(self._start), walk

    def _guess(self, size: float) -> Floats | None:
        """Interpolate the visits in 1/N between the nearest known sizes, if it lies among them."""
        below = [known for known in sorted(self._known) if known < size][-_NODES_EACH_SIDE:]
        above = [known for known in sorted(self._known) if known > size][:_NODES_EACH_SIDE]
        if not below:
            return None
        guess = np.zeros(self._arrays.count)
        for node in below + above:
            others = 1 / np.array([other for other in below + above if other != node])
            guess += np.prod((1 / size - others) / (1 / node - others)) * self._known[node]
        return guess

    def _keep(self, size: float, summary: Summary, walk: Walk, known: dict[float, Floats]) -> None:
        on_shelves = shelf_share(self._arrays, self._plateaus, summary.visits)
        at_peaks = summary._replace(visits=summary.visits[self._peaks])
        self.solved[size] = _Solved(at_peaks, on_shelves, point_values(summary, walk))
        if self._rule is not None:
            known[size] = summary.visits
            if len(known) > _MOST_KNOWN:
                # Guesses are needed at small sizes, where extrema lie, and at the grid's end.
                needed_at_the_end = _NODES_EACH_SIDE + 1  # with ∞
                del known[sorted(known)[-needed_at_the_end - 1]]

    def doubts(self) -> tuple[float, float, float]:
        """Return the shares of walks that a `TraceRecord` keeps."""
        parts = parts_of(self._landscape)
        unmeasured = parts.unmeasured[self._peaks]
        solved, at_limit = self.solved.values(), self.solved[math.inf].summary.visits
        return (
            max(point.on_shelves for point in solved),
            max(float(point.summary.visits[unmeasured > 0].sum()) for point in solved),
            float(at_limit[parts.mostly_unmeasured(self._peaks)].sum()),
        )

    def evaluate(self, _owners: Ints, sizes: Floats) -> Floats:
        """Solve at further sizes."""
        pending, planned = sizes.tolist(), len(self.solved) + len(sizes)
        if not self.solved:
            # The cheap limit goes first and alone, and leaves the landscape's caches filled.
            self._keep(pending.pop(), *self._solve(math.inf), self._known)
        known, among_many = dict(self._known), self._prepare(pending)
        solutions = map_threads(
            lambda size: self._solve(size, among_many=size in among_many), pending, self._threads
        )
        for size, solved in zip(pending, solutions, strict=True):
            self._keep(size, *solved, known)
            if self._progress:
                self._progress(len(self.solved), planned)
        self._known = known  # only now, so that no guess depends on the order of the threads
        return np.array([self.solved[size].values for size in sizes.tolist()])
