"""The table of peaks."""

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import helper, kernel
from markovland.landscape.graph import LandscapeLike, as_landscape, genotype_index
from markovland.landscape.terrain import PEAK_KINDS, PLATEAU, SHELF, Terrain
from markovland.topography.basins import basin_sizes
from markovland.topography.paths import maximal_paths

_PEAKS_PER_SWEEP = 256


def peaks(landscape: LandscapeLike, *, plateaus: str = "stop") -> pd.DataFrame:
    """Describe every peak, from the highest down; `plateaus="cross"` leaves shelves out.

    Returns
    -------
    pandas.DataFrame
        Indexed by genotype, with these columns:

        - `fitness`, `rank` (equal peaks share one) and `is_global`;
        - `kind`: strict, plateau, shelf or isolated;
        - `plateau`: a number that connected, equally fit peaks share, and `plateau_size`, the
          number of genotypes at that level, peaks or not;
        - `paths`: accessible paths that end here, as exact integers;
        - `basin`: genotypes whose greedy walk ends here, the peak included;
        - `reach`: genotypes with a strictly uphill path to here, the peak included;
        - `prominence`: the least drop on the way to a higher peak; infinite if there is no way.

    Examples
    --------
    >>> peaks(ml.example("B"))[["fitness", "paths", "basin", "reach"]]
              fitness  paths  basin  reach
    genotype
    010         2.767      4    6.0      6
    101         1.569      4    2.0      6
    """
    landscape = as_landscape(landscape)
    terrain = landscape._terrain
    rows = np.flatnonzero(terrain.peak_mask(plateaus))
    fitness, kinds = terrain.fitness[rows], terrain.kinds[rows]
    levels, sizes = rows, np.ones(len(rows), dtype=np.int64)
    if np.isin(kinds, (PLATEAU, SHELF)).any():
        levels = terrain.level_sets[rows]
        sizes = np.bincount(terrain.level_sets)[levels]
    table = pd.DataFrame(
        {
            "fitness": fitness,
            "rank": pd.Series(fitness).rank(method="min", ascending=False).astype(np.int64),
            "is_global": fitness == fitness.max(),
            "kind": np.array(PEAK_KINDS, dtype=object)[kinds],
            "plateau": levels,
            "plateau_size": sizes,
            "paths": pd.Series(maximal_paths(terrain).exact(rows), dtype=object),
            "basin": basin_sizes(terrain, plateaus),
            "reach": _reach(terrain, rows),
            "prominence": np.where(kinds == SHELF, 0.0, fitness - _saddles(terrain)[rows]),
        }
    ).set_axis(genotype_index(landscape, rows))
    table = table.sort_values(["fitness", "genotype"], ascending=[False, True])
    table["plateau"] = pd.factorize(table["plateau"])[0] + 1
    return table


def _reach(terrain: Terrain, rows: Ints) -> Ints:
    """Count the genotypes below each peak, by passing a bit per peak down the slopes."""
    counts = np.zeros(len(rows), dtype=np.int64)
    words = min(-(-len(rows) // 64), _PEAKS_PER_SWEEP // 64)
    bits = np.zeros((terrain.count, words), dtype=np.uint64)
    sweep = _spread_down.sized(terrain.arc_count * words * -(-len(rows) // _PEAKS_PER_SWEEP))
    for first in range(0, len(rows), _PEAKS_PER_SWEEP):
        batch = rows[first : first + _PEAKS_PER_SWEEP]
        places = np.arange(len(batch), dtype=np.uint64)
        bits[batch, places // np.uint64(64)] = np.uint64(1) << (places % np.uint64(64))
        tallies = np.zeros((8 * words, 256), dtype=np.int64)
        sweep(*terrain.below, terrain.order, bits, tallies)
        has_bit = np.arange(256)[:, None] >> np.arange(8) & 1
        counts[first : first + len(batch)] = (tallies @ has_bit).ravel()[: len(batch)]
    return counts


@kernel()
def _spread_down(offsets: Ints, below: Ints, order: Ints, bits: Ints, tallies: Ints) -> None:
    """Tally the bytes of every genotype's bits, and leave all bits clear."""
    words = bits.shape[1]
    for rank in range(len(order) - 1, -1, -1):
        row = order[rank]
        for k in range(words):
            word = bits[row, k]
            if not word:
                continue
            for other in below[offsets[row] : offsets[row + 1]]:
                bits[np.uint32(other), k] |= word
            for byte in range(8):
                tallies[8 * k + byte, (word >> np.uint64(8 * byte)) & np.uint64(255)] += 1
            bits[row, k] = 0


def _saddles(terrain: Terrain) -> Floats:
    """Return, for each peak, the highest level at which it is joined to a higher one."""
    parents = np.full(terrain.count, -1, dtype=np.int32)
    rivals = np.arange(terrain.count, dtype=np.int32)
    saddles = np.full(terrain.count, -np.inf)
    flood = _lower_the_water.sized(2 * terrain.arc_count)
    flood(*terrain.neighbours, terrain.fitness, terrain.order, parents, rivals, saddles)
    return saddles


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
