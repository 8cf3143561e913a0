"""Solving one landscape at the many sizes of its curve, by the quickest method for its size.

Moran and Wright-Fisher walks go eight sizes at a time while the rates stay near the processor's
cache, and past that one size at a time on edges that are laid out once. Everything else, and any
size at which those two fail, takes the general path through `Absorption`.
"""

import bisect
import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, lazy
from markovland._base.errors import MarkovlandError
from markovland._base.jit import KernelError
from markovland._base.memory import available_memory
from markovland._base.threads import Progress, map_threads, spans
from markovland.chains.solution import shelf_share
from markovland.curves.guesses import KnownVisits, sizes_kept
from markovland.curves.shapes import DEFAULT_TOLERANCE
from markovland.landscape.arrays import SHELF, FitnessArrays
from markovland.solvers.absorption import CUBE_FROM, DENSE_UP_TO, Absorption
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.solvers.krylov import TARGET_RESIDUAL, NoConvergenceError, worst_residual
from markovland.solvers.summary import Ends, Summary, sum_up
from markovland.solvers.transitions import find_transitions, waiting_times
from markovland.walks.base import WalkFamily, family_limit, step_rule, walk_at

SMALL_UP_TO = 64  # genotypes; such landscapes are solved by the hundred, in large batches
_THREADS_FROM = 100_000  # arcs; below, threads mostly wait for each other
_EIGHT_UP_TO = 2_000_000  # arcs
_EIGHT_CUBE_UP_TO = 14  # sites of a complete binary landscape; past that, `cube.py` is quicker
_DENSE_IN_BATCH = 48  # genotypes; a batch has enough work to repay the compiled solvers
_PAYS_FROM = 2  # laying out the edges pays off from this many sizes
_WIDEST_WINDOW = 0.65  # of the edges; past it, sweeps in order of fitness cost more than they save
_LOOSEST_RESIDUAL = 1e-6

Visits = tuple[Floats, float, Floats]
"""The visits at one size, a bound on their residual, and the chances of leaving in one event."""

Solved = tuple[float, Summary, Floats]
"""A size, the summary of its walks, and the waiting time at each genotype."""


def curve_seconds(arrays: FitnessArrays, plateaus: str = "stop") -> float:
    """Estimate the time of a whole curve on one core, within a factor of about three."""
    if arrays.count <= SMALL_UP_TO:
        return 1e-6 * arrays.arc_count
    # Fitted to real landscapes of 186 to 227,000 genotypes. Walks that cross plateaus are longer.
    return (5e-7 * arrays.arc_count + 2e-5 * arrays.count) * (3 if plateaus == "cross" else 1)


class Point(NamedTuple):
    """What is kept of one size."""

    summary: Summary  # with the visits of the peaks only
    on_shelves: float
    values: tuple[float, ...]  # the row that `trace` expects


class CurveSolver:
    """Solves one landscape at many sizes.

    Attributes
    ----------
    points
        What was found at each size that `evaluate` was asked for.
    kept
        The whole summary and the waiting times, at the sizes that were named in `keep`.
    """

    def __init__(
        self,
        arrays: FitnessArrays,
        family: WalkFamily,
        start: Floats,
        plateaus: str,
        *,
        tolerance: float = 0.0,
        workers: int = 1,
        progress: Progress | None = None,
        in_batch: bool = False,
        keep: Collection[float] = (),
    ) -> None:
        self._arrays, self._family, self._start, self._plateaus = arrays, family, start, plateaus
        self._workers, self._progress, self._keep = workers, progress, keep
        # The error of h̄ then stays below the change that counts as a turn.
        is_loose = tolerance > DEFAULT_TOLERANCE
        self._residual = min(tolerance / 20, _LOOSEST_RESIDUAL) if is_loose else TARGET_RESIDUAL
        self._dense_up_to = _DENSE_IN_BATCH if in_batch else DENSE_UP_TO
        self._peaks, self._threads = arrays.peak_mask(plateaus), 1
        self._has_shelves = bool((arrays.kinds == SHELF).any())
        self._rule = self._kernel_rule() if in_batch or arrays.count > DENSE_UP_TO else None
        self._by_eight = (
            self._rule is not None
            and arrays.arc_count <= _EIGHT_UP_TO
            and arrays.cube <= _EIGHT_CUBE_UP_TO
        )
        if workers > 1 and arrays.arc_count >= _THREADS_FROM and arrays.count > DENSE_UP_TO:
            per_thread = (64 if self._by_eight else 24) * arrays.arc_count + 160 * arrays.count
            self._threads = int(max(1, min(workers, available_memory() // per_thread)))
        self._ahead: dict[float, Visits] = {}  # solved in spare lanes, before they were asked for
        self._known = KnownVisits()  # of past rounds
        self._many_sizes: Any = None
        self.points: dict[float, Point] = {}
        self.kept: dict[float, tuple[Summary, Floats]] = {}

    def _kernel_rule(self) -> int | None:
        """Return the walk's number among the kernels, if they may stand in for it."""
        limit = family_limit(self._family)
        is_fast = self._family is type(limit) and has_fast_path(rule := step_rule(limit))
        return rule.kernel if is_fast else None

    def evaluate(self, _owners: Ints, sizes: Floats) -> Floats:
        """Solve at further sizes."""
        pending = [size for size in sizes.tolist() if size not in self.points]
        known, planned = self._known.copy(), len(self.points) + len(pending)
        for size, summary, waits in self.solve(pending):
            self._record(size, summary, waits, known)
            if self._progress:
                self._progress(len(self.points), planned)
        self._known = known  # only now, so that no guess depends on the order of the threads
        return np.array([self.points[size].values for size in sizes.tolist()])

    def solve(self, sizes: list[float]) -> Iterator[Solved]:
        """Yield each size with what was found there, in no fixed order."""
        # In the limit, equals never fix. So a walk that must cross a shelf needs the general path.
        is_on_shelf = self._has_shelves and self._plateaus == "cross"
        if math.inf in sizes and (is_on_shelf or not self._by_eight):
            # This cheap solve also fills the landscape's caches, before threads compete for them.
            yield self._summed(math.inf, None)
            sizes = [size for size in sizes if size < math.inf]
        if self._by_eight:
            yield from self._solve_by_eight(sizes)
            return
        quicker = self._prepare_many_sizes(sizes)
        yield from map_threads(
            lambda size: self._summed(size, self._among_many(size) if size in quicker else None),
            sizes,
            self._threads,
        )

    def _summed(self, size: float, found: Visits | None) -> Solved:
        """Sum over the visits that a fast path found, or else solve by the general one."""
        if found is not None and found[1] <= worst_residual(self._residual):
            visits, error, leaving = found
            waits = waiting_times(leaving, self._peaks)
            with suppress(NoConvergenceError), np.errstate(all="ignore"):
                summary = sum_up(visits, error, self._residual, self._ends, may_miss=False)
                if math.isfinite(time := float((visits * waits).sum())):
                    return size, summary._replace(time=time, time_per_individual=time / size), waits
        absorption = Absorption(
            find_transitions(self._arrays, walk_at(self._family, size), self._plateaus),
            workers=self._workers // self._threads,
            dense_up_to=self._dense_up_to,
            residual=self._residual,
        )
        return size, absorption.summary(self._start), absorption.waits

    @lazy
    def _ends(self) -> Ends:
        return Ends.of(self._arrays.fitness, self._peaks, self._peaks)

    @lazy
    def _eight_sizes(self) -> Any:
        from markovland.solvers.fast.eight_sizes import EightSizes

        return EightSizes(self._arrays, self._rule or 0, self._peaks)

    def _solve_by_eight(self, sizes: list[float]) -> Iterator[Solved]:
        from markovland._base.lanes import LANES

        greatest = max((own for own in self.points if own < math.inf), default=0.0)

        def solve_group(group: list[float]) -> dict[float, Visits]:
            with suppress(KernelError):
                # Sizes that extend the grid take few products anyway, so a guess would not pay.
                guesses = [self._known.guess(own) if own < greatest else None for own in group]
                solved = self._eight_sizes.solve(group, self._start, self._residual, guesses)
                return dict(zip(group, solved, strict=True))
            return {}

        wanted = [size for size in sizes if size not in self._ahead]
        yield from (self._summed(own, self._ahead.pop(own)) for own in sizes if own not in wanted)
        wanted = sorted(wanted + self._likely_next(wanted, greatest)[: -len(wanted) % LANES])
        groups = [wanted[first:stop] for first, stop in spans(len(wanted), LANES)]
        threads = min(self._threads, max(len(groups), 1))
        for group, solved in zip(groups, map_threads(solve_group, groups, threads), strict=True):
            yield from (self._summed(own, solved.pop(own, None)) for own in group if own in sizes)
            self._ahead |= solved

    def _likely_next(self, sizes: list[float], greatest: float) -> list[float]:
        """Return the sizes halfway from these to their neighbours, which `trace` may ask for next.

        A round that narrows down an extremum has only two sizes, and the other lanes cost nothing.
        Sizes beyond the `greatest` one solved so far only extend the grid, so they get no middles.
        """
        every, middles = sorted({*self.points, *sizes}), []
        for size in (own for own in sizes if own < greatest):
            place = bisect.bisect_left(every, size)
            beside = [own for own in every[max(place - 1, 0) : place + 2] if own < math.inf]
            middles += [(size + other) // 2 for other in beside]
        taken = {*every, *self._ahead}
        return [own for own in dict.fromkeys(middles) if own not in taken]

    def _prepare_many_sizes(self, sizes: list[float]) -> set[float]:
        """Return the sizes that `ManySizes` solves sooner than the general path, and make it."""
        arrays = self._arrays
        if self._rule is None or arrays.cube >= CUBE_FROM or not sizes:
            return set()
        from markovland.solvers.fast.many_sizes import ManySizes
        from markovland.solvers.fast.ranked_edges import window_share

        least_known = min(self._known.sizes, default=math.inf)
        quicker = {
            size
            for size in sizes
            if size > least_known or window_share(arrays, self._rule, size) <= _WIDEST_WINDOW
        }
        if self._many_sizes is None and len(quicker) >= _PAYS_FROM:
            needed = 16 * arrays.arc_count + 8 * (sizes_kept(arrays.count) + 20) * arrays.count
            with suppress(KernelError):
                if needed < available_memory() / 2:
                    self._many_sizes = ManySizes(arrays, self._rule, self._peaks, self._residual)
        return set() if self._many_sizes is None else quicker

    def _among_many(self, size: float) -> Visits | None:
        with suppress(NoConvergenceError, KernelError):
            return self._many_sizes.solve(size, self._start, self._known.guess(size))
        return None

    def _record(self, size: float, summary: Summary, waits: Floats, known: KnownVisits) -> None:
        on_shelves = (
            shelf_share(self._arrays, self._plateaus, summary.visits) if self._has_shelves else 0.0
        )
        at_peaks = summary._replace(visits=summary.visits[self._ends.rows])
        if not summary.arrival:
            raise MarkovlandError(
                f"No {walk_at(self._family, size)} reaches a peak from these starts, so h̄ is "
                "undefined. Choose other starts."
            )
        values = summary.height, summary.length, summary.time, summary.height_error
        self.points[size] = Point(at_peaks, on_shelves, values)
        if size in self._keep:
            self.kept[size] = summary, waits
        may_guess = self._by_eight or self._many_sizes is not None
        if may_guess or (self._rule is not None and math.isinf(size)):
            known.add(size, summary.visits)
