"""Guessing the visits at a new population size from those at sizes that are already solved.

Visits change smoothly with N, and have a limit at N = ∞. So the guess is the polynomial in 1/N that
passes through the nearest known sizes. A solver checks its own residual, so a poor guess costs time
but no accuracy.
"""

import bisect
import math

import numpy as np

from markovland._base.arrays import Floats

_SIZES_EACH_SIDE = 4
_BUDGET = 2_000_000  # numbers that are kept for one curve, which take 16 MB
_LEAST_KEPT = 36  # sizes, even where that exceeds the budget


def sizes_kept(genotypes: int) -> int:
    """Return for how many sizes the visits of so many genotypes are kept."""
    return max(_LEAST_KEPT, _BUDGET // genotypes)


class KnownVisits:
    """The visits at some sizes of one curve."""

    def __init__(self) -> None:
        self.sizes: list[float] = []  # ascending
        self._visits: dict[float, Floats] = {}

    def copy(self) -> "KnownVisits":
        other = KnownVisits()
        other.sizes, other._visits = list(self.sizes), dict(self._visits)
        return other

    def add(self, size: float, visits: Floats) -> None:
        bisect.insort(self.sizes, size)
        self._visits[size] = visits
        if len(self.sizes) > sizes_kept(len(visits)):
            # Small sizes are kept because extrema lie there. So are ∞ and the greatest finite
            # sizes, from which `ManySizes` starts the sizes that extend the grid.
            kept_at_the_end = _SIZES_EACH_SIDE + 1
            del self._visits[self.sizes.pop(-kept_at_the_end - 1)]

    def guess(self, size: float) -> Floats | None:
        """Return the interpolated visits, or None if no smaller size is known."""
        place = bisect.bisect_left(self.sizes, size)
        if not place:
            return None
        nearest = self.sizes[max(place - _SIZES_EACH_SIDE, 0) : place + _SIZES_EACH_SIDE]
        by_inverse = {1 / known: self._visits[known] for known in nearest}
        guess = np.zeros(len(self._visits[nearest[0]]))
        for inverse, visits in by_inverse.items():  # Lagrange's formula
            others = (other for other in by_inverse if other != inverse)
            guess += math.prod((1 / size - other) / (inverse - other) for other in others) * visits
        return guess
