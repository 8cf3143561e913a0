"""Means and standard deviations of height, length and time, for each start.

Each is the solution of (I − Q) x = r for some reward r. With w the mean wait at each genotype:

    mean height      r = f at the peaks, else 0      its mean square    r = f² at the peaks
    mean time t      r = w                           its mean square    r = w (2t − 1)

The second line holds because each wait is geometric. The length is the time with w = 1.
"""

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Mask
from markovland.solvers.absorption import Absorption

_LARGEST_ROOT = 1e150


def arrival_by_start(absorption: Absorption) -> Floats:
    """Return the probability of reaching any absorbing genotype."""
    if not absorption.may_not_arrive.any():
        return np.ones(absorption.chain.count)
    arrival = np.minimum(absorption.expected(absorption.absorbing.astype(np.float64)), 1.0)
    return np.where(absorption.may_not_arrive, arrival, 1.0)


def height_by_start(absorption: Absorption) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of the height, among the walks that arrive."""
    fitness = absorption.fitness[absorption.absorbing]
    lowest, spread = fitness.min(), float(np.ptp(fitness))
    # Heights are measured as a share of their range, or their squares would cancel.
    share = np.zeros(absorption.chain.count)
    share[absorption.absorbing] = (fitness - lowest) / (spread or 1.0)
    arrival = arrival_by_start(absorption)
    arrival[arrival == 0] = np.nan
    mean = np.minimum(absorption.expected(share) / arrival, 1.0)
    square = absorption.expected(share**2) / arrival
    height = lowest + spread * mean
    height[absorption.absorbing] = fitness
    return height, spread * standard_deviation(mean, square)


def mean_duration(absorption: Absorption, *, timed: bool = True) -> Floats:
    """Return the mean time, or else the mean length."""
    if timed and not absorption.chain.timed:
        return np.full(absorption.chain.count, np.nan)
    waits = _waits(absorption, timed)
    endless: Mask = absorption.takes_forever if timed else absorption.may_not_arrive
    unit = max(float(waits.max()) / 1e6, 1.0)  # so that only a mean beyond doubles overflows
    with np.errstate(under="ignore", over="ignore"):
        return np.where(endless, np.inf, absorption.expected(waits / unit) * unit)


def _waits(absorption: Absorption, timed: bool) -> Floats:
    return absorption.finite_waits if timed else (~absorption.stopped).astype(np.float64)


def duration_by_start(absorption: Absorption, *, timed: bool) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of the time, or else of the length."""
    mean = mean_duration(absorption, timed=timed)
    finite = np.isfinite(mean)
    if not finite.any():
        return mean, mean.copy()
    # In this unit the squares of the longest and the shortest times both fit.
    unit = max(float(mean[finite].max()) / _LARGEST_ROOT, 1.0)
    scaled = np.where(finite, mean, 0.0) / unit
    with np.errstate(under="ignore", over="ignore"):
        rewards = _waits(absorption, timed) / unit * np.maximum(2 * scaled - 1 / unit, 0.0)
        sd = standard_deviation(scaled, absorption.expected(rewards)) * unit
    return mean, np.where(finite, sd, np.inf)


def standard_deviation(mean: Floats, square: Floats) -> Floats:
    """Return the standard deviation from two moments; a difference within rounding is zero."""
    with np.errstate(under="ignore"):
        variance = square - mean**2
        return np.sqrt(np.where(variance <= 16 * EPSILON * square, 0.0, variance))


def overall_sd(start: Floats, means: Floats, sds: Floats) -> float:
    """Combine the variation within and between starts."""
    weights, means, sds = start[start > 0], means[start > 0], sds[start > 0]
    scale = float(max(means.max(), sds.max()))
    if not 0 < scale < np.inf:
        return scale
    with np.errstate(under="ignore"):
        gaps = (means - (weights * means).sum()) / scale
        return scale * float(np.sqrt((weights * ((sds / scale) ** 2 + gaps**2)).sum()))
