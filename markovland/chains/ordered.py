"""The iterative solver for any landscape: BiCGSTAB around a sweep in order of fitness.

One Gauss-Seidel sweep carries all uphill steps to their end, so the Krylov method only has the
downhill ones left to settle. The sweep costs the same as a plain product.
"""

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import kernel
from markovland.chains.krylov import bicgstab
from markovland.chains.steps import find_steps, require_chain_memory
from markovland.landscape.terrain import Terrain
from markovland.walks.base import Walk
from markovland.walks.population import WellMixedWalk

_CACHED_GENOTYPES = 50_000
_TOP_SHARE = 24
_WANDERING = 1e-20  # the rate of falling from the middle of the top share out of it, over 1/N


class OrderedSolver:
    """Solves (I − Q) x = b and its transpose, where Q's `stopped` rows are zero."""

    def __init__(self, terrain: Terrain, walk: Walk, plateaus: str, stopped: Mask) -> None:
        require_chain_memory(terrain, 16 if terrain.cube else 12)
        self._order, ranked = terrain.fittest_last(_worth_sorting(terrain, walk))
        steps = find_steps(ranked, walk, plateaus, stopped[self._order], compiled=True)
        self._arcs = (*ranked.neighbours, steps.jumps)
        self.totals = self._in_node_order(steps.totals)

    def _in_node_order(self, ranked: Floats) -> Floats:
        values = np.empty_like(ranked)
        values[self._order] = ranked
        return values

    def solve(self, rhs: Floats, *, transposed: bool) -> tuple[Floats, float]:
        """Return the solution and its relative residual."""
        rhs, swept = rhs[self._order], np.zeros(len(rhs))
        if transposed:
            # The unknown is the mass that enters each genotype from the start or from above.
            _, error = bicgstab(lambda x, out: _push(*self._arcs, x, swept, out), rhs, total=True)
            return self._in_node_order(swept), error

        def product(x: Floats, out: Floats) -> None:
            out[:] = x
            _pull(*self._arcs, nothing, out)
            np.subtract(x, out, out=out)

        nothing = np.zeros(len(rhs))
        _pull(*self._arcs, rhs, swept)
        solution, error = bicgstab(product, swept, total=False)
        largest = float(np.abs(rhs).max())
        error *= float(np.abs(swept).max()) / largest if largest else 0.0
        return self._in_node_order(solution), error


def _worth_sorting(terrain: Terrain, walk: Walk) -> int:
    """Return how many of the fittest genotypes to sweep in order of fitness.

    Sorting scatters neighbours over memory, which halves the speed of a sweep once a vector no
    longer fits the cache. While walks wander, it only repays that among the few at the top.
    """
    if terrain.count < _CACHED_GENOTYPES or not isinstance(walk, WellMixedWalk):
        return terrain.count
    top = terrain.fitness[terrain.order[-(terrain.count // _TOP_SHARE) :]]
    fall = walk.fixation(top[len(top) // 2], top[0])
    return len(top) if fall > _WANDERING / walk._size else terrain.count


@kernel("contract")
def _push(
    offsets: Ints, targets: Ints, jumps: Floats, entering: Floats, visits: Floats, out: Floats
) -> None:
    """Carry mass uphill into `visits`, and write what entered less what fell back to `out`."""
    for row in range(len(out)):
        out[row] = entering[row]
    for row in range(len(out)):
        mass = visits[row] = out[row]
        out[row] = 0.0
        # Unsigned indices spare the check for negative ones.
        for arc in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            out[np.uint32(targets[arc])] += mass * jumps[arc]
    for row in range(len(out)):
        out[row] = entering[row] - out[row]


@kernel("contract")
def _pull(offsets: Ints, targets: Ints, jumps: Floats, rewards: Floats, values: Floats) -> None:
    """Replace each value by its reward and the mean of the next ones, from the top down."""
    for row in range(len(values) - 1, -1, -1):
        total = rewards[row]
        for arc in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):
            total += jumps[arc] * values[np.uint32(targets[arc])]
        values[row] = total
