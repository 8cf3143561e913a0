"""Finding the best sequence, and proving it, from both ends at once.

From the back: an *ending* is a sequence for the last few periods. Its vector v holds its value from
every state. One period longer, it has v' = r_e + P_e v. An ending is dropped if another is at least
as good from every state. On small landscapes few endings survive, and this alone finishes the job.

From the front: a *beginning* has a distribution p and has collected g. Once it meets the endings,
its best value is g + max_v p · v. Until then, g + max_e p · b_te bounds that value, where

    b_te = r_te + max_e' P_e b_(t+1)e'        with the maximum taken state by state.

This is what one could get by seeing each genotype one period late (Hauskrecht's fast informed
bound). A beginning whose bound is no better than the best sequence so far is dropped. On large
landscapes, where too many endings survive, this does most of the job.

The two sides take turns by the work that they have counted, and not by the clock. So a search that
finishes always takes the same steps, and of equally good sequences it returns the same one.
"""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import kernel
from markovland._base.threads import spans
from markovland.environments.problem import Problem

TIE = 1e-12  # values that differ by less than this share of themselves are equal
_CELLS_PER_BLOCK = 1 << 20  # of beginnings that are handled together
_CELLS_OF_ENDINGS = 1 << 24  # of all endings that are kept
_ENDINGS_PER_TURN = 256
_COST_OF_A_CALL, _COST_OF_A_DENSE_PRODUCT = 2e4, 0.1  # in nanoseconds, like all work here


class Found(NamedTuple):
    """The best sequence so far, and the most that any sequence can give."""

    sequence: tuple[int, ...]
    value: float
    bound: float
    proven: bool


class _Beginnings(NamedTuple):
    """Beginnings of one length. Each has a column of `states`, and a row of the others."""

    states: Floats
    gains: Floats
    sequences: Ints
    bounds: Floats

    def take(self, which: Ints) -> "_Beginnings":
        return _Beginnings(self.states.take(which, axis=1), *(own[which] for own in self[1:]))


def search(
    problem: Problem, guesses: Iterable[Sequence[int]], deadline: float, most_work: float = math.inf
) -> Found:
    """Search until the best is proven, `time.monotonic()` passes the deadline, or work runs out."""
    state = _Search(problem)
    for guess in (*guesses, [allowed[0] for allowed in problem.allowed]):
        state.offer(guess)
    growing, front, back = state.grow_endings(), 0.0, 0.0
    while state.stack and time.monotonic() < deadline and front + back < most_work:
        # The endings get the greater share, because they make every later beginning cheaper.
        if back <= 4 * front and (work := next(growing, 0.0)):
            back += work
        else:
            front += state.advance()
    bounds = [float(own.bounds.max()) for own in state.stack if state.beats(own.bounds).any()]
    return Found(state.best, state.value, max([state.value, *bounds]), not bounds)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._length = problem, len(problem.allowed)
        self._transposed = [move.T for move in problem.moves]
        self.best: tuple[int, ...] = ()
        self.value = -math.inf
        # The endings of the periods from each t on: a row of values, and a sequence, for each.
        self._endings = {self._length: (np.zeros((1, len(problem.start))), np.zeros((1, 0), int))}
        self._bounds: dict[int, Floats] = {}
        self._tighten_bounds()
        nothing, most = np.zeros((1, 0), int), (problem.start @ self._bounds[0]).max(keepdims=True)
        self.stack = [_Beginnings(problem.start[:, None], np.zeros(1), nothing, most)]

    def beats(self, values: Floats) -> Mask:
        """Mark the values that are better than the best so far."""
        return np.asarray(values - TIE * np.abs(values) > self.value)

    def offer(self, sequence: Sequence[int]) -> None:
        """Improve a sequence by changing one period at a time, and keep it if it is the best."""
        problem, sequence, changed = self._problem, list(sequence), True
        while changed:
            later, changed = [np.zeros(len(problem.start))], False
            for t in range(self._length - 1, 0, -1):
                own = sequence[t]
                later.append(problem.rewards[t][own] + problem.moves[own] @ later[-1])
            state, gain = problem.start, 0.0
            for t, rest in enumerate(reversed(later)):
                moved = {e: self._transposed[e] @ state for e in problem.allowed[t]}
                values = {e: gain + state @ problem.rewards[t][e] + moved[e] @ rest for e in moved}
                better = max(values, key=values.__getitem__)
                if values[better] - TIE * abs(values[better]) > values[sequence[t]]:
                    sequence[t], changed = better, True
                state, gain = moved[sequence[t]], gain + state @ problem.rewards[t][sequence[t]]
        if self.beats(np.array(gain)):
            self.best, self.value = tuple(map(int, sequence)), float(gain)

    def _tighten_bounds(self) -> float:
        """Work out b_te again from the longest endings, and return the work."""
        problem, first = self._problem, min(self._endings)
        vectors, sequences = self._endings[first]
        leaders = sequences[:, 0] if sequences.size else np.zeros(1)
        bounds = np.column_stack([vectors[leaders == e].max(axis=0) for e in np.unique(leaders)])
        self._bounds[first] = bounds
        for t in range(first - 1, -1, -1):
            rewards, moves = problem.rewards[t], problem.moves
            columns = [rewards[e] + (moves[e] @ bounds).max(axis=1) for e in problem.allowed[t]]
            self._bounds[t] = bounds = np.column_stack(columns)
        return first * len(problem.moves) * (_COST_OF_A_CALL + len(problem.moves) * problem.cost)

    def grow_endings(self) -> Iterator[float]:
        """Lengthen the endings for as long as they fit in memory, and yield each piece of work."""
        problem, cells = self._problem, 0
        for t in range(self._length - 1, 0, -1):
            (shorter, sequences), allowed = self._endings[t + 1], problem.allowed[t]
            if cells + shorter.size * len(allowed) > _CELLS_OF_ENDINGS:
                return
            layers = np.empty((len(allowed), *shorter.shape))
            for k, e in enumerate(allowed):
                layers[k] = problem.rewards[t][e] + (problem.moves[e] @ shorter.T).T
                yield _COST_OF_A_CALL + problem.cost * len(shorter)
            vectors = layers.reshape(-1, shorter.shape[1])
            # An ending can only be outdone by one with a greater sum, so those go first.
            seen = vectors.compress(problem.reached[t], axis=1)
            order, count = np.argsort(-seen.sum(axis=1), kind="stable"), 0
            seen, kept = seen[order], np.empty(len(order), dtype=np.int64)
            for first, stop in spans(len(order), _ENDINGS_PER_TURN):
                sift = _keep_undominated.sized(4 * (stop - first) * (count + stop - first))
                count, compared = sift(seen, first, stop, kept, count)
                yield _COST_OF_A_CALL + 3.0 * compared
            leader, rest = np.divmod(survivors := order[kept[:count]], len(shorter))
            longer = np.column_stack([np.array(allowed)[leader], sequences[rest]])
            self._endings[t] = vectors[survivors], longer
            cells += count * vectors.shape[1]
            del layers, vectors, seen
            yield self._tighten_bounds()

    def advance(self) -> float:
        """Finish or lengthen the most promising beginnings, and return the work."""
        problem, block = self._problem, self.stack.pop()
        t, size = block.sequences.shape[1], len(problem.start)
        if t in self._endings:
            return self._finish(block.take(np.flatnonzero(self.beats(block.bounds))), t)
        bounds = block.gains + (self._bounds[t].T @ block.states).max(axis=0)
        block, longer = block.take(np.flatnonzero(self.beats(bounds))), []
        for e in problem.allowed[t] if len(block.gains) else ():
            states = self._transposed[e] @ block.states
            gains = block.gains + problem.rewards[t][e] @ block.states
            bounds = gains + (self._bounds[t + 1].T @ states).max(axis=0)
            sequences = np.column_stack([block.sequences, np.full(len(gains), e)])
            longer.append(_Beginnings(states, gains, sequences, bounds))
        if longer:
            states, *others = zip(*longer, strict=True)
            every = _Beginnings(np.hstack(states), *map(np.concatenate, others))
            order = np.argsort(-every.bounds, kind="stable")[: self.beats(every.bounds).sum()]
            width = max(_CELLS_PER_BLOCK // (max(size, 256) * len(problem.moves)), 1)
            self.stack += [every.take(order[a:b]) for a, b in spans(len(order), width)[::-1]]
        each = _COST_OF_A_CALL + len(block.gains) * (problem.cost + 10 * size)
        return _COST_OF_A_CALL + len(longer) * each

    def _finish(self, block: _Beginnings, t: int) -> float:
        vectors, sequences = self._endings[t]
        count = len(block.gains)
        for first, stop in spans(len(vectors) if count else 0, _CELLS_PER_BLOCK // max(count, 1)):
            values = vectors[first:stop] @ block.states
            if self.beats(best := values.max(axis=0) + block.gains).any():
                beginning = int(best.argmax())
                ending = first + int(values[:, beginning].argmax())
                self.offer([*block.sequences[beginning], *sequences[ending]])
        return _COST_OF_A_CALL + count * (len(vectors) + _COST_OF_A_DENSE_PRODUCT * vectors.size)


@kernel()
def _keep_undominated(
    vectors: Floats, first: int, stop: int, kept: Ints, count: int
) -> tuple[int, int]:
    """Add to `kept` each of some rows that no kept row outdoes. Also count the comparisons.

    The kept rows move to the top of `vectors`, where they lie together in the cache.
    """
    compared, width = 0, vectors.shape[1]
    for row in range(first, stop):
        other = state = 0
        while other < count and state < width:
            own = vectors[row, state]
            compared += 1
            if vectors[other, state] < own - TIE * abs(own):
                other, state = other + 1, 0
            else:
                state += 1
        if other == count:
            for state in range(width):
                vectors[count, state] = vectors[row, state]
            kept[count] = row
            count += 1
    return count, compared
