"""The direct solver: an LU factorisation of I − Q that never subtracts.

Eliminating genotype k lets every walk that stepped to k go straight on to where k leads:

    Q_ij += Q_ik Q_kj / d_k,    exit_i += Q_ik exit_k / d_k,    d_k = exit_k + Σ_{j>k} Q_kj

The pivot d_k is the sum of what leaves k, and not 1 − Q_kk, which would cancel (Grassmann, Taksar &
Heyman 1985). So results keep their relative precision even where a walk is trapped for 1e100 steps.
Large matrices are split in halves, so that matrix products do most of the work.
"""

import numpy as np

from markovland._base.arrays import EPSILON, Floats
from markovland._base.errors import MarkovlandError
from markovland._base.memory import require_memory
from markovland.solvers.transitions import Transitions

LEAST_PROBABILITY = 1e-301  # of leaving a trap; below it, underflow has taken digits
_UNBLOCKED = 24


class BeyondDoublesError(MarkovlandError):
    """The chain's valleys are too deep for doubles."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "At this population size, crossing a fitness valley is too unlikely for double "
            "precision to tell the outcome. Use a smaller size, or let walks end at every peak."
        )


class Factors:
    """I − Q factored, for a dense Q of `moves` whose rows lack `exits` to a sum of one.

    Q is overwritten, and its diagonal is not read.
    """

    def __init__(self, moves: Floats, exits: Floats) -> None:
        self._factors = np.negative(moves, out=moves)
        with np.errstate(all="ignore"):
            _factor(self._factors, exits)
        if not (self._factors.diagonal() > LEAST_PROBABILITY).all():
            raise BeyondDoublesError

    def solve(self, rhs: Floats, *, transposed: bool) -> Floats:
        """Solve (I − Q) x = rhs, or its transpose."""
        from scipy.linalg.blas import dtrsv

        # BLAS sees the transpose of a C array, so its lower triangle is our upper one.
        factors, trans = self._factors.T, int(not transposed)
        lower, upper = {"lower": 0, "diag": 1}, {"lower": 1, "diag": 0}
        solution = rhs
        for triangle in (upper, lower) if transposed else (lower, upper):
            solution = dtrsv(factors, solution, trans=trans, **triangle) if len(rhs) else rhs
        if not np.isfinite(solution).all():
            raise BeyondDoublesError
        return solution


class DenseSolver:
    """Solves (I − Q) x = b and its transpose, for a chain's jump matrix Q."""

    def __init__(self, chain: Transitions) -> None:
        task = f"A dense solution on {chain.count:,} genotypes"
        require_memory(16.0 * chain.count**2, task, 'Leave solver= at "auto".')
        self.leaving = chain.leaving
        moves = np.zeros((chain.count, chain.count))
        moves[chain.neighbours.sources(), chain.neighbours.indices] = chain.jumps
        self.solve_positive = Factors(moves, chain.exits).solve

    def solve(self, rhs: Floats, *, transposed: bool) -> tuple[Floats, float]:
        """Return the solution and a bound on its relative error."""
        return self.solve_positive(rhs, transposed=transposed), 8 * EPSILON * len(rhs) ** 0.5


def _factor(matrix: Floats, exits: Floats) -> None:
    """Factor in place a matrix whose off-diagonal is given and whose rows sum to `exits`."""
    count = len(exits)
    if count <= _UNBLOCKED:
        work = np.concatenate([matrix, -exits[:, None]], axis=1)
        for k in range(count):
            row, column = work[k, k + 1 :], work[k + 1 :, k]
            work[k, k] = -row.sum()
            column /= work[k, k]
            work[k + 1 :, k + 1 :] -= column[:, None] * row
        matrix[:] = work[:, :count]
        return

    from scipy.linalg.blas import dgemm, dtrsm

    half = count // 2
    head, right, below = matrix[:half, :half], matrix[:half, half:], matrix[half:, :half]
    _factor(head, exits[:half] - right.sum(axis=1))
    # SciPy's BLAS does all the products: taking turns with NumPy's makes their threads fight.
    factors = np.asfortranarray(head)
    solved = dtrsm(1.0, factors, np.column_stack([right, -exits[:half]]), lower=1, diag=1)
    right[:] = solved[:, :-1]
    below[:] = dtrsm(1.0, factors, below, side=1)
    update = dgemm(1.0, solved, below, trans_a=1, trans_b=1).T
    matrix[half:, half:] -= update[:, :-1]
    _factor(matrix[half:, half:], exits[half:] + update[:, -1])
