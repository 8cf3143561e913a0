"""The random draws, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from markovland._base.jit import kernel
from markovland.populations.draws import draw_binomial, draw_poisson
from markovland.populations.multinomial import draw_multinomial

DRAWS = 400_000


@kernel()
def _binomials(stream, trials, chance, out):
    for k in range(len(out)):
        out[k] = draw_binomial(stream, trials, chance) if trials else draw_poisson(stream, chance)


@kernel()
def _multinomials(stream, size, weights, work, spare, out):
    for k in range(len(out)):
        for kind in range(len(weights)):
            work[kind] = weights[kind]
        draw_multinomial(stream, size, work, out[k], spare)


def assert_follows(sample, distribution):
    edges = np.unique(distribution.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 40), 0.999, 0.9999]))
    edges = edges[distribution.sf(edges) > 1e-6]
    expected = np.diff(distribution.cdf(edges), prepend=0, append=1) * len(sample)
    found = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    assert stats.chisquare(found, expected).pvalue > 1e-5


@pytest.mark.parametrize(
    ("trials", "chance"),
    [(1, 0.3), (16, 0.01), (16, 0.9), (59, 0.5), (61, 0.5), (1e3, 0.97), (1e6, 3e-5), (1e9, 0.2)],
)
def test_binomials(trials, chance):
    _binomials(np.zeros(1, np.uint64), float(trials), chance, sample := np.empty(DRAWS))
    assert_follows(sample, stats.binom(int(trials), chance))


@pytest.mark.parametrize("mean", [0.02, 7.0, 31.0, 1e8])
def test_poisson_numbers(mean):
    _binomials(np.zeros(1, np.uint64), 0.0, mean, sample := np.empty(DRAWS))
    assert_follows(sample, stats.poisson(mean))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "weights"),
    [
        (10, [1, 4, 2, 0, 3]),
        (12, [0.4, 10, 1.2, 0, 0.7]),  # where balls often hit an individual twice
        (10**4, [0.1, 3, 39, 0, 17, 8000, 1900, 41]),
        (10**12, [1e12, *range(1, 30)]),
    ],
)
def test_multinomials(size, weights):
    weights, sample = np.array(weights, float), np.empty((DRAWS, len(weights)))
    room = np.empty_like(weights), np.empty((3, len(weights)))
    _multinomials(np.zeros(1, np.uint64), float(size), weights, *room, sample)
    assert (sample.sum(axis=1) == size).all() and not sample[:, weights == 0].any()
    for kind in np.flatnonzero((weights > 0) & (weights < 1e12)):
        assert_follows(sample[:, kind], stats.binom(size, weights[kind] / weights.sum()))
    rare = weights < weights.max()
    assert_follows(
        sample[:, rare].sum(axis=1), stats.binom(size, weights[rare].sum() / weights.sum())
    )
