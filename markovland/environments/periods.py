"""What one period in one environment does to a population.

A period is a matrix P, where P_ij is the chance that a population that enters with genotype i
leaves with j. With Q the jump matrix whose peaks absorb, and T the matrix per mutation event,

    P = Qⁿ for n fixations,    P = Tᵗ for t events,    P = lim Qⁿ up to the first peak.

On a large landscape P is never formed. `forward` gives Pᵀ p, the distribution after the period, and
`backward` gives P v, the expected value of v at its end. Both take a vector per column.

Resamples of one landscape stand side by side as unconnected copies, and so are solved together.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, lazy, offsets_from
from markovland._base.checks import refuse_if_long
from markovland._base.errors import counted
from markovland._base.threads import spans
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers import matrices
from markovland.solvers.absorption import Absorption
from markovland.solvers.long_term.master_equation import (
    STEPPING_UP_TO,
    by_squaring,
    distributions,
    seconds_per_step,
)
from markovland.solvers.transitions import Transitions, find_transitions
from markovland.walks.base import Walk

_SQUARED_UP_TO = 128  # genotypes, up to which a power of the matrix is quicker than stepping
_SQUARED_IF_LONG = 2048  # the same, if stepping would read more entries than that power has
_CELLS_AT_ONCE = 1 << 23
_AT_REST = 1e-17  # the relative change of an entry below which further fixations do nothing

Entries = tuple[Ints, Ints, Floats]
"""Some entries of P: their rows, their columns and their values."""


class Duration(NamedTuple):
    """How long a period lasts. With neither limit, it lasts until the first peak."""

    fixations: int | None
    events: int | None

    def __str__(self) -> str:
        if self.events is not None:
            return counted(self.events, "mutation event")
        if self.fixations is not None:
            return f"at most {counted(self.fixations, 'fixation')}"
        return "until the first peak"


class Period(ABC):
    """P on the viable genotypes of a landscape, of which `copy_of` numbers the copies."""

    def __init__(self, chain: Transitions, copy_of: Ints) -> None:
        self.chain, self.copy_of = chain, copy_of

    @abstractmethod
    def forward(self, states: Floats) -> Floats:
        """Return Pᵀ p."""

    @abstractmethod
    def backward(self, values: Floats) -> Floats:
        """Return P v."""

    @abstractmethod
    def entries(self, rows: Ints) -> Iterator[Entries]:
        """Yield the entries in some rows of P that are not zero, a few at a time."""

    @abstractmethod
    def entries_per_row(self) -> float:
        """Estimate how many entries a row of P has."""


def make_period(
    arrays: FitnessArrays, copy_of: Ints, walk: Walk, plateaus: str, duration: Duration
) -> Period:
    """Return the period of a walk on a landscape."""
    if duration.events is not None:
        chain = find_transitions(arrays, walk, plateaus, np.zeros(arrays.count, dtype=bool))
        return _Steps(chain, copy_of, matrices.transition_matrix(chain), duration.events)
    chain = find_transitions(arrays, walk, plateaus)
    if duration.fixations is None:
        return _ToFirstPeak(chain, copy_of)
    return _Steps(chain, copy_of, matrices.jump_matrix(chain), duration.fixations)


class _Steps(Period):
    """A period of some fixations, or of some mutation events."""

    def __init__(self, chain: Transitions, copy_of: Ints, matrix: Any, steps: int) -> None:
        from scipy.sparse import block_diag

        super().__init__(chain, copy_of)
        sizes, self._counts_events = np.bincount(copy_of), not chain.stopped.any()
        self._largest = int(sizes.max())
        is_long = self._counts_events and steps * matrix.nnz > self._largest * chain.count
        if steps > 1 and self._largest <= (_SQUARED_IF_LONG if is_long else _SQUARED_UP_TO):
            chain.require_memory(0, vectors=4 * self._largest)
            cuts = np.unique(offsets_from(sizes))
            blocks = (matrix[a:b, a:b].toarray() for a, b in itertools.pairwise(cuts))
            powers = [by_squaring(own, np.eye(len(own)), [steps] * len(own)) for own in blocks]
            matrix, steps = block_diag(powers, format="csr"), 1
            matrix.eliminate_zeros()
        self._matrix, self._steps = matrix, steps

    def forward(self, states: Floats) -> Floats:
        if not self._counts_events or self._steps <= STEPPING_UP_TO:
            return self._repeated(self._matrix.T, states)
        moved = np.zeros_like(states)
        for k, mass in enumerate(states.sum(axis=0)):
            if mass:
                start = states[:, k] / mass
                moved[:, k] = mass * next(distributions(self.chain, start, [self._steps], 1, None))
        return moved

    def backward(self, values: Floats) -> Floats:
        return self._repeated(self._matrix, values)

    def _repeated(self, matrix: Any, block: Floats) -> Floats:
        self._refuse_if_long(block.shape[1])
        for step in range(1, self._steps + 1):
            before, block = block, matrix @ block
            if not step % 64 and np.allclose(block, before, rtol=_AT_REST, atol=1e-30):
                break
        return block

    def _refuse_if_long(self, columns: float) -> None:
        if self._counts_events:  # whereas fixations come to rest on the peaks
            refuse_if_long(
                self._steps * seconds_per_step(self._matrix) * columns,
                f"Periods of {self._steps:,} mutation events on {self.chain.count:,} genotypes",
                "Use shorter periods, or let them last until the first peak.",
            )

    def entries_per_row(self) -> float:
        degree = self._matrix.nnz / self.chain.count
        return min(degree ** min(self._steps, 20), self._largest)

    def entries(self, rows: Ints) -> Iterator[Entries]:
        self._refuse_if_long(len(rows) * self.entries_per_row() / self.chain.count)
        for first, stop in spans(len(rows), max(int(_CELLS_AT_ONCE / self.entries_per_row()), 1)):
            block = self._matrix[rows[first:stop]]
            for step in range(1, self._steps):
                before, block = block, block @ self._matrix
                if not step % 64 and abs(block - before).max() < _AT_REST:
                    break
            block = block.tocoo()
            yield rows[first:stop][block.row], block.col, block.data


class _ToFirstPeak(Period):
    """A period that lasts until the first peak, for which each product is one sparse solve."""

    @lazy
    def _absorption(self) -> Absorption:
        return Absorption(self.chain)

    def _solved(self, block: Floats, *, transposed: bool) -> Floats:
        solved = np.zeros_like(block)
        for k in np.flatnonzero(block.any(axis=0)):
            column = np.ascontiguousarray(block[:, k])
            # Small probabilities matter here: they can be the goal, or add up over many cycles.
            solved[:, k] = self._absorption.solve(column, transposed=transposed, relative=True)[0]
        return solved

    def forward(self, states: Floats) -> Floats:
        return self._solved(states, transposed=True) * self._absorption.stopped[:, None]

    def backward(self, values: Floats) -> Floats:
        return self._solved(values * self._absorption.stopped[:, None], transposed=False)

    def entries_per_row(self) -> float:
        return float(np.bincount(self.copy_of[self._absorption.stopped]).max())

    def entries(self, rows: Ints) -> Iterator[Entries]:
        """Solve once per start, or once per peak, whichever are fewer."""
        peaks, count = np.flatnonzero(self._absorption.stopped), self.chain.count
        by_start = np.bincount(self.copy_of[rows], minlength=1).max() < self.entries_per_row()
        sources, others = (rows, peaks) if by_start else (peaks, rows)
        # One solve serves the first source of every copy, the next solve the second, and so on.
        copies = self.copy_of[sources]
        turns = np.arange(len(sources)) - np.searchsorted(copies, copies)
        for turn in range(turns.max(initial=-1) + 1):
            own, marks = sources[turns == turn], np.zeros((count, 1))
            source_of = np.zeros(self.copy_of[-1] + 1, dtype=np.int64)
            marks[own], source_of[self.copy_of[own]] = 1.0, own
            chances = (self.forward if by_start else self.backward)(marks)[:, 0]
            found = others[chances[others] > 0]
            partners = source_of[self.copy_of[found]]
            starts, ends = (partners, found) if by_start else (found, partners)
            yield starts, ends, chances[found]
