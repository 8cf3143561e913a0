"""Sparse transition and jump matrices, and the bridge to PyDTMC."""

from collections.abc import Callable
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland._base.errors import MarkovlandError
from markovland.chains.steps import arc_matrix, find_steps, require_chain_memory
from markovland.landscape.graph import Landscape
from markovland.landscape.terrain import Terrain
from markovland.walks.base import Walk

_PYDTMC_UP_TO = 5000  # genotypes


def jump_matrix(terrain: Terrain, walk: Walk, plateaus: str, stopped: Mask) -> Any:
    """Return the embedded chain; a genotype that is never left stays where it is."""
    require_chain_memory(terrain, 36)
    moves = arc_matrix(terrain.neighbours, find_steps(terrain, walk, plateaus, stopped).jumps)
    return _with_diagonal(moves, (np.diff(moves.indptr) == 0).astype(np.float64))


def transition_matrix(terrain: Terrain, walk: Walk, plateaus: str, stopped: Mask) -> Any:
    """Return the chain per mutation event; for a walk without time, that per step."""
    if not walk._timed:
        return jump_matrix(terrain, walk, plateaus, stopped)
    require_chain_memory(terrain, 36)
    jumps, totals = find_steps(terrain, walk, plateaus, stopped)
    leaving = totals / max(terrain.mutations, 1)
    with np.errstate(under="ignore"):
        jumps *= np.repeat(leaving, terrain.neighbours.degrees())
    return _with_diagonal(arc_matrix(terrain.neighbours, jumps), np.maximum(1 - leaving, 0.0))


def _with_diagonal(matrix: Any, diagonal: Floats) -> Any:
    from scipy.sparse import diags_array

    matrix = (matrix + diags_array(diagonal)).tocsr()
    matrix.sort_indices()
    return matrix


def pydtmc_chain(landscape: Landscape, matrix: Callable[[], Any]) -> Any:
    """Return a `pydtmc.MarkovChain` whose states are the genotypes."""
    if not 2 <= len(landscape) <= _PYDTMC_UP_TO:
        raise MarkovlandError(
            f"PyDTMC is dense and takes 2 to {_PYDTMC_UP_TO:,} genotypes here, not "
            f"{len(landscape):,}. Use transition_matrix() or absorbing(), which are sparse."
        )
    from pydtmc import MarkovChain

    return MarkovChain(matrix().toarray(), list(landscape))
