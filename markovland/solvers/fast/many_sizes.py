"""The visits of a Moran or Wright-Fisher walk, at size after size of a large landscape.

It solves (I − Q)ᵀ v = p. With R_ij the rate from i to j and R_i their sum, that is

    v_j = p_j + Σ_i R_ij v_i / R_i

A sweep goes through the genotypes from least to most fit. Each takes up the mass that climbs to it,
and passes on what falls from it. Mass that falls arrives after the sweep has passed, so it is the
new residual r. The iteration is v ← v + sweep(r), for as long as that shrinks r fifty times over.
Then BiCGSTAB takes over, with the sweep as its preconditioner.

Walks spend most of their steps among equally fit genotypes (a "level") and among the fittest
sixteenth (the "top"), and these have few of the edges. So a sweep repeats its work within each
level, and within the top, until they are nearly settled. Far fewer sweeps are then needed.
"""

import math
import queue
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import helper, kernel
from markovland.landscape.arrays import FitnessArrays
from markovland.solvers.fast.ranked_edges import Edges, RankedEdges, Window
from markovland.solvers.krylov import TARGET_RESIDUAL, bicgstab, reduce_residual
from markovland.solvers.ordered import LEFT_IN_TOP
from markovland.solvers.transitions import per_mutation_event

# A sweep may leave 0.05 / N of a level's mass unsettled, but never has to do better than 1e-4.
_LEFT_IN_LEVEL, _LEAST_LEFT_IN_LEVEL = 0.05, 1e-4
_MOST_LEVEL_PASSES = 30
_FAST = 0.02  # a sweep counts as fast if it leaves at most this share of the residual


class _State(NamedTuple):
    """What a sweep works on, by rank."""

    inverse: Floats  # of the total rate, and 0 where walks stop
    neutral: float  # the fixation probability between equals
    tolerance: float  # the share of a level's mass that a sweep may leave unsettled
    visits: Floats
    scaled: Floats  # visits × inverse, so that a step's mass is this times its rate
    left: Floats  # mass that arrived after the sweep had passed: the residual


class ManySizes:
    """Solves one landscape at finite sizes, for the rule of one kernel, on any thread."""

    def __init__(self, arrays: FitnessArrays, rule: int, stopped: Mask, target: float) -> None:
        self._arrays, self._edges, self._target = arrays, RankedEdges(arrays, rule), target
        self._stopped = stopped[self._edges.order]
        self._spare_room: queue.SimpleQueue[Floats] = queue.SimpleQueue()

    def solve(
        self, size: float, start: Floats, guess: Floats | None
    ) -> tuple[Floats, float, Floats]:
        """Return the visits, their residual, and the chances of leaving in one mutation event."""
        edges = self._edges
        try:
            room = self._spare_room.get_nowait()  # new memory costs as much as filling it
        except queue.Empty:
            room = edges.room_for_windows()
        windows, totals = edges.weigh(size, room)
        totals[self._stopped] = 0.0
        visits, error = _System(edges, windows, totals, size).solve(
            start.take(edges.order),
            None if guess is None else guess.take(edges.order),
            self._target,
        )
        self._spare_room.put(room)
        leaving = per_mutation_event(totals.take(edges.rank), self._arrays)
        return visits.take(edges.rank), error, leaving


class _System:
    """(I − Q)ᵀ v = b at one size, by rank."""

    def __init__(
        self, edges: RankedEdges, windows: tuple[Window, Window], totals: Floats, size: float
    ) -> None:
        self._edges, count = edges, len(totals)
        self._rest, self._top = (edges.rest, windows[0]), (edges.top, windows[1])
        inverse = np.divide(1.0, totals, out=np.zeros(count), where=totals > 0)
        self._state = _State(
            inverse,
            1 / size,
            max(_LEFT_IN_LEVEL / size, _LEAST_LEFT_IN_LEVEL),
            *np.empty((3, count)),
        )

    def solve(self, start: Floats, guess: Floats | None, target: float) -> tuple[Floats, float]:
        """Return the visits and a bound on their summed residual, for a start that sums to 1."""
        visits = np.zeros(len(start)) if guess is None else guess
        image, residual, before = np.empty(len(start)), start, math.inf
        if guess is not None:
            self._apply_system(guess, image)
            residual = start - image
        # While plain sweeps converge fast, they are cheaper than BiCGSTAB.
        while target < (size := _total(residual)) < before:
            visits += self._sweep(residual, image)
            residual, before = residual - image, size * _FAST
        return bicgstab(
            self._apply_system,
            start,
            total=True,
            target=target,
            preconditioned=self._sweep,
            guess=visits,
            guess_residual=residual,
        )

    def _sweep(self, entering: Floats, image: Floats) -> Floats:
        """Return visits v that nearly solve the system for `entering`, and write (I − Q)ᵀ v."""
        edges, state, top = self._edges, self._state, self._edges.first_top
        levels = edges.levels[: edges.first_top_level + 1]
        _sweep_levels(*self._rest, edges.level, levels, state, entering)
        if top < len(entering):
            _add_climbing(*self._rest, state, top, into_top := entering[top:].copy())
            target = max(LEFT_IN_TOP * _total(into_top), TARGET_RESIDUAL / 100)
            state.visits[top:] = reduce_residual(self._sweep_top, into_top, target)
            state.scaled[top:] = state.visits[top:] * state.inverse[top:]
            state.left[top:] = into_top
            _add_falling(*self._rest, state, top)
        np.subtract(entering, state.left, out=image)
        return state.visits

    def _sweep_top(self, entering: Floats, image: Floats) -> Floats:
        edges, state = self._edges, self._state
        levels = edges.levels[edges.first_top_level :]
        _sweep_levels(*self._top, edges.level, levels, state, entering)
        np.subtract(entering, state.left[edges.first_top :], out=image)
        return state.visits[edges.first_top :]

    def _apply_system(self, visits: Floats, image: Floats) -> None:
        """Write (I − Q)ᵀ times the visits to `image`."""
        state = self._state
        np.multiply(visits, state.inverse, out=state.scaled)
        np.negative(visits, out=state.left)
        _add_all_steps(*self._rest, state, 0)
        _add_all_steps(*self._top, state, self._edges.first_top)
        _add_drifting(self._edges.level, state)
        np.negative(state.left, out=image)


def _total(values: Floats) -> float:
    return float(np.abs(values).sum())


@helper("contract")
def _climbing(edges: Edges, window: Window, scaled: Floats, row: int) -> float:
    """Return the mass that steps up to a genotype."""
    first, stop = np.uint64(window.indptr[row]), np.uint64(window.indptr[row + 1])
    near, mass = np.uint64(edges.indptr[row + 1]) - (stop - first), 0.0
    for edge in range(np.uint64(edges.indptr[row]), near):
        mass += edges.rates[edge] * scaled[np.uint32(edges.indices[edge])]
    for k in range(stop - first):
        mass += window.up[first + k] * scaled[np.uint32(edges.indices[near + k])]
    return mass


@helper("contract")
def _fall(edges: Edges, window: Window, scaled: float, left: Floats, row: int) -> None:
    """Add a genotype's steps down to what is `left` at their ends."""
    first, stop = np.uint64(window.indptr[row]), np.uint64(window.indptr[row + 1])
    near = np.uint64(edges.indptr[row + 1]) - (stop - first)
    for k in range(stop - first):
        left[np.uint32(edges.indices[near + k])] += window.down[first + k] * scaled


@helper("contract")
def _drift(level: Edges, scaled: float, left: Floats, row: int) -> None:
    """Add a genotype's steps to its equals to what is `left` there."""
    for edge in range(np.uint64(level.indptr[row]), np.uint64(level.indptr[row + 1])):
        left[np.uint32(level.indices[edge])] += level.rates[edge] * scaled


@kernel()
def _sweep_levels(
    edges: Edges, window: Window, level: Edges, levels: Ints, state: _State, entering: Floats
) -> None:
    """Carry mass up through these levels; `entering` begins with the first of them."""
    inverse, neutral, tolerance, visits, scaled, left = state
    for k in range(len(levels) - 1):
        first, stop, level_mass = levels[k], levels[k + 1], 0.0
        if stop == first + 1:
            mass = entering[first - levels[0]] + _climbing(edges, window, scaled, first)
            visits[first], scaled[first], left[first] = mass, mass * inverse[first], 0.0
            _fall(edges, window, mass * inverse[first], left, first)
            continue
        for row in range(first, stop):
            mass = entering[row - levels[0]] + _climbing(edges, window, scaled, row)
            visits[row], left[row] = 0.0, mass
            level_mass += abs(mass)
        for _ in range(_MOST_LEVEL_PASSES):
            for row in range(first, stop):
                mass, left[row] = left[row], 0.0
                visits[row] += mass
                _drift(level, mass * inverse[row] * neutral, left, row)
            unsettled = 0.0
            for row in range(np.uint64(first), np.uint64(stop)):
                unsettled += abs(left[row])
            if unsettled <= tolerance * level_mass:
                break
        for row in range(first, stop):
            scaled[row] = visits[row] * inverse[row]
            _fall(edges, window, scaled[row], left, row)


@kernel()
def _add_climbing(edges: Edges, window: Window, state: _State, first: int, out: Floats) -> None:
    for k in range(len(out)):
        out[k] += _climbing(edges, window, state.scaled, first + k)


@kernel()
def _add_falling(edges: Edges, window: Window, state: _State, first: int) -> None:
    for row in range(first, len(state.left)):
        _fall(edges, window, state.scaled[row], state.left, row)


@kernel()
def _add_all_steps(edges: Edges, window: Window, state: _State, first: int) -> None:
    for row in range(first, len(state.left)):
        state.left[row] += _climbing(edges, window, state.scaled, row)
        _fall(edges, window, state.scaled[row], state.left, row)


@kernel()
def _add_drifting(level: Edges, state: _State) -> None:
    for row in range(len(state.left)):
        _drift(level, state.scaled[row] * state.neutral, state.left, row)
