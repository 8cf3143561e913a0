"""A chain's sparse matrices.

The jump matrix Q has one step per fixation. The transition matrix has one per mutation event:
P_ij = leaving_i Q_ij, and P_ii = 1 − leaving_i.
"""

from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland.solvers.transitions import Transitions, arc_matrix


def jump_matrix(chain: Transitions) -> Any:
    """Return the embedded chain; a genotype that is never left stays where it is."""
    moves = chain.jump_matrix
    return _with_diagonal(moves, (np.diff(moves.indptr) == 0).astype(np.float64))


def transition_matrix(chain: Transitions) -> Any:
    """Return the chain per mutation event; for a walk without time, that per step."""
    if not chain.timed:
        return jump_matrix(chain)
    chain.require_memory(44)
    with np.errstate(under="ignore"):
        moves = chain.jumps * np.repeat(chain.leaving, chain.neighbours.degrees())
    return _with_diagonal(arc_matrix(chain.neighbours, moves), np.maximum(1 - chain.leaving, 0.0))


def _with_diagonal(matrix: Any, diagonal: Floats) -> Any:
    from scipy.sparse import diags_array

    matrix = (matrix + diags_array(diagonal)).tocsr()
    matrix.sort_indices()
    return matrix
