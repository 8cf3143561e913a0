"""The distribution after t mutation events, p(t) = p(0) Pᵗ.

Early times are found by stepping, and small landscapes by squaring P. Late times on a large
landscape use a series. B = (I + γ(I − P))⁻¹ says where a walk is when it is ended at random, after
γ events on average, and applying B is one solve of an absorbing chain. An eigenvalue 1 − λ of P
becomes z = 1 / (1 + γλ), between 0 and 1, and (1 − λ)ᵗ is a smooth function of z. So

    p(t) = Σ_k c_k(t) p(0) T_k(2B − I)

where T_k are the Chebyshev polynomials. Some fifty terms are enough, whatever t is.

This series leaves out the negative eigenvalues of P. They only last where nearly every event moves
the walk, as at N = 1. They are the positive eigenvalues of −P, so a second series adds them.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, offsets_from
from markovland._base.checks import refuse_if_long
from markovland._base.threads import Progress
from markovland.genotypes.neighbours import Neighbours
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.absorption import DENSE_RESCUE_UP_TO, Absorption
from markovland.solvers.krylov import NoConvergenceError
from markovland.solvers.matrices import transition_matrix
from markovland.solvers.ordered import SECONDS_PER_ARC
from markovland.solvers.transitions import Transitions

_SQUARING_UP_TO = 4096  # genotypes
STEPPING_UP_TO = 5000  # events, which cost about as much as one series
_RESTLESS_SECONDS = 10.0
_LEAST_RATIO, _SHARED_SPAN = 8.0, 8  # t / γ lies between 8 and 64, so several t share a series
_NODES, _USUAL_TERMS, _MOST_TERMS = 512, 55, 250
_LAST_TERM, _LARGEST_TERM = 3e-11, 1e3
_DECAYED = 72.0  # what happens this often before time t has left no trace by then


def distributions(
    chain: Transitions,
    start: Floats,
    times: Sequence[int],
    workers: int,
    progress: Progress | None,
) -> Iterator[Floats]:
    """Yield the distribution over genotypes at each of the ascending `times`."""
    matrix, count = transition_matrix(chain), chain.count
    per_step, per_series = seconds_per_step(matrix), _series_seconds(chain)
    # Where a second series is needed, its solves are slow, so stepping pays for longer.
    patience = _RESTLESS_SECONDS if _restless_steps(matrix, max(times[-1], 1)).nnz else 1.0
    steps_only = not chain.timed or times[-1] * per_step < patience or _may_circle(matrix, times)
    early = [time for time in times if steps_only or time <= STEPPING_UP_TO]
    groups = _sharing_a_series(times[len(early) :])
    stepping = float(max(early, default=0)) * per_step
    seconds = stepping + len(groups) * per_series
    squaring = 5e-11 * times[-1].bit_length() * (count**3 + 2.5 * len(times) * count**2)
    if count <= _SQUARING_UP_TO and squaring < seconds:
        yield from by_squaring(matrix.toarray(), start, times)
        return
    task = f"Following {count:,} genotypes for {times[-1]:,} mutation events"
    if chain.timed:  # an adaptive walk soon comes to rest
        refuse_if_long(seconds, task, "Ask for fewer or earlier times, or for stationary().")

    def report(before: float, part: float) -> Callable[[float], None]:
        """Return a function that tells which share of one part of the work is done."""
        return lambda share: (
            progress
            and progress(  # type: ignore[return-value]
                int(1000 * (before + share * part) / seconds) if seconds else 1000, 1000
            )
        )

    if early:
        yield from _by_stepping(matrix, start, early, chain.timed, report(0.0, stepping))
    for k, group in enumerate(groups):
        tell = report(stepping + k * per_series, per_series)
        yield from _by_series(chain, matrix, start, group, workers, tell)


def seconds_per_step(matrix: Any) -> float:
    """Estimate the time of one product with a sparse matrix."""
    return float(1.2e-9 * matrix.nnz + 6e-6)


def _series_seconds(chain: Transitions) -> float:
    peaks = int(chain.arrays.peak_mask("cross").sum())
    solves = 4 * _USUAL_TERMS + peaks / 16
    return solves * (SECONDS_PER_ARC * chain.arrays.arc_count + 1e-3)


def _sharing_a_series(times: Sequence[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for time in times:
        if not groups or time > _SHARED_SPAN * groups[-1][0]:
            groups.append([])
        groups[-1].append(time)
    return groups


def _by_stepping(
    matrix: Any, state: Floats, times: Sequence[int], timed: bool, tell: Callable[[float], None]
) -> Iterator[Floats]:
    forward, now, last, second_last = matrix.T.tocsr(), 0, None, None
    for time in times:
        while now < time:
            second_last, last, state, now = last, state, forward @ state, now + 1
            # Without waiting times there are no slow modes, so a repeat is for good.
            if not timed and second_last is not None and np.abs(state - second_last).sum() < 1e-15:
                now += (time - now) // 2 * 2
            if not now % 64:
                tell(now / times[-1])
        yield state / state.sum()
    tell(1.0)


def by_squaring(power: Floats, start: Floats, times: Sequence[int]) -> Floats:
    """Return a distribution per time, from one start or from a row of starts for each."""
    states = np.broadcast_to(start, (len(times), len(power))).copy()
    with np.errstate(under="ignore"):
        for bit in range(times[-1].bit_length()):
            due = [k for k, time in enumerate(times) if time >> bit & 1]
            states[due] = states[due] @ power
            power = power @ power
            # Without this, rounding in the row sums would double with each squaring.
            power /= power.sum(axis=1, keepdims=True)
    return states


def _by_series(
    chain: Transitions,
    matrix: Any,
    start: Floats,
    times: list[int],
    workers: int,
    tell: Callable[[float], None],
) -> Iterator[Floats]:
    mean_life, staying = times[0] / _LEAST_RATIO, np.maximum(1 - chain.leaving, 0.0)
    weights = _chebyshev_weights(times, mean_life)

    def series(of: Transitions, first: Floats, killing: Floats) -> Floats:
        killed, copies = replace(of, killing=killing + 1 / mean_life), of.count // chain.count
        absorption = Absorption(killed, workers=workers, rescue_up_to=copies * DENSE_RESCUE_UP_TO)
        ending = absorption.waits / mean_life
        return _chebyshev_vectors(
            lambda v: ending * absorption.solve(v, transposed=True)[0], first, weights, tell
        )

    slow, alternating = series(chain, start, np.zeros(chain.count)), None
    if _restless_steps(matrix, times[0]).nnz:
        # −P has negative entries. So we follow two copies of the landscape, where each move
        # changes the copy and staying ends the walk. The copies' difference then evolves by −P.
        first = np.concatenate([start, np.zeros(chain.count)])
        both = series(_in_two_copies(chain), first, np.tile(2 * staying, 2))
        alternating = both[:, : chain.count] - both[:, chain.count :]
    for time, coefficients in zip(times, weights, strict=True):
        state = coefficients[: len(slow)] @ slow
        if alternating is not None:
            state += (-1) ** (time % 2) * (coefficients[: len(alternating)] @ alternating)
        np.maximum(state, 0.0, out=state)
        yield state / state.sum()
    tell(1.0)


def _chebyshev_weights(times: list[int], mean_life: float) -> Floats:
    """Return a row per time, of the coefficients of (1 − λ)^t as a function of 2z − 1."""
    from scipy.fft import dct

    rates = np.tan(np.pi * (np.arange(_NODES) + 0.5) / (2 * _NODES)) ** 2 / mean_life  # λ
    with np.errstate(divide="ignore", under="ignore"):
        values = np.exp(np.outer(np.array(times, float), np.log1p(-np.minimum(rates, 1.0))))
    weights = dct(values, axis=1) / _NODES
    weights[:, 0] /= 2
    return np.asarray(weights)


def _chebyshev_vectors(
    resolvent: Callable[[Floats], Floats],
    first: Floats,
    weights: Floats,
    tell: Callable[[float], None],
) -> Floats:
    """Return T_k(2B − I) times `first`, for k = 0, 1, … until the terms vanish; else raise."""
    vectors, terms = [first, 2 * resolvent(first) - first], [1.0, 1.0]
    for k in itertools.count(2):
        vectors.append(4 * resolvent(vectors[-1]) - 2 * vectors[-1] - vectors[-2])
        terms.append(float(np.abs(weights[:, k]).max() * np.abs(vectors[-1]).sum()))
        tell(min(k / _USUAL_TERMS, 0.99))
        if max(terms[-4:]) < _LAST_TERM:
            break
        if k == _MOST_TERMS or terms[-1] > _LARGEST_TERM:
            raise NoConvergenceError(
                "The series for these late times did not converge. Ask for earlier times, or for "
                "stationary()."
            )
    return np.array(vectors)


def _restless_steps(matrix: Any, time: int) -> Any:
    """Return the steps among the genotypes where a walk would hardly ever stay put by `time`."""
    restless = matrix.diagonal() < _DECAYED / time
    steps = matrix[restless][:, restless]
    steps.setdiag(0.0)
    steps.eliminate_zeros()
    return steps


def _may_circle(matrix: Any, times: Sequence[int]) -> bool:
    """Tell whether walks may go round a one-way loop in lockstep, which no series describes."""
    from scipy.sparse.csgraph import connected_components

    late = next((time for time in times if time > STEPPING_UP_TO), None)
    if late is None or not (usual := _restless_steps(matrix, late) > _DECAYED / late).nnz:
        return False
    one_way, loops = (usual > usual.T).tocoo(), connected_components(usual, connection="strong")[1]
    return bool((loops[one_way.row] == loops[one_way.col]).any())


def _in_two_copies(chain: Transitions) -> Transitions:
    """Return the chain on two copies of the landscape, with every arc leading to the other copy."""
    arrays, indices = chain.arrays, chain.neighbours.indices
    crossing = Neighbours(
        offsets_from(np.tile(chain.neighbours.degrees(), 2)),
        np.concatenate([indices + np.int32(chain.count), indices]),
    )
    rates = arrays.rates.select(np.tile(np.arange(len(indices)), 2))
    doubled = FitnessArrays(np.tile(arrays.fitness, 2), crossing, arrays.mutations, rates=rates)
    return replace(chain, arrays=doubled, stopped=np.tile(chain.stopped, 2))
