"""Sums over the squares of a landscape: two mutations, apart and together, on one background."""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper, kernel
from markovland.genotypes.neighbours import Neighbours

# A square is additive if its epistasis is within the rounding of its four values.
_ROUNDING = 1e-13


class SquareSums(NamedTuple):
    """Counts of squares by kind, and the sums over parallel effects that make γ and γ*."""

    additive: float
    magnitude: float
    sign: float
    reciprocal_sign: float
    effect_products: float
    effect_squares: float
    sign_products: float
    sign_squares: float


def sum_squares(neighbours: Neighbours, values: Floats) -> SquareSums:
    """Visit each square whose four corners are viable, once."""
    degrees = neighbours.degrees()
    # From its corner of highest degree, a square costs little even beside a hub like a wild type.
    rank = np.argsort(np.argsort(-degrees, kind="stable")).astype(np.int32)
    seen, via = np.full(len(values), -1, dtype=np.int32), np.empty(len(values), dtype=np.int32)
    sums = np.zeros(len(SquareSums._fields))
    steps = 4 * int((degrees * np.minimum(degrees, 50)).sum())
    _visit_squares.sized(steps)(*neighbours, values, rank, seen, via, sums)
    return SquareSums(*sums.tolist())


@helper()
def _sign(value: float) -> int:
    return int(value > 0.0) - int(value < 0.0)


@kernel()
def _visit_squares(
    indptr: Ints, indices: Ints, values: Floats, rank: Ints, seen: Ints, via: Ints, sums: Floats
) -> None:
    """Genotypes two mutations apart share at most two neighbours, which complete their square."""
    products, squares, sign_products, sign_squares = 0.0, 0.0, 0, 0
    for a in range(len(values)):
        for arc in range(indptr[a], indptr[a + 1]):
            seen[indices[arc]], via[indices[arc]] = a, -1
        for arc in range(indptr[a], indptr[a + 1]):
            b = indices[arc]
            if rank[b] < rank[a]:
                continue
            for onward in range(indptr[b], indptr[b + 1]):
                d = indices[onward]
                if rank[d] <= rank[a]:
                    continue
                if seen[d] != a:
                    seen[d], via[d] = a, b
                elif via[d] >= 0:
                    fa, fb, fc, fd = values[a], values[b], values[via[d]], values[d]
                    x, x2, y, y2 = fb - fa, fd - fc, fc - fa, fd - fb
                    products += x * x2 + y * y2
                    squares += (x * x + x2 * x2 + y * y + y2 * y2) / 2.0
                    first, second = _sign(x) * _sign(x2), _sign(y) * _sign(y2)
                    sign_products += first + second
                    sign_squares += int(x != 0) + int(x2 != 0) + int(y != 0) + int(y2 != 0)
                    flips = int(first < 0) + int(second < 0)
                    bent = abs(x - x2) > _ROUNDING * (abs(fa) + abs(fb) + abs(fc) + abs(fd))
                    sums[1 + flips if flips or bent else 0] += 1.0
    sums[4], sums[5], sums[6], sums[7] = products, squares, sign_products, sign_squares / 2.0
