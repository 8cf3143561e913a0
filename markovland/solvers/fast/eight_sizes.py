"""The visits of a Moran or Wright-Fisher walk at eight sizes at once, one in each vector lane.

It solves (I − Q)ᵀ v = p. Number the genotypes from least to most fit, and split Qᵀ = L + U into the
steps up and the steps down. A pass upwards applies (I − wL)⁻¹ exactly, and a pass downwards applies
(I − wU)⁻¹. With both as preconditioners (symmetric over-relaxation), BiCGSTAB solves A x = b, where

    A = w (I − wL)⁻¹ (I − L − U) (I − wU)⁻¹,     b = w (I − wL)⁻¹ p,     v = (I − wU)⁻¹ x
    A x = v + (I − wL)⁻¹ (x − (2 − w) v)                                               (1)

By (1), a product reads each rate only once (Eisenstat 1981). The factor w is 1 where walks only
climb, since one pass is then the whole solution. Let d be the chance that the next step goes down,
averaged over all genotypes. Then

    w = 1 + 0.6 d²                                                                     (2)

which saved a tenth of the products on three real landscapes. It can spoil convergence where walks
climb for thousands of steps in a row. The residual shows that, and the general path takes over.

The residual of the original system is (I − wL) / w times that of this one. No column of L sums to
more than 1, so it is at most twice as large.

Each edge is stored once, in the row of its fitter end. Those in the window of the least size (see
`ranked_edges.py`) get eight rates up and eight down. That takes 128 bytes, so this method pays only
while the rates stay near the processor's cache. The other edges keep their one limiting rate.

The iteration is that of `krylov.py`, with its own α, β and ω in each lane. Let s be the residual
halfway through an iteration, and t = A s. As shadow·s = 0, the next ρ is −ω shadow·t. So β is known
before the new residual is, and one pass over the vectors finishes the iteration:

    β = −α shadow·t / ρ                                                                (3)
"""

import queue
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Ints, Mask, aligned_zeros, offsets_from
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, Lanes, if_less, lane_sum, load, magnitude, spread, store
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.fast.ranked_edges import least_ratio
from markovland.solvers.transitions import per_mutation_event
from markovland.walks.compiled import fixation_both_ways
from markovland.walks.population import selection_terms

_ATTEMPTS, _MOST_ITERATIONS = 3, 400

# The rows of `work`: x, v, BiCGSTAB's residual r, its direction, A × that direction, and t.
# `_SCALES` has w over each genotype's total rate, which turns its rates into entries of wL and wU.
_X, _VISITS, _R, _DIRECTION, _IMAGE, _T, _SCALES, _TOTALS, _VECTORS = range(9)

# The rows of `terms`: a step's x, its |expm1(−x)| and the weight of its mutation, up and down.
_X_UP, _TOP_UP, _WEIGHT_UP, _X_DOWN, _TOP_DOWN, _WEIGHT_DOWN = range(6)


class _Edges(NamedTuple):
    """Compressed rows of less fit neighbours, in ascending rank, with their rates."""

    indptr: Ints
    lower: Ints
    limits: Floats  # the rate up at N = ∞
    window: Ints  # the offsets of each row in `up` and `down`, which cover its last edges
    up: Floats
    down: Floats
    relaxation: Floats  # w, in each lane


class _Found(NamedTuple):
    """Where a solve puts its results, with a row per size and a column per genotype."""

    rank: Ints  # of the genotype in each column, as the columns are in node order
    visits: Floats  # holds the guesses at first
    totals: Floats  # of each genotype's rates
    errors: Floats  # each lane's summed residual


class EightSizes:
    """Solves one landscape for the rule of one kernel, on any thread."""

    def __init__(self, arrays: FitnessArrays, rule: int, stopped: Mask) -> None:
        self._arrays, self._rule, order, count = arrays, rule, arrays.order, arrays.count
        rank = np.empty(count, dtype=np.int32)
        rank[order] = np.arange(count, dtype=np.int32)
        higher = np.repeat(rank, arrays.neighbours.degrees())
        lower = rank.take(arrays.neighbours.indices)
        arcs = np.flatnonzero(lower < higher)
        arcs = arcs.take(np.argsort(higher.take(arcs).astype(np.int64) * count + lower.take(arcs)))
        lower, higher = lower.take(arcs), higher.take(arcs)
        self._rows = offsets_from(np.bincount(higher, minlength=count)), lower.view(np.uint32)
        self._fitness, moves = arrays.fitness[order], ~stopped[order]
        low, high = self._fitness.take(lower), self._fitness.take(higher)
        self._terms = terms = np.empty((6, len(arcs)))
        terms[_X_UP], terms[_TOP_UP] = selection_terms(rule, low, high)
        terms[_X_DOWN], terms[_TOP_DOWN] = selection_terms(rule, high, low)
        terms[_WEIGHT_UP], terms[_WEIGHT_DOWN] = moves.take(lower), moves.take(higher)
        if arrays.bias is not None:
            terms[_WEIGHT_UP] *= arrays.bias.chances(arcs, reverse=True)
            terms[_WEIGHT_DOWN] *= arrays.bias.chances(arcs, reverse=False)
        self._limits = terms[_TOP_UP] * terms[_WEIGHT_UP]
        self._rank = rank.view(np.uint32)
        self._shadows = np.random.default_rng(0).random((_ATTEMPTS, count))
        self._spare_room: queue.SimpleQueue[Floats] = queue.SimpleQueue()

    def solve(
        self,
        sizes: list[float],
        start: Floats,
        target: float,
        guesses: Sequence[Floats | None] = (),
    ) -> list[tuple[Floats, float, Floats]]:
        """Return for each size the visits, their residual's bound, and the chances of leaving.

        It takes up to eight sizes. `guesses` has the visits to begin from at each, or None for 0.
        """
        arrays, cut = self._arrays, _VECTORS * self._arrays.count * LANES
        try:
            room = self._spare_room.get_nowait()  # new memory costs as much as filling it
        except queue.Empty:
            room = aligned_zeros(cut + 2 * len(self._limits) * LANES)
        work, (up, down) = room[:cut].reshape(_VECTORS, -1), room[cut:].reshape(2, -1)
        window = np.zeros(arrays.count + 1, dtype=np.int64)
        edges = _Edges(*self._rows, self._limits, window, up, down, np.empty(LANES))
        ratio = least_ratio(arrays, self._rule, min(sizes))
        in_lanes = np.resize(np.array(sizes, float), LANES)  # spare lanes repeat the first ones
        _weigh(self._rule, edges, self._terms, self._fitness, ratio, in_lanes, work)
        shape = len(sizes), arrays.count
        found = _Found(self._rank, np.empty(shape), np.empty(shape), np.empty(LANES))
        if has_guess := any(guess is not None for guess in guesses):
            for visits, guess in zip(found.visits, guesses, strict=True):
                visits[:] = 0.0 if guess is None else guess
        _solve(edges, start.take(arrays.order), self._shadows, target / 2, has_guess, work, found)
        self._spare_room.put(room)
        leaving = per_mutation_event(found.totals, arrays)
        return list(zip(found.visits, (2 * found.errors).tolist(), leaving, strict=False))


@kernel()
def _weigh(
    rule: int,
    edges: _Edges,
    terms: Floats,
    fitness: Floats,
    ratio: float,
    sizes: Floats,
    work: Floats,
) -> None:
    """Weigh the edges whose ends' fitness has at least this ratio, and set w and the scales."""
    indptr, lower, limits, window, up, down, relaxation = edges
    size, totals, filled, lowest = load(sizes, 0), work[_TOTALS], 0, 0
    falling = work[_SCALES]  # that row holds each genotype's rates down until w is known
    for row in range(len(fitness)):
        while fitness[lowest] < ratio * fitness[row]:
            lowest += 1
        falls = spread(0.0)
        for edge in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            rise, place = spread(limits[edge]), np.int64(lower[edge]) * LANES
            if lower[edge] >= lowest:
                rise, fall = fixation_both_ways(
                    rule,
                    terms[_X_UP, edge],
                    terms[_TOP_UP, edge],
                    terms[_X_DOWN, edge],
                    terms[_TOP_DOWN, edge],
                    size,
                )
                rise = rise * terms[_WEIGHT_UP, edge]
                # So small a rate cannot matter, and its products would be slow subnormal numbers.
                fall = if_less(fall, 1e-100, 0.0, fall * terms[_WEIGHT_DOWN, edge])
                store(up, filled * LANES, rise)
                store(down, filled * LANES, fall)
                falls += fall
                filled += 1
            store(totals, place, load(totals, place) + rise)
        store(totals, row * LANES, falls)  # its steps up are added when their rows come
        store(falling, row * LANES, falls)
        window[row + 1] = filled
    share = spread(0.0)
    for k in range(0, len(totals), LANES):
        inverse = _quotient(spread(1.0), load(totals, k))
        share += load(falling, k) * inverse
        store(work[_SCALES], k, inverse)
    share = share * (1.0 / len(fitness))
    factor = 1.0 + 0.6 * share * share  # equation (2)
    store(relaxation, 0, factor)
    for k in range(0, len(totals), LANES):
        store(work[_SCALES], k, factor * load(work[_SCALES], k))


@helper()
def _quotient(top: Lanes, bottom: Lanes) -> Lanes:
    """Divide, but give 0 in a lane that has stopped or broken down."""
    return if_less(1e-300, magnitude(bottom), top / bottom, 0.0)


@helper(inline=False)
def _sweep_down(edges: _Edges, scales: Floats, visits: Floats, sign: float, out: Floats) -> None:
    """Add `sign` × wU × `visits` to `out`, from the top down.

    If `out` is `visits` itself and `sign` is 1, this applies (I − wU)⁻¹ in place.
    """
    indptr, lower, window, down = edges.indptr, edges.lower, edges.window, edges.down
    for row in range(len(indptr) - 2, -1, -1):
        edge, near, first = indptr[row + 1], window[row + 1], window[row]
        if near == first:  # as most rows are at large sizes
            continue
        mass = sign * load(visits, row * LANES) * load(scales, row * LANES)
        while near > first:
            edge, near = edge - 1, near - 1
            place = np.int64(lower[np.uint64(edge)]) * LANES
            store(out, place, load(out, place) + load(down, near * LANES) * mass)


@helper(inline=False)
def _sweep_up(
    edges: _Edges,
    start: Floats,
    weight: float,
    shadow: Floats,
    work: Floats,
    source: int,
    image: int,
) -> tuple[Lanes, Lanes, Lanes]:
    """Write y = A x − `weight` b by equation (1), and return y·shadow, y·x and y·y.

    x and y are the rows `source` and `image` of `work`, and the row of the visits must hold v.
    A `weight` of 0 gives a product and overwrites v, which spares the cache one vector. A `weight`
    of 1 gives the residual and overwrites the row of t instead.
    """
    indptr, lower, limits, window, up, _, relaxation = edges
    x, out, visits, scales = work[source], work[image], work[_VISITS], work[_SCALES]
    risen = work[_T if weight else _VISITS]
    of_visits, of_start = 2.0 - load(relaxation, 0), weight * load(relaxation, 0)
    with_shadow = with_source = with_itself = spread(0.0)
    for row in range(len(start)):
        here, shift = load(visits, row * LANES), indptr[row + 1] - window[row + 1]
        mass = load(x, row * LANES) - of_visits * here - of_start * start[row]
        for far in range(np.uint64(indptr[row]), np.uint64(shift + window[row])):
            mass += limits[far] * load(risen, np.int64(lower[far]) * LANES)
        for near in range(window[row], window[row + 1]):
            place = np.int64(lower[np.uint64(shift + near)]) * LANES
            mass += load(up, near * LANES) * load(risen, place)
        store(risen, row * LANES, mass * load(scales, row * LANES))
        y = here + mass
        store(out, row * LANES, y)
        with_shadow += y * shadow[row]
        with_source += y * load(x, row * LANES)
        with_itself += y * y
    return with_shadow, with_source, with_itself


@kernel()
def _solve(
    edges: _Edges,
    start: Floats,
    shadows: Floats,
    target: float,
    has_guess: bool,
    work: Floats,
    found: _Found,
) -> None:
    """Iterate until each lane's summed residual is below `target`, or until that lane gives up.

    If `has_guess`, it begins from the visits that are in `found`.
    """
    x, r, directions, visits, scales = (
        work[_X],
        work[_R],
        work[_DIRECTION],
        work[_VISITS],
        work[_SCALES],
    )
    for k in range(len(x)):
        x[k] = visits[k] = 0.0
    if has_guess:
        for node in range(len(start)):
            for lane in range(LANES):
                place = found.rank[node] * LANES + lane
                x[place] = visits[place] = found.visits[lane % len(found.visits), node]
        _sweep_down(edges, scales, visits, -1.0, x)  # x = (I − wU) v
    for attempt in range(len(shadows) + 1):
        shadow = shadows[attempt % len(shadows)]
        rho = _sweep_up(edges, start, 1.0, shadow, work, _X, _R)[0]
        norm = rounding = spread(0.0)
        for k in range(0, len(x), LANES):
            norm += magnitude(load(r, k))
            rounding += EPSILON * magnitude(load(visits, k))
        store(found.errors, 0, norm + rounding)
        active = if_less(8.0 * rounding, norm, if_less(target, norm, 1.0, 0.0), 0.0)
        if attempt == len(shadows) or not lane_sum(active):
            break
        for k in range(0, len(x), LANES):
            store(directions, k, load(r, k))
            store(visits, k, load(r, k))
        _iterate(edges, start, shadow, rho, 0.7 * target, active, work)
        for k in range(0, len(x), LANES):
            store(visits, k, load(x, k))
        _sweep_down(edges, scales, visits, 1.0, visits)
    for node in range(len(start)):
        for lane in range(len(found.visits)):
            place = found.rank[node] * LANES + lane
            found.visits[lane, node], found.totals[lane, node] = visits[place], work[_TOTALS, place]


@helper()
def _iterate(
    edges: _Edges,
    start: Floats,
    shadow: Floats,
    rho: Lanes,
    target: float,
    active: Lanes,
    work: Floats,
) -> None:
    """Run BiCGSTAB in the `active` lanes. Here r holds A x − b, so x's steps are subtracted.

    Memory sets the speed, so each pass over the vectors does all that it can. That includes copying
    the vector of the next product to the row of the visits, where `_sweep_down` turns it into v.
    """
    x, r, t, visits = work[_X], work[_R], work[_T], work[_VISITS]
    directions, images = work[_DIRECTION], work[_IMAGE]
    for _ in range(_MOST_ITERATIONS):
        _sweep_down(edges, work[_SCALES], visits, 1.0, visits)
        image_shadow = _sweep_up(edges, start, 0.0, shadow, work, _DIRECTION, _IMAGE)[0]
        alpha = active * _quotient(rho, image_shadow)
        norm = spread(0.0)
        for k in range(0, len(x), LANES):
            halfway = load(r, k) - alpha * load(images, k)
            store(r, k, halfway)
            store(visits, k, halfway)
            norm += magnitude(halfway)
        active = if_less(target, norm, active, 0.0)
        if not lane_sum(active):
            for k in range(0, len(x), LANES):
                store(x, k, load(x, k) - alpha * load(directions, k))
            return
        _sweep_down(edges, work[_SCALES], visits, 1.0, visits)
        t_shadow, t_r, t_t = _sweep_up(edges, start, 0.0, shadow, work, _R, _T)
        omega = active * _quotient(t_r, t_t)
        beta = active * _quotient(0.0 - t_shadow * alpha, rho)  # equation (3)
        norm = rho = spread(0.0)
        for row in range(len(shadow)):
            k = row * LANES
            halfway, direction = load(r, k), load(directions, k)
            residual = halfway - omega * load(t, k)
            store(x, k, load(x, k) - alpha * direction - omega * halfway)
            direction = residual + beta * (direction - omega * load(images, k))
            store(r, k, residual)
            store(directions, k, direction)
            store(visits, k, direction)
            norm, rho = norm + magnitude(residual), rho + residual * shadow[row]
        active = if_less(target, norm, active, 0.0)
        if not lane_sum(active):
            return
