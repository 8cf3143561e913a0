"""Weighing all arcs in compiled code, for the Moran and Wright-Fisher walks.

It computes the `jumps` of `transitions.py`: μ_ij P_fix(i, j), divided by the sum over j. The arcs
of several genotypes are gathered in a buffer, so that eight probabilities are worked out at once.
"""

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import kernel
from markovland._base.lanes import LANES
from markovland.landscape.arrays import FitnessArrays
from markovland.walks.base import StepRule
from markovland.walks.compiled import fill_fixation

_BUFFER = 1024  # arcs


def fill_jumps(
    arrays: FitnessArrays,
    rule: StepRule,
    stopped: Mask,
    faint: float,
    jumps: Floats,
    totals: Floats,
) -> None:
    """Write the jumps and total rates; a genotype whose total is below `faint` gets no jumps."""
    buffers = np.ones((2, _BUFFER + arrays.mutations + LANES))
    number, size = rule.kernel or 0, rule.size or 1.0
    kinds, shares = np.empty(0, dtype=np.uint8), np.empty(0)
    if (bias := arrays.bias) is not None and bias.kinds is not None:
        kinds, shares = bias.kinds, bias.chance_tables[0]
    arcs = *arrays.neighbours, kinds, shares
    _fill(number, size, *arcs, arrays.fitness, stopped, faint, buffers, jumps, totals)


@kernel("reassoc")
def _fill(
    rule: int,
    size: float,
    indptr: Ints,
    indices: Ints,
    kinds: Ints,
    shares: Floats,
    fitness: Floats,
    stopped: Mask,
    faint: float,
    buffers: Floats,
    jumps: Floats,
    totals: Floats,
) -> None:
    resident, mutant = buffers[0], buffers[1]
    first = 0
    while first < len(fitness):
        stop, filled = first, 0
        while stop < len(fitness) and filled < _BUFFER:
            others, value = indices[indptr[stop] : indptr[stop + 1]], fitness[stop]
            ours, theirs = resident[filled:], mutant[filled:]
            for k in range(len(others)):
                ours[k], theirs[k] = value, fitness[np.uint32(others[k])]
            filled += len(others)
            stop += 1
        fill_fixation(rule, size, resident, mutant, filled)
        if len(kinds):
            buffer_kinds = kinds[indptr[first] : indptr[stop]]
            for k in range(filled):
                mutant[k] *= shares[buffer_kinds[k]]
        for row in range(first, stop):
            rates, out = (
                mutant[indptr[row] - indptr[first] :],
                jumps[indptr[row] : indptr[row + 1]],
            )
            total = 0.0
            for k in range(len(out)):
                total += rates[k]
            totals[row] = 0.0 if stopped[row] else total
            scale = 1.0 / total if totals[row] >= faint else 0.0
            for k in range(len(out)):
                out[k] = rates[k] * scale
        first = stop
