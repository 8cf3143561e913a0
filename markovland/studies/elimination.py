"""The batch kernel: many small chains on one graph, solved eight at a time.

Genotypes are eliminated one by one, in an order chosen once per graph to keep the fill-in small.
An extra row for the start is carried along and ends up holding h̄, ℓ̄ and t̄, so nothing is
substituted back. As in the dense solver, nothing is ever subtracted.

Importing this module imports numba.
"""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Ints, Mask
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, add, add_product, copy, divide
from markovland.landscape.neighbours import Neighbours
from markovland.studies.shapes import ERROR, HEIGHT, LENGTH, TIME
from markovland.walks.compiled import MORAN, fixation_from_terms, moran_terms, wright_fisher_terms

_MOST_GENOTYPES = 1024
_MOST_OPERATIONS = 1_500_000  # past this the iterative solver is quicker
# Each row ends in four entries: its rate of ending, and what it gathers of height, length and time.
_EXIT, _HEIGHT, _LENGTH, _TIME = (k * LANES for k in range(4))
_ROW_ENDS = 4


class Plan(NamedTuple):
    """An elimination, as positions in a work array that has `LANES` values per matrix entry.

    The work array holds the arcs, each row's four ends, the start row, the fill-in, and scratch.
    """

    sources: Ints
    targets: Ints
    widths: Ints  # per pivot: its entries, which is also the number of rows that lead to it
    script: Ints  # per pivot: its row; then per dependent row, the factor and the entries to update
    size: int


def plan_elimination(neighbours: Neighbours) -> Plan | None:
    """Order the genotypes by least degree first, or return None if the graph is too large."""
    count, arcs = len(neighbours.offsets) - 1, len(neighbours.targets)
    if count > _MOST_GENOTYPES:
        return None
    sources, start = neighbours.sources(), count
    slots = np.full((count + 1, count + _ROW_ENDS), -1, dtype=np.int64)
    slots[sources, neighbours.targets] = np.arange(arcs)
    used = arcs + _ROW_ENDS * (count + 1)
    slots[:, count:] = np.arange(arcs, used).reshape(-1, _ROW_ENDS)
    slots[start, :count] = np.arange(used, used + count)
    np.fill_diagonal(slots[:count], used + count)  # loops are written to one slot and never read
    used += count + 1
    linked = np.zeros((count, count), dtype=bool)
    linked[sources, neighbours.targets] = True
    degrees = neighbours.degrees().astype(np.float64)
    widths, script, operations = [], [], 0
    for _ in range(count):
        pivot = int(np.argmin(degrees))
        later = np.flatnonzero(linked[pivot])
        rows, columns = np.append(later, start), np.append(later, count + np.arange(_ROW_ENDS))
        block = slots[np.ix_(rows, columns)]
        fresh = int((block < 0).sum())
        block[block < 0] = np.arange(used, used + fresh)
        slots[np.ix_(rows, columns)] = block
        used, operations = used + fresh, operations + block.size
        if operations > _MOST_OPERATIONS:
            return None
        widths.append(len(later))
        script += [slots[pivot, columns], np.column_stack([slots[rows, pivot], block]).ravel()]
        linked[np.ix_(later, later)] = True
        linked[later, later] = linked[later, pivot] = False
        degrees[later], degrees[pivot] = linked[later].sum(axis=1), np.inf
    steps = (np.concatenate(script) * LANES).astype(np.uint32)

    return Plan(sources, neighbours.targets, np.array(widths), steps, (used + 2) * LANES)


class Chains(NamedTuple):
    """A row per landscape. Non-viable genotypes have a fitness ≤ 0 and count as `stopped`."""

    fitness: Floats
    stopped: Mask
    start: Floats
    mutations: int


def eliminate(plan: Plan, chains: Chains, rule: int, owners: Ints, sizes: Floats) -> Floats:
    """Solve landscape `owners[k]` at `sizes[k]`, for the Moran or the Wright-Fisher rule."""
    arcs, count = len(plan.targets), len(plan.widths)
    values = np.empty((len(owners), 4))
    terms, lanes = np.zeros((4, arcs)), np.ones((3, arcs * LANES))
    initial = np.zeros((_ROW_ENDS * (count + 1) + count) * LANES)
    loaded, work = np.full(LANES + 1, -1), _aligned_zeros(plan.size)
    _eliminate(plan, chains, rule, owners, sizes, loaded, terms, lanes, initial, work, values)
    return values


def _aligned_zeros(size: int) -> Floats:
    """Return zeros that begin on a cache line, so that no entry straddles two."""
    padded = np.zeros(size + LANES)
    return padded[-padded.ctypes.data // 8 % LANES :][:size]


@helper("contract")
def _fill_terms(plan: Plan, chains: Chains, rule: int, owner: int, terms: Floats) -> None:
    """Work out the parts of each arc's rate that hold for every N."""
    xs, numerators, resident, mutant = terms[0], terms[1], terms[2], terms[3]
    fitness, stopped = chains.fitness[owner], chains.stopped[owner]
    for arc in range(len(xs)):
        resident[arc], mutant[arc] = fitness[plan.sources[arc]], fitness[plan.targets[arc]]
    if rule == MORAN:
        for arc in range(len(xs)):
            xs[arc], numerators[arc] = moran_terms(resident[arc], mutant[arc])
    else:
        for arc in range(len(xs)):
            xs[arc], numerators[arc] = wright_fisher_terms(resident[arc], mutant[arc])
    for arc in range(len(xs)):
        closed = stopped[plan.sources[arc]] | (mutant[arc] <= 0.0)
        xs[arc], numerators[arc] = 1.0 if closed else xs[arc], 0.0 if closed else numerators[arc]


@helper()
def _load_lane(
    chains: Chains, owner: int, lane: int, terms: Floats, lanes: Floats, initial: Floats
) -> None:
    for arc in range(terms.shape[1]):
        lanes[0, arc * LANES + lane], lanes[1, arc * LANES + lane] = terms[0, arc], terms[1, arc]
    count = chains.fitness.shape[1]
    for row in range(count):
        stops, ends = 1.0 * chains.stopped[owner, row], row * _ROW_ENDS * LANES + lane
        initial[ends + _EXIT] = stops
        initial[ends + _HEIGHT] = stops * max(chains.fitness[owner, row], 0.0)
        initial[ends + _TIME] = (1.0 - stops) * chains.mutations
        initial[(_ROW_ENDS * (count + 1) + row) * LANES + lane] = chains.start[owner, row]


@helper()
def _run_script(plan: Plan, work: Floats) -> None:
    total, factor, place = plan.size - LANES, plan.size - 2 * LANES, 0
    for width in plan.widths:
        entries = width + _ROW_ENDS
        row = plan.script[place : place + entries]
        place += entries
        copy(work, total, work, row[width])
        for k in range(width):
            add(work, total, work, row[k])
        for _ in range(width + 1):
            divide(work, factor, work, plan.script[place], work, total)
            updated = plan.script[place + 1 : place + 1 + entries]
            for k in range(entries):
                add_product(work, updated[k], work, factor, work, row[k])
            place += 1 + entries


@kernel("contract")
def _eliminate(
    plan: Plan,
    chains: Chains,
    rule: int,
    owners: Ints,
    sizes: Floats,
    loaded: Ints,
    terms: Floats,
    lanes: Floats,
    initial: Floats,
    work: Floats,
    values: Floats,
) -> None:
    """`loaded` names the landscape that each lane holds, and lastly the one that `terms` holds."""
    xs, numerators, lane_sizes = lanes[0], lanes[1], lanes[2]
    ends, count = len(xs), len(plan.widths)
    rest, fill_in = work[ends:], work[ends + len(initial) :]
    result = ends + count * _ROW_ENDS * LANES
    for first in range(0, len(owners), LANES):
        for lane in range(LANES):
            k = min(first + lane, len(owners) - 1)
            work[lane] = sizes[k]
            if loaded[lane] != owners[k]:
                if loaded[LANES] != owners[k]:
                    _fill_terms(plan, chains, rule, owners[k], terms)
                _load_lane(chains, owners[k], lane, terms, lanes, initial)
                loaded[lane] = loaded[LANES] = owners[k]
        for k in range(0, ends, LANES):
            copy(lane_sizes, k, work, 0)
        for k in range(ends):
            work[k] = fixation_from_terms(xs[k], numerators[k], lane_sizes[k])
        for k in range(len(initial)):
            rest[k] = initial[k]
        for k in range(len(fill_in)):
            fill_in[k] = 0.0
        for arc in range(len(plan.sources)):
            add(work, ends + plan.sources[arc] * _ROW_ENDS * LANES + _LENGTH, work, arc * LANES)
        _run_script(plan, work)
        for lane in range(min(LANES, len(owners) - first)):
            arrived, k = work[result + _EXIT + lane], first + lane
            values[k, HEIGHT] = work[result + _HEIGHT + lane] / arrived
            values[k, LENGTH] = work[result + _LENGTH + lane] / arrived
            values[k, TIME] = work[result + _TIME + lane] / arrived
            values[k, ERROR] = 32 * EPSILON * values[k, HEIGHT]
