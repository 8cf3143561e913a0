"""Where a population is in the long run, if a sequence is repeated for ever.

Let C be the matrix of one whole cycle. The distribution p Cⁿ need not settle, since a population
can alternate between genotypes from cycle to cycle, but its average over n always does.

That average is found from the structure of C. A closed class is a set of states that all lead to
each other, and to no other. The chance of ending in each class takes one solve, and its steady
state another. Neither subtracts, so even a leak of 1e-100 per cycle is followed to its end.
"""

from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland._base.errors import MarkovlandError
from markovland._base.threads import spans
from markovland.environments.world import World
from markovland.solvers.dense import Factors

EXACT_UP_TO = 2048  # states in which a cycle can end; past that, cycles are followed one by one
_CELLS_AT_ONCE = 1 << 22
_SETTLED, _MOST_CYCLES = 1e-13, 20_000


def long_run(world: World, sequence: Sequence[int], start: Floats) -> Floats:
    """Return the long-run average of the distribution with which a cycle begins."""

    def cycle(state: Floats) -> Floats:
        for number in sequence:
            state = world.stages[number].follow(state)
        return state

    state = reached = cycle(start)
    while ((further := np.maximum(reached, cycle(reached))) > 0).sum() > (reached > 0).sum():
        reached = np.minimum(further, 1.0)
    kept = np.flatnonzero(reached)
    if len(kept) > EXACT_UP_TO:
        for _ in range(_MOST_CYCLES):
            # Half of the mass waits a cycle, which keeps the average and ends any alternation.
            before, state = state, (state + cycle(state)) / 2
            if np.abs(state - before).sum() < _SETTLED * world.copies:
                return state
        raise MarkovlandError(
            f"After {_MOST_CYCLES:,} cycles the distribution is still changing. Repeat the "
            "sequence a finite number of times."
        )
    matrix = np.empty((len(kept), len(kept)))
    for first, stop in spans(len(kept), max(_CELLS_AT_ONCE // len(start), 1)):
        block = (np.arange(len(start))[:, None] == kept[first:stop]).astype(np.float64)
        for number in sequence:
            block = world.stages[number].forward(block)
        matrix[first:stop] = block[kept].T
    average, visits = np.zeros((2, len(start)))
    average[kept], visits[kept] = _average(matrix, state[kept])
    cycle(visits)  # which raises if all those cycles add up to meeting an unmeasured genotype
    return average


def _average(matrix: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Return the average of start · matrixⁿ, and the visits to states that it leaves for good."""
    from scipy.sparse.csgraph import connected_components

    steps = matrix > 0
    labels = connected_components(steps, connection="strong")[1]
    is_open = np.isin(labels, labels[(steps & (labels[:, None] != labels)).any(axis=1)])
    visits = _visits(matrix, is_open, start)
    shares = np.bincount(labels, np.where(is_open, 0.0, start + visits @ matrix))
    # In a closed class, a state's weight is its visits between two visits to the class's first.
    is_first = ~is_open & np.isin(np.arange(len(labels)), np.unique(labels, return_index=True)[1])
    weights = is_first + _visits(matrix, ~is_open & ~is_first, matrix[is_first].sum(axis=0))
    totals = np.bincount(labels, weights)
    return weights * (shares / np.where(totals > 0, totals, 1.0))[labels], visits


def _visits(matrix: Floats, inside: Mask, start: Floats) -> Floats:
    """Return the expected visits to some states, until the chain first leaves them."""
    visits = np.zeros(len(start))
    if inside.any():
        factors = Factors(matrix[np.ix_(inside, inside)], matrix[inside][:, ~inside].sum(axis=1))
        visits[inside] = factors.solve(start[inside], transposed=True)
    return visits
