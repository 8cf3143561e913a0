"""Sifting out the genotypes that have no neighbour at a site, which then need not be sorted."""

import numpy as np

from markovland._base.arrays import SCATTER, Ints, Mask
from markovland._base.jit import helper, kernel
from markovland.landscape.sites import Site

_SPARE_BITS = 4  # so that at most one in 16 of a set's bits is set


class Sieve:
    """Keeps sets of fingerprints as a bit each, which a few others share."""

    def __init__(self, sums: Ints) -> None:
        self._sums, self._present = sums, _empty_set(len(sums))
        _add_all(sums, self._present)

    def passed(self, site: Site, weight: Ints) -> Ints:
        """Return the places in `site.rows` of all with a neighbour there, and of a few more."""
        count = len(site.rows)
        resets, passes = np.empty(count, dtype=np.uint64), np.empty(count, dtype=bool)
        _reset(self._sums, site.rows, site.codes, weight, resets)
        _sift(resets, self._present, _empty_set(count), _empty_set(count), passes)
        return np.flatnonzero(passes)


def _empty_set(count: int) -> Ints:
    return np.zeros(1 << max(count.bit_length() + _SPARE_BITS - 3, 0), dtype=np.uint8)


@helper()
def _place(key: np.uint64, words: Ints) -> tuple[int, int]:
    """Return a key's word in a set, and its bit there."""
    mixed = (key ^ (key >> np.uint64(32))) * np.uint64(SCATTER)
    number = np.int64(mixed >> np.uint64(28))
    return int(number >> 3) & (len(words) - 1), 1 << int(number & 7)


@kernel()
def _add_all(keys: Ints, words: Ints) -> None:
    for key in keys:
        word, bit = _place(key, words)
        words[word] |= bit


@kernel()
def _reset(sums: Ints, rows: Ints, codes: Ints, weight: Ints, resets: Ints) -> None:
    for k in range(len(rows)):
        resets[k] = sums[rows[k]] - weight[codes[k]]


@kernel()
def _sift(resets: Ints, present: Ints, once: Ints, twice: Ints, passes: Mask) -> None:
    """Mark the fingerprints that seem to occur twice, or to be a genotype's own."""
    for key in resets:
        word, bit = _place(key, once)
        twice[word] |= once[word] & bit
        once[word] |= bit
    for k in range(len(resets)):
        (word, bit), (own_word, own_bit) = _place(resets[k], twice), _place(resets[k], present)
        passes[k] = (twice[word] & bit) | (present[own_word] & own_bit) != 0
