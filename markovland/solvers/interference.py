"""Interference: how often, on the way to the first peak, the picture of rare mutations fails.

Let u be the mutation rate, v the expected visits, Q the jump matrix and P the fixation
probabilities. A step has the relative rate r_ij = m μ_ij / M, which is 1 without a mutation bias,
and R_i = Σ_j r_ij P_ij. With x = |ln(f_j / f_i)|, a sweep lasts about τ_ij = ln(1 + N x) / x
generations. There are three expected numbers:

    rivals that take hold during a sweep      N u Σ_ij v_i Q_ij τ_ij R_i (1 − Q_ij)            (1)
    double mutants that skip a step, first    u Σ_i (v_i / R_i) D_i                            (2)
    the same, while a sweep is under way      N u² Σ_ij v_i Q_ij τ_ij D_i                      (3)

Here D_i = Σ_jk r_ij r_jk P_ik / δ_ij, where j is a neighbour of i that is no fitter, and k is a
neighbour of j that is fitter than i. A family of mutants j has about 1 / δ_ij members before it
dies out, with δ_ij = 1 − f_j/f_i + 1/N.

Interference is (2) plus the larger of (1) and (3). Usually (1) is far larger, so that interference
is proportional to u. But a genotype with a single way up has no rivals, and in a large population
only (3) then shows that a double mutant will overtake the sweep.

D has a term for each path of two steps, which on a large landscape are too many. There the sums
run over an evenly spaced sample of the genotypes i, in which those that matter most are sure to be
included, and each term is divided by its chance of being in the sample.
"""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.threads import spans
from markovland.solvers.transitions import Transitions

LITTLE_INTERFERENCE = 0.01  # up to this, the exact answer holds for a real population
_MOST_PATHS = 30_000_000  # of two steps; up to this many, the sums are exact
_PATHS_PER_BLOCK = 500_000


class Interference(NamedTuple):
    """The sums (1), (2) and (3), without their factors of u."""

    rivals: float
    early_skips: float
    late_skips: float

    def at(self, rate: float) -> float:
        """Return the interference at a mutation rate."""
        return rate * (self.early_skips + max(self.rivals, rate * self.late_skips))

    def highest_rate(self) -> float:
        """Return the mutation rate at which the interference stops being little."""
        early, late = self.early_skips, self.late_skips
        with_late = (early + math.hypot(early, 2 * math.sqrt(late * LITTLE_INTERFERENCE))) / 2
        per_rate = max(early + self.rivals, with_late)
        return LITTLE_INTERFERENCE / per_rate if per_rate else math.inf


def find_interference(chain: Transitions, visits: Floats, leaving: Floats) -> Interference:
    """Add up the interference in a well-mixed population.

    `visits` and `leaving` are zero where walks stop.
    """
    size, mutations = chain.rule.size or 1.0, chain.arrays.mutations
    moving = np.flatnonzero((visits > 0) & (leaving > 0))
    if not len(moving):
        return Interference(0.0, 0.0, 0.0)
    if np.isinf(size):
        return Interference(math.inf, 0.0, 0.0)
    stays, totals = visits[moving], mutations * leaving[moving]  # v and R
    paths_each = max(chain.arrays.arc_count / chain.count * chain.neighbours.degrees().max(), 1)
    importance = sum(part / part.sum() for part in (stays * totals, stays / totals))
    chosen, chances = _sample(np.asarray(importance), int(_MOST_PATHS / paths_each) + 1)
    rows, stays, totals = moving[chosen], stays[chosen] / chances, totals[chosen]
    blocks = (slice(*span) for span in spans(len(rows), int(_PATHS_PER_BLOCK / paths_each) + 1))
    with np.errstate(under="ignore", over="ignore"):
        sums = [_sums(chain, size, rows[k], stays[k], totals[k]) for k in blocks]
        return Interference(*np.sum(sums, axis=0).tolist())


def _sample(importance: Floats, count: int) -> tuple[Ints, Floats]:
    """Pick at most `count` items, in proportion to their importance; also return their chances."""
    if count >= len(importance):
        return np.arange(len(importance)), np.ones(len(importance))
    order = np.argsort(importance)
    chances = np.minimum(count * importance[order] / importance.sum(), 1.0)
    is_picked = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0) > 0
    return order[is_picked], chances[is_picked]


def _sums(chain: Transitions, size: float, rows: Ints, stays: Floats, totals: Floats) -> Floats:
    """Add up the terms of (1), (2) and (3) for some genotypes i."""
    arrays, neighbours = chain.arrays, chain.neighbours

    def steps_from(sources: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the arcs out of some genotypes, each one's place in `sources`, and its end."""
        arcs = neighbours.arcs_of(sources)
        degrees = neighbours.indptr[sources + 1] - neighbours.indptr[sources]
        return arcs, np.repeat(np.arange(len(sources)), degrees), neighbours.indices[arcs]

    def taking_hold(arcs: Ints, resident: Floats, mutant: Floats) -> Floats:
        """Return r P for some steps."""
        fixation = chain.rule.rates(resident, mutant, np.arange(len(arcs) + 1))
        return arrays.mutations * arrays.rates.chances(arcs) * fixation

    arcs, i, j = steps_from(rows)
    resident, mutant = arrays.fitness[rows][i], arrays.fitness[j]
    rates = taking_hold(arcs, resident, mutant)
    x = np.maximum(np.abs(np.log(mutant) - np.log(resident)), 1e-12 / size)
    others = np.maximum(np.bincount(i, rates, len(rows))[i] - rates, 0.0)
    sweeps = size * stays[i] * (rates / totals[i]) * np.log1p(size * x) / x  # N v Q τ

    down = mutant <= resident
    shortfalls = 1 - mutant[down] / resident[down] + 1 / size
    first_rates = arrays.mutations * arrays.rates.chances(arcs[down])
    families = first_rates / shortfalls
    second, family, k = steps_from(j[down])
    ancestor, double = resident[down][family], arrays.fitness[k]
    up = np.flatnonzero(double > ancestor)
    paths = families[family[up]] * taking_hold(second[up], ancestor[up], double[up])
    doubles = np.bincount(i[down][family[up]], paths, len(rows))  # D
    rivals, early, late = sweeps * others, stays * doubles / totals, sweeps * doubles[i]
    return np.array([np.sum(terms) for terms in (rivals, early, late)])
