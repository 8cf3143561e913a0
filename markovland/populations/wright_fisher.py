"""One generation of a Wright-Fisher population, in which all N individuals are replaced at once.

A newborn's parent is drawn in proportion to fitness, and one that is not viable is drawn again. So
the next generation is a multinomial draw of N, in which genotype j has the weight

    w_j = n_j f_j (1 − viable_j − lethal_j) + Σ_i n_i f_i q_ij

A common parent adds its term of the sum to each neighbour. Rare parents have few mutants and many
neighbours, so their terms go into one pool, whose members are given their genotypes one by one.
"""

import math

import numpy as np

from markovland._base.jit import helper
from markovland.populations.census import Census, drop_extinct, redraw, slot_of
from markovland.populations.draws import (
    Stream,
    draw_binomial,
    draw_failures,
    draw_position,
    draw_uniform,
    log_complement,
)
from markovland.populations.genetics import Genetics, draw_mutant, has_many_mutants, step_chance


@helper()
def _mutant_share(genetics: Genetics, census: Census) -> float:
    """Return the chance that a viable newborn of the first slot's genotype is a mutant."""
    row = census.rows[0]
    return genetics.viable[row] / (1.0 - genetics.lethal[row]) if genetics.viable[row] else 0.0


@helper()
def _waits_for_a_mutant(genetics: Genetics, census: Census, size: float) -> bool:
    return bool(census.present[0] == 1 and size * _mutant_share(genetics, census) < 1.0)


@helper()
def idle_generations(stream: Stream, genetics: Genetics, census: Census, size: float) -> float:
    """Draw how many generations pass before `breed`: while all are alike, those with no mutant."""
    if not _waits_for_a_mutant(genetics, census, size):
        return 0.0
    return draw_failures(stream, size * log_complement(_mutant_share(genetics, census)))


@helper()
def breed(stream: Stream, genetics: Genetics, census: Census, size: float) -> None:
    """Draw the generation that follows the idle ones."""
    parents = census.present[0]
    if _waits_for_a_mutant(genetics, census, size):
        # This generation has at least one mutant. Draw how many newborns come before the first.
        share = _mutant_share(genetics, census)
        log_faithful = log_complement(share)
        level = draw_uniform(stream) * math.expm1(size * log_faithful)
        before = min(float(np.floor(math.log1p(level) / log_faithful)), size - 1.0)
        pooled = 1.0 + draw_binomial(stream, size - 1.0 - before, share)
        census.counts[0], census.cumulative[0] = size - pooled, 1.0
    else:
        pool, total = _weigh_newborns(genetics, census, size)
        pooled = draw_binomial(stream, size, min(pool / total, 1.0))
        redraw(stream, census, size - pooled)
    for _ in range(int(pooled)):
        parent = census.rows[draw_position(stream, census.cumulative, parents)]
        census.counts[slot_of(census, draw_mutant(stream, genetics, parent))] += 1.0
    drop_extinct(census)


@helper()
def _weigh_newborns(genetics: Genetics, census: Census, size: float) -> tuple[float, float]:
    """Fill in the weights and the pool's running sums; return the pool's weight, and the total."""
    parents, total, pool, per_individual = census.present[0], 0.0, 0.0, 1.0 / size
    for slot in range(parents):
        row = census.rows[slot]
        births = census.counts[slot] * per_individual * genetics.fitness[row]
        census.weights[slot] = births * max(1.0 - genetics.lethal[row] - genetics.viable[row], 0.0)
        total += census.weights[slot] + births * genetics.viable[row]
    newborns_per_weight = size / total
    for slot in range(parents):
        row = census.rows[slot]
        births = census.counts[slot] * per_individual * genetics.fitness[row]
        if has_many_mutants(genetics, row, births * genetics.viable[row] * newborns_per_weight):
            for arc in range(np.uint64(genetics.indptr[row]), np.uint64(genetics.indptr[row + 1])):
                mutant = slot_of(census, genetics.indices[arc])
                census.weights[mutant] += births * step_chance(genetics, arc)
        else:
            pool += births * genetics.viable[row]
        census.cumulative[slot] = pool
    return pool, total
