"""What one solve tells about the walks from one start distribution."""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Ints, Mask
from markovland.solvers.krylov import NoConvergenceError, worst_residual

HEIGHT, LENGTH, TIME, ERROR = range(4)
"""The columns in which many solves keep h̄, ℓ̄, t̄ and the bound on the error of h̄."""


class Summary(NamedTuple):
    """The expected visits to each genotype, and sums over them."""

    visits: Floats  # at an absorbing genotype, the probability of ending there
    arrival: float
    height: float
    height_sd: float
    length: float
    time: float
    time_per_individual: float
    height_error: float


class Ends(NamedTuple):
    """Where a chain's walks end, laid out once for summing many solutions."""

    rows: Ints  # of the absorbing genotypes
    fitness: Floats  # theirs
    stopped_rows: Ints  # those, and the ones from which a walk never arrives
    moves: Floats  # 1 at all other genotypes
    span: float  # from the least `fitness` to the greatest

    @classmethod
    def of(cls, fitness: Floats, absorbing: Mask, stopped: Mask) -> "Ends":
        rows = np.flatnonzero(absorbing)
        span = float(np.ptp(fitness[rows])) if len(rows) else 0.0
        return cls(
            rows, fitness[rows], np.flatnonzero(stopped), (~stopped).astype(np.float64), span
        )


def sum_up(visits: Floats, error: float, target: float, ends: Ends, *, may_miss: bool) -> Summary:
    """Sum over visits, whose residual is `error` where `target` was asked for. Times are left NaN.

    A residual is probability that went astray. So h̄ is off by at most twice the residual, times the
    range of the fitness at which walks end.
    """
    np.maximum(visits, 0.0, out=visits)
    if not abs(visits[ends.stopped_rows].sum() - 1) <= 2 * worst_residual(target):
        raise NoConvergenceError
    chances = visits[ends.rows]
    arrival = float(chances.sum())
    height, spread = _mean_and_sd(ends.fitness, chances / arrival) if arrival else (math.nan,) * 2
    if not may_miss:
        visits[ends.rows], arrival = chances / arrival, 1.0
    length = math.inf if may_miss else float((visits * ends.moves).sum())
    bound = 2 * error * ends.span + 4 * EPSILON * height
    return Summary(visits, arrival, height, spread, length, math.nan, math.nan, bound)


def _mean_and_sd(values: Floats, weights: Floats) -> tuple[float, float]:
    # Measuring from the likeliest value makes a certain outcome exact.
    origin = values[np.argmax(weights)]
    with np.errstate(under="ignore"):
        shift = (weights * (values - origin)).sum()
        spread = np.abs(values - origin - shift)
        scale = spread[weights > 0].max() or 1.0
        variance = (weights * np.minimum(spread / scale, 1.0) ** 2).sum()
    return float(origin + shift), float(scale * math.sqrt(variance))
