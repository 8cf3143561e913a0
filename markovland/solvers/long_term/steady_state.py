"""A chain's long-term behaviour: the steady state, and how fast it is approached.

With P the chain per mutation event, the steady state solves π P = π. A reversible walk has a closed
form for it. Otherwise the chain is stopped at its fittest genotype, and π_i / π_top is the time
spent at i between two stays at the top. That takes one relative solve, and no subtraction.

The relaxation time is 1 / min Re(1 − λ), over the eigenvalues λ ≠ 1 of P. At large N this gap is
far below rounding, so we find the largest eigenvalues of the inverse of I − P instead.
"""

import itertools

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.errors import MarkovlandError
from markovland._base.threads import Progress
from markovland.solvers.absorption import Absorption
from markovland.solvers.dense import BeyondDoublesError
from markovland.solvers.transitions import Transitions, connected_parts

_ALL_EIGENVALUES_UP_TO = 300
_KRYLOV_VECTORS = 12


def _components(chain: Transitions) -> tuple[Ints, Mask]:
    """Label the connected parts, and mark the fittest genotype of each."""
    if chain.rule.uphill_only:
        raise MarkovlandError(
            f"The {chain.rule.title} never leaves a peak here, so it has no steady state of its "
            "own. Use first_peak, or a finite N."
        )
    count, labels = connected_parts(chain.neighbours)
    tops, order = np.empty(count, dtype=np.int64), chain.arrays.order
    tops[labels[order]] = order
    return labels, np.isin(np.arange(chain.count), tops)


def _returning(
    chain: Transitions, tops: Mask, workers: int, progress: Progress | None
) -> Absorption:
    """Return the chain that ends at the `tops`, which every genotype must be able to reach."""
    absorption = Absorption(chain.stopping_at(tops), workers=workers, progress=progress)
    if (absorption.stopped != tops).any():
        raise MarkovlandError(
            "With this fixation function some genotypes never reach the fittest, so the steady "
            "state depends on the start. Use distribution() at a late time."
        )
    if np.isinf(absorption.waits).any():
        raise BeyondDoublesError
    return absorption


def stationary(
    chain: Transitions, start: Floats | None, workers: int = 1, progress: Progress | None = None
) -> Floats:
    """Return the long-run distribution; each connected part keeps its share of `start`."""
    labels, tops = _components(chain)
    if start is None and labels.max() > 0:
        raise MarkovlandError(
            f"The landscape falls into {labels.max() + 1:,} unconnected parts, so the steady state "
            'depends on where walks begin. Pass start=, for example start="uniform".'
        )
    top_of = np.empty(labels.max() + 1, dtype=np.int64)
    top_of[labels[tops]] = np.flatnonzero(tops)
    with np.errstate(under="ignore", over="ignore"):
        logs = chain.log_equilibrium(top_of[labels])
        if logs is None:
            weights = _time_between_returns(chain, _returning(chain, tops, workers, progress))
        else:
            weights = np.exp(logs)
        if not np.isfinite(weights).all():
            raise BeyondDoublesError
        shares = np.ones(1) if start is None else np.bincount(labels, weights=start)
        return weights * (shares / np.bincount(labels, weights=weights))[labels]


def log_stationary(chain: Transitions) -> Floats:
    """Return ln π on a connected landscape, beyond the range of doubles if it has a closed form."""
    from scipy.special import logsumexp

    labels, tops = _components(chain)
    if labels.max() > 0:
        raise MarkovlandError(
            f"The landscape falls into {labels.max() + 1:,} unconnected parts, which have no "
            "common steady state. Keep one, as in landscape.subgraph(max("
            "networkx.weakly_connected_components(landscape), key=len))."
        )
    logs = chain.log_equilibrium(np.flatnonzero(tops)[labels])
    with np.errstate(divide="ignore"):
        return np.log(stationary(chain, None)) if logs is None else logs - logsumexp(logs)


def _time_between_returns(chain: Transitions, absorption: Absorption) -> Floats:
    """Return the time spent at each genotype per mutation event at the top of its part."""
    steps = chain.steps_from(absorption.absorbing)
    # The rate of leaving a top may be tiny, so it goes in last.
    unit = float(steps.leaving.max()) or 1.0
    departures = steps.matrix.T @ (steps.leaving / unit)
    visits = absorption.solve(departures, transposed=True, relative=True)[0]
    return np.where(absorption.absorbing, 1.0, visits * (unit * absorption.waits))


def relaxation_time(chain: Transitions, workers: int, progress: Progress | None) -> float:
    """Return one over the spectral gap, in mutation events."""
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

    labels, _ = _components(chain)
    if labels.max() > 0 or chain.count == 1:
        return np.inf if labels.max() > 0 else 0.0
    steady = stationary(chain, None, workers, progress)
    absorption = _returning(chain, np.arange(chain.count) == np.argmax(steady), workers, progress)
    hitting_times, solves = absorption.expected(absorption.waits), itertools.count(1)
    unit = float(hitting_times.max())

    def inverse(x: Floats) -> Floats:
        x = np.ravel(x)
        rewards = absorption.waits / unit * (x - (steady * x).sum())
        solution = absorption.solve(rewards, transposed=False)[0]
        if progress:
            progress(done := next(solves), max(done + 1, 2 * _KRYLOV_VECTORS))
        return solution - (steady * solution).sum()

    with np.errstate(under="ignore"):
        if chain.count <= _ALL_EIGENVALUES_UP_TO:
            values = np.linalg.eigvals(np.array([inverse(x) for x in np.eye(chain.count)]))
        else:
            # The shift makes the tolerance relative to the top eigenvalue, not to each one's own.
            shift = float(np.abs(inverse(hitting_times / unit)).max())
            shape = (chain.count, chain.count)
            operator = LinearOperator(shape, lambda x: inverse(x) + shift * x, dtype=np.float64)
            options = {"ncv": _KRYLOV_VECTORS, "tol": 1e-9, "return_eigenvectors": False}
            guess = np.random.default_rng(0).random(chain.count)
            try:
                values = eigs(operator, k=3, v0=guess, **options) - shift
            except ArpackNoConvergence as error:
                raise MarkovlandError(
                    "The slowest mode of this chain could not be told from the next ones. "
                    "Read the relaxation off mean_fitness() instead."
                ) from error
        values = values[np.abs(values) > 1e-3 * np.abs(values).max()]
        return unit / float((1 / values).real.min())
