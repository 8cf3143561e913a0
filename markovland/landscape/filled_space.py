"""Finding neighbours by trying every mutation, where genotypes fill much of their space."""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Ints, Mask
from markovland._base.jit import helper, kernel
from markovland.landscape.neighbours import Neighbours, allocate_neighbours

_ARCS_AT_ONCE = 2048


class _Counting(NamedTuple):
    """The state of a pass through the genotypes in counting order."""

    sizes: Ints  # of the sites, from the last
    keys: Ints  # ascending
    is_present: Mask
    moves: Ints  # what each mutation adds to the key in hand


def neighbours_by_counting(keys: Ints, sizes: list[int]) -> Neighbours:
    """Join distinct genotypes, given as numbers whose digits are their alleles at some sites."""
    row_at = np.full(np.prod(sizes, dtype=np.int64), -1, dtype=np.int32)
    row_at[keys] = np.arange(len(keys), dtype=np.int32)
    keys = np.flatnonzero(is_present := row_at >= 0)
    moves = np.empty(sum(sizes) - len(sizes), dtype=np.int64)
    counting = _Counting(np.array(sizes[::-1], dtype=np.int64), keys, is_present, moves)
    rows, degrees = row_at[keys], np.empty(len(keys), dtype=np.int32)
    _count(counting, rows, degrees)
    neighbours = allocate_neighbours(degrees)
    found = np.empty((_ARCS_AT_ONCE + len(moves), 2), dtype=np.int64)
    _join(counting, row_at, found, neighbours.indptr[rows], neighbours.indices)
    return neighbours


@helper()
def _update_moves(counting: _Counting, k: int) -> None:
    """Go on to the k-th key, in which only the last few digits differ from the one before."""
    rest, before, move, step = counting.keys[k], counting.keys[k - 1], 0, 1
    for size in counting.sizes:
        if k and rest == before:
            break
        own, rest, before = rest % size, rest // size, before // size
        for allele in range(size - 1):
            counting.moves[move + allele] = (allele + (allele >= own) - own) * step
        move, step = move + size - 1, step * size


@kernel()
def _count(counting: _Counting, rows: Ints, degrees: Ints) -> None:
    for k in range(len(counting.keys)):
        _update_moves(counting, k)
        key, degree = counting.keys[k], 0
        for move in counting.moves:
            degree += counting.is_present[np.uint64(key + move)]
        degrees[rows[k]] = degree


@kernel()
def _join(counting: _Counting, row_at: Ints, found: Ints, firsts: Ints, indices: Ints) -> None:
    """Arcs wait in `found`, so that many scattered reads and writes are under way at once."""
    waiting = 0
    for k in range(len(counting.keys)):
        _update_moves(counting, k)
        key, shift = counting.keys[k], firsts[k] - waiting
        for move in counting.moves:
            # Writing each and keeping some is quicker than a branch that cannot be foreseen.
            found[np.uint64(waiting), 0] = key + move
            found[np.uint64(waiting), 1] = waiting + shift
            waiting += counting.is_present[np.uint64(key + move)]
        if waiting >= _ARCS_AT_ONCE or k == len(counting.keys) - 1:
            for arc in range(waiting):
                indices[found[arc, 1]] = row_at[found[arc, 0]]
            waiting = 0
