"""The fundamental matrix as an operator, whose products are solves."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from markovland._base.arrays import Floats
from markovland._base.memory import require_memory
from markovland.solvers.absorption import Absorption


class Fundamental(LinearOperator):
    """The jump chain's (I − Q)⁻¹ over the transient genotypes, with columns scaled by `waits`."""

    def __init__(self, absorption: Absorption, waits: Floats) -> None:
        super().__init__(np.dtype(np.float64), (len(waits), len(waits)))
        self._absorption, self._waits = absorption, waits

    def _solve(self, rhs: Floats, *, transposed: bool, relative: bool = False) -> Floats:
        moving = ~self._absorption.stopped
        padded = np.zeros(len(moving))
        padded[moving] = rhs
        return self._absorption.solve(padded, transposed=transposed, relative=relative)[0][moving]

    def _matvec(self, x: Floats) -> Floats:
        return self._solve(self._waits * np.ravel(x), transposed=False)

    def _rmatvec(self, x: Floats) -> Floats:
        return self._waits * self._solve(np.ravel(x), transposed=True)

    def toarray(self) -> Floats:
        """Form the dense matrix, at one solve per row."""
        count = len(self._waits)
        task = f"The dense fundamental matrix of {count:,} genotypes"
        require_memory(8.0 * count**2, task, "Multiply by the operator instead: fundamental @ x.")
        matrix = np.zeros((count, count))
        for k, row in enumerate(matrix):
            row[k] = 1.0
            row[:] = self._waits * self._solve(row, transposed=True, relative=True)
        return matrix
