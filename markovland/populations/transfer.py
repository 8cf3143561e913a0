"""One cycle of a serial transfer: growth in k steps, and then a bottleneck.

Fitness is a growth rate here, and growth itself is free of chance, so counts need not be whole. In
each step the population grows by the factor g, which is shared out as

    n_i ← g n n_i g^(f_i / f̄) / Σ_j n_j g^(f_j / f̄)

where n is the number of cells and f̄ their mean fitness. A step counts as log2(g) generations.
After it, a Poisson number of cells with the mean n_i q_ij log2(g) mutates from i to j. Those that
mutate into a genotype that is not viable die. At the end of the cycle, the cells of the bottleneck
are drawn in proportion to the counts.

The mutations of rare genotypes are the events of one Poisson process. Its "clock" holds how much
expected mutation is still to pass before the next event, so whole cycles can be skipped at once.
"""

import math

import numpy as np

from markovland._base.jit import helper
from markovland.populations.census import Census, drop_extinct, mean_fitness, redraw, slot_of
from markovland.populations.draws import Stream, draw_poisson, draw_uniform
from markovland.populations.genetics import Genetics, draw_mutant, has_many_mutants, step_chance


@helper()
def idle_cycles(
    stream: Stream, genetics: Genetics, census: Census, size: float, growth: float, steps: int
) -> tuple[float, float]:
    """Draw how many cycles pass without any mutation before `run_cycle`, and set its clock."""
    clock, row = -math.log(draw_uniform(stream)), census.rows[0]
    if census.present[0] > 1:
        return 0.0, clock
    if not genetics.viable[row]:
        return math.inf, clock
    cells = size * growth * (growth**steps - 1.0) / (growth - 1.0)  # summed over the steps
    per_cycle = cells * math.log2(growth) * (genetics.viable[row] + genetics.lethal[row])
    if has_many_mutants(genetics, row, per_cycle):  # these are not drawn by the clock
        return 0.0, clock
    cycles = float(np.floor(clock / per_cycle))
    # After very many cycles, the remainder has no digits left. Within one cycle it is then uniform.
    return cycles, clock - cycles * per_cycle if cycles < 1e9 else draw_uniform(stream) * per_cycle


@helper()
def run_cycle(
    stream: Stream,
    genetics: Genetics,
    census: Census,
    size: float,
    growth: float,
    steps: int,
    clock: float,
) -> int:
    """Draw the cycle that follows the idle ones; return the work done, in slots times steps."""
    cells, work = size, 0
    for _ in range(steps):
        cells = _grow(genetics, census, cells, growth)
        cells, clock = _mutate(stream, genetics, census, cells, math.log2(growth), clock)
        work += census.present[0]
    for slot in range(census.present[0]):
        census.weights[slot] = census.counts[slot]
    redraw(stream, census, size)
    drop_extinct(census)
    return int(work)


@helper()
def _grow(genetics: Genetics, census: Census, cells: float, growth: float) -> float:
    """Let the population grow for one step, and return its new number of cells."""
    per_fitness = math.log(growth) / mean_fitness(genetics, census, cells)
    greatest, total = 0.0, 0.0
    for slot in range(census.present[0]):
        greatest = max(greatest, genetics.fitness[census.rows[slot]])
    for slot in range(census.present[0]):
        # Measuring from the greatest fitness keeps the power from overflowing.
        shortfall = genetics.fitness[census.rows[slot]] - greatest
        census.counts[slot] *= math.exp(per_fitness * shortfall)
        total += census.counts[slot]
    for slot in range(census.present[0]):
        census.counts[slot] *= cells * growth / total
    return cells * growth


@helper()
def _mutate(
    stream: Stream,
    genetics: Genetics,
    census: Census,
    cells: float,
    generations: float,
    clock: float,
) -> tuple[float, float]:
    """Let cells mutate; return how many are still alive, and the clock."""
    parents = census.present[0]
    census.weights[:parents] = 0.0  # new mutants wait here, so that none mutates twice in a step
    for slot in range(parents):
        row, exposed = census.rows[slot], census.counts[slot] * generations
        lethal, deaths = genetics.lethal[row], 0.0
        expected = exposed * (genetics.viable[row] + lethal)
        if has_many_mutants(genetics, row, expected):
            for arc in range(genetics.indptr[row], genetics.indptr[row + 1]):
                mutants = draw_poisson(stream, exposed * step_chance(genetics, arc))
                _convert(census, slot, genetics.indices[arc], mutants)
            deaths = draw_poisson(stream, exposed * lethal)
        else:
            clock -= expected
            while clock < 0.0:
                clock -= math.log(draw_uniform(stream))
                if draw_uniform(stream) * expected < exposed * lethal:
                    deaths += 1.0
                else:
                    _convert(census, slot, draw_mutant(stream, genetics, row), 1.0)
        deaths = min(deaths, census.counts[slot], max(cells - 1.0, 0.0))  # one cell always lives
        census.counts[slot] -= deaths
        cells -= deaths
    for slot in range(census.present[0]):
        census.counts[slot] += census.weights[slot]
    drop_extinct(census)
    return cells, clock


@helper()
def _convert(census: Census, parent: int, mutant: int, cells: float) -> None:
    moved = min(cells, census.counts[parent])
    if moved > 0.0:
        census.counts[parent] -= moved
        census.weights[slot_of(census, mutant)] += moved
