"""One step of a Moran population, in which a newborn replaces one individual.

The parent is drawn in proportion to fitness, the individual that dies is drawn uniformly, and N
steps make a generation. Most steps change nothing, because a faithful copy of the commonest
genotype d replaces another individual of d. Those are skipped. With b the chance that a viable
newborn is such a copy, a step is of another kind with probability

    (1 − b) + b (N − n_d) / N

The first term is any other birth. The second is a copy of d that replaces a different genotype.
"""

from typing import NamedTuple

from markovland._base.jit import helper
from markovland.populations.census import Census, drop_extinct, slot_of
from markovland.populations.draws import Stream, draw_failures, draw_uniform, log_complement
from markovland.populations.genetics import Genetics, draw_mutant


class NextStep(NamedTuple):
    """The two terms of the chance that a step may change something, times all viable births."""

    majority: int  # the slot of d
    other_births: float
    replacing_others: float
    all_births: float


@helper()
def weigh_births(genetics: Genetics, census: Census, size: float) -> NextStep:
    """Weigh each slot's viable newborns, leaving out the faithful copies of the commonest."""
    majority, per_individual = 0, 1.0 / size
    for slot in range(census.present[0]):
        if census.counts[slot] > census.counts[majority]:
            majority = slot
    others, copies = 0.0, 0.0
    for slot in range(census.present[0]):
        row = census.rows[slot]
        births = census.counts[slot] * per_individual * genetics.fitness[row]
        faithful = births * max(1.0 - genetics.lethal[row] - genetics.viable[row], 0.0)
        census.weights[slot] = births * genetics.viable[row] + faithful * (slot != majority)
        others += census.weights[slot]
        copies += faithful * (slot == majority)
    replacing = copies * (size - census.counts[majority]) * per_individual
    return NextStep(majority, others, replacing, others + copies)


@helper()
def idle_steps(stream: Stream, step: NextStep) -> float:
    """Draw how many steps are skipped before `replace_one`."""
    changes = step.other_births + step.replacing_others
    return draw_failures(stream, log_complement(changes / step.all_births) if changes else 0.0)


@helper()
def replace_one(
    stream: Stream, genetics: Genetics, census: Census, size: float, step: NextStep
) -> None:
    """Draw the step that follows the idle ones."""
    level = draw_uniform(stream) * (step.other_births + step.replacing_others)
    parent, spared, is_mutant = step.majority, step.majority, False
    if level < step.other_births:
        parent, spared = 0, -1
        while parent < census.present[0] - 1 and level >= census.weights[parent]:
            level -= census.weights[parent]
            parent += 1
        row = census.rows[parent]
        mutants = census.counts[parent] / size * genetics.fitness[row] * genetics.viable[row]
        is_mutant = mutants > 0.0 and (level < mutants or parent == step.majority)
    candidates = size - (census.counts[spared] if spared >= 0 else 0.0)
    level, dying = draw_uniform(stream) * candidates, 0
    for slot in range(census.present[0]):
        if slot != spared and level >= 0.0:
            level, dying = level - census.counts[slot], slot
    if is_mutant:
        parent = slot_of(census, draw_mutant(stream, genetics, census.rows[parent]))
    census.counts[parent] += 1.0
    census.counts[dying] -= 1.0
    if census.counts[dying] == 0.0:
        drop_extinct(census)
