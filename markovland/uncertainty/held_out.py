"""How well the posterior predicts genotypes that it has not seen, and in which way it errs."""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland.uncertainty.fourier_basis import FourierBasis
from markovland.uncertainty.noise import Noise, VarianceSampler
from markovland.uncertainty.posterior import PosteriorSampler, smoothed_by_rank

_FOLDS = 10
_ENOUGH_HELD_OUT = 1000
_DRAWS_PER_FOLD = 4


class HeldOut(NamedTuple):
    """The share of the variance that is predicted, and what the predicted quantiles are off by."""

    r2: float
    quantiles: Floats
    gaps: Floats

    def calibrated(self, imputed: Floats) -> Floats:
        """Shift imputed values as far as held-out ones of the same size were wrong.

        A normal prior scatters values as widely among the dead as among the fit, which would
        put false peaks into the holes there.
        """
        return np.asarray(imputed + np.interp(imputed, self.quantiles, self.gaps))


def hold_out(
    basis: FourierBasis, places: Ints, values: Floats, errors: Floats, random: np.random.Generator
) -> HeldOut:
    """Hide a tenth of the values at a time, fit to the rest, and compare the predictions."""
    folds = np.array_split(random.permutation(len(places)), min(_FOLDS, len(places)))
    folds = folds[: math.ceil(_ENOUGH_HELD_OUT / len(folds[0]))]
    means, draws = [], []
    for hidden in folds:
        kept = np.setdiff1d(np.arange(len(places)), hidden)
        variances = VarianceSampler(Noise(errors[kept], ""))
        sampler = PosteriorSampler(basis, places[kept], values[kept], variances.draw, random)
        drawn = np.array([sampler.draw()[places[hidden]] for _ in range(_DRAWS_PER_FOLD)])
        draws.append(drawn + errors[hidden] * random.standard_normal(drawn.shape))
        means.append(sampler.mean()[places[hidden]])
    truth = values[np.concatenate(folds)]
    total = float(((truth - values.mean()) ** 2).sum())
    r2 = 1 - float(((np.concatenate(means) - truth) ** 2).sum()) / total if total else math.nan
    quantiles = np.sort(np.concatenate(draws, axis=1), axis=1).mean(axis=0)
    return HeldOut(r2, quantiles, smoothed_by_rank(np.sort(truth) - quantiles))
