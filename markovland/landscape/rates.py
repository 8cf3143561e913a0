"""The mutation rate of each arc.

A mutation event is the step from i to j with probability μ_ij / M. Here μ is a relative rate, and
M is the rate of all events, those that lead to no viable genotype included. Without a mutation
bias, every μ is 1 and M is m. Every landscape has these rates, in this one form.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import real_number
from markovland._base.errors import MarkovlandError, option
from markovland._base.jit import kernel
from markovland.genotypes.neighbours import Neighbours

LEAST_RATE, GREATEST_RATE = 1e-30, 1e30
_BALANCE = 1e-9  # the most by which the logarithms of the rates round a cycle may disagree


class ArcRates(NamedTuple):
    """Arc k has the rate μ = `forward[kinds[k]]`, and its reverse has `backward[kinds[k]]`.

    Few rates differ, so this takes a byte per arc. If all are equal it takes none: `kinds` is then
    None, and each table has one entry.
    """

    kinds: Ints | None
    forward: Floats
    backward: Floats
    total: float  # M
    stated: bool = True  # false for the default rates, which the edges of the graph do not show

    def of(self, arcs: Any, *, reverse: bool = False) -> Floats:
        """Return μ for some arcs, given by number, or if the rates differ also by a slice."""
        table = self.backward if reverse else self.forward
        return np.full(len(arcs), table[0]) if self.kinds is None else table[self.kinds[arcs]]

    def chances(self, arcs: Any, *, reverse: bool = False) -> Floats:
        """Return μ / M for some arcs: the chance that a mutation event is that step."""
        return self.of(arcs, reverse=reverse) / self.total

    @property
    def chance_tables(self) -> Floats:
        """μ / M by kind of arc, for kernels: a row for the arcs and one for their reverses."""
        return np.array([self.forward, self.backward]) / self.total

    @property
    def events_per_step(self) -> float:
        """M / μ, if all rates are equal: one mutation event in so many is a given step.

        Solvers divide by this once per genotype, which is quicker than weighing every arc.
        """
        ratio = self.total / float(self.forward[0])
        return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-14) else ratio

    def select(self, arcs: Any) -> "ArcRates":
        """Keep some arcs, given by number or by a mask."""
        return self if self.kinds is None else self._replace(kinds=self.kinds[arcs])

    def reordered(self, neighbours: Neighbours, order: Ints) -> "ArcRates":
        """Put the genotypes' arcs in another order of the genotypes."""
        if self.kinds is None:
            return self
        kinds = np.empty_like(self.kinds)
        _copy_rows.sized(len(kinds))(neighbours.indptr, self.kinds, order, kinds)
        return self._replace(kinds=kinds)

    def log_neutral_weights(self, neighbours: Neighbours) -> Floats | None:
        """Return ln of the steady state without selection, up to a constant per connected part.

        It is None unless the rates are reversible.
        """
        count = len(neighbours.indptr) - 1
        if self.kinds is None:
            return np.zeros(count)
        logs, stack = np.full(count, np.nan), np.empty(count, dtype=np.int32)
        with np.errstate(divide="ignore", invalid="ignore"):
            gains = np.log(self.forward) - np.log(self.backward)
        spread = _spread_weights.sized(len(self.kinds))
        return logs if spread(*neighbours, self.kinds, gains, logs, stack) < _BALANCE else None


def checked_mutation_rate(rate: Any, mutations: int) -> float:
    """Return a user's chance of one particular mutation per birth, if m of them can have it."""
    name = option("mutation_rate").rstrip("=")
    if isinstance(rate, Mapping) or hasattr(rate, "kappa") or hasattr(rate, "columns"):
        raise MarkovlandError(
            f"{name} is one number, such as 1e-9. Rates between alleles go to with_mutation."
        )
    number = real_number(name, rate)
    if number <= 0:
        raise MarkovlandError(
            f"{name} must be positive, not {number:g}. It is the chance of one particular mutation "
            "per individual and generation, such as 1e-9."
        )
    if number * mutations > 1 + 1e-12:
        raise MarkovlandError(
            f"A mutation rate of {number:g} for each of {mutations:,} possible mutations would be "
            f"{number * mutations:.3g} mutations per birth, and at most one is allowed. If this is "
            f"the rate per genome, divide it by the genome's number of possible mutations."
        )
    return number


def equal_rates(rate: float, total: float, *, stated: bool = True) -> ArcRates:
    """Give every arc the same rate. M is never less, not even where no mutation is possible."""
    return ArcRates(None, np.array([rate]), np.array([rate]), float(max(total, rate)), stated)


def rates_by_arc(forward: Floats, backward: Floats, total: float) -> ArcRates:
    """Store a rate per arc, and that of its reverse."""
    pairs, kinds = np.unique(forward + 1j * backward, return_inverse=True)
    if len(pairs) <= 1:
        # Without any arc the rate means nothing. The least rate leaves a recorded M as it is.
        return equal_rates(forward[0] if len(pairs) else LEAST_RATE, total)
    kinds = kinds.astype(np.min_scalar_type(len(pairs)))
    return ArcRates(kinds, pairs.real.copy(), pairs.imag.copy(), total)


@kernel()
def _copy_rows(indptr: Ints, values: Ints, order: Ints, out: Ints) -> None:
    place = 0
    for row in order:
        for arc in range(indptr[row], indptr[row + 1]):
            out[place] = values[arc]
            place += 1


@kernel()
def _spread_weights(
    indptr: Ints, indices: Ints, kinds: Ints, gains: Floats, logs: Floats, queue: Ints
) -> float:
    """Pass weights along a spanning tree; return the greatest mismatch on any other arc."""
    worst = 0.0
    for seed in range(len(logs)):
        if logs[seed] == logs[seed]:
            continue
        logs[seed], queue[0], head, tail = 0.0, seed, 0, 1
        while head < tail:
            row, head = queue[head], head + 1
            for arc in range(indptr[row], indptr[row + 1]):
                other, weight = indices[arc], logs[row] + gains[kinds[arc]]
                if logs[other] == logs[other]:
                    worst = max(worst, abs(logs[other] - weight))
                else:
                    logs[other], queue[tail], tail = weight, other, tail + 1
    return worst
