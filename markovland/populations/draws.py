"""Random draws for one line of an experiment, from a stream of its own.

NumPy's generators would have to be made anew for each line, which takes longer than a small
population's whole life. A stream here is one integer, and its numbers are those of SplitMix64.

A binomial number with a small mean is found by inversion: subtract P(0), P(1), … from a uniform
number until it is used up, where P(k + 1) / P(k) = (n − k) p / ((k + 1) (1 − p)). One with a larger
mean comes from the transformed rejection of Hörmann (1993, J. Stat. Comput. Simul. 46, 101–110),
whose time does not grow with the mean. Both are exact.
"""

import math

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper
from markovland._base.streams import child, following, mix, uniform

Stream = Ints
"""An array of one key, which each draw moves on."""

LARGEST_COUNT = 1e15  # doubles hold whole numbers exactly up to nine times this
_INVERSION_UP_TO = 30.0  # the mean past which rejection is quicker
_MOST_BY_INVERSION = 250.0  # a greater count is less likely than 1e-30
_RECIPROCALS = 1 / np.arange(1.0, _MOST_BY_INVERSION + 1)
_STEPS_AT_ONCE = 8
_POISSON_TRIALS = 2.0**52
_STIRLING_ERRORS = np.array(
    [
        math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + (k + 1) - math.log(2 * math.pi) / 2
        for k in range(64)
    ]
)


@helper()
def draw_uniform(stream: Stream) -> float:
    """Draw a number strictly between 0 and 1."""
    stream[0] = following(stream[0])
    return uniform(mix(stream[0]))


@helper()
def draw_failures(stream: Stream, log_failure: float) -> float:
    """Draw the number of failures before the first success, given ln of a failure's chance."""
    if log_failure == 0.0:
        return math.inf
    return float(np.floor(math.log(draw_uniform(stream)) / log_failure))


@helper()
def draw_position(stream: Stream, cumulative: Floats, count: int) -> int:
    """Draw one of `count` items, given the running sums of their weights."""
    level, low, high = draw_uniform(stream) * cumulative[count - 1], 0, count - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < level:
            low = middle + 1
        else:
            high = middle
    return low


@helper()
def log_complement(p: float) -> float:
    """Return ln(1 − p). For a small p the series is as precise as `log1p`, and quicker."""
    if p < 1e-4:
        return -p * (1.0 + p * (0.5 + p * (1 / 3 + p * 0.25)))
    return math.log1p(-p) if p < 1.0 else -math.inf


@helper(inline=False)
def draw_binomial(stream: Stream, trials: float, chance: float) -> float:
    """Draw the number of successes in some trials."""
    p = min(chance, 1.0 - chance)
    if trials * p < _INVERSION_UP_TO:
        count = _by_inversion(stream, trials, p)
    else:
        count = _by_rejection(stream, trials, p)
    return count if chance <= 0.5 else trials - count


@helper()
def draw_poisson(stream: Stream, mean: float) -> float:
    """Draw a Poisson number, as the successes in very many trials that each rarely succeed."""
    return draw_binomial(stream, _POISSON_TRIALS, mean / _POISSON_TRIALS)


@helper()
def draw_small_poissons(stream: Stream, means: Floats, counts: Floats, room: Floats) -> None:
    """Draw a Poisson number for each mean up to 60, by inversion. `room` has two rows for work.

    Each loop but the last is short and has no branch, so the processor works on several draws at
    once. Together they count up to 8, and the last takes the few greater numbers further.
    """
    stream[0] = following(stream[0])
    key, lefts, chances = mix(stream[0]), room[0], room[1]
    for k in range(len(means)):
        lefts[k], counts[k] = uniform(child(key, k)), 0.0
    for k in range(len(means)):
        chances[k] = _decay(means[k])
    for done in range(0, _STEPS_AT_ONCE, 2):
        first, second = _RECIPROCALS[done], _RECIPROCALS[done + 1]
        for k in range(len(means)):
            chance = chances[k] * (means[k] * first)
            left = lefts[k] - chances[k]
            counts[k] += 1.0 * (left > 0.0) + 1.0 * (left > chance)
            lefts[k], chances[k] = left - chance, chance * (means[k] * second)
    for k in range(len(means)):
        left, chance, count = lefts[k], chances[k], np.uint64(_STEPS_AT_ONCE)
        if left > 0.0:
            while left > chance and count < len(_RECIPROCALS):
                left -= chance
                chance *= means[k] * _RECIPROCALS[count]
                count += np.uint64(1)
            counts[k] = count


@helper()
def _decay(x: float) -> float:
    """Return e^(−x) for x up to 60, to 1e-12, as the 512th power of a short series."""
    y = x * (-1 / 512)
    square = y * y
    low = (1.0 + y) + square * (1 / 2 + y * (1 / 6))
    middle = (1 / 24 + y * (1 / 120)) + square * (1 / 720 + y * (1 / 5040))
    high = 1 / 40320 + y * (1 / 362880)
    value = low + square * square * (middle + square * square * high)
    return _eighth_power(_eighth_power(_eighth_power(value)))


@helper()
def _eighth_power(x: float) -> float:
    fourth = (x * x) * (x * x)
    return fourth * fourth


@helper()
def _by_inversion(stream: Stream, n: float, p: float) -> float:
    left = draw_uniform(stream)
    if left <= 1.0 - n * p:  # P(0) is at least this, so the exponential can be spared
        return 0.0
    k, last = 0.0, min(n, _MOST_BY_INVERSION)
    chance, odds = math.exp(n * log_complement(p)), p / (1.0 - p)
    while left > chance and k < last:
        left -= chance
        chance *= odds * (n - k) / (k + 1.0)
        k += 1.0
    return k


@helper()
def _by_rejection(stream: Stream, n: float, p: float) -> float:
    """The constants and the letters are those of Hörmann's algorithm BTRS."""
    sd = math.sqrt(n * p * (1.0 - p))
    b = 1.15 + 2.53 * sd
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        u, v = draw_uniform(stream) - 0.5, draw_uniform(stream)
        to_edge = 0.5 - abs(u)
        k = float(np.floor((2.0 * a / to_edge + b) * u + n * p + 0.5))
        if not 0.0 <= k <= n:
            continue
        if to_edge >= 0.07 and v <= 0.92 - 4.2 / b:  # most draws are accepted here
            return k
        hat = (2.83 + 5.1 / b) * sd / (a / (to_edge * to_edge) + b)
        if math.log(v * hat) <= _log_ratio_to_mode(n, p, k):
            return k


@helper()
def _log_ratio_to_mode(n: float, p: float, k: float) -> float:
    """Return ln(P(k) / P(mode)) by Stirling's formula, arranged so that no large terms cancel."""
    mode = float(np.floor((n + 1.0) * p))
    gap = k - mode
    return (
        (mode + 0.5) * math.log1p(-gap / (k + 1.0))
        + (n - mode + 0.5) * math.log1p(gap / (n - k + 1.0))
        + gap * math.log(p * (n - k + 1.0) / ((1.0 - p) * (k + 1.0)))
        + (_stirling_error(mode) - _stirling_error(k))
        + (_stirling_error(n - mode) - _stirling_error(n - k))
    )


@helper()
def _stirling_error(k: float) -> float:
    """Return ln k! less Stirling's approximation of it."""
    if k < len(_STIRLING_ERRORS):
        return float(_STIRLING_ERRORS[int(k)])
    x = 1.0 / (k + 1.0)
    return x * (1 / 12 - x * x * (1 / 360 - x * x / 1260))
