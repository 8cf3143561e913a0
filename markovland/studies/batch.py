"""Many landscapes on the same genotypes, studied together without a graph object for each."""

from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy
from markovland.chains.absorption import Absorption
from markovland.chains.starts import Fittest
from markovland.chains.steps import has_compiled_fixation
from markovland.landscape.measurements import check_fitness_range
from markovland.landscape.terrain import SHELF, Terrain, side_by_side
from markovland.studies.curve import point_values, walk_at
from markovland.studies.shapes import Verdicts, judge
from markovland.studies.tracing import Evaluate, trace
from markovland.topography.advantage import peak_measures
from markovland.walks.base import Walk, WalkFamily, family_limit

_DENSE_UP_TO = 48  # genotypes; a batch has enough work to repay the compiled solver


class Layout:
    """The genotypes and neighbours that a batch's landscapes share."""

    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain

    @lazy
    def plan(self) -> Any:
        from markovland.studies.elimination import plan_elimination

        return plan_elimination(self.terrain.neighbours)

    @property
    def batch_size(self) -> int:
        """Landscapes per batch: a second's work or less, whatever the number of workers."""
        count = self.terrain.count
        return max(1, 2**14 // count if count > 64 else min(2048, 2**20 // count**2))


class Batch:
    """Landscapes with a row of `fitness` each, in which a value ≤ 0 is not viable.

    Those without a viable start are left out; `usable` marks the others.
    """

    def __init__(
        self, layout: Layout, fitness: Floats, start: Fittest | Floats, plateaus: str
    ) -> None:
        weights = (start._weights(fitness) if isinstance(start, Fittest) else start) * (fitness > 0)
        totals = weights.sum(axis=1, keepdims=True)
        self.usable: Mask = totals[:, 0] > 0
        self._fitness, self._start = (
            fitness[self.usable],
            weights[self.usable] / totals[self.usable],
        )
        self.count = len(self._fitness)
        self._layout, self._plateaus, self._viable = layout, plateaus, self._fitness > 0
        if self.count:
            check_fitness_range(self._fitness[self._viable], "a drawn landscape")
        shared = layout.terrain
        self._joined = side_by_side(shared.neighbours, shared.mutations, self._fitness)
        self._owners = np.nonzero(self._viable)[0]

    @lazy
    def peaks(self) -> Mask:
        """Which genotypes are peaks, a row per landscape."""
        peaks = np.zeros(self._fitness.shape, dtype=bool)
        peaks[self._viable] = self._joined.peak_mask(self._plateaus)
        return peaks

    def measures(self) -> dict[str, Floats]:
        """Return the peak and accessibility measures of each landscape."""
        return peak_measures(self._joined, self._plateaus, self._owners, self.count)

    def curves(
        self, family: WalkFamily, sizes: Floats | None, tolerance: float
    ) -> tuple[Floats, Verdicts]:
        """Return each landscape's values at the common sizes, and the verdicts on its curve."""
        values, points = trace(self._evaluator(family), self.count, sizes, tolerance)
        return values, judge(points, tolerance)

    def outcomes(self, walk: Walk) -> Floats:
        """Return height, length and time of one walk on each landscape."""
        if not walk._uphill_only or not walk._climbs or self._crosses_shelves:
            return self._one_by_one(lambda _: walk, np.arange(self.count), np.ones(self.count))[
                :, :3
            ]
        # A walk that only climbs is settled on all landscapes by one exact sweep.
        absorption = Absorption(self._joined, walk, self._plateaus, solver="iterative")
        visits = absorption.solve(self._start[self._viable], transposed=True)[0]
        waits = absorption.waits if walk._timed else np.nan
        rewards = (absorption.targets * self._joined.fitness, ~absorption.targets, waits)
        sums = [np.bincount(self._owners, visits * reward, self.count) for reward in rewards]
        return np.column_stack(sums)

    @property
    def _crosses_shelves(self) -> bool:
        return self._plateaus == "cross" and bool((self._joined.kinds == SHELF).any())

    def _evaluator(self, family: WalkFamily) -> Evaluate:
        limit = family_limit(family)
        compiled = family is type(limit) and has_compiled_fixation(limit)
        if not compiled or self._crosses_shelves or self._layout.plan is None:
            return lambda owners, sizes: self._one_by_one(family, owners, sizes)
        from markovland.studies.elimination import Chains, eliminate

        stopped, mutations = self.peaks | ~self._viable, self._layout.terrain.mutations
        chains = Chains(self._fitness, stopped, self._start, mutations)
        plan, rule = self._layout.plan, limit._rule or 0
        return lambda owners, sizes: eliminate(plan, chains, rule, owners, sizes)

    @lazy
    def _terrains(self) -> list[Terrain]:
        shared = self._layout.terrain
        return [
            Terrain(row, shared.neighbours, shared.mutations, cube=shared.cube).keep(row > 0)
            for row in self._fitness
        ]

    def _one_by_one(self, family: WalkFamily, owners: Ints, sizes: Floats) -> Floats:
        values = np.empty((len(owners), 4))
        for row, owner, size in zip(values, owners, sizes.tolist(), strict=True):
            walk = walk_at(family, size)
            terrain, start = self._terrains[owner], self._start[owner, self._viable[owner]]
            absorption = Absorption(terrain, walk, self._plateaus, dense_up_to=_DENSE_UP_TO)
            row[:] = point_values(absorption.summary(start), walk)
        return values
