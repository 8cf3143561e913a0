"""Many landscapes on the same genotypes, studied together without a graph object for each."""

import itertools
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy
from markovland._base.jit import KernelError
from markovland.chains.starts import Fittest, fittest_weights
from markovland.curves.shapes import Points, Shapes, classify_shapes
from markovland.curves.solver import SMALL_UP_TO, CurveSolver
from markovland.curves.tracing import Evaluate, trace
from markovland.landscape.arrays import SHELF, FitnessArrays, side_by_side
from markovland.landscape.measurements import check_fitness_range
from markovland.solvers.absorption import Absorption
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.solvers.transitions import find_transitions
from markovland.topography.advantage import peak_measures
from markovland.walks.base import Walk, WalkFamily, family_limit, step_rule

_SHELVES_SOLVED = 24  # landscapes of a batch; the share only decides on a warning


class Layout:
    """The genotypes and neighbours that a batch's landscapes share."""

    def __init__(self, arrays: FitnessArrays) -> None:
        self.arrays = arrays

    @lazy
    def plan(self) -> Any:
        from markovland.solvers.fast.elimination import plan_elimination

        return plan_elimination(self.arrays.neighbours)

    @property
    def batch_size(self) -> int:
        """Landscapes per batch: a second's work or less, whatever the number of workers."""
        count = self.arrays.count
        return max(1, 2**14 // count if count > SMALL_UP_TO else min(8192, 2**20 // count**2))


class Batch:
    """Landscapes with a row of `fitness` each, in which a value ≤ 0 is not viable.

    Those without a viable start are left out; `usable` marks the others.
    """

    def __init__(
        self, layout: Layout, fitness: Floats, start: Fittest | Floats, plateaus: str
    ) -> None:
        viable = fitness > 0
        weights = (
            fittest_weights(start, fitness) if isinstance(start, Fittest) else start
        ) * viable
        totals = weights.sum(axis=1, keepdims=True)
        self.usable: Mask = totals[:, 0] > 0
        rows = slice(None) if self.usable.all() else self.usable
        self._fitness, self._viable = np.ascontiguousarray(fitness[rows]), viable[rows]
        self._start, self.count = weights[rows] / totals[rows], len(self._fitness)
        self._layout, self._plateaus = layout, plateaus
        self._joined = side_by_side(layout.arrays, self._fitness)
        if self.count:
            check_fitness_range(self._joined.fitness, "a drawn landscape")
        self._owners = np.repeat(np.arange(self.count), fitness.shape[1])[self._viable.ravel()]

    @lazy
    def peaks(self) -> Mask:
        """Which genotypes are peaks, a row per landscape."""
        peaks = np.zeros(self._fitness.shape, dtype=bool)
        peaks[self._viable] = self._joined.peak_mask(self._plateaus)
        return peaks

    def viable_counts(self) -> Ints:
        """Return each landscape's number of viable genotypes."""
        return np.bincount(self._owners, minlength=self.count)

    def measures(self) -> dict[str, Floats]:
        """Return the peak and accessibility measures of each landscape."""
        return peak_measures(self._joined, self._plateaus, self._owners, self.count)

    def curves(
        self, family: WalkFamily, sizes: Floats | None, tolerance: float
    ) -> tuple[Floats, Shapes, Points]:
        """Return each landscape's values at the common sizes, its shape, and all its points."""
        values, points = trace(self._evaluator(family, tolerance), self.count, sizes, tolerance)
        return values, classify_shapes(points, tolerance), points

    def outcomes(self, walk: Walk) -> Floats:
        """Return height, length and time of one walk on each landscape."""
        rule = step_rule(walk)
        if not rule.uphill_only or not rule.climbs or self._crosses_shelves:
            evaluate = self._one_by_one(lambda _: walk, 0.0)
            return evaluate(np.arange(self.count), np.ones(self.count))[:, :3]
        # A walk that only climbs is settled on all landscapes by one exact sweep.
        absorption = Absorption(
            find_transitions(self._joined, walk, self._plateaus), solver="iterative"
        )
        visits = absorption.solve(self._start[self._viable], transposed=True)[0]
        waits = absorption.waits if rule.timed else np.nan
        rewards = (absorption.absorbing * self._joined.fitness, ~absorption.absorbing, waits)
        sums = [np.bincount(self._owners, visits * reward, self.count) for reward in rewards]
        return np.column_stack(sums)

    def shelf_stops(self, family: WalkFamily) -> float:
        """Return the number of landscapes times the share of walks that stop on shelves.

        Of the smallest and the infinite population, it takes the one with more.
        """
        shelves = self._joined.kinds == SHELF
        if self._plateaus != "stop" or not shelves.any():
            return 0.0
        owners, shares = np.unique(self._owners[shelves]), []
        for owner in owners[:_SHELVES_SOLVED]:
            solver = self._solver(owner, family, 1.0)
            solver.evaluate(owners[:2], np.array([1, np.inf]))
            shares.append([solver.points[size].on_shelves for size in (1, np.inf)])
        return float(np.mean(shares, axis=0).max() * len(owners))

    @property
    def _crosses_shelves(self) -> bool:
        return self._plateaus == "cross" and bool((self._joined.kinds == SHELF).any())

    def _evaluator(self, family: WalkFamily, tolerance: float) -> Evaluate:
        limit = family_limit(family)
        general = self._one_by_one(family, tolerance)
        is_fast = family is type(limit) and has_fast_path(step_rule(limit))
        is_fast = is_fast and self._layout.arrays.bias is None
        if not is_fast or self._crosses_shelves or self._layout.plan is None:
            return general
        from markovland.solvers.fast.elimination import Chains, eliminate

        stopped, rates = self.peaks | ~self._viable, self._layout.arrays.rates
        chains = Chains(self._fitness, stopped, self._start, float(rates.events_per_step))
        plan, rule = self._layout.plan, step_rule(limit).kernel or 0

        def evaluate(owners: Ints, sizes: Floats) -> Floats:
            try:
                return eliminate(plan, chains, rule, owners, sizes)
            except KernelError:
                return general(owners, sizes)

        return evaluate

    @lazy
    def _each_arrays(self) -> list[FitnessArrays]:
        return [self._layout.arrays.with_fitness(row).keep(row > 0) for row in self._fitness]

    def _solver(self, owner: int, family: WalkFamily, tolerance: float) -> CurveSolver:
        arrays, start = self._each_arrays[owner], self._start[owner, self._viable[owner]]
        return CurveSolver(
            arrays, family, start, self._plateaus, tolerance=tolerance, in_batch=True
        )

    def _one_by_one(self, family: WalkFamily, tolerance: float) -> Evaluate:
        solvers: dict[int, CurveSolver] = {}

        def evaluate(owners: Ints, sizes: Floats) -> Floats:
            values = np.empty((len(owners), 4))
            cuts = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
            for rows in itertools.starmap(slice, itertools.pairwise(cuts)):
                owner = int(owners[rows.start])
                if owner not in solvers:
                    solvers[owner] = self._solver(owner, family, tolerance)
                values[rows] = solvers[owner].evaluate(owners[rows], sizes[rows])
            return values

        return evaluate
