"""The sweep of `ordered.py` for eight targets at once, which fill one cache line per genotype.

From the fittest genotype down, it sets x_i ← y + overshoot (y − x_i), where y = Σ_j Q_ij x_j. This
is successive over-relaxation, and with no overshoot it is a Gauss-Seidel sweep.
"""

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import kernel
from markovland._base.lanes import LANES, if_less, load, magnitude, spread, store
from markovland.solvers.positive import NEGLIGIBLE


@kernel()
def pull_block(
    indptr: Ints,
    indices: Ints,
    jumps: Floats,
    stopped: Mask,
    values: Floats,
    overshoot: float,
    changes: Floats,
) -> None:
    """Sweep from the top down, and write each lane's greatest relative change to `changes`.

    Each value moves on by `overshoot` times its change. The `stopped` genotypes keep theirs.
    """
    change, one, two = spread(0.0), np.uint64(1), np.uint64(2)
    for row in range(len(indptr) - 2, -1, -1):
        if stopped[row]:
            continue
        first, arc = np.uint64(indptr[row]), np.uint64(indptr[row + 1])
        even, odd = spread(0.0), spread(0.0)  # two sums, which the processor can work on at once
        while arc > first + one:
            arc -= two
            odd += jumps[arc + one] * load(values, np.int64(indices[arc + one]) * LANES)
            even += jumps[arc] * load(values, np.int64(indices[arc]) * LANES)
        if arc > first:
            odd += jumps[first] * load(values, np.int64(indices[first]) * LANES)
        total = even + odd
        step = total - load(values, row * LANES)
        moved = magnitude(step) / if_less(total, NEGLIGIBLE, NEGLIGIBLE, total)
        change = if_less(change, moved, moved, change)
        total += overshoot * step
        store(values, row * LANES, if_less(magnitude(total), 1e-20 * NEGLIGIBLE, 0.0, total))
    store(changes, 0, change)
