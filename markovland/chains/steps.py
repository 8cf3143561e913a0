"""Where a walk goes next from each genotype, and how long it waits there."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, offsets_from, reduce_groups
from markovland._base.memory import require_memory
from markovland.landscape.neighbours import TOO_LARGE_ADVICE, Neighbours
from markovland.landscape.terrain import Terrain
from markovland.walks.base import Walk
from markovland.walks.rules import MORAN, WRIGHT_FISHER

_ARCS_PER_BLOCK = 1 << 17
_FAINT = 1e-240  # below this total, some of a genotype's rates may have underflowed


class Steps(NamedTuple):
    """The probability of each arc given a move, and each genotype's total rate of moving."""

    jumps: Floats
    totals: Floats


def has_compiled_fixation(walk: Walk) -> bool:
    """Tell whether kernels can evaluate this walk's fixation probability themselves."""
    return walk._rule in (MORAN, WRIGHT_FISHER)


def require_chain_memory(terrain: Terrain, bytes_per_arc: float, vectors: int = 16) -> None:
    """Refuse a chain that would not fit."""
    size = bytes_per_arc * terrain.arc_count + 8.0 * vectors * terrain.count
    task = f"The chain on {terrain.count:,} genotypes and {terrain.arc_count // 2:,} edges"
    require_memory(size, task, TOO_LARGE_ADVICE)


def find_steps(
    terrain: Terrain, walk: Walk, plateaus: str, stopped: Mask, *, compiled: bool = False
) -> Steps:
    """Weigh every arc, except those that leave a `stopped` genotype."""
    walk._check(terrain.fitness)
    offsets, targets = terrain.neighbours
    steps = Steps(np.empty(len(targets)), np.empty(terrain.count))
    if compiled and has_compiled_fixation(walk):
        from markovland.chains.step_kernel import fill_steps

        fill_steps(terrain, walk, stopped, _FAINT, *steps)
    else:
        cuts = np.searchsorted(offsets[:-1], np.arange(0, len(targets), _ARCS_PER_BLOCK))
        cuts = np.unique(np.concatenate([[0], cuts, [terrain.count]]))
        for first, stop in itertools.pairwise(cuts):
            arcs = slice(offsets[first], offsets[stop])
            local = offsets[first : stop + 1] - offsets[first]
            resident = np.repeat(terrain.fitness[first:stop], np.diff(local))
            mutant = terrain.fitness[targets[arcs]]
            rates = walk._rates(resident, mutant, local) if len(mutant) else mutant
            rates = np.where(np.repeat(stopped[first:stop], np.diff(local)), 0.0, rates)
            steps.jumps[arcs], steps.totals[first:stop] = _normalise(rates, local)
    _mend_faint_rows(terrain, walk, plateaus, ~stopped & (steps.totals < _FAINT), steps)
    return steps


def _normalise(rates: Floats, offsets: Ints) -> tuple[Floats, Floats]:
    totals = reduce_groups(np.add, rates, offsets, 0.0)
    with np.errstate(under="ignore"):
        return rates / np.repeat(np.where(totals > 0, totals, 1.0), np.diff(offsets)), totals


def _mend_faint_rows(terrain: Terrain, walk: Walk, plateaus: str, rows: Mask, steps: Steps) -> None:
    """Settle the next step where rates alone do not: they underflow, or nothing is fitter."""
    if not rows.any():
        return
    degrees = terrain.neighbours.degrees()
    arcs = np.flatnonzero(np.repeat(rows, degrees))
    local = offsets_from(degrees[rows])
    resident = np.repeat(terrain.fitness[rows], degrees[rows])
    mutant = terrain.fitness[terrain.neighbours.targets[arcs]]
    if (logs := walk._log_rates(resident, mutant)) is not None:
        largest = reduce_groups(np.maximum, logs, local, 0.0)
        with np.errstate(under="ignore"):
            scaled = np.exp(logs - np.repeat(largest, degrees[rows]))
            steps.jumps[arcs], totals = _normalise(scaled, local)
            steps.totals[rows] = totals * np.exp(largest)
    elif plateaus == "cross" and walk._uphill_only:
        steps.jumps[arcs], _ = _normalise((mutant == resident).astype(np.float64), local)


def waiting_times(terrain: Terrain, totals: Floats, stopped: Mask) -> Floats:
    """Return the mean number of mutation events that each visit to a genotype lasts."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(stopped, 0.0, max(terrain.mutations, 1) / totals)


def arc_matrix(neighbours: Neighbours, values: Floats) -> Any:
    """Return a sparse matrix with a value per arc, and no stored zeros."""
    from scipy.sparse import csr_array

    count = len(neighbours.offsets) - 1
    small = len(values) < 2**31
    offsets = neighbours.offsets.astype(np.int32) if small else neighbours.offsets
    matrix = csr_array((values, neighbours.targets, offsets), shape=(count, count), copy=True)
    matrix.eliminate_zeros()
    return matrix


def reachable(matrix: Any, seeds: Mask) -> Mask:
    """Mark the genotypes that the matrix's entries lead to from any seed, the seeds included."""
    from scipy.sparse.csgraph import dijkstra

    if not seeds.any():
        return seeds
    rows = np.flatnonzero(seeds)
    return np.isfinite(dijkstra(matrix, indices=rows, unweighted=True, min_only=True))
