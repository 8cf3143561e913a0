"""The built-in step rules again, for kernels. Tests tie them to the NumPy versions.

The exponential and the logarithm are spelled out as polynomials without branches, so that eight
are taken at once. Importing this module imports numba.
"""

import math

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.jit import helper
from markovland._base.lanes import (
    LANES,
    Lanes,
    bits_to_exponent,
    exponent_to_bits,
    if_less,
    lane_sum,
    load,
    magnitude,
    spread,
    store,
)
from markovland.walks.rules import GREEDY, MORAN, NATURAL, RANDOM_ADAPTIVE

_LN2, _LN2_HIGH, _LN2_LOW = math.log(2), 0.693147180369123816490, 1.90821492927058770e-10
_SQRT2 = math.sqrt(2)
_BIAS = 2.0**52 + 1023  # adding this rounds to an integer, and leaves its exponent in the low bits
_SUMMED_UP_TO = 1024  # the rounding of r grows N-fold in r^N, which is 1e-13 here
_MOSTLY_DECIDED_FROM = 5000
_CERTAIN = 38.0  # 1 − exp(−38) rounds to 1
_VANISHES = 650.0  # exp(−650) counts as zero, which keeps slow subnormal numbers out


@helper()
def _decay(y: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(−y) and 1 − exp(−y) for y ≥ 0, both to full relative precision."""
    capped = if_less(y, _VANISHES, y, _VANISHES)
    biased = _BIAS - capped * (1.0 / _LN2)
    k = _BIAS - biased
    r = (k * _LN2_HIGH - capped) + k * _LN2_LOW
    q = r * r
    even = 1 / 40320 + q * (1 / 3628800 + q * (1 / 479001600))
    odd = 1 / 362880 + q * (1 / 39916800 + q * (1 / 6227020800))
    high = even + r * odd
    low = (1 / 2 + r * (1 / 6)) + q * (1 / 24 + r * (1 / 120))
    expm1 = r + q * (low + q * q * ((1 / 720 + r * (1 / 5040)) + q * high))
    power = bits_to_exponent(biased)
    return if_less(y, _VANISHES, power + power * expm1, 0.0), (1.0 - power) - power * expm1


@helper()
def _log_ratio(high: Lanes, low: Lanes) -> Lanes:
    """Return ln(high / low) as e·ln 2 + 2·atanh(z), where 2^e·low is close to high."""
    biased = exponent_to_bits(high * _SQRT2 / low)
    near = low * bits_to_exponent(biased)
    z = (high - near) / (high + near)
    w = z * z
    q = w * w
    first = (1 / 3 + w * (1 / 5)) + q * (1 / 7 + w * (1 / 9))
    second = (1 / 11 + w * (1 / 13)) + q * ((1 / 15 + w * (1 / 17)) + q * (1 / 19 + w * (1 / 21)))
    return (biased - _BIAS) * _LN2 + 2.0 * (z + z * w * (first + q * q * second))


@helper()
def selection_terms(rule: int, resident: Lanes, mutant: Lanes) -> tuple[Lanes, Lanes]:
    """Return x and |expm1(−x)|, the parts of the fixation probability that hold for every N."""
    if rule == MORAN:
        high, low = (
            if_less(resident, mutant, mutant, resident),
            if_less(resident, mutant, resident, mutant),
        )
        x = _log_ratio(high, low)
        return if_less(resident, mutant, x, 0.0 - x), (high - low) / mutant
    x = 2.0 * (mutant - resident) / resident
    left, gone = _decay(magnitude(x))
    return x, gone / if_less(0.0, x, 1.0, left)


@helper()
def fixation_from_terms(x: Lanes, numerator: Lanes, size: Lanes) -> Lanes:
    """Return the fixation probability in a population of `size`."""
    strength = magnitude(x)
    left, gone = _decay(size * strength)
    top = numerator * if_less(0.0, x, 1.0, left)
    return if_less(0.0, strength, top, 1.0) / if_less(0.0, strength, gone, size)


@helper()
def fixation_both_ways(
    rule: int, x_up: float, top_up: float, x_down: float, top_down: float, size: Lanes
) -> tuple[Lanes, Lanes]:
    """Return P_fix up and down one edge at eight sizes, from the `selection_terms` of each step."""
    if not x_up > 0.0:
        return 1.0 / size, 1.0 / size
    left, gone = _decay(size * x_up)
    inverse = 1.0 / gone
    if rule == MORAN:  # x only changes its sign, so one exponential serves both steps
        return top_up * inverse, top_down * left * inverse
    left, gone = _decay(size * -x_down)
    return top_up * inverse, top_down * left / gone


@helper()
def _geometric_sum(ratio: Lanes, size: int, top_bit: int) -> tuple[Lanes, Lanes]:
    """Return 1 + r + … + r^(N−1) and r^N, doubling the sum for each bit of N."""
    total, power, bit = spread(1.0), ratio, top_bit >> 1
    while bit:
        total, power = total * (1.0 + power), power * power
        if size & bit:
            total, power = total + power, power * ratio
        bit >>= 1
    return total, power


@helper()
def _top_bit_if_summed(rule: int, size: float) -> int:
    """Return the top bit of N if P_fix is best taken as 1 over a geometric sum, and else 0."""
    if rule != MORAN or size > _SUMMED_UP_TO or size != int(size):
        return 0
    top_bit = 1
    while 2 * top_bit <= size:
        top_bit *= 2
    return top_bit


@helper()
def _fill_decided_moran(size: float, resident: Floats, mutant: Floats, count: int) -> None:
    """Take the limit of infinite N wherever all eight lanes have reached it."""
    for k in range(0, count, LANES):
        old, new = load(resident, k), load(mutant, k)
        gap = new - old
        needed = if_less(0.0, gap, _CERTAIN * new, _VANISHES * old)
        if lane_sum(if_less(needed, size * magnitude(gap), 0.0, 1.0)):
            x, numerator = selection_terms(MORAN, old, new)
            store(mutant, k, fixation_from_terms(x, numerator, size))
        else:
            store(mutant, k, if_less(0.0, gap, gap / new, 0.0))


@helper()
def fill_fixation(rule: int, size: float, resident: Floats, mutant: Floats, count: int) -> None:
    """Replace `count` mutants' fitness, rounded up to whole lanes, by their fixation probability.

    `resident` is overwritten too: two short loops keep more in flight than one long one.
    """
    top_bit = _top_bit_if_summed(rule, size)
    if top_bit:
        for k in range(0, count, LANES):
            ratio = load(resident, k) / load(mutant, k)
            store(mutant, k, 1.0 / _geometric_sum(ratio, int(size), top_bit)[0])
        return
    if rule == MORAN and size >= _MOSTLY_DECIDED_FROM:
        _fill_decided_moran(size, resident, mutant, count)
        return
    for k in range(0, count, LANES):
        x, numerator = selection_terms(rule, load(resident, k), load(mutant, k))
        store(resident, k, x)
        store(mutant, k, numerator)
    for k in range(0, count, LANES):
        store(mutant, k, fixation_from_terms(load(resident, k), load(mutant, k), size))


@helper()
def fill_both_ways(rule: int, size: float, low: Floats, high: Floats, count: int) -> None:
    """Replace `count` pairs of fitness, rounded up to whole lanes, by P_fix out of each."""
    top_bit = _top_bit_if_summed(rule, size)
    for k in range(0, count, LANES):
        lower, higher = load(low, k), load(high, k)
        if top_bit:
            ratio = lower / higher
            total, power = _geometric_sum(ratio, int(size), top_bit)
            up, down = 1.0 / total, power / (total * ratio) if size > 1 else spread(1.0)
        else:
            x, numerator = selection_terms(rule, lower, higher)
            up = fixation_from_terms(x, numerator, size)
            x, numerator = selection_terms(rule, higher, lower)
            down = fixation_from_terms(x, numerator, size)
        store(low, k, up)
        store(high, k, down)


@helper()
def limiting_fixation(rule: int, low: float, high: float) -> float:
    """Return the fixation probability of a fitter mutant at N = ∞."""
    return (high - low) / high if rule == MORAN else -math.expm1(2.0 * (low - high) / low)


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
