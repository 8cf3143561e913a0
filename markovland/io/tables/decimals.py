"""Converting many plain decimal numbers at once, to the very doubles that `float` gives.

Each is worked out to about 29 digits. If that leaves its rounding in doubt, it is not converted.
"""

from fractions import Fraction
from functools import cache

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper, kernel

_ZERO, _PLUS, _MINUS, _SMALL_E, _CAPITAL_E = b"0+-eE"
_FULL = 10**14  # a whole number below this can take another digit, and still be an exact double
_FURTHEST_POWER = 250  # within which no term overflows or underflows
_DOUBT = 1e-27  # relative; the digits left out and the roundings come to less than 3e-29
_SPLITTER = 2.0**27 + 1


def plain_decimals(characters: Ints, point: str) -> Floats:
    """Return the number in each row of zero-filled ASCII, like -1.5e3, and NaN for the others."""
    values = np.empty(len(characters))
    _convert(characters, ord(point), _powers_of_ten(), values)
    return values


@cache
def _powers_of_ten() -> Floats:
    """Return each power as its nearest double, and what that lacks."""
    exact = (Fraction(10) ** k for k in range(-_FURTHEST_POWER, _FURTHEST_POWER + 1))
    return np.array([(float(power), float(power - Fraction(float(power)))) for power in exact])


@kernel()
def _convert(characters: Ints, point: int, powers: Floats, values: Floats) -> None:
    for row in range(len(values)):
        cell = characters[row]
        first = 1 if int(cell[0]) in (_MINUS, _PLUS) else 0
        # The number is head × 10^power + tail × 10^(power − tail_digits).
        head, tail, tail_digits, left_over, place, point_at = 0, 0, 0, 0, first, -1
        while place < len(cell):
            digit = int(cell[place]) - _ZERO
            if 0 <= digit <= 9:
                if head < _FULL:
                    head = 10 * head + digit
                else:
                    left_over += 1
                    if tail_digits < 15:
                        tail, tail_digits = 10 * tail + digit, tail_digits + 1
            elif cell[place] == point and point_at < 0:
                point_at = place
            else:
                break
            place += 1
        has_digits = place - first > (1 if point_at >= 0 else 0)
        is_valid, power = _exponent(cell, place)
        power += left_over - (place - point_at - 1 if point_at >= 0 else 0)
        values[row] = np.nan
        if has_digits and is_valid and tail_digits - _FURTHEST_POWER <= power <= _FURTHEST_POWER:
            k = power + _FURTHEST_POWER
            rest = head * powers[k, 1] + tail * powers[k - tail_digits, 0]
            value = _rounded(float(head), powers[k, 0], rest)
            values[row] = -value if cell[0] == _MINUS else value


@helper()
def _exponent(cell: Ints, place: int) -> tuple[bool, int]:
    """Read the rest of a cell, and tell whether it is an exponent or nothing."""
    if place == len(cell) or cell[place] == 0:
        return True, 0
    if (cell[place] != _SMALL_E and cell[place] != _CAPITAL_E) or place + 1 == len(cell):
        return False, 0
    sign = int(cell[place + 1])
    first = place + (2 if sign in (_MINUS, _PLUS) else 1)
    size, place = 0, first
    while place < len(cell) and cell[place] != 0:
        digit = int(cell[place]) - _ZERO
        if not 0 <= digit <= 9 or size >= _FULL:
            return False, 0
        size, place = 10 * size + digit, place + 1
    return place > first, -size if sign == _MINUS else size


@helper()
def _rounded(a: float, b: float, rest: float) -> float:
    """Return a × b + rest, by Dekker's exact product, or NaN if that is almost a tie."""
    product = a * b
    (a_high, a_low), (b_high, b_low) = _halves(a), _halves(b)
    rest += a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    lowest, highest = product + (rest - _DOUBT * product), product + (rest + _DOUBT * product)
    return lowest if lowest == highest else np.nan


@helper()
def _halves(x: float) -> tuple[float, float]:
    scaled = _SPLITTER * x
    high = scaled - (scaled - x)
    return high, x - high
