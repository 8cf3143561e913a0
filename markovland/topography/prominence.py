"""How far a walk must descend from each peak to get to a higher one."""

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper, kernel
from markovland.landscape.terrain import Terrain


def saddles(terrain: Terrain) -> Floats:
    """Return, for each peak, the highest level at which it is joined to a higher one."""
    parents = np.full(terrain.count, -1, dtype=np.int32)
    rivals = np.arange(terrain.count, dtype=np.int32)
    levels = np.full(terrain.count, -np.inf)
    flood = _lower_the_water.sized(2 * terrain.arc_count)
    flood(*terrain.neighbours, terrain.fitness, terrain.order, parents, rivals, levels)
    return levels


@helper()
def _summit(parents: Ints, row: int) -> int:
    while parents[row] != row:
        parents[row] = parents[parents[row]]
        row = parents[row]
    return row


@kernel()
def _lower_the_water(
    offsets: Ints,
    targets: Ints,
    fitness: Floats,
    order: Ints,
    parents: Ints,
    rivals: Ints,
    saddles: Floats,
) -> None:
    """Merge islands from the top down. `rivals` rings together an island's equal summits."""
    for rank in range(len(order) - 1, -1, -1):
        row = high = order[rank]
        parents[row] = row
        for arc in range(offsets[row], offsets[row + 1]):
            if parents[targets[arc]] < 0:
                continue
            low = _summit(parents, targets[arc])
            if low == high:
                continue
            if fitness[low] > fitness[high]:
                low, high = high, low
            parents[low] = high
            if fitness[low] == fitness[high]:
                rivals[low], rivals[high] = rivals[high], rivals[low]
                continue
            summit = low
            while saddles[summit] == -np.inf:
                saddles[summit], summit = fitness[row], rivals[summit]
