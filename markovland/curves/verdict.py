"""The verdict on a curve: what it says about population size, to within a margin."""

import numpy as np
from numpy.typing import ArrayLike

from markovland._base.arrays import Ints
from markovland._base.checks import real_number
from markovland.curves.shapes import Points
from markovland.solvers.summary import HEIGHT

UNDETERMINED, FINITE_OPTIMUM = "undetermined", "finite-optimum"
VERDICTS = ("no-difference", "large-is-best", "small-is-best", FINITE_OPTIMUM)
"""Those that a curve's heights can give, of which the first that applies counts."""

DEFAULT_MARGIN = 0.001
MOST_WALKS = 0.5
LEAST_AGREEMENT = 0.8  # of the resamples


def checked_margin(margin: float) -> float:
    """Return a valid margin."""
    return real_number("margin", margin, 0, 1)


def is_close(height: ArrayLike, top: ArrayLike, margin: float) -> np.ndarray:
    """Tell whether heights lie within the margin of the top, or within rounding of it."""
    return np.asarray(np.subtract(top, height) <= np.multiply(top, max(margin, 1e-13)))


def verdict_codes(points: Points, margin: float) -> Ints:
    """Return each curve's position in `VERDICTS`."""
    is_solved = np.arange(points.sizes.shape[1]) < points.counts[:, None]
    every = np.where(is_solved, points.values[:, :, HEIGHT], np.nan)
    at_infinity = every[np.arange(len(every)), points.counts - 1]
    tested = [np.nanmin(every, axis=1), at_infinity, every[:, 0]]
    close = is_close(tested, np.nanmax(every, axis=1), margin)
    return np.where(close.any(axis=0), close.argmax(axis=0), VERDICTS.index(FINITE_OPTIMUM))
