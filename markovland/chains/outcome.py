"""How walks from one start distribution end."""

import math
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, lazy
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError
from markovland.chains.solution import Solution, solve_to_peaks
from markovland.chains.starts import Start
from markovland.landscape.graph import (
    LandscapeLike,
    genotype_index,
    parts_of,
    with_proteins,
)
from markovland.landscape.rates import checked_mutation_rate
from markovland.solvers.moments import (
    arrival_by_start,
    overall_sd,
)
from markovland.solvers.transitions import reachable
from markovland.walks.base import Walk


class Outcome(Displayed):
    """How walks end. Whatever needs further solves is computed when it is first read.

    Attributes
    ----------
    height, height_sd
        h̄ and σ_h: the mean and standard deviation of the fitness at which walks end.
    length
        ℓ̄, the mean number of fixations. Infinite if some walks never arrive.
    time
        t̄, the mean number of mutation events; NaN for an adaptive walk.
    arrival
        The probability of ending at all. Heights are those of the walks that do.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution, summary = solution, solution.summary
        self._landscape, self._absorption = solution.landscape, solution.absorption
        self._start = solution.start
        self.walk: Walk = solution.walk
        self.height: float = summary.height
        self.height_sd: float = summary.height_sd
        self.length: float = summary.length
        self.time: float = summary.time
        self.arrival: float = summary.arrival

    @property
    def _visits(self) -> Floats:
        return self._solution.precise_visits

    @lazy
    def _peaks(self) -> pd.Index:
        return genotype_index(self._landscape, np.flatnonzero(self._absorption.absorbing))

    @property
    def peak_probabilities(self) -> pd.Series:
        """The probability of ending at each peak or target, in node order."""
        chances = self._visits[self._absorption.absorbing]
        return pd.Series(chances, index=self._peaks.copy(), name="probability")

    @property
    def unconfirmed(self) -> float:
        """The share of walks that end on a peak with an unmeasured mutant, which may be no peak."""
        doubtful = self._absorption.absorbing & (parts_of(self._landscape).unmeasured > 0)
        return min(float(self._solution.visits[doubtful].sum()), 1.0)

    @property
    def visits(self) -> pd.Series:
        """The expected number of stays at each genotype; at a peak, its probability.

        NaN where no target can be reached, because walks are not followed there.
        """
        lost = self._absorption.stopped & ~self._absorption.absorbing
        visits = np.where(lost, np.nan, self._visits)
        return pd.Series(visits, index=self._landscape.genotypes, name="visits")

    @property
    def time_per_individual(self) -> float:
        """t̄ / N, which is proportional to the time in generations; NaN for a walk without N.

        In demes, N is the number of individuals in all of them at each genotype on the way.
        """
        return self._solution.summary.time_per_individual

    def generations(self, mutation_rate: float) -> float:
        """Return the mean number of generations that walks take, t̄ / (N × m × `mutation_rate`).

        This counts the waits for mutations that fix, and not the sweeps themselves. It is too short
        where `interference` is not small.

        Parameters
        ----------
        mutation_rate
            The chance, per individual and generation, of one particular mutation. For DNA it is a
            third of the rate per base.

        Returns
        -------
        float
            The time in generations.

        Raises
        ------
        MarkovlandError
            If the walk has no population size, as an adaptive walk has none.
        """
        rate, rule = self._checked(mutation_rate), self._absorption.chain.rule
        if not rule.timed or rule.size is None:
            raise MarkovlandError(
                f"The {rule.title} has no population size, and so no generations. Use a walk such "
                "as Moran(50)."
            )
        return self._solution.generations(rate)

    def interference(self, mutation_rate: float) -> float:
        """Return how often, on average, the picture of rare mutations fails on the way.

        It fails when a rival mutant takes hold during a sweep, or when a double mutant skips a
        step. Up to a value of 0.01, the exact h̄ holds for a real population. Above it, use
        `evolve`.

        Parameters
        ----------
        mutation_rate
            As in `generations`.

        Returns
        -------
        float
            The expected number of such events per walk.

        Raises
        ------
        MarkovlandError
            If the walk is not that of one well-mixed population.
        """
        rate = self._checked(mutation_rate)
        if not self._absorption.chain.rule.is_well_mixed:
            raise MarkovlandError(
                "Interference is defined for one well-mixed population, and not for the "
                f"{self._absorption.chain.rule.title}. Use a walk such as Moran(50)."
            )
        return self._solution.interference.at(rate)

    def _checked(self, mutation_rate: float) -> float:
        return checked_mutation_rate(mutation_rate, self._landscape.mutations)

    @property
    def length_sd(self) -> float:
        """The standard deviation of the length, over starts and chance alike."""
        return overall_sd(self._start, *self._solution.lengths)

    @property
    def time_sd(self) -> float:
        """The standard deviation of the time, over starts and chance alike."""
        return overall_sd(self._start, *self._solution.times)

    @property
    def height_sd_within_starts(self) -> float:
        """The mean over starts of σ_hi, the spread that is left once the start is known."""
        sds = self._solution.heights[1]
        known = ~np.isnan(sds) & (self._start > 0)
        return (
            float(np.average(sds[known], weights=self._start[known])) if known.any() else math.nan
        )

    @property
    def by_start(self) -> pd.DataFrame:
        """Arrival, and the mean and standard deviation of height, length and time, by start."""
        columns = {"arrival": self._arrivals}
        moments = {
            "height": self._solution.heights,
            "length": self._solution.lengths,
            "time": self._solution.times,
        }
        for name, (mean, sd) in moments.items():
            columns |= {name: mean, f"{name}_sd": sd}
        table = pd.DataFrame(columns, index=self._landscape.genotypes, copy=True)
        return with_proteins(table, self._landscape, np.arange(len(table)))

    @lazy
    def _arrivals(self) -> Floats:
        return arrival_by_start(self._absorption)

    @property
    def by_peak(self) -> pd.DataFrame:
        """Each peak's fitness and probability, and the mean length and time of walks ending there.

        Length and time are NaN for a peak that is never reached.
        """
        return self._by_peak.copy()

    @lazy
    def _by_peak(self) -> pd.DataFrame:
        absorption, absorbing = self._absorption, self._absorption.absorbing
        moving = np.where(absorption.stopped, 0.0, self._visits)
        table = pd.DataFrame({"fitness": absorption.fitness[absorbing]})
        table["probability"] = self._visits[absorbing]
        table["length"] = self._given_peak(moving)
        table["time"] = math.nan
        if absorption.chain.timed:
            endless = np.isinf(absorption.waits)
            waits = np.where(endless, 0.0, absorption.waits)
            unit = math.sqrt(max(waits.max(), 1.0))
            with np.errstate(over="ignore", under="ignore"):
                times = self._given_peak(moving * (waits / unit)) * unit
            if endless.any():
                visited = reachable(absorption.jump_matrix, self._start > 0)
                times[reachable(absorption.jump_matrix, endless & visited)[absorbing]] = math.inf
            table["time"] = times
        return with_proteins(
            table.set_axis(self._peaks), self._landscape, np.flatnonzero(absorbing)
        )

    def _given_peak(self, spent: Floats) -> Floats:
        """Follow what is `spent` at each genotype on to the peaks, and average it there."""
        absorption = self._absorption
        rare = self._solution.has_rare_events
        unit = max(float(spent.max()), 1.0)  # or what is carried on the way could overflow
        with np.errstate(under="ignore"):
            carried = absorption.solve(spent / unit, transposed=True, relative=rare)[0]
        ends = self._visits[absorption.absorbing]
        shares = np.maximum(carried[absorption.absorbing], 0.0) / np.where(ends > 0, ends, np.nan)
        return shares * unit

    def _facts(self) -> dict[str, Any]:
        names = ("height", "height_sd", "length", "time")
        return {"walk": str(self.walk)} | {name: getattr(self, name) for name in names}

    def _main_table(self) -> pd.DataFrame:
        return self.peak_probabilities.nlargest(10).to_frame()


def first_peak(
    landscape: LandscapeLike,
    walk: Walk,
    *,
    start: Start = None,
    plateaus: str | None = None,
    solver: str = "auto",
    workers: int | None = None,
) -> Outcome:
    """Find exactly which peak a walk reaches first, how high it is, and how long that takes.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    solver
        "dense" for elimination, "iterative" for sweeps, or "auto" to choose by size.
    workers
        The most threads to use; by default, one per core.

    Returns
    -------
    Outcome
        h̄, ℓ̄, t̄ and the probability of each peak.

    See Also
    --------
    size_curve : The same against population size.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045.

    Examples
    --------
    >>> result = first_peak(ml.example("B"), ml.Moran(10))
    >>> round(result.height, 6), result.peak_probabilities.round(3).to_dict()
    (2.399139, {'010': 0.693, '101': 0.307})
    """
    return Outcome(solve_to_peaks(landscape, walk, start, plateaus, solver=solver, workers=workers))
