"""The iterative solver for any landscape: BiCGSTAB around a sweep in order of fitness.

Number the genotypes from least to most fit, and split Q = U + D into steps up and steps down. One
pass over the genotypes, a Gauss-Seidel sweep, applies (I − U)⁻¹ exactly: it carries every uphill
step to its end, and costs the same as a plain product. BiCGSTAB is left with the downhill steps:

    visits:   (I − Dᵀ (I − Uᵀ)⁻¹) y = b,  and then v = (I − Uᵀ)⁻¹ y              (1), by `_push`
    rewards:  (I − (I − U)⁻¹ D) x = (I − U)⁻¹ b                                  (2), by `_pull`

In (1), y is the mass that enters each genotype from the start or from above. At N = ∞ there is no
step down, and one sweep is the whole solution. Relative solves iterate the same two equations with
the method of `positive.py`.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from markovland._base.arrays import Floats, Ints, offsets_from
from markovland._base.checks import refuse_if_long
from markovland._base.jit import KernelError, helper, kernel, lanes_work
from markovland._base.threads import Progress, map_threads, spans
from markovland.solvers.krylov import (
    TARGET_RESIDUAL,
    NoConvergenceError,
    Product,
    bicgstab,
    reduce_residual,
)
from markovland.solvers.positive import (
    LIFT,
    USUAL_TOLERANCE,
    relative_tolerance,
    settle,
    solve_positive,
)
from markovland.solvers.transitions import Transitions

LONGEST_WALK = 1e7  # steps; in longer walks, rounding alone could spoil the sixth digit
SECONDS_PER_ARC = 4e-8  # about what one relative solve takes, or a block of eight
_BLOCK = 8
LEFT_IN_TOP = 0.02  # the share of what enters the top that a sweep may leave unsettled


class OrderedSolver:
    """Solves (I − Q) x = b and its transpose, for a chain's jump matrix Q."""

    def __init__(
        self, chain: Transitions, *, compiled: bool = True, residual: float = TARGET_RESIDUAL
    ) -> None:
        self._order, ranked = chain.in_sweep_order(compiled=compiled)
        jumps = ranked.jumps
        if not compiled:
            jumps[jumps < np.finfo(float).tiny] = 0.0  # the processor is slow with smaller numbers
        self._arcs = (*ranked.neighbours, jumps)
        self._top = chain.wandering_top()
        self._stopped, self._tolerance, self._residual = chain.stopped, 0.0, residual
        self.leaving = self._in_node_order(ranked.leaving)
        self.exits = self._in_node_order(ranked.exits)

    def _in_node_order(self, ranked: Ints) -> Ints:
        values = np.empty_like(ranked)
        values[self._order] = ranked
        return values

    def solve(
        self, rhs: Floats, *, transposed: bool, most_sweeps: int | None = None
    ) -> tuple[Floats, float]:
        """Return the solution and its residual, relative to the whole right-hand side."""
        rhs, swept, sweeps = rhs[self._order], np.zeros(len(rhs)), itertools.count()
        if transposed:

            def apply_system(x: Floats, out: Floats) -> None:  # equation (1)
                _push(*self._arcs, x, swept, -1.0, x, out)

            _, error = bicgstab(
                apply_system,
                rhs,
                total=True,
                target=self._residual,
                preconditioned=self._settling_top(),
            )
            return self._in_node_order(swept), error

        def product(x: Floats, out: Floats) -> None:  # equation (2)
            if next(sweeps) == most_sweeps:
                raise NoConvergenceError
            out[:] = x
            _pull(*self._arcs, nothing, out)
            np.subtract(x, out, out=out)

        nothing = np.zeros(len(rhs))
        _pull(*self._arcs, rhs, swept)
        solution, error = bicgstab(product, swept, total=False)
        largest = float(np.abs(rhs).max())
        error *= float(np.abs(swept).max()) / largest if largest else 0.0
        return self._in_node_order(solution), error

    def _settling_top(self) -> Product | None:
        """Return a transposed product that all but settles the fittest genotypes among themselves.

        Walks take most of their steps there, on few of the arcs, so this saves whole sweeps.
        """
        indptr, indices, jumps = self._arcs
        count, first = len(self._order), len(self._order) - self._top
        if not self._top:
            return None
        inside = indices[indptr[first] :] >= first
        among_top = (
            offsets_from(inside)[indptr[first:] - indptr[first]],
            indices[indptr[first] :][inside] - np.int32(first),
            jumps[indptr[first] :][inside],
        )
        visits, improved = np.empty((2, count))

        def apply_system(x: Floats, out: Floats) -> None:
            _push(*among_top, x, visits[first:], -1.0, x, out)

        def product(x: Floats, out: Floats) -> Floats:
            improved[:] = out[:] = x
            _push_rows(*self._arcs, 0, first, visits, out)
            arrived = out[first:].copy()
            target = LEFT_IN_TOP * float(np.abs(arrived).sum())
            out[first:] = reduce_residual(apply_system, arrived.copy(), target)
            improved[first:] += out[first:] - arrived
            _push_rows(*self._arcs, first, count, visits, out)
            np.subtract(improved, out, out=out)
            return improved

        return product

    def measure_walks(self, most_sweeps: int | None = None) -> None:
        """Find how long walks last, which sets the tolerance of positive solves, or raise.

        A trap that is rarely entered could hide below any residual. This solve exposes it.
        """
        steps = (~self._stopped).astype(np.float64)
        longest = float(self.solve(steps, transposed=False, most_sweeps=most_sweeps)[0].max())
        if longest > LONGEST_WALK:
            raise NoConvergenceError
        self._tolerance = relative_tolerance(longest)

    def solve_positive(self, rhs: Floats, *, transposed: bool) -> Floats:
        """Solve for a right-hand side ≥ 0, with every entry right to its own size."""
        spare, visits = np.empty((2, len(rhs)))

        def sweep(b: Floats, x: Floats) -> float:
            if transposed:
                _push(*self._arcs, x, visits, 1.0, b, spare)
            else:
                spare[:] = x
                _pull(*self._arcs, b, spare)
            return settle(spare, x)

        solution = solve_positive(sweep, rhs[self._order], self._tolerance or USUAL_TOLERANCE)
        if transposed:
            sweep(solution, solution.copy())
        return self._in_node_order(visits if transposed else solution)

    def hitting_blocks(
        self, targets: Ints, workers: int, progress: Progress | None
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield each genotype's `LIFT`ed probability of ending at each target, in a few columns."""
        blocks = [slice(*span) for span in spans(len(targets), _BLOCK)]
        seconds = SECONDS_PER_ARC * len(self._arcs[1]) * len(blocks) / workers
        refuse_if_long(seconds, f"Solving for {len(targets):,} peaks", "Keep fewer genotypes.")
        if not self._tolerance:
            self.measure_walks()
        rank = self._in_node_order(np.arange(len(self._order)))
        solved = map_threads(lambda block: self._hits(rank[targets[block]]), blocks, workers)
        for block, hits in zip(blocks, solved, strict=True):
            yield block, hits.take(rank, axis=0)[:, : block.stop - block.start]
            if progress:
                progress(block.stop, len(targets))

    def _hits(self, ranks: Ints) -> Floats:
        """Solve for the targets of these ranks; the rows are by rank too."""
        if lanes_work():
            with suppress(KernelError):
                return self._solve_block(ranks)
        rewards = (np.arange(len(self._order)) == self._order[rank] for rank in ranks)
        columns = [self.solve_positive(LIFT * reward, transposed=False) for reward in rewards]
        return np.column_stack(columns)[self._order]

    def _solve_block(self, ranks: Ints) -> Floats:
        from markovland.solvers.fast.block_kernel import pull_block

        changes, stopped = np.empty(_BLOCK), self._stopped[self._order]
        rewards, places = np.zeros(len(stopped) * _BLOCK), ranks * _BLOCK + np.arange(len(ranks))
        rewards[places] = LIFT

        def sweep(b: Floats, x: Floats, overshoot: float = 0.0) -> float:
            x[places] = b[places]
            pull_block(*self._arcs, stopped, x, overshoot, changes)
            return float(changes.max())

        return solve_positive(sweep, rewards, self._tolerance, sweep).reshape(-1, _BLOCK)


@helper("contract")
def _carry(
    indptr: Ints, indices: Ints, jumps: Floats, first: int, stop: int, visits: Floats, left: Floats
) -> None:
    """Move the mass that is `left` at each of some rows into `visits`, and on along its arcs."""
    for row in range(first, stop):
        mass = visits[row] = left[row]
        left[row] = 0.0
        # Unsigned indices spare the check for negative ones.
        for arc in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            left[np.uint32(indices[arc])] += mass * jumps[arc]


@kernel()
def _push_rows(
    indptr: Ints, indices: Ints, jumps: Floats, first: int, stop: int, visits: Floats, left: Floats
) -> None:
    _carry(indptr, indices, jumps, first, stop, visits, left)


@kernel("contract")
def _push(
    indptr: Ints,
    indices: Ints,
    jumps: Floats,
    entering: Floats,
    visits: Floats,
    sign: float,
    base: Floats,
    out: Floats,
) -> None:
    """Carry mass uphill into `visits`, and write `base` plus `sign` times what fell back."""
    for row in range(len(out)):
        out[row] = entering[row]
    _carry(indptr, indices, jumps, 0, len(out), visits, out)
    for row in range(len(out)):
        out[row] = base[row] + sign * out[row]


@kernel("contract")
def _pull(indptr: Ints, indices: Ints, jumps: Floats, rewards: Floats, values: Floats) -> None:
    """Replace each value by its reward and the mean of the next ones, from the top down."""
    for row in range(len(values) - 1, -1, -1):
        total = rewards[row]
        for back in range(indptr[row + 1] - indptr[row]):
            arc = np.uint64(indptr[row + 1] - 1 - back)  # backwards like the rows, for the cache
            total += jumps[arc] * values[np.uint32(indices[arc])]
        values[row] = total
