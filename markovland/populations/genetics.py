"""A landscape as a population meets it: each genotype's fitness, and what its newborns become.

With u the mutation rate, a newborn has a mutation event with probability u m. That event is the
step from i to j with probability μ_ij / M. So a newborn of genotype i

    becomes the viable mutant j    with probability q_ij = u m μ_ij / M,
    is not viable                  with probability u m (T_i − Σ_j μ_ij) / M,

and otherwise is like its parent. T_i is the rate of all of i's possible mutations, viable or not.
"""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, reduce_groups
from markovland._base.jit import helper
from markovland.landscape.parts import Parts
from markovland.populations.draws import Stream, draw_uniform

NOT_A_PEAK = -1


class Genetics(NamedTuple):
    """The arrays that the kernels read."""

    fitness: Floats
    indptr: Ints
    indices: Ints
    kinds: Ints  # of each arc; empty if all mutations are equally likely
    chances: Floats  # q, by kind of arc
    viable: Floats  # the chance that a newborn is a viable mutant, by its parent's genotype
    lethal: Floats  # the chance that it is a mutant that is not viable
    peaks: Ints  # a number for each peak, and `NOT_A_PEAK` elsewhere


def find_genetics(parts: Parts, mutation_rate: float, plateaus: str) -> Genetics:
    """Work out the chances of mutating at one rate."""
    arrays, rates = parts.arrays, parts.arrays.rates
    per_unit_rate = mutation_rate * arrays.mutations / rates.total
    chances = per_unit_rate * rates.forward
    if rates.kinds is None:
        kinds, viable = np.empty(0, np.uint8), chances[0] * arrays.neighbours.degrees()
    else:
        kinds = rates.kinds
        viable = reduce_groups(np.add, chances[kinds], arrays.neighbours.indptr, 0.0)
    possible = parts.possible_rates()
    lethal = np.zeros(arrays.count) if possible is None else per_unit_rate * possible - viable
    lethal[lethal < 1e-12 * viable] = 0.0  # which is rounding
    # Where walks drift among equals, no single one of them need ever hold the majority.
    numbers = arrays.level_sets if plateaus == "cross" else np.arange(arrays.count, dtype=np.int32)
    peaks = np.where(arrays.peak_mask(plateaus), numbers, np.int32(NOT_A_PEAK))
    fitness = np.array(arrays.fitness)  # always writable, or numba would compile a second version
    return Genetics(fitness, *arrays.neighbours, kinds, chances, viable, lethal, peaks)


@helper()
def step_chance(genetics: Genetics, arc: int) -> float:
    """Return an arc's q."""
    return float(
        genetics.chances[genetics.kinds[arc]] if len(genetics.kinds) else genetics.chances[0]
    )


@helper()
def has_many_mutants(genetics: Genetics, row: int, expected: float) -> bool:
    """Tell whether a genotype's mutants are best drawn per neighbour, and not one by one."""
    return bool(2.0 * expected > genetics.indptr[row + 1] - genetics.indptr[row])


@helper()
def draw_mutant(stream: Stream, genetics: Genetics, row: int) -> int:
    """Draw what a viable mutant of a genotype is."""
    arc, last, level = genetics.indptr[row], genetics.indptr[row + 1] - 1, draw_uniform(stream)
    if not len(genetics.kinds):
        return int(genetics.indices[min(arc + int(level * (last + 1 - arc)), last)])
    level *= genetics.viable[row]
    while arc < last and level > step_chance(genetics, arc):
        level -= step_chance(genetics, arc)
        arc += 1
    return int(genetics.indices[arc])
