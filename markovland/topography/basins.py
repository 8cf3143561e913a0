"""Basins of attraction: where each genotype's greedy walk ends."""

from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.jit import kernel
from markovland.genotypes.neighbours import Neighbours
from markovland.landscape.arrays import SHELF, FitnessArrays
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    genotype_index,
    parts_of,
    plateau_rule,
    with_proteins,
)
from markovland.solvers.absorption import Absorption
from markovland.solvers.positive import LIFT
from markovland.solvers.transitions import find_transitions
from markovland.walks.adaptive import GreedyWalk

_NEGLIGIBLE_SHARE = 1e-13


def greedy_steps(arrays: FitnessArrays) -> Neighbours:
    """Return each genotype's fittest neighbours, where they are fitter than itself."""
    indptr = np.zeros(arrays.count + 1, dtype=np.int64)
    indices = np.empty(arrays.arc_count // 2 + 1, dtype=np.int32)  # at most half lead up
    _keep_best.sized(2 * arrays.arc_count)(*arrays.neighbours, arrays.fitness, indptr, indices)
    return Neighbours(indptr, indices[: indptr[-1]])


def _crosses_shelves(arrays: FitnessArrays, plateaus: str) -> bool:
    return not arrays.peak_mask(plateaus)[arrays.kinds == SHELF].all()


def _greedy_chain(arrays: FitnessArrays) -> Absorption:
    """Return the greedy walk across shelves, on the few arcs that it takes."""
    taken = np.flatnonzero(find_transitions(arrays, GreedyWalk(), "cross").jumps)
    return Absorption(find_transitions(arrays.on_arcs(taken), GreedyWalk(), "cross"))


def basin_sizes(arrays: FitnessArrays, plateaus: str) -> Floats:
    """Return the size of each peak's basin, for the peaks in node order."""
    if _crosses_shelves(arrays, plateaus):
        mass = _greedy_chain(arrays).solve(np.ones(arrays.count), transposed=True)[0]
    else:
        mass = np.ones(arrays.count)
        _drain.sized(2 * arrays.count)(*greedy_steps(arrays), arrays.order, mass)
    sizes = mass[arrays.peak_mask(plateaus)]
    # Twelve digits let three thirds make a whole again.
    scale = 10.0 ** (11 - np.floor(np.log10(sizes)))
    return np.round(sizes * scale) / scale


def basin_shares(arrays: FitnessArrays, plateaus: str) -> Any:
    """Return a sparse matrix of the share of each genotype (row) in each peak's basin (column)."""
    from scipy.sparse import csr_array, diags_array, hstack

    peaks = arrays.peak_mask(plateaus)
    if _crosses_shelves(arrays, plateaus):
        blocks = _greedy_chain(arrays).hitting_blocks(np.flatnonzero(peaks), None)
        least = LIFT * _NEGLIGIBLE_SHARE
        columns = [csr_array(np.where(hits > least, hits, 0.0)) / LIFT for _, hits in blocks]
        return hstack(columns, format="csr")
    best = greedy_steps(arrays)
    weights = 1.0 / np.repeat(best.degrees(), best.degrees())
    steps = csr_array((weights, best.indices, best.indptr), shape=(arrays.count,) * 2)
    steps = (steps + diags_array(peaks.astype(np.float64))).tocsr()
    while not peaks[steps.indices].all():
        steps = steps @ steps  # twice as many steps each time
    return steps[:, np.flatnonzero(peaks)]


def main_basins(landscape: Landscape, plateaus: str) -> Ints:
    """Return the peak that has the largest share of each genotype; the higher one if tied."""
    arrays = parts_of(landscape).arrays
    shares = basin_shares(arrays, plateaus).tocoo()
    peaks = np.flatnonzero(arrays.peak_mask(plateaus))
    by_name = np.argsort(
        np.argsort(np.array(parts_of(landscape).genotypes.names(peaks), dtype=object))
    )
    keys = -by_name[shares.col], arrays.fitness[peaks][shares.col], shares.data.round(9)
    order = np.lexsort((*keys, shares.row))
    last_of_row = np.diff(shares.row[order], append=arrays.count) > 0
    return peaks[shares.col[order][last_of_row]]


def basins(landscape: LandscapeLike, *, plateaus: str | None = None) -> pd.DataFrame:
    """Return the `peak` at which each genotype's greedy walk ends, indexed by genotype.

    A genotype with several equally fit best neighbours may have a row for each of several peaks,
    with its `share` in each, so the result does not depend on the order of the rows.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Returns
    -------
    pandas.DataFrame
        The columns `peak` and `share`, indexed by genotype.

    Examples
    --------
    >>> basins(ml.example("B")).groupby("peak")["share"].sum().to_dict()
    {'010': 6.0, '101': 2.0}
    """
    landscape = as_landscape(landscape)
    plateaus = plateau_rule(landscape, plateaus)
    shares = basin_shares(parts_of(landscape).arrays, plateaus).sorted_indices().tocoo()
    peaks = genotype_index(
        landscape, np.flatnonzero(parts_of(landscape).arrays.peak_mask(plateaus))
    )
    columns = {"peak": peaks[shares.col], "share": shares.data}
    return with_proteins(
        pd.DataFrame(columns, landscape.genotypes[shares.row]), landscape, shares.row
    )


@kernel()
def _keep_best(indptr: Ints, indices: Ints, fitness: Floats, places: Ints, kept: Ints) -> None:
    place = 0
    for row in range(len(fitness)):
        top, others = fitness[row], indices[indptr[row] : indptr[row + 1]]
        for other in others:
            top = max(top, fitness[np.uint32(other)])
        for other in others:
            kept[np.uint64(place)] = other
            place += (fitness[np.uint32(other)] == top) & (top > fitness[row])
        places[row + 1] = place


@kernel()
def _drain(indptr: Ints, indices: Ints, order: Ints, mass: Floats) -> None:
    for row in order:
        for arc in range(indptr[row], indptr[row + 1]):
            mass[indices[arc]] += mass[row] / (indptr[row + 1] - indptr[row])
