"""Choosing the sizes at which h̄ is evaluated, for one curve or thousands at once.

A grid of ten sizes per decade runs on until the curve has reached its limit. Gaps are then halved
round every extremum, down to whole N, and wherever the slope dips as if hiding a pair of them.
"""

from collections.abc import Callable, Iterable

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import population_size, real_number
from markovland._base.errors import MarkovlandError
from markovland._base.jit import helper, kernel
from markovland.curves.shapes import (
    Points,
    find_turns,
    least_change,
)
from markovland.solvers.summary import ERROR, HEIGHT, LENGTH, TIME

_DECADE = (13, 16, 20, 25, 32, 40, 50, 63, 80, 100)
# The least possible difference in fitness, 1e-16, has had its say by the grid's end.
_GRID = np.array([*range(1, 9), 10, *(n * 10**k for k in range(18) for n in _DECADE)], dtype=float)
_FIRST_ROUND = 39  # to N = 10,000
_PER_EXTENSION = 8
_MOST_PER_ROUND = 32
# A slope that touches zero between grid points is at most a quarter of its neighbours' mean.
_SUSPECT_DIP = 0.35

Evaluate = Callable[[Ints, Floats], Floats]
"""Maps ascending curve numbers and their sizes to a row of (HEIGHT, LENGTH, TIME, ERROR) each."""


def checked_sizes(sizes: Iterable[float] | None) -> Floats | None:
    """Return the user's sizes in ascending order, once each."""
    if sizes is None:
        return None
    listed = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not listed:
        raise MarkovlandError("The list of sizes is empty. Give at least one, or leave it out.")
    return np.unique([population_size("N", size) for size in listed])


def checked_tolerance(tolerance: float) -> float:
    """Return a valid tolerance."""
    return real_number("tolerance", tolerance, 0, 1)


def common_sizes(sizes: Floats | None) -> Floats:
    """Return the sizes at which every curve is evaluated."""
    asked = _GRID[:_FIRST_ROUND] if sizes is None else sizes
    return np.array(sorted({1.0, *asked.tolist(), np.inf}))


def likely_sizes() -> Floats:
    """Return the whole grid, and every whole size up to 1,000, where most extrema lie."""
    return np.union1d(_GRID, [*range(1, 1001), np.inf])


def trace(
    evaluate: Evaluate, count: int, sizes: Floats | None, tolerance: float
) -> tuple[Floats, Points]:
    """Return the values of `count` curves at the `common_sizes`, and all their points.

    Given `sizes`, no further point is added.
    """
    common = common_sizes(sizes)
    all_sizes = np.tile(common, (count, 1))
    values = evaluate(np.repeat(np.arange(count), len(common)), all_sizes.ravel())
    values = values.reshape(count, len(common), -1)
    points = Points(all_sizes, values, np.full(count, len(common)))
    active = np.arange(count if sizes is None else 0)
    while len(active):
        wanted = np.zeros((len(active), _MOST_PER_ROUND))
        turns = np.empty(points.sizes.shape[1], dtype=np.int64)
        _plan.sized(4 * len(active) * len(turns))(points, active, tolerance, _GRID, turns, wanted)
        rows, columns = np.nonzero(wanted)
        if not len(rows):
            break
        owners, new_sizes = active[rows], wanted[rows, columns]
        active = active[wanted[:, 0] > 0]
        if points.counts.max() + columns.max() >= points.sizes.shape[1]:
            points = _widened(points)
        new_values = evaluate(owners, new_sizes)
        _insert.sized(len(owners) * len(turns))(points, owners, new_sizes, new_values)
    return values, points


def _widened(points: Points) -> Points:
    count, width = points.sizes.shape
    room = width + _MOST_PER_ROUND
    wider = Points(np.zeros((count, room)), np.zeros((count, room, 4)), points.counts)
    wider.sizes[:, :width], wider.values[:, :width] = points.sizes, points.values
    return wider


@kernel()
def _insert(points: Points, owners: Ints, sizes: Floats, values: Floats) -> None:
    for new in range(len(owners)):
        curve = owners[new]
        place = points.counts[curve]
        points.counts[curve] += 1
        while points.sizes[curve, place - 1] > sizes[new]:
            points.sizes[curve, place] = points.sizes[curve, place - 1]
            for k in range(4):
                points.values[curve, place, k] = points.values[curve, place - 1, k]
            place -= 1
        points.sizes[curve, place] = sizes[new]
        for k in range(4):
            points.values[curve, place, k] = values[new, k]


@helper()
def _has_settled(values: Floats, threshold: float) -> bool:
    """Tell whether the last three heights are at the limit, and selection has taken over."""
    for k in range(2, 5):
        allowed = max(threshold / 8.0, values[-k, ERROR] + values[-1, ERROR])
        if abs(values[-k, HEIGHT] - values[-1, HEIGHT]) > allowed:
            return False
    pace = TIME if values[-1, TIME] < np.inf else LENGTH
    return not abs(values[-2, pace] - values[-1, pace]) > 0.01 * values[-1, pace]


@helper()
def _want_middle(sizes: Floats, left: int, wanted: Floats, filled: int) -> int:
    """Ask for the whole size halfway to the next point, if there is one."""
    middle = np.floor((sizes[left] + sizes[left + 1]) / 2.0)
    if filled == len(wanted) or not sizes[left] < middle < sizes[left + 1]:
        return filled
    for k in range(filled):
        if wanted[k] == middle:
            return filled
    wanted[filled] = middle
    return filled + 1


@helper()
def _log_width(sizes: Floats, left: int) -> float:
    """Approximate the gap to the next point in ln N, without paying for a logarithm."""
    return 2.0 * (sizes[left + 1] - sizes[left]) / (sizes[left + 1] + sizes[left])


@helper()
def _dips(sizes: Floats, values: Floats, k: int, threshold: float) -> bool:
    """Tell whether the slope after point k is much gentler than those on either side."""
    before = values[k, HEIGHT] - values[k - 1, HEIGHT]
    own = values[k + 1, HEIGHT] - values[k, HEIGHT]
    after = values[k + 2, HEIGHT] - values[k + 1, HEIGHT]
    if min(abs(before), abs(after)) <= threshold or (before > 0.0) != (after > 0.0):
        return False
    if abs(own) > threshold and (own > 0.0) != (before > 0.0):
        return False
    before = abs(before) / _log_width(sizes, k - 1)
    own = abs(own) / _log_width(sizes, k)
    after = abs(after) / _log_width(sizes, k + 1)
    return own < min(before, after) and own < _SUSPECT_DIP * (before + after) / 2.0


@kernel()
def _plan(
    points: Points, active: Ints, tolerance: float, grid: Floats, turns: Ints, wanted: Floats
) -> None:
    for row in range(len(active)):
        count = points.counts[active[row]]
        sizes, values = points.sizes[active[row], :count], points.values[active[row], :count]
        threshold, filled = least_change(values, tolerance), 0
        if not _has_settled(values, threshold):
            for size in grid:
                if size > sizes[-2] and filled < _PER_EXTENSION:
                    wanted[row, filled] = size
                    filled += 1
        for turn in turns[: find_turns(values, threshold, turns)[0]]:
            drop = abs(
                2.0 * values[turn, HEIGHT] - values[turn - 1, HEIGHT] - values[turn + 1, HEIGHT]
            )
            if drop > values[turn, ERROR] / 8.0:  # else the top is flat to within rounding
                filled = _want_middle(sizes, turn - 1, wanted[row], filled)
                filled = _want_middle(sizes, turn, wanted[row], filled)
        for k in range(1, count - 3):
            if _dips(sizes, values, k, threshold):
                for left in range(k - 1, k + 2):
                    filled = _want_middle(sizes, left, wanted[row], filled)
