"""The visits of a Moran or Wright-Fisher walk at eight sizes at once, one in each vector lane.

It solves (I − Q)ᵀ v = p. Number the genotypes from least to most fit, and split Qᵀ = L + U into the
steps up and the steps down. A pass upwards applies (I − L)⁻¹ exactly, and a pass downwards applies
(I − U)⁻¹. With both as preconditioners (symmetric Gauss-Seidel), BiCGSTAB solves A x = b, where

    A = (I − L)⁻¹ (I − L − U) (I − U)⁻¹,     b = (I − L)⁻¹ p,     v = (I − U)⁻¹ x
    A x = v + (I − L)⁻¹ (x − v)                                                       (1)

By (1), a product reads each rate only once (Eisenstat 1981). The residual of the original system is
(I − L) times that of this one. No column of L sums to more than 1, so it is at most twice as large.

Each edge is stored once, in the row of its fitter end. Those in the window of the least size (see
`ranked_edges.py`) get eight rates up and eight down. That takes 128 bytes, so this method pays only
while the rates stay near the processor's cache. The other edges keep their one limiting rate.

The iteration is that of `krylov.py`, with its own α, β and ω in each lane.
"""

import queue

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Ints, Mask, aligned_zeros, offsets_from
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, Lanes, if_less, lane_sum, load, magnitude, spread, store
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.fast.ranked_edges import least_ratio
from markovland.solvers.transitions import per_mutation_event
from markovland.walks.compiled import fixation_from_terms
from markovland.walks.population import selection_terms

_ATTEMPTS, _MOST_ITERATIONS = 3, 400
_X, _VISITS, _RISEN, _R, _P, _V, _T, _INVERSE, _TOTALS, _VECTORS = range(10)  # the rows of `work`
_UP, _DOWN = (
    0,
    3,
)  # in `terms`, each is followed by the step's |expm1(−x)| and its mutation's weight


class EightSizes:
    """Solves one landscape for the rule of one kernel, on any thread."""

    def __init__(self, arrays: FitnessArrays, rule: int, stopped: Mask) -> None:
        self._arrays, self._rule, order, count = arrays, rule, arrays.order, arrays.count
        self._rank = np.empty(count, dtype=np.int32)
        self._rank[order] = np.arange(count, dtype=np.int32)
        higher = np.repeat(self._rank, arrays.neighbours.degrees())
        lower = self._rank.take(arrays.neighbours.indices)
        arcs = np.flatnonzero(lower < higher)
        arcs = arcs.take(np.argsort(higher.take(arcs).astype(np.int64) * count + lower.take(arcs)))
        lower, higher = lower.take(arcs), higher.take(arcs)
        self._rows = offsets_from(np.bincount(higher, minlength=count)), lower.view(np.uint32)
        self._fitness, moves = arrays.fitness[order], ~stopped[order]
        low, high = self._fitness.take(lower), self._fitness.take(higher)
        self._terms = terms = np.empty((6, len(arcs)))
        for k, source, pair in ((_UP, lower, (low, high)), (_DOWN, higher, (high, low))):
            terms[k], terms[k + 1] = selection_terms(rule, *pair)
            terms[k + 2] = moves.take(source)
            if arrays.bias is not None:
                terms[k + 2] *= arrays.bias.chances(arcs, reverse=k == _UP)
        self._limits = terms[_UP + 1] * terms[_UP + 2]
        self._shadows = np.random.default_rng(0).random((_ATTEMPTS, count))
        self._spare_room: queue.SimpleQueue[Floats] = queue.SimpleQueue()

    def solve(
        self, sizes: list[float], start: Floats, target: float
    ) -> list[tuple[Floats, float, Floats]]:
        """Return for each size the visits, their residual's bound, and the chances of leaving."""
        arrays, cut = self._arrays, _VECTORS * self._arrays.count * LANES
        try:
            room = self._spare_room.get_nowait()  # new memory costs as much as filling it
        except queue.Empty:
            room = aligned_zeros(cut + 2 * len(self._limits) * LANES)
        work, rates = room[:cut].reshape(_VECTORS, -1), room[cut:].reshape(2, -1)
        work[_X] = work[_TOTALS] = 0.0
        ratio = least_ratio(arrays, self._rule, min(sizes))
        lowest = np.searchsorted(self._fitness, ratio * self._fitness)
        window, errors = np.zeros(arrays.count + 1, dtype=np.int64), np.empty(LANES)
        edges = *self._rows, self._limits, window, rates[0], rates[1]
        _weigh(*edges, self._terms, lowest, np.resize(np.array(sizes, float), LANES), work)
        _solve(*edges, start.take(arrays.order), self._shadows, target / 2, work, errors)
        visits, totals = (
            work[k].reshape(-1, LANES).take(self._rank, axis=0).T.copy() for k in (_VISITS, _TOTALS)
        )
        self._spare_room.put(room)
        leaving = per_mutation_event(totals, arrays)
        return [(visits[k], 2 * float(errors[k]), leaving[k]) for k in range(len(sizes))]


@kernel()
def _weigh(
    indptr: Ints,
    lower: Ints,
    limits: Floats,
    window: Ints,
    up: Floats,
    down: Floats,
    terms: Floats,
    lowest: Ints,
    sizes: Floats,
    work: Floats,
) -> None:
    """Weigh each row's edges from the rank `lowest` on, which are its window, and sum all rates."""
    size, totals, filled = load(sizes, 0), work[_TOTALS], 0
    for row in range(len(lowest)):
        falling = spread(0.0)
        for edge in range(indptr[row], indptr[row + 1]):
            rate, place = spread(limits[edge]), np.int64(lower[edge]) * LANES
            if lower[edge] >= lowest[row]:
                x, top = spread(terms[_DOWN, edge]), spread(terms[_DOWN + 1, edge])
                rate = fixation_from_terms(x, top, size)
                # So small a rate cannot matter, and its products would be slow subnormal numbers.
                rate = if_less(rate, 1e-100, 0.0, rate * terms[_DOWN + 2, edge])
                store(down, filled * LANES, rate)
                falling += rate
                x, top = spread(terms[_UP, edge]), spread(terms[_UP + 1, edge])
                rate = fixation_from_terms(x, top, size) * terms[_UP + 2, edge]
                store(up, filled * LANES, rate)
                filled += 1
            store(totals, place, load(totals, place) + rate)
        store(totals, row * LANES, falling)  # its steps up are added when their rows come
        window[row + 1] = filled
    for k in range(0, len(totals), LANES):
        store(work[_INVERSE], k, _quotient(spread(1.0), load(totals, k)))


@helper()
def _quotient(top: Lanes, bottom: Lanes) -> Lanes:
    """Divide, but give 0 in a lane that has stopped or broken down."""
    return if_less(1e-300, magnitude(bottom), top / bottom, 0.0)


@helper(inline=False)
def _apply(
    indptr: Ints,
    lower: Ints,
    limits: Floats,
    window: Ints,
    up: Floats,
    down: Floats,
    start: Floats,
    weight: float,
    work: Floats,
    source: int,
    image: int,
) -> None:
    """Write A x − `weight` b by equation (1), where x and the result are rows of `work`."""
    x, out, visits, risen = work[source], work[image], work[_VISITS], work[_RISEN]
    inverse = work[_INVERSE]
    for k in range(0, len(x), LANES):
        store(visits, k, load(x, k))
    for row in range(len(start) - 1, -1, -1):
        mass = load(visits, row * LANES) * load(inverse, row * LANES)
        edge, own = indptr[row + 1], window[row + 1]
        while own > window[row]:
            edge, own = edge - 1, own - 1
            place = np.int64(lower[np.uint64(edge)]) * LANES
            store(visits, place, load(visits, place) + load(down, own * LANES) * mass)
    for row in range(len(start)):
        here, shift = load(visits, row * LANES), indptr[row + 1] - window[row + 1]
        mass = load(x, row * LANES) - here - weight * start[row]
        for far in range(np.uint64(indptr[row]), np.uint64(shift + window[row])):
            mass += limits[far] * load(risen, np.int64(lower[far]) * LANES)
        for own in range(window[row], window[row + 1]):
            place = np.int64(lower[np.uint64(shift + own)]) * LANES
            mass += load(up, own * LANES) * load(risen, place)
        store(risen, row * LANES, mass * load(inverse, row * LANES))
        store(out, row * LANES, here + mass)


@kernel()
def _solve(
    indptr: Ints,
    lower: Ints,
    limits: Floats,
    window: Ints,
    up: Floats,
    down: Floats,
    start: Floats,
    shadows: Floats,
    target: float,
    work: Floats,
    errors: Floats,
) -> None:
    """Iterate from x = 0 until each lane's summed residual is below `target`, or gives up.

    The vector r holds A x − b. The last product is on x, which leaves its visits in `work`.
    """
    x, r, p, v, t = work[_X], work[_R], work[_P], work[_V], work[_T]
    for attempt in range(len(shadows) + 1):
        _apply(indptr, lower, limits, window, up, down, start, 1.0, work, _X, _R)
        shadow = shadows[attempt % len(shadows)]
        size = rho = rounding = spread(0.0)
        for row in range(len(start)):
            own = load(r, row * LANES)
            store(p, row * LANES, own)
            size, rho = size + magnitude(own), rho + own * shadow[row]
            rounding += EPSILON * magnitude(load(work[_VISITS], row * LANES))
        store(errors, 0, size + rounding)
        active = if_less(8.0 * rounding, size, if_less(target, size, 1.0, 0.0), 0.0)
        if attempt == len(shadows) or not lane_sum(active):
            return
        for _ in range(_MOST_ITERATIONS):
            _apply(indptr, lower, limits, window, up, down, start, 0.0, work, _P, _V)
            alpha = spread(0.0)
            for row in range(len(start)):
                alpha += load(v, row * LANES) * shadow[row]
            alpha, size = active * _quotient(rho, alpha), spread(0.0)
            for k in range(0, len(x), LANES):
                own = load(r, k) - alpha * load(v, k)
                store(x, k, load(x, k) - alpha * load(p, k))
                store(r, k, own)
                size += magnitude(own)
            active = if_less(0.7 * target, size, active, 0.0)
            if not lane_sum(active):
                break
            _apply(indptr, lower, limits, window, up, down, start, 0.0, work, _R, _T)
            mixed = square = spread(0.0)
            for k in range(0, len(x), LANES):
                own = load(t, k)
                mixed, square = mixed + own * load(r, k), square + own * own
            omega, before = active * _quotient(mixed, square), rho
            size = rho = spread(0.0)
            for row in range(len(start)):
                k = row * LANES
                store(x, k, load(x, k) - omega * load(r, k))
                own = load(r, k) - omega * load(t, k)
                store(r, k, own)
                size, rho = size + magnitude(own), rho + own * shadow[row]
            active = if_less(0.7 * target, size, active, 0.0)
            if not lane_sum(active):
                break
            beta = _quotient(rho * alpha, before * omega)
            for k in range(0, len(x), LANES):
                store(p, k, load(r, k) + beta * (load(p, k) - omega * load(v, k)))
