"""One population: a count for each genotype that is present.

The first peak of a mixed population is reached when a peak holds n > N/2 individuals, and either
n = N or n ln(its fitness / the mean fitness of the rest) ≥ 10. The peak's chance of still being
lost by drift is then about e⁻¹⁰ or less, so the rule agrees with the exact chain as mutations get
rare. Simpler rules do not: "more than half" is too early in a small population, and "all" never
happens when mutations are common.
"""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper
from markovland.populations.draws import Stream, draw_uniform
from markovland.populations.genetics import NOT_A_PEAK, Genetics
from markovland.populations.multinomial import draw_multinomial

_SAFE_FROM_DRIFT = 10.0


class Census(NamedTuple):
    """The genotypes that are present fill the first `present[0]` slots of these arrays."""

    present: Ints
    rows: Ints  # the genotype in each slot
    counts: Floats
    weights: Floats  # room for each slot's part in the next generation
    cumulative: Floats  # room for running sums over the slots
    spare: Floats
    slots: Ints  # by genotype: its slot plus one, or 0 if it is absent


def make_census(genotypes: int) -> Census:
    """Make room for any population. Only the part that is used takes up memory."""
    rows, slots = np.zeros((2, genotypes + 1), dtype=np.uint32)
    counts, weights, cumulative = np.zeros((3, genotypes + 1))
    spare = np.zeros((3, genotypes))
    return Census(np.zeros(1, dtype=np.int64), rows, counts, weights, cumulative, spare, slots)


@helper()
def slot_of(census: Census, row: int) -> int:
    """Return a genotype's slot, and give it an empty one if it has none."""
    # Whether a mutant is present is a coin toss, so we write to the free slot and do not branch.
    free, known = np.uint32(census.present[0]), census.slots[np.uint32(row)]
    census.rows[free], census.counts[free], census.weights[free] = row, 0.0, 0.0
    census.present[0] += int(known == 0)
    census.slots[np.uint32(row)] = place = known if known else free + 1
    return np.uint32(place - 1)  # type: ignore[return-value]


@helper()
def drop_extinct(census: Census) -> None:
    """Free the slots that have no individuals."""
    kept = 0
    for slot in range(census.present[0]):
        row, count = census.rows[slot], census.counts[slot]
        census.rows[np.uint32(kept)], census.counts[np.uint32(kept)] = row, count
        census.slots[row] = (kept + 1) * (count > 0.0)
        kept += int(count > 0.0)
    census.present[0] = kept


@helper()
def found(census: Census, row: int, size: float) -> None:
    """Replace the population by one of a single genotype."""
    census.counts[: census.present[0]] = 0.0
    drop_extinct(census)
    census.counts[slot_of(census, row)] = size


@helper()
def redraw(stream: Stream, census: Census, size: float) -> None:
    """Replace the counts by `size` individuals, each drawn in proportion to the `weights`."""
    present = census.present[0]
    draw_multinomial(stream, size, census.weights[:present], census.counts[:present], census.spare)


@helper()
def mean_fitness(genetics: Genetics, census: Census, size: float) -> float:
    """Return the mean fitness of a population of `size` individuals."""
    mean = 0.0
    for slot in range(census.present[0]):
        mean += census.counts[slot] / size * genetics.fitness[census.rows[slot]]
    return mean


@helper()
def peak_reached(genetics: Genetics, census: Census, size: float) -> int:
    """Return the number of the peak that the population has reached, or `NOT_A_PEAK`."""
    # A plateau spans several slots. Boyer and Moore's vote finds the one possible majority.
    peak, lead = NOT_A_PEAK, 0.0
    for slot in range(census.present[0]):
        number = genetics.peaks[census.rows[slot]]
        lead += census.counts[slot] if number == peak else -census.counts[slot]
        if lead < 0.0:
            peak, lead = number, -lead
    if peak == NOT_A_PEAK:
        return NOT_A_PEAK
    on_peak, height, fitness_of_rest = 0.0, 0.0, 0.0
    for slot in range(census.present[0]):
        row = census.rows[slot]
        if genetics.peaks[row] == peak:
            on_peak, height = on_peak + census.counts[slot], genetics.fitness[row]
        else:
            fitness_of_rest += census.counts[slot] / size * genetics.fitness[row]
    if on_peak == size:
        return peak
    fitness_of_rest /= (size - on_peak) / size
    is_safe = on_peak * math.log(height / fitness_of_rest) >= _SAFE_FROM_DRIFT
    return peak if 2.0 * on_peak > size and is_safe else NOT_A_PEAK


@helper()
def commonest(stream: Stream, genetics: Genetics, census: Census, peak: int) -> int:
    """Return the slot of the commonest genotype, on a peak if one is given. Lots decide a tie."""
    best, most, tied = 0, 0.0, 0
    for slot in range(census.present[0]):
        count = census.counts[slot]
        if count >= most and (peak == NOT_A_PEAK or genetics.peaks[census.rows[slot]] == peak):
            tied = tied + 1 if count == most else 1
            if tied == 1 or draw_uniform(stream) * tied < 1.0:
                best, most = slot, count
    return best
