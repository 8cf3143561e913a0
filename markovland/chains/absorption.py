"""An absorbing chain on arrays alone: the choice of solver, and what one solve tells."""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Mask, lazy
from markovland._base.checks import one_of
from markovland._base.threads import blas_threads
from markovland.chains.dense import DenseSolver, beyond_doubles
from markovland.chains.krylov import WORST_RESIDUAL, NoConvergenceError
from markovland.chains.ordered import OrderedSolver
from markovland.chains.steps import (
    arc_matrix,
    find_steps,
    has_compiled_fixation,
    reachable,
    require_chain_memory,
    waiting_times,
)
from markovland.landscape.terrain import NO_PEAK, Terrain
from markovland.walks.base import Walk

SOLVERS = ("auto", "dense", "iterative")
DENSE_UP_TO = 700  # genotypes; small jobs so never wait for a compiler
DENSE_RESCUE_UP_TO = 10_000
_CUBE_FROM = 10  # sites


class _Solver(Protocol):
    totals: Floats

    def solve(self, rhs: Floats, *, transposed: bool) -> tuple[Floats, float]: ...


class Summary(NamedTuple):
    """What the expected visits from one start distribution tell."""

    visits: Floats  # at a target, the probability of ending there
    arrival: float
    height: float
    height_sd: float
    length: float
    time: float
    height_error: float


class Absorption:
    """A walk on a terrain that ends at `targets`, by default the peaks.

    Systems span all genotypes. The rows of the targets, and of genotypes from which none can be
    reached, are zero in Q, so a solution there is the probability or the reward of ending there.
    """

    def __init__(
        self,
        terrain: Terrain,
        walk: Walk,
        plateaus: str = "stop",
        targets: Mask | None = None,
        *,
        solver: str = "auto",
        workers: int = 1,
        dense_up_to: int = DENSE_UP_TO,
    ) -> None:
        self.terrain, self.walk, self.plateaus = terrain, walk, plateaus
        peaks = terrain.peak_mask(plateaus)
        self.targets = peaks if targets is None else targets
        self._choice, self._workers = one_of("solver", solver, SOLVERS), workers
        self._solvers: dict[str, _Solver] = {}
        self._always_arrives = walk._climbs and not (peaks & ~self.targets).any()
        self.stopped = self.targets if self._always_arrives else self.targets | self._find_lost()
        dense = solver == "dense" or (solver == "auto" and terrain.count <= dense_up_to)
        self._kind = "dense" if dense else "ordered"
        if not self._always_arrives:
            # A trap that is rarely entered could hide below the residual. This solve exposes it.
            self.solve((~self.stopped).astype(np.float64), transposed=False)

    @property
    def is_direct(self) -> bool:
        """Whether solutions are precise relative to each entry, however small."""
        return self._kind == "dense"

    @lazy
    def jump_matrix(self) -> Any:
        """The embedded chain's matrix, without the rows of the targets."""
        require_chain_memory(self.terrain, 36)
        steps = find_steps(self.terrain, self.walk, self.plateaus, self.targets)
        return arc_matrix(self.terrain.neighbours, steps.jumps)

    def _find_lost(self) -> Mask:
        lost = ~reachable(self.jump_matrix.T, self.targets)
        fitness, neighbours = self.terrain.fitness, self.terrain.neighbours
        # Where every step is possible, only underflow can have closed a way out.
        suspect = lost.any() and self.walk._log_rates(fitness[:1], fitness[:1]) is not None
        if suspect and (lost[neighbours.sources()] != lost[neighbours.targets]).any():
            raise beyond_doubles()
        return lost

    def _solver(self, *, transposed: bool) -> _Solver:
        kind, terrain = self._kind, self.terrain
        chain = self.walk, self.plateaus, self.stopped
        if kind == "ordered" and transposed and self._suits_cube:
            kind = "cube"
        if kind not in self._solvers:
            if kind == "cube":
                from markovland.chains.cube import CubeSolver

                self._solvers[kind] = CubeSolver(terrain, self.walk, self.stopped, self._workers)
            elif kind == "dense":
                with blas_threads(self._workers if terrain.count > DENSE_UP_TO else 1):
                    self._solvers[kind] = DenseSolver(terrain, *chain)
            else:
                self._solvers[kind] = OrderedSolver(terrain, *chain)
        return self._solvers[kind]

    @lazy
    def _suits_cube(self) -> bool:
        if self.terrain.cube < _CUBE_FROM or not has_compiled_fixation(self.walk):
            return False
        return not (~self.stopped & (self.terrain.kinds != NO_PEAK)).any()

    def solve(self, rhs: Floats, *, transposed: bool) -> tuple[Floats, float]:
        """Solve (I − Q) x = rhs or its transpose; return x and the relative residual."""
        while True:
            try:
                solution, error = self._solver(transposed=transposed).solve(
                    rhs, transposed=transposed
                )
                if error > WORST_RESIDUAL:
                    raise NoConvergenceError
                return solution, error
            except NoConvergenceError:
                if transposed and "cube" in self._solvers:
                    del self._solvers["cube"]
                    self._suits_cube = False
                elif self._choice == "auto" and self.terrain.count <= DENSE_RESCUE_UP_TO:
                    self._kind, self._choice = "dense", "dense"
                else:
                    raise

    def expected(self, rewards: Floats) -> Floats:
        """Return, per start, the expected sum of the visited genotypes' rewards (all ≥ 0)."""
        return np.maximum(self.solve(rewards, transposed=False)[0], 0.0)

    @lazy
    def waits(self) -> Floats:
        """Mean mutation events per visit."""
        solver = next(iter(self._solvers.values()), None) or self._solver(transposed=True)
        return waiting_times(self.terrain, solver.totals, self.stopped)

    @lazy
    def may_stray(self) -> Mask:
        """The starts from which a walk may never arrive."""
        lost = self.stopped & ~self.targets
        return reachable(self.jump_matrix.T, lost) if lost.any() else lost

    @lazy
    def takes_forever(self) -> Mask:
        """The starts whose mean time is infinite."""
        endless = np.isinf(self.waits)
        return self.may_stray | (reachable(self.jump_matrix.T, endless) if endless.any() else False)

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
        np.maximum(visits, 0.0, out=visits)
        if abs(visits[self.stopped].sum() - 1) > 2 * WORST_RESIDUAL:
            raise NoConvergenceError
        started = start > 0
        strays = bool((self.may_stray & started).any())
        fitness, ends = self.terrain.fitness[self.targets], visits[self.targets]
        arrival = float(ends.sum())
        height, height_sd = _mean_and_sd(fitness, ends / arrival) if arrival else (math.nan,) * 2
        if not strays:
            visits[self.targets], arrival = ends / arrival, 1.0
        length = math.inf if strays else float(np.where(self.stopped, 0.0, visits).sum())
        if not self.walk._timed:
            time = math.nan
        elif (self.takes_forever & started).any():
            time = math.inf
        else:
            with np.errstate(over="ignore", under="ignore"):
                time = float((visits * self.finite_waits).sum())
        bound = 2 * error * float(np.ptp(fitness)) + 4 * EPSILON * height
        return Summary(visits, arrival, height, height_sd, length, time, bound)


def _mean_and_sd(values: Floats, weights: Floats) -> tuple[float, float]:
    # Measuring from the likeliest value makes a certain outcome exact.
    origin = values[np.argmax(weights)]
    with np.errstate(under="ignore"):
        shift = (weights * (values - origin)).sum()
        spread = np.abs(values - origin - shift)
        scale = spread[weights > 0].max() or 1.0
        variance = (weights * np.minimum(spread / scale, 1.0) ** 2).sum()
    return float(origin + shift), float(scale * math.sqrt(variance))
