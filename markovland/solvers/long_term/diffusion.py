"""The slowest modes of a reversible chain, which serve as axes for a map of the landscape.

The axes are the right eigenvectors, P r = λ r, with λ nearest to 1. For a reversible chain,
S = I − √π P / √π is symmetric, with the off-diagonal entries −√(P_ij P_ji). Its eigenvectors u
have the eigenvalues 1 − λ, and r = u / √π. Lanczos iteration (ARPACK) finds the least of them.
"""

from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.errors import MarkovlandError
from markovland.solvers.long_term.steady_state import log_stationary
from markovland.solvers.transitions import Transitions, arc_matrix

_DENSE_UP_TO = 1200  # genotypes
_LEAST_GAP = 1e-9  # over the fastest rate; below it, rounding mixes the modes
_RESOLVED = 1e-4  # entries of a unit vector above this have their digits


def diffusion_axes(chain: Transitions, count: int) -> Floats:
    """Return the slowest right eigenvectors r as columns, with Σπr² = 1 / (1 − λ)."""
    from scipy.sparse import diags_array

    logs = log_stationary(chain)
    with np.errstate(under="ignore"):
        rates = chain.jumps * np.repeat(chain.leaving, chain.neighbours.degrees())
        moves, root = arc_matrix(chain.neighbours, rates), np.exp(logs / 2)
        _require_balance(moves, logs, chain)
        roots = moves.sqrt()
    symmetric = (diags_array(chain.leaving) - roots.multiply(roots.T)).tocsr()
    gaps, vectors = _slowest(symmetric, root, count)
    if not gaps[0] > _LEAST_GAP * chain.leaving.max():
        raise _too_stiff()
    known = (root > _RESOLVED) | (np.abs(vectors) > _RESOLVED).any(axis=1)
    axes = np.zeros_like(vectors)
    with np.errstate(all="ignore"):
        axes[known] = vectors[known] / root[known, None]
    if not np.isfinite(axes).all():
        raise _too_stiff()
    for axis, gap in zip(axes.T, gaps, strict=True) if not known.all() else ():
        # Dividing by a tiny √π would blow up the rounding, so there P r = λ r is solved for r.
        rest = diags_array(chain.leaving[~known] - gap) - moves[~known][:, ~known]
        axis[~known] = _solve(rest, moves[~known] @ axis)
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(count)]
    return np.asarray(axes * np.sign(largest) / np.sqrt(gaps))


def _too_stiff() -> MarkovlandError:
    return MarkovlandError(
        "At this population size the slowest modes are too slow to tell apart in double precision. "
        "Use a smaller size, such as Moran(3), or see peak_chain()."
    )


def _require_balance(moves: Any, logs: Floats, chain: Transitions) -> None:
    from scipy.sparse import diags_array

    flows = diags_array(np.exp(logs)) @ moves
    if (abs(flows - flows.T) - 1e-6 * (flows + flows.T)).max() > 1e-250:
        raise MarkovlandError(
            f"Diffusion axes need a reversible chain, and the {chain.rule.title} is not reversible "
            "here. Use Moran, with mutation rates that are reversible."
        )


def _slowest(symmetric: Any, steady: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the least eigenvalues and their vectors, other than zero and the `steady` one."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    size, top = len(steady), 3 * float(symmetric.diagonal().max())
    if size <= _DENSE_UP_TO or 4 * count > size:
        lifted = symmetric.toarray() + top * np.outer(steady, steady)
        return eigh(lifted, subset_by_index=[0, count - 1])  # type: ignore[no-any-return]

    def flipped(x: Floats) -> Floats:
        return np.asarray(top * (x - steady * (steady * x).sum()) - symmetric @ x)

    operator = LinearOperator((size, size), flipped, dtype=np.float64)
    options = {"which": "LA", "ncv": min(max(4 * count, 30), size), "tol": 1e-13, "maxiter": 150}
    try:
        _, vectors = eigsh(operator, count, v0=np.random.default_rng(0).random(size), **options)
    except ArpackNoConvergence as error:
        raise _too_stiff() from error
    gaps = (vectors * (symmetric @ vectors)).sum(axis=0)
    return np.sort(gaps), vectors[:, np.argsort(gaps)]


def _solve(system: Any, rhs: Floats) -> Floats:
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import lgmres

    scale = 1 / np.maximum(np.abs(system.diagonal()), 1e-300)
    solution, failed = lgmres(diags_array(scale) @ system, scale * rhs, rtol=1e-11, maxiter=60)
    if failed:
        raise _too_stiff()
    return np.asarray(solution)
