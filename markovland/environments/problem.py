"""The search for a sequence, cut down to the states that a population can be in between periods.

Where periods last until the first peak, those are only the genotypes that are a peak somewhere.
One more state, the last, stands for the start: its row in each matrix is the distribution after a
first period. So the start may be spread over any number of genotypes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland.environments.goals import Goal
from markovland.environments.world import Stage, World

_DENSE_UP_TO = 64  # states
_MOST_ENTRIES = 2e7  # in the matrices of all environments together


class Problem(NamedTuple):
    """Maximise Σ_t p_t · rewards[t][e_t], where p_0 is `start` and p_{t+1} = moves[e_t]ᵀ p_t."""

    moves: Sequence[Any]  # a matrix, or an operator, per environment
    rewards: Sequence[Floats]  # per period, a row for each environment
    allowed: Sequence[Sequence[int]]  # per period, the environments
    reached: Sequence[Mask]  # per period, the states with which it can begin
    start: Floats
    cost: float  # about the nanoseconds that one product of a matrix and a vector takes
    has_matrices: bool


def entering_chances(world: World, start: Floats, allowed: Sequence[Sequence[int]]) -> list[Floats]:
    """Bound each state's chance as each period begins, and raise if an unmeasured one is met."""
    chances = [start]
    for period, numbers in enumerate(allowed, 1):
        for number in numbers:
            world.stages[number].require_measured(chances[-1])
        if period < len(allowed):
            moved = [world.stages[number].forward(chances[-1]) for number in numbers]
            chances.append(np.minimum(np.max(moved, axis=0), 1.0))
    return chances


def pose(world: World, goal: Goal, start: Floats, allowed: Sequence[Sequence[int]]) -> Problem:
    """Return the problem of doing best on average over a world's copies."""
    length, size = len(allowed), len(start)
    reached = [own > 0 for own in entering_chances(world, np.tile(start, world.copies), allowed)]
    kept = np.any([np.zeros_like(reached[0]), *reached[1:]], axis=0)
    kept = np.tile(kept.reshape(-1, size).any(axis=0), world.copies)  # alike in every copy
    kept[size - 1 :: size] = False  # the extinct collect nothing more
    start = np.tile(start / world.copies, world.copies)
    rewards = np.array([goal.sign * goal.reward(stage, length) for stage in world.stages])
    rewards = np.column_stack([rewards[:, kept], rewards @ start])
    entries = sum(stage.entries_per_row() for stage in world.stages) * kept.sum()
    is_small = entries <= _MOST_ENTRIES
    first = np.arange(rewards.shape[1]) == kept.sum()
    return Problem(
        [(_matrix if is_small else _operator)(stage, kept, start) for stage in world.stages],
        [rewards if goal.is_summed else np.zeros_like(rewards)] * (length - 1) + [rewards],
        allowed,
        [first, *(np.append(own[kept], False) for own in reached[1:])],
        first * 1.0,
        float(entries / len(world.stages) + len(first) if is_small else 1000 * len(start)),
        is_small,
    )


def averaged(problem: Problem, copies: int) -> Problem:
    """Return the problem on the mean of the copies' matrices, which is as small as one copy's.

    This treats an environment as if it were drawn anew at each use, so its answer is only a guess.
    """
    from scipy.sparse import csr_array, issparse

    count = len(problem.start) - 1
    size = count // copies
    states = np.append(np.tile(np.arange(size), copies), size)
    merging = csr_array((np.ones(count + 1), (np.arange(count + 1), states)))
    mean = csr_array(merging.T / merging.sum(axis=0)[:, None])
    moves = [mean @ move @ merging for move in problem.moves]
    return Problem(
        [own.toarray() if issparse(own) and size <= _DENSE_UP_TO else own for own in moves],
        [own @ mean.T for own in problem.rewards],
        problem.allowed,
        [mean @ own > 0 for own in problem.reached],
        mean @ problem.start,
        min(problem.cost, (size + 1.0) ** 2),
        has_matrices=True,
    )


def _matrix(stage: Stage, kept: Mask, start: Floats) -> Any:
    from scipy.sparse import csr_array

    number, count = np.cumsum(kept) - 1, int(kept.sum())
    pieces = [(np.full(count, count), np.arange(count), stage.forward(start)[kept])]
    for starts, ends, chances in stage.entries(kept):
        # A state that is not kept can only follow the last period, whose reward has counted it.
        inside = kept[ends]
        pieces.append((number[starts[inside]], number[ends[inside]], chances[inside]))
    rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
    matrix = csr_array((values, (rows, columns)), shape=(count + 1, count + 1))
    matrix.eliminate_zeros()
    return matrix.toarray() if count <= _DENSE_UP_TO else matrix


def _operator(stage: Stage, kept: Mask, start: Floats) -> Any:
    """Return the same as `_matrix`, without entries: each product is solved when needed."""
    from scipy.sparse.linalg import LinearOperator

    def spread(block: Floats) -> Floats:
        whole = np.zeros((len(kept), *block.shape[1:]))
        whole[kept] = block[:-1]
        return whole

    def backward(values: Floats) -> Floats:
        expected = stage.backward(spread(values))
        return np.concatenate([expected[kept], [start @ expected]])

    def forward(states: Floats) -> Floats:
        moved = stage.forward(spread(states) + np.multiply.outer(start, states[-1]))
        return np.concatenate([moved[kept], np.zeros_like(states[-1:])])

    shape = (int(kept.sum()) + 1,) * 2
    return LinearOperator(shape, backward, forward, backward, np.float64, forward)
