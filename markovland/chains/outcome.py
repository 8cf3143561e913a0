"""How walks from one start distribution end."""

import math
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, lazy
from markovland._base.display import Displayed
from markovland._base.errors import option, warn
from markovland._base.threads import worker_count
from markovland.chains.absorption import Absorption
from markovland.chains.moments import (
    arrival_by_start,
    duration_by_start,
    height_by_start,
    overall_sd,
)
from markovland.chains.starts import Start, start_weights
from markovland.chains.steps import reachable
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, genotype_index
from markovland.landscape.terrain import SHELF, Terrain
from markovland.walks.base import Walk, as_walk

_MANY_ON_SHELVES = 0.01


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

    def __init__(self, landscape: Landscape, absorption: Absorption, start: Floats) -> None:
        self._landscape, self._absorption, self._start = landscape, absorption, start
        summary = absorption.summary(start)
        self._visits = summary.visits
        self.walk: Walk = absorption.walk
        self.height: float = summary.height
        self.height_sd: float = summary.height_sd
        self.length: float = summary.length
        self.time: float = summary.time
        self.arrival: float = summary.arrival

    @lazy
    def peak_probabilities(self) -> pd.Series:
        """The probability of ending at each peak or target, in node order."""
        rows = np.flatnonzero(self._absorption.targets)
        index = genotype_index(self._landscape, rows)
        return pd.Series(self._visits[rows], index=index, name="probability")

    @property
    def visits(self) -> pd.Series:
        """The expected number of stays at each genotype; at a peak, its probability.

        NaN where no target can be reached, because walks are not followed there.
        """
        lost = self._absorption.stopped & ~self._absorption.targets
        visits = np.where(lost, np.nan, self._visits)
        return pd.Series(visits, index=self._landscape.genotypes, name="visits")

    @property
    def time_per_individual(self) -> float:
        """t̄ / N, which is proportional to the time in generations; NaN for a walk without N."""
        return time_per_individual(self.time, self.walk._size or math.nan)

    @lazy
    def _heights(self) -> tuple[Floats, Floats]:
        return height_by_start(self._absorption)

    @lazy
    def _lengths(self) -> tuple[Floats, Floats]:
        return duration_by_start(self._absorption, timed=False)

    @lazy
    def _times(self) -> tuple[Floats, Floats]:
        return duration_by_start(self._absorption, timed=True)

    @property
    def length_sd(self) -> float:
        """The standard deviation of the length, over starts and chance alike."""
        return overall_sd(self._start, *self._lengths)

    @property
    def time_sd(self) -> float:
        """The standard deviation of the time, over starts and chance alike."""
        return overall_sd(self._start, *self._times)

    @property
    def height_sd_within_starts(self) -> float:
        """The mean over starts of σ_hi, the spread that is left once the start is known."""
        sds = self._heights[1]
        known = ~np.isnan(sds) & (self._start > 0)
        return (
            float(np.average(sds[known], weights=self._start[known])) if known.any() else math.nan
        )

    @lazy
    def by_start(self) -> pd.DataFrame:
        """Arrival, and the mean and standard deviation of height, length and time, by start."""
        columns = {"arrival": arrival_by_start(self._absorption)}
        moments = {"height": self._heights, "length": self._lengths, "time": self._times}
        for name, (mean, sd) in moments.items():
            columns |= {name: mean, f"{name}_sd": sd}
        return pd.DataFrame(columns, index=self._landscape.genotypes)

    @lazy
    def by_peak(self) -> pd.DataFrame:
        """Each peak's fitness and probability, and the mean length and time of walks ending there.

        Length and time are NaN for a peak that is too unlikely to resolve.
        """
        absorption, targets = self._absorption, self._absorption.targets
        moving = np.where(absorption.stopped, 0.0, self._visits)
        table = pd.DataFrame({"fitness": absorption.terrain.fitness[targets]})
        table["probability"] = self._visits[targets]
        table["length"] = self._given_peak(moving)
        table["time"] = math.nan
        if self.walk._timed:
            endless = np.isinf(absorption.waits)
            times = self._given_peak(moving * np.where(endless, 0.0, absorption.waits))
            if endless.any():
                visited = reachable(absorption.jump_matrix, self._start > 0)
                times[reachable(absorption.jump_matrix, endless & visited)[targets]] = math.inf
            table["time"] = times
        return table.set_axis(self.peak_probabilities.index)

    def _given_peak(self, spent: Floats) -> Floats:
        """Follow what is `spent` at each genotype on to the peaks, and average it there."""
        absorption = self._absorption
        carried, error = absorption.solve(spent, transposed=True)
        ends = self._visits[absorption.targets]
        resolved = ends > (0.0 if absorption.is_direct else 1e4 * max(error, 1e-13))
        return np.maximum(carried[absorption.targets], 0.0) / np.where(resolved, ends, np.nan)

    def _facts(self) -> dict[str, Any]:
        names = ("height", "height_sd", "length", "time")
        return {"walk": str(self.walk)} | {name: getattr(self, name) for name in names}

    def _main_table(self) -> pd.DataFrame:
        return self.peak_probabilities.nlargest(10).to_frame()


def time_per_individual(time: float, size: float) -> float:
    """Return t̄ / N, which has no value where both are infinite."""
    return math.nan if math.isinf(time) and math.isinf(size) else time / size


def first_peak(
    landscape: LandscapeLike,
    walk: Walk,
    *,
    start: Start = None,
    plateaus: str = "stop",
    solver: str = "auto",
    workers: int | None = None,
) -> Outcome:
    """Find exactly which peak a walk reaches first, how high it is, and how long that takes.

    Parameters
    ----------
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype, a list of genotypes, or a
        mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
    solver
        "auto", "dense" or "iterative".
    workers
        The most threads to use; by default, one per core.

    Examples
    --------
    >>> result = first_peak(ml.example("B"), ml.Moran(10))
    >>> round(result.height, 6), result.peak_probabilities.round(3).to_dict()
    (2.399139, {'010': 0.693, '101': 0.307})

    References
    ----------
    Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045.
    """
    landscape = as_landscape(landscape)
    weights = start_weights(landscape, start)
    absorption = Absorption(
        landscape._terrain, as_walk(walk), plateaus, solver=solver, workers=worker_count(workers)
    )
    outcome = Outcome(landscape, absorption, weights)
    warn_of_shelves(shelf_share(landscape._terrain, plateaus, outcome._visits))
    return outcome


def shelf_share(terrain: Terrain, plateaus: str, ends: Floats) -> float:
    """Return the probability that a walk stops on a shelf."""
    return float(ends[terrain.kinds == SHELF].sum()) if plateaus == "stop" else 0.0


def warn_of_shelves(share: float) -> None:
    """Warn if many walks stop where neutral steps would lead on."""
    if share > _MANY_ON_SHELVES:
        warn(
            f"Up to {share:.1%} of walks stop on shelves: sets of equally fit genotypes that have "
            "a way up, often values clipped at a detection limit. To let walks drift across them, "
            f"pass {option('plateaus', 'cross')}."
        )
