"""The one place where a landscape and a walk become a Markov chain.

A mutation event is the step from i to j with probability μ_ij / M, and that mutant fixes with
probability P_fix(i, j). So

    leaving_i = Σ_j (μ_ij / M) P_fix(i, j)              the chance that one event moves the walk
    jumps_ij  = (μ_ij / M) P_fix(i, j) / leaving_i      the chance that the move leads to j

An adaptive walk has weights in place of P_fix. It has no mutation events, and moves at every step.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy, offsets_from, reduce_groups
from markovland._base.jit import KernelError
from markovland._base.memory import require_memory
from markovland.genotypes.neighbours import TOO_LARGE_ADVICE, Neighbours
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.walks.base import StepRule, Walk, step_rule

_ARCS_PER_BLOCK = 1 << 17
_FAINT = 1e-15  # if a genotype's rates add up to less, some that matter may have underflowed
_CACHED_GENOTYPES = 50_000  # a vector of up to this many values fits in the processor's cache
TOP_SHARE = 16  # "the top" is the fittest sixteenth of the genotypes
# Walks "wander" if a step down out of the top fixes with at least this probability, divided by N.
_WANDERING = 1e-20


class Steps(NamedTuple):
    """Some rows of a chain's jump matrix, with their `leaving` and their `exits`."""

    matrix: Any
    leaving: Floats
    exits: Floats


@dataclass(frozen=True, eq=False)
class Transitions:
    """The chain of a walk on a landscape: its arcs, their probabilities, and where it stops.

    The arcs are weighed when they are first read, so a fast path that does not need them can be
    chosen from `arrays` and `rule` at no cost.
    """

    arrays: FitnessArrays
    rule: StepRule
    plateaus: str
    stopped: Mask  # no arc leaves these genotypes
    compiled: bool = False  # whether a kernel may weigh the arcs, dropping rates below 1e-282
    killing: Floats | None = None  # the rate at which a walk ends where it is, beside its moves

    @property
    def count(self) -> int:
        return self.arrays.count

    @property
    def neighbours(self) -> Neighbours:
        """The arcs, as compressed rows."""
        return self.arrays.neighbours

    @property
    def timed(self) -> bool:
        """Whether the walk has mutation events. If not, `leaving` only says whether it moves."""
        return self.rule.timed

    @property
    def jumps(self) -> Floats:
        """The probability of each arc, given that the population leaves its genotype."""
        return self._weighed[0]

    @property
    def leaving(self) -> Floats:
        """Each genotype's probability of being left in one mutation event."""
        return self._weighed[1]

    @property
    def exits(self) -> Floats:
        """The probability that a visit to a genotype is the walk's last."""
        if self.killing is None:
            return self.stopped.astype(np.float64)
        return np.where(self.stopped, 1.0, self.killing / self.leaving)

    @lazy
    def _weighed(self) -> tuple[Floats, Floats]:
        jumps, totals = _weigh_arcs(self)
        moves = (totals > 0).astype(np.float64)
        leaving = per_mutation_event(totals, self.arrays) if self.timed else moves
        if self.killing is None:
            return jumps, leaving
        with np.errstate(under="ignore"):
            jumps *= np.repeat(leaving / (leaving + self.killing), self.neighbours.degrees())
        return jumps, leaving + self.killing

    def steps_from(self, rows: Mask) -> Steps:
        """Weigh the arcs of a few genotypes alone."""
        from scipy.sparse import csr_array

        numbers = np.flatnonzero(rows)
        few = self.arrays.on_arcs(self.neighbours.arcs_of(numbers))
        part = replace(self, arrays=few, compiled=False)
        places = offsets_from(few.neighbours.degrees()[numbers])
        entries = part.jumps, few.neighbours.indices, places
        matrix = csr_array(entries, shape=(len(numbers), self.count))
        return Steps(matrix, part.leaving[numbers], part.exits[numbers])

    @lazy
    def jump_matrix(self) -> Any:
        """`jumps` as a sparse matrix."""
        self.require_memory(36)
        return arc_matrix(self.neighbours, self.jumps)

    def stopping_at(self, stopped: Mask) -> "Transitions":
        """Return the same chain, stopped elsewhere."""
        return self if np.array_equal(stopped, self.stopped) else replace(self, stopped=stopped)

    def in_sweep_order(self, *, compiled: bool) -> tuple[Ints, "Transitions"]:
        """Return an order of the genotypes in which most steps go forward, and the chain in it."""
        self.require_memory(16 if self.arrays.cube else 12)
        order, ranked = self.arrays.fittest_last(self.wandering_top() or self.count)
        killing = None if self.killing is None else self.killing[order]
        return order, Transitions(
            ranked, self.rule, self.plateaus, self.stopped[order], compiled, killing
        )

    def wandering_top(self) -> int:
        """Return how many of the fittest genotypes to sweep apart while walks wander, else 0.

        Sorting by fitness scatters neighbours over memory, which halves the speed of a sweep once a
        vector no longer fits the cache. While walks wander, only the few at the top repay that.
        """
        arrays, rule = self.arrays, self.rule
        if arrays.count < _CACHED_GENOTYPES or rule.kernel is None or not rule.timed:
            return 0
        top = arrays.fitness[arrays.order[-(arrays.count // TOP_SHARE) :]]
        fall = rule.rates(top[[len(top) // 2]], top[:1], np.arange(2))[0]
        return len(top) if fall > _WANDERING / (rule.size or 1.0) else 0

    def log_equilibrium(self, references: Ints) -> Floats | None:
        """Return ln(π / π of each genotype's reference), where a closed form gives that."""
        if (
            self.rule.log_equilibrium is None
            or (neutral := self.arrays.log_neutral_weights) is None
        ):
            return None
        selected = self.rule.log_equilibrium(self.arrays.fitness[references], self.arrays.fitness)
        return selected + (neutral - neutral[references])

    def require_memory(self, bytes_per_arc: float, vectors: int = 16) -> None:
        """Refuse work on this chain that would not fit."""
        arcs = self.arrays.arc_count
        task = f"The chain on {self.count:,} genotypes and {arcs // 2:,} edges"
        require_memory(bytes_per_arc * arcs + 8.0 * vectors * self.count, task, TOO_LARGE_ADVICE)


def find_transitions(
    arrays: FitnessArrays, walk: Walk, plateaus: str = "stop", stopped: Mask | None = None
) -> Transitions:
    """Return the chain of a walk that stops at the `stopped` genotypes, by default the peaks."""
    stopped = arrays.peak_mask(plateaus) if stopped is None else stopped
    return Transitions(arrays, step_rule(walk), plateaus, stopped)


def per_mutation_event(totals: Floats, arrays: FitnessArrays) -> Floats:
    """Turn each genotype's sum of weights into its chance of being left in one mutation event.

    Under a bias, each weight has its own μ / M in it already. Equal rates are applied here.
    """
    if arrays.bias is not None:
        return totals
    with np.errstate(under="ignore"):
        return totals / arrays.rates.events_per_step


def waiting_times(leaving: Floats, stopped: Mask) -> Floats:
    """Return the mean number of mutation events that each visit to a genotype lasts."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(stopped, 0.0, 1 / leaving)


def _weigh_arcs(chain: Transitions) -> tuple[Floats, Floats]:
    """Return each arc's share of its genotype's rates, and each genotype's total rate."""
    chain.rule.check(chain.arrays.fitness)
    jumps, totals = np.empty(len(chain.neighbours.indices)), np.empty(chain.count)
    if not (
        chain.compiled and has_fast_path(chain.rule) and _filled_by_kernel(chain, jumps, totals)
    ):
        _fill_in_blocks(chain, jumps, totals)
    faint = ~chain.stopped & (totals < _FAINT) & (chain.neighbours.degrees() > 0)
    _mend_faint_rows(chain, faint, jumps, totals)
    return jumps, totals


def _filled_by_kernel(chain: Transitions, jumps: Floats, totals: Floats) -> bool:
    from markovland.solvers.fast.rate_kernel import fill_jumps

    try:
        fill_jumps(chain.arrays, chain.rule, chain.stopped, _FAINT, jumps, totals)
    except KernelError:
        return False
    return True


def _fill_in_blocks(chain: Transitions, jumps: Floats, totals: Floats) -> None:
    (indptr, indices), fitness = chain.neighbours, chain.arrays.fitness
    cuts = np.searchsorted(indptr[:-1], np.arange(0, len(indices), _ARCS_PER_BLOCK))
    for first, stop in itertools.pairwise(np.unique(np.concatenate([[0], cuts, [chain.count]]))):
        arcs, local = slice(indptr[first], indptr[stop]), indptr[first : stop + 1] - indptr[first]
        resident, mutant = np.repeat(fitness[first:stop], np.diff(local)), fitness[indices[arcs]]
        rates = chain.rule.rates(resident, mutant, local) if len(mutant) else mutant
        with np.errstate(under="ignore"):
            rates = rates * _mutation_rates(chain, arcs)
        rates = np.where(np.repeat(chain.stopped[first:stop], np.diff(local)), 0.0, rates)
        jumps[arcs], totals[first:stop] = _normalise(rates, local)


def _normalise(rates: Floats, indptr: Ints) -> tuple[Floats, Floats]:
    totals = reduce_groups(np.add, rates, indptr, 0.0)
    with np.errstate(under="ignore"):
        return rates / np.repeat(np.where(totals > 0, totals, 1.0), np.diff(indptr)), totals


def _mend_faint_rows(chain: Transitions, rows: Mask, jumps: Floats, totals: Floats) -> None:
    """Settle the next step where rates alone do not: they underflow, or nothing is fitter."""
    if not rows.any():
        return
    degrees, fitness = chain.neighbours.degrees(), chain.arrays.fitness
    arcs, local = chain.neighbours.arcs_of(np.flatnonzero(rows)), offsets_from(degrees[rows])
    resident = np.repeat(fitness[rows], degrees[rows])
    mutant = fitness[chain.neighbours.indices[arcs]]
    if chain.rule.log_rates is not None:
        logs = chain.rule.log_rates(resident, mutant) + np.log(_mutation_rates(chain, arcs))
        largest = reduce_groups(np.maximum, logs, local, 0.0)
        with np.errstate(under="ignore"):
            scaled = np.exp(logs - np.repeat(largest, degrees[rows]))
            jumps[arcs], sums = _normalise(scaled, local)
            totals[rows] = sums * np.exp(largest)
        return
    rates = chain.rule.rates(resident, mutant, local)
    if chain.plateaus == "cross" and chain.rule.uphill_only:
        rates = np.where(np.repeat(totals[rows] > 0, degrees[rows]), rates, mutant == resident)
    with np.errstate(under="ignore"):
        jumps[arcs], _ = _normalise(rates * _mutation_rates(chain, arcs), local)


def _mutation_rates(chain: Transitions, arcs: Any) -> Floats | float:
    bias = chain.arrays.bias
    return 1.0 if bias is None or not chain.rule.follows_rates else bias.chances(arcs)


def arc_matrix(neighbours: Neighbours, values: Floats) -> Any:
    """Return a sparse matrix with a value per arc, and no stored zeros."""
    from scipy.sparse import csr_array

    count = len(neighbours.indptr) - 1
    small = len(values) < 2**31
    indptr = neighbours.indptr.astype(np.int32) if small else neighbours.indptr
    matrix = csr_array((values, neighbours.indices, indptr), shape=(count, count), copy=True)
    matrix.eliminate_zeros()
    return matrix


def reachable(matrix: Any, seeds: Mask) -> Mask:
    """Mark the genotypes that the matrix's entries lead to from any seed, the seeds included."""
    from scipy.sparse.csgraph import dijkstra

    if not seeds.any():
        return seeds
    rows = np.flatnonzero(seeds)
    return np.isfinite(dijkstra(matrix, indices=rows, unweighted=True, min_only=True))


def connected_parts(neighbours: Neighbours) -> tuple[int, Ints]:
    """Return the number of connected parts, and each genotype's part."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count, (indptr, indices) = len(neighbours.indptr) - 1, neighbours
    indptr = indptr.astype(np.int32) if len(indices) < 2**31 else indptr
    links = csr_array((np.ones(len(indices)), indices, indptr), shape=(count, count))
    # Every arc has its reverse, so the strong components are the same, and need no transpose.
    return connected_components(links, connection="strong")  # type: ignore[no-any-return]
