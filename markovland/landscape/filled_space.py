"""Finding neighbours by trying every mutation, where genotypes fill much of their space."""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Ints
from markovland._base.jit import helper, kernel
from markovland.landscape.neighbours import Neighbours, allocate_neighbours

_ARCS_AT_ONCE = 2048
_BLOCK_BITS = 7  # so that a count within a block of the space fits a byte


class _Counting(NamedTuple):
    """The state of a pass through the genotypes in counting order."""

    sizes: Ints  # of the sites, from the last
    keys: Ints  # ascending
    marks: Ints  # at each key, its number within its block from 1, and 0 elsewhere
    before: Ints  # the number of keys before each block
    moves: Ints  # what each mutation adds to the key in hand


def neighbours_by_counting(keys: Ints, sizes: list[int]) -> Neighbours:
    """Join distinct genotypes, given as numbers whose digits are their alleles at some sites."""
    marks = np.zeros(math.prod(sizes), dtype=np.uint8)
    marks[keys] = 1
    counting = _Counting(
        np.array(sizes[::-1], dtype=np.int64),
        np.flatnonzero(marks.view(bool)),
        marks,
        np.zeros((len(marks) >> _BLOCK_BITS) + 1, dtype=np.int32),
        np.empty(sum(sizes) - len(sizes), dtype=np.int64),
    )
    rows, degrees = np.empty((2, len(keys)), dtype=np.int32)
    _number(counting, keys.view(np.int64), rows)
    _count(counting, rows, degrees)
    neighbours = allocate_neighbours(degrees)
    found = np.empty((_ARCS_AT_ONCE + len(counting.moves), 2), dtype=np.int64)
    _join(counting, rows, found, neighbours.indptr[rows], neighbours.indices)
    return neighbours


@helper()
def _rank(counting: _Counting, key: int) -> int:
    """Return a key's place among the ascending ones."""
    return counting.before[key >> _BLOCK_BITS] + counting.marks[key] - 1


@kernel()
def _number(counting: _Counting, keys: Ints, rows: Ints) -> None:
    """Fill in `marks` and `before`, and list the rows in the order of their keys."""
    for k in range(len(keys)):
        block = counting.keys[k] >> _BLOCK_BITS
        if not k or block != counting.keys[k - 1] >> _BLOCK_BITS:
            counting.before[block] = k
        counting.marks[counting.keys[k]] = k - counting.before[block] + 1
    for row in range(len(keys)):
        rows[_rank(counting, keys[row])] = row


@helper()
def _update_moves(counting: _Counting, k: int) -> None:
    """Go on to the k-th key, in which only the last few digits differ from the one before."""
    rest, last, move, step = counting.keys[k], counting.keys[k - 1], 0, 1
    for size in counting.sizes:
        if k and rest == last:
            break
        own, rest, last = rest % size, rest // size, last // size
        for allele in range(size - 1):
            counting.moves[move + allele] = (allele + (allele >= own) - own) * step
        move, step = move + size - 1, step * size


@kernel()
def _count(counting: _Counting, rows: Ints, degrees: Ints) -> None:
    for k in range(len(counting.keys)):
        _update_moves(counting, k)
        key, degree = counting.keys[k], 0
        for move in counting.moves:
            degree += counting.marks[np.uint64(key + move)] > 0
        degrees[rows[k]] = degree


@kernel()
def _join(counting: _Counting, rows: Ints, found: Ints, firsts: Ints, indices: Ints) -> None:
    """Arcs wait in `found`, so that many scattered reads and writes are under way at once."""
    waiting = 0
    for k in range(len(counting.keys)):
        _update_moves(counting, k)
        key, shift = counting.keys[k], firsts[k] - waiting
        for move in counting.moves:
            # Writing each and keeping some is quicker than a branch that cannot be foreseen.
            found[np.uint64(waiting), 0] = key + move
            found[np.uint64(waiting), 1] = waiting + shift
            waiting += counting.marks[np.uint64(key + move)] > 0
        if waiting + len(counting.moves) > len(found) or k == len(counting.keys) - 1:
            for arc in range(waiting):
                indices[found[arc, 1]] = rows[_rank(counting, found[arc, 0])]
            waiting = 0
