"""Draws of a whole landscape from its posterior, given noisy values for some genotypes.

The prior is a Gaussian process with one variance per order of interaction (variance component
regression; Zhou et al. 2022). A Gibbs sampler draws those variances too. It carries a completed
data set: a value for every genotype, with as much noise as the most precise measurement has. Given
that, the Fourier coefficients are independent, so the variances and the landscape are simple to
draw. Given the variances, the data set is a prior draw plus one solve.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland.uncertainty.fourier_basis import FourierBasis

_SPREAD_OF_MEAN = 10.0  # in standard deviations of the data, which leaves the mean free
_LEAST_VARIANCE = 1e-10  # of a coefficient, over the data's variance
_SOLVE_ERROR = 0.02  # in standard deviations of the least varying coefficient
_MOST_ITERATIONS = 1000
_DRAWS_COMPARED = 4
_MOST_SHIFT = 3.0  # in standard errors


class PosteriorSampler:
    """A Markov chain over landscapes, for `values` measured at the genotypes `rows`."""

    def __init__(
        self,
        basis: FourierBasis,
        rows: Ints,
        values: Floats,
        draw_variances: Callable[[np.random.Generator], Floats],
        random: np.random.Generator,
    ) -> None:
        self._basis, self._rows, self._random = basis, rows, random
        self._draw_variances = draw_variances
        noise = draw_variances(random)
        self._centre = float(values.mean())
        self._unit = float(max(values.std(), np.sqrt(np.median(noise)))) or 1.0
        self._data = (values - self._centre) / self._unit
        self._counts = np.bincount(basis.orders)
        # At first each order has an equal share of the variance.
        self._components = basis.size / (self._counts * (len(self._counts) - 1.0))
        self._components[0] = _SPREAD_OF_MEAN**2 * basis.size
        self._quantile_gaps: deque[Floats] = deque(maxlen=_DRAWS_COMPARED)
        share = len(rows) / basis.size
        self._thinning = 1 if share > 0.6 else 3
        # With equal noise the chain moves fastest, so it finds its way with that.
        for _ in range(int(np.clip(10 / share**2, 1, 400))):
            self._step(np.full(len(rows), noise.mean() / self._unit**2))
        for _ in range(5 if np.ptp(noise) else 0):
            self._step(self._noise())

    def _noise(self) -> Floats:
        return self._draw_variances(self._random) / self._unit**2

    def draw(self) -> Floats:
        """Return the next draw, with a value for every genotype.

        Fitness often has a ceiling, which a normal prior lacks, so its peaks come out too high.
        Earlier draws are therefore measured with fresh noise and compared with the data, rank by
        rank, and this draw makes up the difference. Comparing a draw with the data itself would
        pull it towards them, and narrow the band.
        """
        while True:
            values, noise = self._normal_draw()
            measured = values[self._rows] + np.sqrt(noise) * self._normal(len(noise))
            earlier = list(self._quantile_gaps)
            self._quantile_gaps.append(np.sort(self._data) - np.sort(measured))
            if len(earlier) == _DRAWS_COMPARED:
                values[self._rows] += _shifts(values[self._rows], noise, np.mean(earlier, axis=0))
                return values * self._unit + self._centre

    def _normal_draw(self) -> tuple[Floats, Floats]:
        """Return a draw under the normal prior, and the error variances that it assumed."""
        for _ in range(self._thinning):
            noise = self._noise()
            coefficients = self._step(noise)
        prior, shared = self._components[self._basis.orders], float(noise.min())
        kept = prior / (prior + shared)
        drawn = kept * coefficients + np.sqrt(kept * shared) * self._normal(len(prior))
        return self._basis.values(drawn), noise

    def mean(self) -> Floats:
        """Return the posterior mean at the chain's present variances."""
        noise, prior = self._noise(), self._components[self._basis.orders]
        return self._regress(prior, noise, self._data) * self._unit + self._centre

    def _normal(self, count: int) -> Floats:
        return self._random.standard_normal(count)

    def _step(self, noise: Floats) -> Floats:
        """Draw the completed data set and then the variances; return the former's coefficients."""
        basis, shared = self._basis, float(noise.min())
        if len(self._rows) == basis.size and shared == noise.max():
            completed = np.empty(basis.size)
            completed[self._rows] = self._data
        else:
            spectrum, extra = self._components[basis.orders] + shared, noise - shared
            completed = basis.values(np.sqrt(spectrum) * self._normal(basis.size))
            gaps = self._data - completed[self._rows] - np.sqrt(extra) * self._normal(len(extra))
            completed += self._regress(spectrum, extra, gaps)
        coefficients = basis.coefficients(completed)
        squares = np.bincount(basis.orders, weights=coefficients**2)
        for order in range(1, len(squares)):
            self._components[order] = self._draw_component(order, float(squares[order]), shared)
        return coefficients

    def _regress(self, spectrum: Floats, noise: Floats, data: Floats) -> Floats:
        """Return K[:, rows] (K[rows, rows] + diag(noise))⁻¹ data, for K of that spectrum."""
        from scipy.sparse.linalg import LinearOperator, cg

        basis, rows, padded = self._basis, self._rows, np.zeros(self._basis.size)

        def filtered(factors: Floats, x: Floats) -> Floats:
            padded[rows] = x
            return basis.values(factors * basis.coefficients(padded))

        least, typical = float(spectrum.min()), float(np.median(noise))
        inverse, scale = (
            1 / (spectrum + typical),
            np.sqrt((least + typical) / (least + np.maximum(noise, typical))),
        )
        shape = (len(rows), len(rows))
        system = LinearOperator(
            shape, lambda x: filtered(spectrum, x)[rows] + noise * x, dtype=float
        )
        # The exact inverse, if no genotype were missing and all were equally noisy.
        guide = LinearOperator(
            shape, lambda x: scale * filtered(inverse, scale * x)[rows], dtype=float
        )
        enough = _SOLVE_ERROR * math.sqrt(len(rows) * (least + typical))
        weights, _ = cg(system, data, rtol=0, atol=enough, maxiter=_MOST_ITERATIONS, M=guide)
        return filtered(spectrum, weights)

    def _draw_component(self, order: int, squares: float, shared: float) -> float:
        """Draw one order's variance λ, given coefficients of variance λ + shared."""
        count, logs = int(self._counts[order]), np.log(self._components).tolist()
        # The first order's scale is that at which it alone would explain the data.
        below = logs[order - 1] if order > 1 else math.log(self._basis.size / count)

        def log_density(log_variance: float) -> float:
            variance = math.exp(log_variance)
            if variance < _LEAST_VARIANCE:
                return -math.inf
            prior = _log_prior(log_variance - below)
            prior += _log_prior(logs[order + 1] - log_variance) if order + 1 < len(logs) else 0.0
            return prior - (count * math.log(variance + shared) + squares / (variance + shared)) / 2

        return math.exp(_slice_step(log_density, logs[order], self._random))


def _shifts(drawn: Floats, noise: Floats, gaps: Floats) -> Floats:
    """Share out a gap per rank: of values of like rank, the noisy move and the precise stay."""
    order, shifts, most = np.argsort(drawn), np.empty_like(drawn), _MOST_SHIFT * np.sqrt(noise)
    shares = noise[order] / np.maximum(smoothed_by_rank(noise[order]), 1e-300)
    shifts[order] = smoothed_by_rank(gaps) * shares
    return np.clip(shifts, -most, most)


def smoothed_by_rank(values: Floats) -> Floats:
    """Average each value with its neighbours in the list, over a width that grows as √n."""
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(values, len(values) ** 0.5 / 4, mode="nearest"))


def _log_prior(log_ratio: float) -> float:
    """Give each order's standard deviation, over that of the order below, a half-Cauchy prior."""
    return log_ratio / 2 - math.log1p(math.exp(log_ratio))


def _slice_step(
    log_density: Callable[[float], float], x: float, random: np.random.Generator
) -> float:
    """Take one step of slice sampling, which needs no tuning however narrow the density is."""
    level, width = log_density(x) - random.exponential(), 3.0
    low = x - width * random.random()
    high = low + width
    while log_density(low) > level:
        low -= width
    while log_density(high) > level:
        high += width
    while log_density(proposal := low + (high - low) * random.random()) < level:
        low, high = (proposal, high) if proposal < x else (low, proposal)
    return proposal
