"""Basins of attraction: where each genotype's greedy walk ends."""

from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, offsets_from
from markovland._base.jit import kernel
from markovland.chains.absorption import Absorption
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, genotype_index
from markovland.landscape.neighbours import Neighbours
from markovland.landscape.terrain import SHELF, Terrain
from markovland.walks.adaptive import GreedyWalk

_NEGLIGIBLE_SHARE = 1e-13


def greedy_steps(terrain: Terrain) -> Neighbours:
    """Return each genotype's fittest neighbours, where they are fitter than itself."""
    best, ties = np.empty(terrain.count), np.empty(terrain.count, dtype=np.int64)
    _find_best.sized(terrain.arc_count)(*terrain.neighbours, terrain.fitness, best, ties)
    steps = Neighbours(offsets_from(ties), np.empty(ties.sum(), dtype=np.int32))
    _list_best.sized(terrain.arc_count)(*terrain.neighbours, terrain.fitness, best, *steps)
    return steps


def _crosses_shelves(terrain: Terrain, plateaus: str) -> bool:
    return not terrain.peak_mask(plateaus)[terrain.kinds == SHELF].all()


def basin_sizes(terrain: Terrain, plateaus: str) -> Floats:
    """Return the size of each peak's basin, for the peaks in node order."""
    if _crosses_shelves(terrain, plateaus):
        greedy = Absorption(terrain, GreedyWalk(), plateaus)
        mass = greedy.solve(np.ones(terrain.count), transposed=True)[0]
    else:
        mass = np.ones(terrain.count)
        _drain.sized(2 * terrain.count)(*greedy_steps(terrain), terrain.order, mass)
    sizes = mass[terrain.peak_mask(plateaus)]
    # Twelve digits let three thirds make a whole again.
    scale = 10.0 ** (11 - np.floor(np.log10(sizes)))
    return np.round(sizes * scale) / scale


def basin_shares(terrain: Terrain, plateaus: str) -> Any:
    """Return a sparse matrix of the share of each genotype (row) in each peak's basin (column)."""
    from scipy.sparse import csr_array, diags_array, vstack

    peaks = terrain.peak_mask(plateaus)
    if _crosses_shelves(terrain, plateaus):
        greedy = Absorption(terrain, GreedyWalk(), plateaus)
        numbers = np.arange(terrain.count)
        columns = (greedy.expected(1.0 * (numbers == peak)) for peak in numbers[peaks])
        rows = [csr_array(np.where(c > _NEGLIGIBLE_SHARE, c, 0.0)[None, :]) for c in columns]
        return vstack(rows).T.tocsr()
    best = greedy_steps(terrain)
    weights = 1.0 / np.repeat(best.degrees(), best.degrees())
    steps = csr_array((weights, best.targets, best.offsets), shape=(terrain.count,) * 2)
    steps = (steps + diags_array(peaks.astype(np.float64))).tocsr()
    while not peaks[steps.indices].all():
        steps = steps @ steps  # twice as many steps each time
    return steps[:, np.flatnonzero(peaks)]


def main_basins(landscape: Landscape, plateaus: str) -> Ints:
    """Return the peak that has the largest share of each genotype; the higher one if tied."""
    terrain = landscape._terrain
    shares = basin_shares(terrain, plateaus).tocoo()
    peaks = np.flatnonzero(terrain.peak_mask(plateaus))
    by_name = np.argsort(np.argsort(np.array(landscape._genotypes.names(peaks), dtype=object)))
    keys = -by_name[shares.col], terrain.fitness[peaks][shares.col], shares.data.round(9)
    order = np.lexsort((*keys, shares.row))
    last_of_row = np.diff(shares.row[order], append=terrain.count) > 0
    return peaks[shares.col[order][last_of_row]]


def basins(landscape: LandscapeLike, *, plateaus: str = "stop") -> pd.DataFrame:
    """Return the `peak` at which each genotype's greedy walk ends, indexed by genotype.

    A genotype with several equally fit best neighbours may have a row for each of several peaks,
    with its `share` in each, so the result does not depend on the order of the rows.

    Examples
    --------
    >>> basins(ml.example("B")).groupby("peak")["share"].sum().to_dict()
    {'010': 6.0, '101': 2.0}
    """
    landscape = as_landscape(landscape)
    shares = basin_shares(landscape._terrain, plateaus).sorted_indices().tocoo()
    peaks = genotype_index(landscape, np.flatnonzero(landscape._terrain.peak_mask(plateaus)))
    columns = {"peak": peaks[shares.col], "share": shares.data}
    return pd.DataFrame(columns, index=landscape.genotypes[shares.row])


@kernel()
def _find_best(offsets: Ints, targets: Ints, fitness: Floats, best: Floats, ties: Ints) -> None:
    for row in range(len(fitness)):
        top, count = fitness[row], 0
        for arc in range(offsets[row], offsets[row + 1]):
            offer = fitness[targets[arc]]
            count = 1 if offer > top else count + (offer == top)
            top = max(top, offer)
        best[row], ties[row] = top, count if top > fitness[row] else 0


@kernel()
def _list_best(
    offsets: Ints, targets: Ints, fitness: Floats, best: Floats, places: Ints, chosen: Ints
) -> None:
    for row in range(len(fitness)):
        place, arc = places[row], offsets[row]
        while place < places[row + 1]:
            chosen[place] = targets[arc]
            place += fitness[targets[arc]] == best[row]
            arc += 1


@kernel()
def _drain(offsets: Ints, targets: Ints, order: Ints, mass: Floats) -> None:
    for row in order:
        for arc in range(offsets[row], offsets[row + 1]):
            mass[targets[arc]] += mass[row] / (offsets[row + 1] - offsets[row])
