"""Mean fitness against generation, gathered from any number of lines in constant memory."""

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats

_INTERVALS = 100
_PER_DECADE = 10
_LINES_FOR_THE_BAND = 2000
BAND = 0.9  # the share of lines between `low` and `high`


def even_checkpoints(ticks: float) -> Floats:
    """Return evenly spaced whole ticks, from the first to the last."""
    return np.unique(np.round(np.linspace(0, ticks, _INTERVALS + 1)))


def widening_checkpoints(ticks: float, ticks_per_generation: float) -> Floats:
    """Return ticks that grow by a constant factor, for lines whose end is not known in advance."""
    first = min(max(ticks_per_generation, 1.0), ticks) or 1.0
    count = int(_PER_DECADE * np.log10(max(ticks / first, 1.0))) + 2
    return np.unique(
        np.minimum(np.r_[0, np.round(np.geomspace(first, max(ticks, 1), count))], ticks)
    )


class History:
    """Takes the lines in order. No result depends on how they were cut into batches."""

    def __init__(self, generations: Floats) -> None:
        self._generations, self._lines = generations, 0
        self._kept: list[Floats] = []
        self._sums = np.zeros((2, len(generations)))

    def add(self, fitness: Floats) -> None:
        """Add a row of mean fitnesses for each further line."""
        if self._lines < _LINES_FOR_THE_BAND:
            self._kept.append(fitness[: _LINES_FOR_THE_BAND - self._lines].copy())
        self._lines += len(fitness)
        # Measuring from the first line keeps the variance from cancelling.
        gaps = fitness - self._kept[0][0]
        for total, terms in zip(self._sums, (gaps, gaps * gaps), strict=True):
            terms[0] += total
            total[:] = np.cumsum(terms, axis=0, out=terms)[-1]  # which adds line by line

    def table(self, last_generation: float) -> pd.DataFrame:
        """Return what `Evolution.history` holds, up to the end of the longest line."""
        count, (gap, square) = self._lines, self._sums / self._lines
        sd = np.sqrt(
            np.maximum(square - gap**2, 0.0) * (count / (count - 1) if count > 1 else np.nan)
        )
        low, high = np.quantile(
            np.concatenate(self._kept), [(1 - BAND) / 2, (1 + BAND) / 2], axis=0
        )
        table = pd.DataFrame(
            {"generation": np.minimum(self._generations, last_generation)}
            | {"fitness": self._kept[0][0] + gap, "fitness_se": sd / np.sqrt(count)}
            | {"fitness_sd": sd, "low": low, "high": high}
        )
        return table.drop_duplicates("generation")
