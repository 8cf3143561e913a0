"""Running the lines of an experiment, each from a random stream of its own.

Time is counted in ticks: generations for Wright-Fisher, steps for Moran, and cycles for a serial
transfer. A line alternates between skipping the ticks in which nothing happens and drawing one in
which something may. Observing a line draws no random number, so it can be run again to see more.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper, kernel
from markovland._base.streams import line_key
from markovland.populations.census import (
    Census,
    commonest,
    found,
    make_census,
    mean_fitness,
    peak_reached,
)
from markovland.populations.draws import Stream, draw_position
from markovland.populations.genetics import NOT_A_PEAK, Genetics
from markovland.populations.moran import NextStep, idle_steps, replace_one, weigh_births
from markovland.populations.process import MORAN, WRIGHT_FISHER, Process
from markovland.populations.transfer import idle_cycles, run_cycle
from markovland.populations.wright_fisher import breed, idle_generations


class Stop(NamedTuple):
    """When a line ends."""

    ticks: float
    at_peak: bool
    work: float  # genotypes times the ticks that were drawn; unlike time, the same on any machine


class Lines(NamedTuple):
    """How some lines ended, with a row for each."""

    starts: Ints
    ends: Ints  # the commonest genotype
    frequencies: Floats  # of that genotype
    fitness: Floats
    ticks: Floats
    arrived: Ints  # whether the line stopped because it had reached a peak
    work: Floats
    history: Floats  # the mean fitness at each checkpoint


@dataclass(frozen=True, eq=False)
class Job:
    """Runs the lines whose numbers lie in a span, here or on a cluster's worker."""

    genetics: Genetics
    process: Process
    cumulative_start: Floats
    stop: Stop
    checkpoints: Floats  # the ascending ticks at which lines are observed
    seed: int

    def __call__(self, span: tuple[int, int]) -> Lines:
        return self._run(*span, np.empty((0, 3)))[0]

    def counts(self, line: int) -> Floats:
        """Return a row of (checkpoint, genotype, count) for all that one line ever shows."""
        needed = self._run(line, line + 1, np.empty((0, 3)))[1]
        self._run(line, line + 1, table := np.empty((needed, 3)))
        return table

    def _run(self, first: int, stop: int, table: Floats) -> tuple[Lines, int]:
        starts, ends = np.zeros((2, stop - first), dtype=np.int32)
        frequencies, fitness, ticks, work = np.zeros((4, stop - first))
        arrived, history = np.zeros(len(ends), bool), np.zeros((len(ends), len(self.checkpoints)))
        lines = Lines(starts, ends, frequencies, fitness, ticks, arrived, work, history)
        room = make_census(len(self.genetics.fitness)), np.zeros(1, dtype=np.uint64)
        plan = self.genetics, self.process, self.cumulative_start, self.stop, self.checkpoints
        return lines, run_lines(*plan, self.seed, first, *room, lines, table)


@helper()
def _list_counts(census: Census, checkpoint: int, table: Floats, listed: int) -> int:
    """Add the population to the table if there is one, and return the number of rows so far."""
    for slot in range(census.present[0] if len(table) else 0):
        row = table[listed + slot]
        row[0], row[1], row[2] = checkpoint, census.rows[slot], census.counts[slot]
    return int(listed + census.present[0])


@kernel()
def run_lines(
    genetics: Genetics,
    process: Process,
    cumulative_start: Floats,
    stop: Stop,
    checkpoints: Floats,
    seed: int,
    first: int,
    census: Census,
    stream: Stream,
    lines: Lines,
    table: Floats,
) -> int:
    """Fill in `lines` from number `first` on; return the number of rows that `table` needs."""
    kind, size, growth, steps = process.kind, process.size, process.growth, process.steps
    listed, step, clock = 0, NextStep(0, 0.0, 0.0, 0.0), 0.0
    for k in range(len(lines.ends)):
        stream[0] = line_key(seed, first + k)
        lines.starts[k] = draw_position(stream, cumulative_start, len(cumulative_start))
        found(census, lines.starts[k], size)
        tick, work, observed = 0.0, 0.0, 0
        while True:
            peak = peak_reached(genetics, census, size) if stop.at_peak else NOT_A_PEAK
            is_stopped = peak != NOT_A_PEAK or work > stop.work
            if is_stopped:
                idle = np.inf
            elif kind == WRIGHT_FISHER:
                idle = idle_generations(stream, genetics, census, size)
            elif kind == MORAN:
                step = weigh_births(genetics, census, size)
                idle = idle_steps(stream, step)
            else:
                idle, clock = idle_cycles(stream, genetics, census, size, growth, steps)

            # The population stays as it is up to and including the tick `tick + idle`.
            if observed < len(checkpoints) and checkpoints[observed] <= tick + idle:
                fitness = mean_fitness(genetics, census, size)
                while observed < len(checkpoints) and checkpoints[observed] <= tick + idle:
                    lines.history[k, observed] = fitness
                    listed = _list_counts(census, observed, table, listed)
                    observed += 1
            if tick + idle >= stop.ticks:
                break

            tick += idle + 1.0
            if kind == WRIGHT_FISHER:
                breed(stream, genetics, census, size)
            elif kind == MORAN:
                replace_one(stream, genetics, census, size, step)
            else:
                work += run_cycle(stream, genetics, census, size, growth, steps, clock)
            work += census.present[0]
        slot = commonest(stream, genetics, census, peak)
        lines.ends[k], lines.frequencies[k] = census.rows[slot], census.counts[slot] / size
        lines.fitness[k], lines.work[k] = mean_fitness(genetics, census, size), work
        lines.ticks[k], lines.arrived[k] = tick if is_stopped else stop.ticks, peak != NOT_A_PEAK
    return listed
