"""The built-in step rules again, for kernels. Tests tie them to the NumPy versions.

The exponential and the logarithm are spelled out as polynomials without branches, because LLVM
vectorises those and cannot vectorise calls to the C library.
"""

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.jit import helper

MORAN, WRIGHT_FISHER, NATURAL, RANDOM_ADAPTIVE, GREEDY, RELUCTANT = range(6)

_LN2, _LN2_HIGH, _LN2_LOW = 0.6931471805599453, 0.693147180369123816490, 1.90821492927058770e-10
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to an integer, which lands in the low bits
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_VANISHES = 650.0  # exp(-650) counts as zero, which keeps slow subnormal numbers out


@helper("contract")
def _decay(y: float) -> tuple[float, float]:
    """Return exp(−y) and 1 − exp(−y) for y ≥ 0, both to full relative precision."""
    x = -y if y < _VANISHES else -_VANISHES
    rounded = x * (1.0 / _LN2) + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    q = r * r
    even = 1 / 40320 + q * (1 / 3628800 + q * (1 / 479001600))
    even = 1 / 2 + q * (1 / 24 + q * (1 / 720 + q * even))
    odd = 1 / 362880 + q * (1 / 39916800 + q * (1 / 6227020800))
    odd = 1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * odd))
    expm1 = r + q * (even + r * odd)
    power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return (power + power * expm1 if y < _VANISHES else 0.0), (1.0 - power) - power * expm1


@helper("contract")
def _log1p(d: float) -> float:
    """Return ln(1 + d) for d ≥ 0."""
    bits = np.float64(1.0 + d).view(np.int64)
    exponent = np.int64(np.uint64(bits - _SQRT_HALF_BITS) >> np.uint64(52))
    excess = d if exponent == 0 else np.int64(bits - (exponent << 52)).view(np.float64) - 1.0
    z = excess / (2.0 + excess)
    w = z * z
    q = w * w
    even = 1 / 3 + q * (1 / 7 + q * (1 / 11 + q * (1 / 15 + q * (1 / 19))))
    odd = 1 / 5 + q * (1 / 9 + q * (1 / 13 + q * (1 / 17 + q * (1 / 21))))
    whole = np.int64(exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    return whole * _LN2 + 2.0 * (z + z * w * (even + w * odd))


@helper("contract")
def moran_terms(resident: float, mutant: float) -> tuple[float, float]:
    """Return x and |expm1(−x)|, the parts of the fixation probability that hold for every N."""
    gap = abs(mutant - resident)
    x = _log1p(gap / (resident if resident < mutant else mutant))
    return (x if mutant > resident else -x), gap / mutant


@helper("contract")
def wright_fisher_terms(resident: float, mutant: float) -> tuple[float, float]:
    """Return x and |expm1(−x)| for the Wright-Fisher walk."""
    x = 2.0 * (mutant - resident) / resident
    left, gone = _decay(abs(x))
    return x, gone / (1.0 if x > 0.0 else left)


@helper("contract")
def fixation_from_terms(x: float, numerator: float, size: float) -> float:
    """Return the fixation probability in a population of `size`."""
    left, gone = _decay(size * abs(x))
    top = numerator * (1.0 if x > 0.0 else left)
    return (1.0 if x == 0.0 else top) / (size if x == 0.0 else gone)


@helper("contract")
def fill_fixation(
    rule: int, size: float, resident: Floats, mutant: Floats, out: Floats, count: int
) -> None:
    """Write the Moran or Wright-Fisher probabilities of the first `count` pairs to `out`."""
    if rule == MORAN:
        for k in range(count):
            x, numerator = moran_terms(resident[k], mutant[k])
            out[k] = fixation_from_terms(x, numerator, size)
    else:
        for k in range(count):
            x, numerator = wright_fisher_terms(resident[k], mutant[k])
            out[k] = fixation_from_terms(x, numerator, size)


@helper()
def fill_adaptive(rule: int, gains: Floats, out: Floats) -> None:
    """Weigh one genotype's mutations, from their gains in fitness, for an adaptive walk."""
    largest, least = 0.0, np.inf
    for gain in gains:
        if gain > 0.0:
            largest, least = max(largest, gain), min(least, gain)
    for k in range(len(gains)):
        if gains[k] <= 0.0:
            out[k] = 0.0
        elif rule == NATURAL:
            out[k] = gains[k]
        elif rule == RANDOM_ADAPTIVE:
            out[k] = 1.0
        else:
            out[k] = 1.0 if gains[k] == (largest if rule == GREEDY else least) else 0.0
