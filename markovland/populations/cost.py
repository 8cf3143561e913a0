"""How long a line will take, to refuse hopeless runs and to cut a run into pieces.

These are orders of magnitude. With ν = N m u new mutants per generation and s a typical selection
coefficient, a mutant that fails lives for a few generations, and one that sweeps takes about
2 ln(N s) / s. Only generations in which the population is mixed cost anything. A Moran population
pays for each birth that changes it, which comes to about 2 N / s births per sweep.
"""

import math

import numpy as np

from markovland._base.checks import refuse_if_long
from markovland._base.display import duration_text
from markovland._base.errors import MarkovlandError, option
from markovland.landscape.arrays import FitnessArrays
from markovland.populations.lines import Stop
from markovland.populations.process import MORAN, SERIAL_TRANSFER, Process

SECONDS_PER_WORK = 4e-8  # the work of `Stop`: one genotype for one tick
_SECONDS_PER_LINE = 2e-6
_LIFE_OF_A_MUTANT, _SWEEPS = 5.0, 3.0
_SAMPLED_ARCS = 2000
_LONGEST_MORAN_LINE = 120.0  # seconds; one line can be neither shared out nor interrupted


def line_seconds(arrays: FitnessArrays, process: Process, rate: float, stop: Stop) -> float:
    """Estimate the time of one line."""
    size, mutations = process.effective_size, max(arrays.mutations, 1)
    gain, supply = max(_typical_gain(arrays), 1 / size), size * mutations * rate
    sweep = 2 * math.log1p(size * gain) / gain
    generations = stop.ticks / process.ticks_per_generation
    if stop.at_peak:
        generations = min(generations, _SWEEPS * (2 / (gain * size * rate) + sweep))
    mutants = supply * generations
    sweeps = min(mutants * gain / 2, _SWEEPS)
    alive = supply * _LIFE_OF_A_MUTANT
    second_mutants = alive * mutations * rate * _LIFE_OF_A_MUTANT
    genotypes = min(2 + min(alive, mutations) + min(second_mutants, mutations**2), arrays.count)
    if process.kind == MORAN:
        births = 2 * _LIFE_OF_A_MUTANT * mutants + sweeps * 2 * size / gain
        work = min(births, size * generations) * (2 + genotypes / 8)
    else:
        per_tick = process.steps if process.kind == SERIAL_TRANSFER else 1
        mixed = min(generations, mutants * _LIFE_OF_A_MUTANT + sweeps * sweep)
        work = mixed * process.ticks_per_generation * per_tick * (2 + genotypes)
    return _SECONDS_PER_LINE + SECONDS_PER_WORK * min(work, stop.work)


def _typical_gain(arrays: FitnessArrays) -> float:
    """Return the median difference in ln(fitness) between unequal neighbours."""
    sources, targets = arrays.sampled_arcs(_SAMPLED_ARCS)
    gaps = np.abs(np.log(arrays.fitness[sources]) - np.log(arrays.fitness[targets]))
    return min(float(np.median(gaps[gaps > 0])), 0.5) if gaps.any() else 0.0


def refuse_hopeless(process: Process, seconds: float, lines: int, cores: int) -> None:
    """Raise if lines that each take some `seconds` would keep the user waiting for hours."""
    total = seconds * math.ceil(lines / cores)
    task = (
        f"Simulating {lines:,} line{'s' * (lines > 1)} of a {process.title} of {process.size:,.0f}"
    )
    if process.kind != MORAN:
        fewer = f"Ask for fewer {option('lines')} or {option('generations')}, or use a cluster."
        refuse_if_long(total, task, fewer)
        return
    advice = (
        "A Moran population is followed one birth at a time. Use "
        f"{option('population', 'wright-fisher', 'WrightFisher')}, whose time hardly grows with "
        "its size, or a smaller size."
    )
    refuse_if_long(total, task, advice)
    if seconds > _LONGEST_MORAN_LINE:
        raise MarkovlandError(
            f"{task} would take about {duration_text(seconds)} for each line, and a usual run of "
            f"1,000 lines about {duration_text(1000 * seconds / cores)}. {advice}"
        )
