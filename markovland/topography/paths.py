"""Accessible paths, on which fitness rises at every step. Counting them never lists them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, offsets_from
from markovland._base.jit import kernel
from markovland._base.memory import require_memory
from markovland.genotypes.neighbours import TOO_LARGE_ADVICE, Neighbours
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
)
from markovland.landscape.lookup import genotype_row
from markovland.solvers.transitions import arc_matrix

_DIGIT_BITS = 32


class PathCounts:
    """Exact counts of the uphill paths from any of the `sources` to each genotype.

    A count is a row of base-2³² digits, so that a compiled loop can add numbers of any size.
    """

    def __init__(self, below: Neighbours, order: Ints, sources: Mask) -> None:
        self._digits, count = (
            np.zeros((len(order), 0), np.int64),
            _count_paths.sized(len(below.indices)),
        )
        while len(order):
            width = self._digits.shape[1]
            require_memory(24.0 * len(sources) * (width + 1), "Counting paths", TOO_LARGE_ADVICE)
            self._digits = np.hstack(
                [self._digits, np.zeros((len(sources), max(width, 1)), np.int64)]
            )
            order = order[count(*below, order, sources, self._digits) :]

    def exact(self, rows: Ints) -> list[int]:
        """Return some counts as Python integers."""
        return [int.from_bytes(row.tobytes(), "little") for row in self._digits[rows].astype("<u4")]

    def weights(self, rows: Ints) -> Floats:
        """Return some counts as floats, on a common scale that is 1 unless they would overflow."""
        digits = self._digits[rows]
        used = np.flatnonzero(digits.any(axis=0)).max(initial=0) + 1
        digits = digits[:, max(used - 24, 0) : used]
        return (digits * 2.0 ** (_DIGIT_BITS * np.arange(digits.shape[1]))).sum(axis=1)

    def positive(self) -> Mask:
        """Mark the genotypes that any path reaches."""
        return np.asarray(self._digits.any(axis=1))

    def without(self, rows: Mask) -> "PathCounts":
        """Set some counts to zero."""
        self._digits *= ~rows[:, None]
        return self


def maximal_paths(arrays: FitnessArrays) -> PathCounts:
    """Count the paths of at least one step that begin where no neighbour is less fit."""
    lows = arrays.below.degrees() == 0
    return PathCounts(arrays.below, arrays.order, lows).without(lows)


def distances_from(landscape: Landscape, row: int) -> Floats:
    """Return Hamming distances, or on an arbitrary graph the fewest steps (inf if unconnected)."""
    if parts_of(landscape).genotypes.has_sites:
        return parts_of(landscape).genotypes.distances(row).astype(np.float64)
    from scipy.sparse.csgraph import dijkstra

    arrays = parts_of(landscape).arrays
    links = arc_matrix(arrays.neighbours, np.ones(arrays.arc_count))
    return dijkstra(links, indices=row, unweighted=True)


def count_paths(landscape: LandscapeLike, source: Any, target: Any, *, direct: bool = False) -> int:
    """Count the paths from `source` to `target` on which fitness rises at every step.

    A path has at least one step, so there is none from a genotype to itself.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    source, target
        The genotypes at the two ends.
    direct
        Whether every step must bring the target one mutation closer.

    Returns
    -------
    int
        The exact count, however large.

    Examples
    --------
    >>> count_paths(ml.example("B"), "001", "010"), count_paths(ml.example("B"), "010", "001")
    (2, 0)
    """
    landscape = as_landscape(landscape)
    first, last, _, counts = _paths_between(landscape, source, target, direct)
    return 0 if first == last else counts.exact(np.array([last]))[0]


def iter_paths(
    landscape: LandscapeLike, source: Any, target: Any, *, direct: bool = False
) -> Iterator[tuple[str, ...]]:
    """Yield, one at a time, the paths that `count_paths` counts.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    source, target
        The genotypes at the two ends.
    direct
        Whether every step must bring the target one mutation closer.

    Returns
    -------
    Iterator
        Of tuples of genotypes, from the source to the target.

    Examples
    --------
    >>> sorted(iter_paths(ml.example("B"), "001", "010"))
    [('001', '000', '010'), ('001', '011', '010')]
    """
    landscape = as_landscape(landscape)
    first, last, arcs, counts = _paths_between(landscape, source, target, direct)
    on_a_path = counts.positive()

    def descend() -> Iterator[tuple[str, ...]]:
        # Going down from the target through genotypes that the source reaches meets no dead end.
        trail: list[int] = []
        pending = [(last, 0)] if first != last and on_a_path[last] else []
        while pending:
            row, depth = pending.pop()
            trail[depth:] = [row]
            if row == first:
                yield tuple(parts_of(landscape).genotypes.names(np.array(trail[::-1])))
                continue
            below = arcs.of(row)
            below = below[on_a_path[below]]
            pending += [(other, depth + 1) for other in below.tolist()]

    return descend()


def _paths_between(
    landscape: Landscape, source: Any, target: Any, direct: bool
) -> tuple[int, int, Neighbours, PathCounts]:
    first, last = (
        genotype_row(landscape, source, "source"),
        genotype_row(landscape, target, "target"),
    )
    arrays = parts_of(landscape).arrays
    arcs = arrays.below
    if direct:
        # Counting looks back from each genotype, so the arcs that stay lead away from the target.
        distances, sources = distances_from(landscape, last), arcs.sources()
        stays = distances[arcs.indices] > distances[sources]
        degrees = np.bincount(sources[stays], minlength=arrays.count)
        arcs = Neighbours(offsets_from(degrees), arcs.indices[stays])
    return first, last, arcs, PathCounts(arcs, arrays.order, np.arange(arrays.count) == first)


@kernel()
def _count_paths(indptr: Ints, below: Ints, order: Ints, sources: Mask, digits: Ints) -> int:
    """Sum the counts below each genotype; return how many were done before digits ran out."""
    for done in range(len(order)):
        row = order[done]
        carry, others = 1 if sources[row] else 0, below[indptr[row] : indptr[row + 1]]
        for k in range(digits.shape[1]):
            for other in others:
                carry += digits[np.uint32(other), k]
            digits[row, k] = carry & ((1 << _DIGIT_BITS) - 1)
            carry >>= _DIGIT_BITS
        if carry:
            return done
    return len(order)
