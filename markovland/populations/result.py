"""What became of the lines of a simulated experiment."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, lazy
from markovland._base.checks import whole_number
from markovland._base.display import Displayed
from markovland.landscape.graph import Landscape, genotype_index, with_proteins
from markovland.populations.end_points import EndPointTest, compare_end_points
from markovland.populations.history import History, even_checkpoints
from markovland.populations.lines import Job, Lines
from markovland.populations.process import Population, describe_population


class Evolution(Displayed):
    """The result of `evolve`. A line is one population, and `_se` is a mean's standard error.

    Attributes
    ----------
    fitness, fitness_se, fitness_sd
        A line's mean fitness at its end: the average over lines, and the spread between them.
    height, height_se
        With `until="peak"`, the mean fitness of the first peak, over the lines that reached one.
        Otherwise NaN.
    generations, generations_se
        How long the lines ran. With `until="peak"`, the mean over those that reached one.
    unfinished
        With `until="peak"`, the number of lines that were cut off before they reached one.
    history
        For about a hundred times, the `generation`, and `fitness` with its `fitness_se` and
        `fitness_sd`. Nine in ten lines lie between `low` and `high`, judged by the first 2,000.
        A line that has stopped keeps its last value.
    landscape, population, mutation_rate, lines, seed
        As they were given.
    """

    def __init__(
        self,
        landscape: Landscape,
        population: Population,
        mutation_rate: float,
        job: Job,
        lines: Lines,
        history: History,
    ) -> None:
        self.landscape, self.population, self.mutation_rate = landscape, population, mutation_rate
        self.lines, self.seed, self._job, self._lines = len(lines.ends), job.seed, job, lines
        self.fitness, self.fitness_se, self.fitness_sd = _mean_se_sd(lines.fitness)
        heights = job.genetics.fitness[lines.ends[lines.arrived]]
        self.height, self.height_se, _ = _mean_se_sd(heights)
        self._generations = lines.ticks / job.process.ticks_per_generation
        counted = self._generations[lines.arrived] if job.stop.at_peak else self._generations
        self.generations, self.generations_se, _ = _mean_se_sd(counted)
        self.unfinished: int = self.lines - len(counted)
        self.history: pd.DataFrame = history.table(self._generations.max())

    @lazy
    def table(self) -> pd.DataFrame:
        """A row per line: its `start`, and how it ended.

        `end` is the commonest genotype, and `frequency` is its share. `fitness` is the line's mean,
        and `generations` its age. With `until="peak"`, `arrived` says whether it reached a peak,
        and `height` is that peak's fitness. On codons, `protein` is that of the end.
        """
        lines = self._lines
        table = pd.DataFrame(
            {"start": self._names(lines.starts), "end": self._names(lines.ends)}
            | {"frequency": lines.frequencies, "fitness": lines.fitness}
            | {"generations": self._generations}
        )
        if self._job.stop.at_peak:
            table["arrived"] = lines.arrived
            table["height"] = np.where(
                lines.arrived, self._job.genetics.fitness[lines.ends], np.nan
            )
        return with_proteins(table.rename_axis("line"), self.landscape, lines.ends)

    def _names(self, rows: Ints) -> pd.Index:
        distinct, places = np.unique(rows, return_inverse=True)
        return genotype_index(self.landscape, distinct)[places]

    @lazy
    def end_probabilities(self) -> pd.Series:
        """The share of lines in which each genotype ends commonest, in node order."""
        shares = np.bincount(self._lines.ends, minlength=len(self.landscape)) / self.lines
        return pd.Series(shares, index=self.landscape.genotypes, name="probability")

    def frequencies(self, line: int) -> pd.DataFrame:
        """Return the share of each genotype in one line, at about a hundred times.

        The line is simulated again, so no memory is spent on lines that nobody looks at.

        Parameters
        ----------
        line
            Its number in `table`.

        Returns
        -------
        pandas.DataFrame
            A row per generation, and a column per genotype that is ever seen, in order of
            appearance. Each row sums to 1.
        """
        line, process = whole_number("line", line, 0, self.lines - 1), self._job.process
        ticks = even_checkpoints(self._lines.ticks[line])
        times, rows, counts = replace(self._job, checkpoints=ticks).counts(line).T
        columns, genotypes = pd.factorize(rows.astype(np.int64))
        shares = np.zeros((len(ticks), len(genotypes)))
        shares[times.astype(np.int64), columns] = counts / process.size
        generations = pd.Index(ticks / process.ticks_per_generation, name="generation")
        return pd.DataFrame(shares, generations, genotype_index(self.landscape, genotypes))

    def test(self, observed: Iterable[Any] | Mapping[Any, int]) -> EndPointTest:
        """Compare the end points of real lines with those of the simulated ones.

        Parameters
        ----------
        observed
            The genotype on which each real line ended, or a mapping from genotype to its number of
            lines. A genotype may also be named by its mutations from the wild type, as in
            "V39W:D40Y". On codons, proteins are compared.

        Returns
        -------
        EndPointTest
            A p-value, the likelihood, and the observed numbers beside the expected ones.

        Raises
        ------
        MarkovlandError
            If an end point is not a viable genotype of the landscape. The error names it.
        """
        return compare_end_points(self.landscape, self._lines.ends, observed, self.seed)

    def _facts(self) -> dict[str, Any]:
        at_peak = ("height", "height_se", "unfinished") if self._job.stop.at_peak else ()
        names = ("lines", "generations", "fitness", "fitness_se", *at_peak, "seed")
        facts = {name: getattr(self, name) for name in names}
        return {"population": describe_population(self.population)} | facts

    def _main_table(self) -> pd.DataFrame:
        return self.table["end"].value_counts(normalize=True).head(10).to_frame("probability")


def lines_of(run: Evolution) -> Lines:
    """Return how a run's lines ended, with genotypes by number."""
    return run._lines  # noqa: SLF001


def _mean_se_sd(values: Floats) -> tuple[float, float, float]:
    if not len(values):
        return math.nan, math.nan, math.nan
    gaps = values - values[0]  # so that equal values have exactly their own mean, and no spread
    sd = float(gaps.std(ddof=1)) if len(values) > 1 else math.nan
    return float(values[0] + gaps.mean()), sd / math.sqrt(len(values)), sd
