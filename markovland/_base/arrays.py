"""Array types, and the attribute cache that holds derived arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

EPSILON = float(np.finfo(np.float64).eps)
SCATTER = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, which spreads keys evenly

if TYPE_CHECKING:
    from functools import cached_property as lazy
else:

    class lazy:
        """`functools.cached_property` without Python 3.11's lock, which all instances share."""

        def __init__(self, compute):
            self.compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.compute.__name__] = self.compute(instance)
            return value


def aligned_zeros(size: int) -> Floats:
    """Return zeros that begin on a cache line, so that no eight of them straddle two."""
    padded = np.zeros(size + 8)
    return padded[-padded.ctypes.data // 8 % 8 :][:size]


def number_keys(keys: Ints) -> tuple[Ints, Mask]:
    """Number distinct 64-bit keys in order of appearance, and mark where each first appears.

    On millions of distinct keys, this takes a fraction of the time of a sort or of pandas.
    """
    rows = np.arange(len(keys), dtype=np.int32)
    waiting, firsts, unsigned = rows, rows.copy(), keys.view(np.uint64)
    own, factor = unsigned, SCATTER
    while len(waiting):
        # Equal keys fall into one slot. Its first row settles those like it; the rest go again.
        bits = len(waiting).bit_length()
        slots = own * np.uint64(factor)
        slots >>= np.uint64(64 - bits)
        earliest = np.full(1 << bits, len(keys), dtype=np.int32)
        np.minimum.at(earliest, slots.view(np.int64), waiting)
        found = earliest[slots.view(np.int64)]
        del slots, earliest
        later = np.flatnonzero(found != waiting)
        waiting, own, found = waiting[later], own[later], found[later]
        firsts[waiting] = found
        unlike = np.flatnonzero(unsigned[found] != own)
        waiting, own, factor = waiting[unlike], own[unlike], factor * SCATTER % 2**64
        firsts[waiting] = waiting
    if (is_first := firsts == rows).all():
        return rows, is_first
    return (np.cumsum(is_first, dtype=np.int32) - 1)[firsts], is_first


def offsets_from(counts: Ints) -> Ints:
    """Return where each of a run of groups begins, followed by the end of the last."""
    offsets = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def reduce_groups(operation: np.ufunc, values: Floats, offsets: Ints, empty: float) -> Floats:
    """Reduce each group of consecutive values; a group without any gives `empty`."""
    result = np.full(len(offsets) - 1, empty, dtype=np.float64)
    filled = offsets[1:] > offsets[:-1]
    if filled.any():
        result[filled] = operation.reduceat(values, offsets[:-1][filled])
    return result


__all__ = [
    "EPSILON",
    "SCATTER",
    "Floats",
    "Ints",
    "Mask",
    "Texts",
    "aligned_zeros",
    "lazy",
    "number_keys",
    "offsets_from",
    "reduce_groups",
]
