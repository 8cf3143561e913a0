"""What the compiled walkers write down."""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask

NO_VIABLE_START = -1  # in `ends`


class Records(NamedTuple):
    """An entry per walk. `trail`, unless empty, takes each walk's moves one after the other."""

    ends: Ints  # the last genotype's number, or 0 for a model
    heights: Floats
    lengths: Ints
    times: Floats
    arrived: Mask
    trail: Ints


def make_records(count: int, trail: int = 0) -> Records:
    """Make room for `count` walks."""
    ends, lengths = np.zeros(count, np.int64), np.zeros(count, np.int64)
    heights, times, arrived = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    return Records(ends, heights, lengths, times, arrived, np.zeros(trail, np.int64))
