"""How large each genotype's measurement error is, and how well that is known."""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import real_number
from markovland._base.errors import MarkovlandError, counted, option
from markovland.landscape.measurements import Measurements
from markovland.landscape.reading import Reading

_PRIOR_DEGREES = (3.0, 60.0)  # the least and the most that other genotypes' variances count for


class Noise(NamedTuple):
    """The standard error of each genotype's mean.

    Where that was estimated from replicates, `repeats` has their number.
    """

    errors: Floats
    origin: str  # in words
    repeats: Floats | None = None


def has_errors(measured: Measurements) -> bool:
    """Tell whether a source has standard errors or replicates."""
    return _has_stated_errors(measured) or bool((measured.repeats() > 1).any())


def _has_stated_errors(measured: Measurements) -> bool:
    return measured.errors is not None and bool(np.isfinite(measured.errors).any())


def find_noise(measured: Measurements, reading: Reading, noise: float | None) -> Noise:
    """Return the noise that was given, else the source's errors, else those of its replicates."""
    if noise is not None:
        errors = np.full(len(measured.means), real_number("noise", noise, 0))
        return Noise(errors, f"the given standard deviation, {noise:g}")
    if _has_stated_errors(measured):
        return _stated_errors(measured, reading.error_column)
    if has_errors(measured):
        return _errors_from_repeats(measured)
    raise MarkovlandError(
        f"{reading.source}: there are no replicates and no standard errors to tell the noise "
        f"from. Give its standard deviation on the {reading.scale} scale with {option('noise')}, "
        f"or name a column of standard errors with {option('error')}."
    )


def _stated_errors(measured: Measurements, column: str) -> Noise:
    assert measured.errors is not None
    errors, known = measured.errors, np.isfinite(measured.errors)
    words = f"its standard error from {column!r}"
    if not known.all():
        words += f" (their root mean square for {counted(int((~known).sum()), 'genotype')} without)"
    repeats = measured.stated_repeats
    if repeats is not None:
        repeats = np.where(known & (repeats >= 1), repeats, 1.0)
        repeats = repeats if (repeats > 1).any() else None
    return Noise(np.where(known, errors, np.sqrt(np.mean(errors[known] ** 2))), words, repeats)


def _errors_from_repeats(measured: Measurements) -> Noise:
    repeats = measured.repeats()
    gaps = measured.values - measured.means[measured.owners]
    squares = np.bincount(measured.owners, weights=gaps**2, minlength=len(repeats))
    pooled = squares.sum() / (repeats - 1).sum()
    variances = np.where(repeats > 1, squares / np.maximum(repeats - 1, 1), pooled)
    words = "the standard error of the mean of its replicates"
    if once := int((repeats == 1).sum()):
        words += f" (from the pooled variance for {counted(once, 'genotype')} measured once)"
    return Noise(np.sqrt(variances / repeats), words, repeats.astype(np.float64))


class VarianceSampler:
    """Draws the error variances, allowing for the doubt in those that rest on few replicates.

    True variances are taken to vary between genotypes as a scaled inverse χ². Its degrees of
    freedom come from how much more the sample variances vary than chance would make them.
    """

    def __init__(self, noise: Noise) -> None:
        self._typical, self._repeats = noise.errors**2, noise.repeats
        if self._repeats is not None:
            self._degrees = self._repeats - 1
            self._squares = self._typical * self._repeats * self._degrees
            self._prior_degrees = _prior_degrees(self._squares, self._degrees)

    def draw(self, random: np.random.Generator) -> Floats:
        """Return a variance for each genotype's mean."""
        if self._repeats is None:
            return self._typical
        prior = self._prior_degrees
        pooled = self._squares.sum() / random.chisquare(self._degrees.sum())
        squares = (prior - 2) * pooled + self._squares  # a prior whose mean is the pooled variance
        return np.asarray(squares / random.chisquare(prior + self._degrees) / self._repeats)


def _prior_degrees(squares: Floats, degrees: Floats) -> float:
    from scipy.special import digamma, polygamma

    usable = (degrees > 0) & (squares > 0)
    if usable.sum() < 3:
        return _PRIOR_DEGREES[0]
    half = degrees[usable] / 2
    # ln χ² has the mean ψ(df / 2) + ln 2 and the variance ψ′(df / 2), which is near 2 / (df − 1).
    excess = np.var(np.log(squares[usable]) - digamma(half), ddof=1) - polygamma(1, half).mean()
    return float(np.clip(1 + 2 / max(excess, 1e-9), *_PRIOR_DEGREES))
