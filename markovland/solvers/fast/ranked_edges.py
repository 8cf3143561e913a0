"""A landscape's edges, laid out once for solving it at many population sizes.

Genotypes are numbered by rank of fitness. An edge is listed once, in the row of its fitter end, so
one visit to it serves both the step up and the step down.

With x the selection coefficient of a step, a step down fixes with probability at most
exp(−(N − 1)|x|), and a step up differs from its limit at N = ∞ by as little. So at each size, only
the edges between genotypes of similar fitness need new rates. They are that size's "window".
"""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, offsets_from
from markovland._base.jit import kernel
from markovland._base.lanes import LANES
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.transitions import TOP_SHARE
from markovland.walks.compiled import fill_both_ways, limiting_fixation
from markovland.walks.rules import MORAN

_NEGLIGIBLE = 36.0  # e-foldings below a genotype's least possible rate of leaving
_SAMPLE = 2000  # edges
_BATCH = 512  # edges that are weighed together


class Edges(NamedTuple):
    """Compressed rows of neighbours in ascending rank, with what holds for every N.

    `rates` has μ P_fix at N = ∞ from the neighbour to the row. Between equally fit genotypes it
    has μ from the row to the neighbour.
    """

    indptr: Ints
    indices: Ints
    rates: Floats
    kinds: Ints  # of mutation, from the neighbour to the row; empty without a bias


class Window(NamedTuple):
    """The last edges of each row, whose ends are so close in fitness that N matters to them.

    The others have their limiting rate upwards, and none downwards.
    """

    indptr: Ints
    up: Floats
    down: Floats


class RankedEdges:
    """The edges in three sets: `level`, between equals; `top`, among the fittest; and the `rest`.

    A level is a run of equally fit genotypes. `levels` has where each begins, and the top consists
    of those from `first_top_level` on.
    """

    def __init__(self, arrays: FitnessArrays, rule: int) -> None:
        count, self._rule, self._arrays = arrays.count, rule, arrays
        self.order, self._fitness = arrays.order, arrays.fitness[arrays.order]
        self.rank = np.empty(count, dtype=np.int32)
        self.rank[self.order] = np.arange(count, dtype=np.int32)
        self.levels = np.flatnonzero(np.diff(self._fitness, prepend=-np.inf, append=np.inf))
        self.first_top_level = int(np.searchsorted(self.levels, count - count // TOP_SHARE))
        self.first_top = int(self.levels[self.first_top_level])
        kinds, self._shares = np.empty(0, np.uint8), np.ones((2, 1))
        if (bias := arrays.bias) is not None and bias.kinds is not None:
            kinds, self._shares = bias.kinds, bias.chance_tables

        layout = *arrays.neighbours, kinds, self.order, self.rank, self.levels, self.first_top
        _sort_edges(*layout, degrees := np.zeros(3 * count, np.int64), self.rank[:0], kinds[:0])
        indptr = offsets_from(degrees)
        indices = np.empty(indptr[-1], dtype=np.int32)
        kinds = np.empty_like(kinds, shape=len(indices) if len(kinds) else 0)
        _sort_edges(*layout, indptr[:-1].copy(), indices, kinds)
        rates, self._uphill_totals = np.empty(len(indices)), np.zeros(count)
        self.rest, self.top, self.level = (
            Edges(indptr[k * count : (k + 1) * count + 1], indices, rates, kinds) for k in range(3)
        )
        for edges in (self.rest, self.top):
            _fill_limits(rule, self._fitness, self._shares, edges, self._uphill_totals)
        self.level_totals = np.zeros(count)
        _fill_level_rates(self._shares, self.level, self.level_totals)

    def weigh(self, size: float, room: Floats) -> tuple[tuple[Window, Window], Floats]:
        """Return the windows of the `rest` and the `top` at a finite size, and the total rates."""
        cut = self.rest.indptr[-1] + LANES
        windows = (
            Window(np.zeros_like(self.rest.indptr), *room[:, :cut]),
            Window(np.zeros_like(self.top.indptr), *room[:, cut:]),
        )
        ratio = least_ratio(self._arrays, self._rule, size)
        totals = self._uphill_totals + self.level_totals / size
        for edges, window in zip((self.rest, self.top), windows, strict=True):
            _fill_window(
                self._rule, size, ratio, self._fitness, self._shares, edges, window, totals
            )
        return windows, totals

    def room_for_windows(self) -> Floats:
        """Return memory for the windows of any size."""
        return np.zeros((2, self.top.indptr[-1] + 2 * LANES))


def window_share(arrays: FitnessArrays, rule: int, size: float) -> float:
    """Estimate the share of the edges between unequal genotypes that lie in a size's window."""
    low, high = np.sort(arrays.fitness[np.array(arrays.sampled_arcs(_SAMPLE))], axis=0)
    inside = (low < high) & (low >= least_ratio(arrays, rule, size) * high)
    return float(inside.sum() / max((low < high).sum(), 1))


def least_ratio(arrays: FitnessArrays, rule: int, size: float) -> float:
    """Return the ratio of fitness below which a step down is too rare to matter.

    A genotype may be left as slowly as the least μ over N. Its steps down may together have m times
    the greatest μ. So the bound must allow for N, for m and for the spread of the μ.
    """
    if math.isinf(size):
        return 1.0
    rates = np.ones(1) if arrays.bias is None else arrays.bias.forward[arrays.bias.forward > 0]
    folds = _NEGLIGIBLE + math.log(size * arrays.mutations) + np.ptp(np.log(rates))
    reach = float(folds) / (size - 1) if size > 1 else math.inf
    return math.exp(-reach) if rule == MORAN else max(1 - reach / 2, 0.0)


@kernel()
def _sort_edges(
    indptr: Ints,
    indices: Ints,
    kinds: Ints,
    order: Ints,
    rank: Ints,
    levels: Ints,
    first_top: int,
    places: Ints,
    new_indices: Ints,
    new_kinds: Ints,
) -> None:
    """Write the rows of the three sets from their `places` on; without room, only move those."""
    count = len(order)
    for level in range(len(levels) - 1):
        first, stop = levels[level], levels[level + 1]
        uphill_set = count if first >= first_top else 0
        for source in range(first, stop):
            for arc in range(indptr[order[source]], indptr[order[source] + 1]):
                head = rank[np.uint32(indices[arc])]
                if head < first:
                    continue
                row = np.uint64(head + (uphill_set if head >= stop else 2 * count))
                if len(new_indices):
                    new_indices[places[row]] = source
                if len(new_kinds):
                    new_kinds[places[row]] = kinds[arc]
                places[row] += 1


@kernel()
def _fill_limits(rule: int, fitness: Floats, shares: Floats, edges: Edges, totals: Floats) -> None:
    for row in range(len(fitness)):
        for edge in range(np.uint64(edges.indptr[row]), np.uint64(edges.indptr[row + 1])):
            source = np.uint32(edges.indices[edge])
            rate = limiting_fixation(rule, fitness[source], fitness[row])
            if len(edges.kinds):
                rate *= shares[0, edges.kinds[edge]]
            edges.rates[edge] = rate
            totals[source] += rate


@kernel()
def _fill_level_rates(shares: Floats, edges: Edges, totals: Floats) -> None:
    for row in range(len(totals)):
        for edge in range(edges.indptr[row], edges.indptr[row + 1]):
            edges.rates[edge] = shares[1, edges.kinds[edge]] if len(edges.kinds) else 1.0
            totals[row] += edges.rates[edge]


@kernel()
def _fill_window(
    rule: int,
    size: float,
    ratio: float,
    fitness: Floats,
    shares: Floats,
    edges: Edges,
    window: Window,
    totals: Floats,
) -> None:
    """Weigh the edges whose ends' fitness has at least this ratio, and mend `totals` for them."""
    row, lowest, filled = 0, 0, 0
    while row < len(fitness):
        first_row, first = row, filled
        while row < len(fitness) and filled < first + _BATCH:
            while fitness[lowest] < ratio * fitness[row]:
                lowest += 1
            near = stop = edges.indptr[row + 1]
            if not lowest:
                near = edges.indptr[row]
            while near > edges.indptr[row] and edges.indices[near - 1] >= lowest:
                near -= 1
            sources, lows, highs = (
                edges.indices[near:stop],
                window.up[filled:],
                window.down[filled:],
            )
            for k in range(len(sources)):
                lows[k], highs[k] = fitness[np.uint32(sources[k])], fitness[row]
            filled += len(sources)
            row += 1
            window.indptr[row] = filled
        fill_both_ways(rule, size, window.up[first:], window.down[first:], filled - first)
        for head in range(first_row, row):
            up = window.up[window.indptr[head] : window.indptr[head + 1]]
            down, near = window.down[window.indptr[head] :], edges.indptr[head + 1] - len(up)
            sources, limits, falling = edges.indices[near:], edges.rates[near:], 0.0
            if len(edges.kinds):
                kinds = edges.kinds[near:]
                for k in range(len(up)):
                    up[k] *= shares[0, kinds[k]]
                    down[k] *= shares[1, kinds[k]]
            for k in range(len(up)):
                totals[np.uint32(sources[k])] += up[k] - limits[k]
                falling += down[k]
            totals[head] += falling
