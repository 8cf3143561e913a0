"""An absorbing chain on arrays alone: the choice of solver, and what one solve tells.

Q is the jump matrix: Q_ij is the chance that the next fixation takes a population from i to j.
Its rows are zero where walks stop. Every answer comes from one of two linear systems:

    (I − Q)ᵀ v = p    v_i is the expected number of visits to i, for the start distribution p.
                      Where walks stop, v_i is the probability of ending there.
    (I − Q) x = r     x_i is the expected sum of the rewards r that a walk from i collects.

Two kinds of accuracy are on offer. An ordinary solve has a small error beside the whole solution,
so its tiny entries may be noise. A *relative* solve gets each entry right to its own size.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from typing import Any, TypeVar

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy
from markovland._base.checks import one_of
from markovland._base.jit import KernelError
from markovland._base.threads import Progress, blas_threads
from markovland.landscape.arrays import NO_PEAK
from markovland.solvers.dense import DenseSolver
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.solvers.krylov import TARGET_RESIDUAL, NoConvergenceError, worst_residual
from markovland.solvers.ordered import OrderedSolver
from markovland.solvers.positive import LIFT, USUAL_TOLERANCE
from markovland.solvers.stations import StationSolver, find_attractors, find_traps
from markovland.solvers.summary import Ends, Summary, sum_up
from markovland.solvers.transitions import (
    Transitions,
    connected_parts,
    reachable,
    waiting_times,
)

SOLVERS = ("auto", "dense", "iterative")
# Up to this many genotypes the NumPy solver is fast enough, so small jobs never wait for numba.
DENSE_UP_TO = 700
DENSE_RESCUE_UP_TO = 10_000  # genotypes for which elimination is still tried if sweeps fail
CUBE_FROM = 10  # sites
_TRIAL_SWEEPS = 100  # if sweeps need more than this, walks linger at traps

T = TypeVar("T")


class Method(Enum):
    """The ways to solve a chain, from the fastest to the most general."""

    CUBE = auto()  # `fast/cube.py`; it only solves for visits
    SWEEPS = auto()  # `ordered.py`
    TRAPS = auto()  # `stations.py`, with the peaks that hold walks as its stations
    ATTRACTORS = auto()  # the same, with the genotypes that a mutation bias makes sticky too
    DENSE = auto()  # `dense.py`


class Absorption:
    """A chain whose walks end at its stopped genotypes, here called `absorbing`.

    Systems span all genotypes. The rows of the absorbing ones, and of those from which none can be
    reached, are zero in Q, so a solution there is the probability or the reward of ending there.

    Attributes
    ----------
    methods
        The methods that suit this chain, in the order in which they are tried.
    is_relative
        Whether every solve is a relative one, even if the caller does not ask for that.
    """

    def __init__(
        self,
        chain: Transitions,
        *,
        solver: str = "auto",
        workers: int = 1,
        dense_up_to: int = DENSE_UP_TO,
        rescue_up_to: int = DENSE_RESCUE_UP_TO,
        progress: Progress | None = None,
        residual: float = TARGET_RESIDUAL,
    ) -> None:
        self.chain, self.absorbing, self.fitness = chain, chain.stopped, chain.arrays.fitness
        self._workers, self._progress, self._residual = workers, progress, residual
        peaks = chain.arrays.peak_mask(chain.plateaus)
        self._crosses_valleys = not chain.rule.climbs or bool((peaks & ~self.absorbing).any())
        may_get_lost = self._crosses_valleys and chain.killing is None
        self.stopped = self.absorbing | self._find_lost() if may_get_lost else self.absorbing
        one_of("solver", solver, SOLVERS)
        self.methods = self._suitable_methods(solver, dense_up_to, rescue_up_to)
        # The chance of crossing a valley is tiny, and yet it decides the answer.
        self.is_relative = self._crosses_valleys or self.methods[0] is Method.DENSE
        self._solvers: dict[Method, Any] = {}
        self._failed: set[Method] = set()
        if self._crosses_valleys:  # preparing is then most of the work, which `progress` follows
            self._first_that_works(self._solver, transposed=False)
        self._progress = None

    def _suitable_methods(
        self, solver: str, dense_up_to: int, rescue_up_to: int
    ) -> tuple[Method, ...]:
        chain = self.chain
        if solver == "dense" or (solver == "auto" and chain.count <= dense_up_to):
            return (Method.DENSE,)
        pulls_against_fitness = chain.arrays.bias is not None or not chain.rule.climbs
        suits = {
            Method.CUBE: chain.arrays.cube >= CUBE_FROM and not self._crosses_valleys,
            Method.SWEEPS: True,
            Method.TRAPS: self._crosses_valleys,
            Method.ATTRACTORS: chain.timed and pulls_against_fitness,
            Method.DENSE: solver == "auto" and chain.count <= rescue_up_to,
        }
        if suits[Method.CUBE]:  # its kernels know two walks only, and cannot cross shelves
            crosses_shelves = (~self.stopped & (chain.arrays.kinds != NO_PEAK)).any()
            suits[Method.CUBE] = not crosses_shelves and has_fast_path(chain.rule)
        return tuple(method for method in Method if suits[method])

    def _remaining_methods(self, *, transposed: bool) -> list[Method]:
        left_out = self._failed if transposed else self._failed | {Method.CUBE}
        return [method for method in self.methods if method not in left_out]

    def _first_that_works(self, work: Callable[[Method], T], *, transposed: bool) -> T:
        """Do some work by each method in turn, until one succeeds. The last one's error stands."""
        *quicker, last = self._remaining_methods(transposed=transposed)
        for method in quicker:
            try:
                return work(method)
            except (NoConvergenceError, KernelError):
                self._failed.add(method)
                self._solvers.pop(method, None)
        return work(last)

    def _solver(self, method: Method) -> Any:
        if method not in self._solvers:
            self._solvers[method] = self._prepare(method, self.chain.stopping_at(self.stopped))
        return self._solvers[method]

    def _prepare(self, method: Method, chain: Transitions) -> Any:
        if method is Method.CUBE:
            from markovland.solvers.fast.cube import CubeSolver

            return CubeSolver(chain, self._workers, self._residual)
        if method is Method.DENSE:
            with blas_threads(self._workers if chain.count > DENSE_UP_TO else 1):
                return DenseSolver(chain)
        if method is Method.SWEEPS:
            sweeps = OrderedSolver(chain, residual=self._residual)
            if self._crosses_valleys:
                sweeps.measure_walks(_TRIAL_SWEEPS if self._traps.any() else None)
            return sweeps
        stations = self._traps if method is Method.TRAPS else self._traps | find_attractors(chain)
        if not stations.any():
            raise NoConvergenceError
        return StationSolver(chain, stations, self._workers, self._progress)

    @lazy
    def _traps(self) -> Mask:
        return find_traps(self.chain.stopping_at(self.stopped))

    @property
    def jump_matrix(self) -> Any:
        """The embedded chain's matrix, without the rows of the absorbing genotypes."""
        return self.chain.jump_matrix

    def arc_jumps(self) -> Floats:
        """Return the probability of each arc given a move, as the solvers have it."""
        self.chain.require_memory(24)
        return replace(self.chain, stopped=self.stopped, compiled=not self.is_relative).jumps

    def _find_lost(self) -> Mask:
        if self.chain.rule.log_rates is None:
            return ~reachable(self.jump_matrix.T, self.absorbing)
        labels = connected_parts(self.chain.neighbours)[1]  # every step is possible
        return ~np.isin(labels, labels[self.absorbing])

    def solve(
        self, rhs: Floats, *, transposed: bool, relative: bool = False
    ) -> tuple[Floats, float]:
        """Solve (I − Q) x = rhs or its transpose; return x and the relative residual.

        If `relative` or `is_relative`, and rhs ≥ 0, every entry is right to its own size.
        """

        def solve_by(method: Method) -> tuple[Floats, float]:
            solver = self._solver(method)
            iterates = method in (Method.CUBE, Method.SWEEPS)
            if method is Method.DENSE or (iterates and not (relative or self.is_relative)):
                solution, error = solver.solve(rhs, transposed=transposed)
                if error > worst_residual(self._residual):
                    raise NoConvergenceError
                return solution, error
            solution = solver.solve_positive(np.maximum(rhs, 0.0), transposed=transposed)
            if rhs.min() < 0:
                solution -= solver.solve_positive(np.maximum(-rhs, 0.0), transposed=transposed)
            return solution, USUAL_TOLERANCE

        return self._first_that_works(solve_by, transposed=transposed)

    def hitting_table(self, progress: Progress | None = None) -> Floats:
        """Return each genotype's probability of ending at each absorbing one, however small."""
        rows = np.flatnonzero(self.absorbing)
        table = np.empty((self.chain.count, len(rows)))

        def fill(method: Method) -> None:
            for columns, hits in self.hitting_blocks(rows, progress, method):
                np.multiply(hits, 1 / LIFT, out=table[:, columns])

        with np.errstate(under="ignore"):
            self._first_that_works(fill, transposed=False)
        return np.minimum(table, 1.0, out=table)

    def hitting_blocks(
        self, rows: Ints, progress: Progress | None, method: Method | None = None
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield `LIFT` times the columns of `hitting_table` for some rows, a few at a time."""
        method = method or self._remaining_methods(transposed=False)[0]
        solver = self._solver(method)
        if method is Method.SWEEPS:
            yield from solver.hitting_blocks(rows, self._workers, progress)
            return
        for k, row in enumerate(rows):
            reward = LIFT * (np.arange(self.chain.count) == row)
            yield slice(k, k + 1), solver.solve_positive(reward, transposed=False)[:, None]
            if progress:
                progress(k + 1, len(rows))

    def log_probability(self, start: Floats, rows: Ints) -> float:
        """Return ln of the probability of ending at some genotypes, down to about 1e-570."""
        method = self._remaining_methods(transposed=False)[0]
        if method is Method.SWEEPS:  # its compiled rates end at 1e-282, so NumPy weighs them anew
            solver = OrderedSolver(self.chain.stopping_at(self.stopped), compiled=False)
        else:
            solver = self._solver(method)
        lifted = solver.solve_positive(LIFT * start, transposed=True)[rows].sum()
        return math.log(lifted) - math.log(LIFT) if lifted > 0 else -math.inf

    def expected(self, rewards: Floats) -> Floats:
        """Return, per start, the expected sum of the visited genotypes' rewards (all ≥ 0)."""
        return np.maximum(self.solve(rewards, transposed=False)[0], 0.0)

    @lazy
    def waits(self) -> Floats:
        """Mean mutation events per visit."""
        prepared = next(iter(self._solvers.values()), None)  # any solver knows the rates
        solver = prepared or self._first_that_works(self._solver, transposed=False)
        return waiting_times(solver.leaving, self.stopped)

    @lazy
    def may_not_arrive(self) -> Mask:
        """The starts from which a walk may never arrive."""
        lost = self.stopped & ~self.absorbing
        return reachable(self.jump_matrix.T, lost) if lost.any() else lost

    @lazy
    def takes_forever(self) -> Mask:
        """The starts whose mean time is infinite."""
        endless = np.isinf(self.waits)
        return self.may_not_arrive | (
            reachable(self.jump_matrix.T, endless) if endless.any() else False
        )

    @lazy
    def finite_waits(self) -> Floats:
        """`waits`, with zero at the starts that take forever, which the others never visit."""
        return (
            np.where(self.takes_forever, 0.0, self.waits)
            if self.takes_forever.any()
            else self.waits
        )

    def summary(self, start: Floats) -> Summary:
        """Solve once for the expected visits from `start`, and sum over them."""
        visits, error = self.solve(start, transposed=True)
        started = start > 0
        may_miss = bool((self.may_not_arrive & started).any())
        summary = sum_up(visits, error, self._residual, self._ends, may_miss=may_miss)
        time, per_individual = self._times(visits, started)
        return summary._replace(time=time, time_per_individual=per_individual)

    @lazy
    def _ends(self) -> Ends:
        return Ends.of(self.fitness, self.absorbing, self.stopped)

    def _times(self, visits: Floats, started: Mask) -> tuple[float, float]:
        """Return the mean time, and that per individual, whose number may depend on the fitness."""
        if not self.chain.timed:
            return math.nan, math.nan
        individuals = self.chain.rule.individuals(self.fitness)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            if (self.takes_forever & started).any():
                return math.inf, float(np.inf / np.max(individuals))
            spent = visits * self.finite_waits
            time = float(spent.sum())
            return time, float(
                np.sum(spent / individuals) if np.ndim(individuals) else time / individuals
            )
