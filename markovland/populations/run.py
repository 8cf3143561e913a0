"""`evolve`: whole populations on a landscape, at any mutation rate and for a limited time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from markovland._base.arrays import lazy
from markovland._base.checks import one_of, real_number, whole_number
from markovland._base.errors import MarkovlandError, option, warn
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, map_anywhere, spans, worker_count
from markovland.chains.solution import shelf_share, warn_of_shelves
from markovland.chains.starts import Start, start_weights
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
)
from markovland.landscape.rates import checked_mutation_rate
from markovland.populations.cost import line_seconds, refuse_hopeless
from markovland.populations.genetics import Genetics, find_genetics
from markovland.populations.history import History, even_checkpoints, widening_checkpoints
from markovland.populations.lines import Job, Lines, Stop
from markovland.populations.process import MORAN, Population, Process, process_of
from markovland.populations.result import Evolution, lines_of

_MOST_GENERATIONS = 1e30
_LEAST_CAP = 1e5  # generations
_MOST_WORK = 2e8  # of a line that looks for a peak with no cap given: some seconds
_BATCH_SECONDS, _MOST_PER_BATCH = 0.25, 2000
_CORES_OF_A_CLUSTER = 100  # assumed, since an executor does not tell


def evolve(
    landscape: LandscapeLike,
    population: Population,
    *,
    mutation_rate: float,
    generations: float | None = None,
    until: str | None = None,
    start: Start = None,
    lines: int = 1000,
    plateaus: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Evolution:
    """Simulate whole populations, which may hold several genotypes at once.

    `first_peak` assumes that each mutation fixes or is lost before the next arises, and that time
    is unlimited. This assumes neither. Mutants compete with each other, and a double mutant can
    cross a valley without its parent ever fixing. Each line starts as a single genotype.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    population
        `WrightFisher(N)`, `Moran(N)` or `SerialTransfer(bottleneck, dilution)`.
    mutation_rate
        The chance, per individual and generation, of one particular mutation. For DNA it is a third
        of the rate per base.
    generations
        How long each line runs. This is rounded up to whole generations for Wright-Fisher, and to
        whole cycles for a serial transfer.
    until
        "peak" stops each line at its first peak, and `generations` is then an optional cap. A peak
        is reached once it holds most of the population and is safe from drift.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    lines
        The number of independent populations.
    plateaus
        With `until="peak"`, "stop" ends a line wherever no neighbour is fitter; "cross" lets it go
        on over shelves. The default is "stop", and on codons "cross".
    seed
        A whole number. By default one is drawn, and kept in the result.
    workers
        The most threads to use; by default, one per core.
    executor
        A Dask `Client`, or anything else with an executor's `submit`, to do the work in place of
        this process's threads. The results do not depend on it.
    progress
        Called with the pieces of work done and the number now expected.

    Returns
    -------
    Evolution
        The mean fitness at the end, the genotypes on which lines end, and the course of both.

    Raises
    ------
    MarkovlandError
        If the rate gives more than one mutation per birth, if the size is not a whole number, or
        if the run would take hours.

    See Also
    --------
    Outcome.interference : Whether the exact answer of `first_peak` holds at a mutation rate.

    Examples
    --------
    >>> b, large = ml.example("B"), ml.WrightFisher(10**5)
    >>> run = evolve(b, large, mutation_rate=1e-6, until="peak", seed=0)
    >>> run.height > ml.first_peak(b, large).height + 4 * run.height_se
    True
    """
    setting = Setting.checked(landscape, mutation_rate, start, plateaus)
    at_peak = until is not None and one_of("until", until, ["peak"]) == "peak"
    stop = setting.stop(process_of(population), generations, at_peak)
    sharing = Sharing(worker_count(workers), executor)
    run = setting.run(population, stop, lines, settle_seed(seed), sharing, progress)
    if at_peak:
        ended, arrays = lines_of(run), parts_of(run.landscape).arrays
        shares = np.bincount(ended.ends[ended.arrived], minlength=arrays.count) / run.lines
        warn_of_shelves(shelf_share(arrays, setting.plateaus, shares))
    if run.unfinished:
        warn(
            f"{run.unfinished:,} of {run.lines:,} lines had not reached a peak when they were cut "
            "off. The height leaves them out, and so favours quick lines. Allow more "
            f"{option('generations')}. If mutations are too common for a population of this size "
            "to stay on a peak, look at the fitness after a fixed time instead."
        )
    return run


@dataclass(frozen=True)
class Sharing:
    """Who does the work."""

    workers: int
    executor: Any

    @property
    def cores(self) -> int:
        return self.workers if self.executor is None else _CORES_OF_A_CLUSTER


@dataclass(frozen=True, eq=False)
class Setting:
    """What runs of different populations on one landscape have in common."""

    landscape: Landscape
    mutation_rate: float
    start: np.ndarray
    plateaus: str

    @classmethod
    def checked(
        cls, landscape: LandscapeLike, mutation_rate: float, start: Start, plateaus: str | None
    ) -> "Setting":
        """Check a user's arguments."""
        landscape = as_landscape(landscape)
        rate = checked_mutation_rate(mutation_rate, landscape.mutations)
        weights = start_weights(landscape, start)
        return cls(landscape, rate, weights, plateau_rule(landscape, plateaus))

    @lazy
    def _genetics(self) -> Genetics:
        return find_genetics(parts_of(self.landscape), self.mutation_rate, self.plateaus)

    def stop(self, process: Process, generations: float | None, at_peak: bool) -> Stop:
        """Say when lines end. Those that look for a peak always have a cap, as they can stall."""
        if generations is not None:
            length = real_number("generations", generations, 0, _MOST_GENERATIONS)
            return Stop(process.ticks_in(length), at_peak, math.inf)
        if not at_peak:
            raise MarkovlandError(
                'Say how long the lines run: pass generations=, or until="peak" to stop each at '
                "its first peak."
            )
        # Even with no selection, each mutation fixes once in 1 / u generations. This allows a
        # hundred times what such a walk needs to visit as many genotypes as there are.
        visits = max(len(self.landscape) / max(self.landscape.mutations, 1), 10)
        cap = min(max(100 * visits / self.mutation_rate, _LEAST_CAP), _MOST_GENERATIONS)
        sweeps = 2000 * process.size * (process.kind == MORAN)
        return Stop(process.ticks_in(cap), True, _MOST_WORK + sweeps)

    def seconds(self, process: Process, stop: Stop) -> float:
        """Estimate the time of one line."""
        return line_seconds(parts_of(self.landscape).arrays, process, self.mutation_rate, stop)

    def check_cost(self, process: Process, stop: Stop, lines: int, sharing: Sharing) -> None:
        """Refuse a run that would not fit in memory, or would take hours."""
        count = whole_number("lines", lines, 1)
        refuse_hopeless(process, self.seconds(process, stop), count, sharing.cores)
        require_memory(150.0 * count, f"Keeping {count:,} lines", f"Lower {option('lines')}.")

    def run(
        self,
        population: Population,
        stop: Stop,
        lines: int,
        seed: int,
        sharing: Sharing,
        progress: Progress | None = None,
    ) -> Evolution:
        """Simulate the lines of one population."""
        process = process_of(population)
        self.check_cost(process, stop, lines, sharing)
        if stop.at_peak:
            checkpoints = widening_checkpoints(stop.ticks, process.ticks_per_generation)
        else:
            checkpoints = even_checkpoints(stop.ticks)
        job = Job(self._genetics, process, np.cumsum(self.start), stop, checkpoints, seed)
        history, batches = History(checkpoints / process.ticks_per_generation), []
        for done, batch in self._batches(job, int(lines), sharing):
            history.add(batch.history)
            batches.append(batch._replace(history=np.empty(0)))
            if progress:
                progress(done, int(lines))
        ended = Lines(*map(np.concatenate, zip(*batches, strict=True)))
        return Evolution(self.landscape, population, self.mutation_rate, job, ended, history)

    def _batches(self, job: Job, lines: int, sharing: Sharing) -> Iterator[tuple[int, Lines]]:
        """Yield the lines in batches that are short enough for progress and Ctrl-C."""
        in_time = int(_BATCH_SECONDS / self.seconds(job.process, job.stop))
        if sharing.executor is not None:  # the landscape travels with each batch
            in_time = max(in_time, lines // (2 * _CORES_OF_A_CLUSTER))
        evenly = -(-lines // (8 * sharing.workers))
        pieces = spans(lines, max(min(in_time, evenly, _MOST_PER_BATCH), 1))
        done = map_anywhere(job, pieces, sharing.workers, sharing.executor, long_calls=True)
        return zip((stop for _, stop in pieces), done, strict=True)
