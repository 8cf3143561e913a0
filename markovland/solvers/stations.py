"""The solver for chains that must cross valleys: it watches them at a few stations only.

The stations are the peaks that trap a walk. The system is solved in three parts:

1. With the stations absorbing, walks are short. Sweeps then give H_jb, the chance that a walk from
   j reaches station b first, right to its own size.
2. One step out of each station makes the small chain E_ab = Σ_j Q_aj H_jb. Elimination solves it
   without subtracting, which gives the solution at the stations.
3. One more solve of the chain of part 1 spreads that solution to all other genotypes.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Mask, reduce_groups
from markovland._base.memory import require_memory
from markovland._base.threads import Progress, blas_threads
from markovland.landscape.arrays import PLATEAU, STRICT
from markovland.solvers.dense import LEAST_PROBABILITY, BeyondDoublesError, Factors
from markovland.solvers.ordered import LONGEST_WALK, OrderedSolver
from markovland.solvers.positive import LIFT
from markovland.solvers.transitions import Transitions

_LIKELY_STEP = 0.01
_EASY_ESCAPE = 0.5
_LARGEST = 1e300


def find_traps(chain: Transitions) -> Mask:
    """Mark one genotype of each peak, unless two steps from it mostly lead higher."""
    arrays = chain.arrays
    is_peak = (arrays.kinds == STRICT) | (arrays.kinds == PLATEAU)
    if (arrays.kinds == PLATEAU).any():
        is_peak &= arrays.level_sets == np.arange(chain.count)
    is_peak &= ~chain.stopped
    first, _, exits = chain.steps_from(is_peak)
    first.data[first.data < _LIKELY_STEP] = 0.0
    first.eliminate_zeros()
    near = np.bincount(first.indices, minlength=chain.count) > 0
    two = (first[:, near] @ chain.steps_from(near).matrix).tocoo()
    higher = arrays.fitness[two.col] > arrays.fitness[is_peak][two.row]
    escapes = exits + np.bincount(two.row, two.data * higher, first.shape[0])
    is_peak[is_peak] = escapes < _EASY_ESCAPE
    return is_peak


def find_attractors(chain: Transitions) -> Mask:
    """Mark the genotypes that every neighbour enters at least as fast as it is entered from them.

    They are the peaks, unless a mutation bias or the walk's own formula pulls against fitness.
    """
    chain.require_memory(60)
    (indptr, indices), arrays, rule = chain.neighbours, chain.arrays, chain.rule
    resident, mutant = np.repeat(arrays.fitness, np.diff(indptr)), arrays.fitness[indices]
    out, back = rule.rates(resident, mutant, indptr), rule.rates(mutant, resident, indptr)
    if arrays.bias is not None:
        out, back = (
            out * arrays.bias.of(slice(None)),
            back * arrays.bias.of(slice(None), reverse=True),
        )
    leaves = reduce_groups(np.maximum, out - back, indptr, 0.0)
    holds = reduce_groups(np.maximum, back - out, indptr, 0.0)
    return (leaves <= 0) & (holds > 0) & ~chain.stopped


def next_stations(departures: Any, hitting_blocks: Iterable[tuple[slice, Floats]]) -> Floats:
    """Return `LIFT` times the chance that a walk out of one station next visits each other one."""
    count = departures.shape[0]
    task = f"The chain between {count:,} peaks"
    require_memory(24.0 * count**2, task, "Keep fewer genotypes, or use a larger machine.")
    table = np.empty((count, count))
    for columns, hits in hitting_blocks:
        table[:, columns] = departures @ hits
    np.fill_diagonal(table, 0.0)
    return table


class StationSolver:
    """Solves (I − Q) x = b and its transpose, however long walks stay at the `stations`."""

    def __init__(
        self, chain: Transitions, stations: Mask, workers: int, progress: Progress | None
    ) -> None:
        self._rows, steps = np.flatnonzero(stations), chain.steps_from(stations)
        self._departures = steps.matrix
        halted = chain.stopping_at(chain.stopped | stations)
        self._between = OrderedSolver(halted, compiled=False)
        self._between.measure_walks()
        self.leaving = self._between.leaving.copy()
        self.leaving[stations] = steps.leaving
        moves = next_stations(
            steps.matrix, self._between.hitting_blocks(self._rows, workers, progress)
        )
        ends = self._before_a_station(LIFT * self._between.exits, transposed=False)
        exits = LIFT * steps.exits + self._departures @ ends
        escapes = moves.sum(axis=1) + exits
        if not (escapes > LIFT * LEAST_PROBABILITY).all():
            raise BeyondDoublesError
        # The small chain skips the returns to a station, which would bury its other entries.
        with blas_threads(workers), np.errstate(under="ignore"):
            self._factors = Factors(np.divide(moves, escapes[:, None], out=moves), exits / escapes)
        self._returns = LIFT / escapes  # the visits to a station before a walk gets away
        visits = self._factors.solve(self._returns, transposed=False).max()
        # The most by which a right-hand side can be scaled up without overflow.
        self._headroom = max(_LARGEST / (LONGEST_WALK * chain.count) / visits, 1.0)

    def _before_a_station(self, rhs: Floats, *, transposed: bool) -> Floats:
        rhs = rhs.copy()
        rhs[self._rows] = 0.0
        return self._between.solve_positive(rhs, transposed=transposed)

    def solve_positive(self, rhs: Floats, *, transposed: bool) -> Floats:
        """Solve for a right-hand side ≥ 0."""
        # What one excursion adds may underflow, and yet matter since there are so many.
        lift = max(self._headroom / max(float(rhs.max()), 1.0), 1.0)
        with np.errstate(under="ignore"):
            return self._solve(lift * rhs, transposed=transposed) / lift

    def _solve(self, rhs: Floats, *, transposed: bool) -> Floats:
        rows, solution = self._rows, self._before_a_station(rhs, transposed=transposed)
        with np.errstate(under="ignore", over="ignore"):
            if transposed:
                arrivals = self._factors.solve(rhs[rows] + solution[rows], transposed=True)
                at_stations = arrivals * self._returns
                onward = self._departures.T @ at_stations
            else:
                onward = np.zeros(len(rhs))
                gathered = (rhs[rows] + self._departures @ solution) * self._returns
                onward[rows] = at_stations = self._factors.solve(gathered, transposed=False)
            if not np.isfinite(onward).all():
                raise BeyondDoublesError
            solution += self._between.solve_positive(onward, transposed=transposed)
        solution[rows] = at_stations
        return solution
