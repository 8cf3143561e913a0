"""The batch kernel: many small chains on one graph, solved eight at a time.

Genotypes are eliminated one by one, in an order that is chosen once per graph to create few new
entries. With R the rates and R_k the sum of those out of k, eliminating k does

    R_ij += R_ik R_kj / R_k

for every remaining i and j. As in the dense solver, nothing is ever subtracted. Each row also has
four columns for the rate of ending and for the height, length and time that it has gathered. The
start is one more row. It ends up holding h̄, ℓ̄ and t̄, so nothing has to be substituted back.

Importing this module imports numba.
"""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import EPSILON, Floats, Ints, Mask, aligned_zeros
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, Lanes, if_less, load, magnitude, spread, store
from markovland.genotypes.neighbours import Neighbours
from markovland.solvers.summary import ERROR, HEIGHT, LENGTH, TIME
from markovland.walks.compiled import fixation_from_terms, selection_terms
from markovland.walks.rules import MORAN

_MOST_GENOTYPES = 1024
_MOST_OPERATIONS = 1_500_000  # past this the iterative solver is quicker
# Each row ends in four entries: its rate of ending, and what it gathers of height, length and time.
_EXIT, _HEIGHT, _LENGTH, _TIME = (k * LANES for k in range(4))
_ROW_ENDS = 4
# An arc's rate is SLOPE · q + BASE, where q = 1 / expm1(N·|x|) alone depends on N.
_X, _SLOPE, _BASE, _TERMS = (k * LANES for k in range(4))


class Plan(NamedTuple):
    """An elimination, as positions in a work array that has `LANES` values per matrix entry.

    The work array holds the arcs, each row's four ends, the start row, and the fill-in.
    """

    sources: Ints
    indices: Ints
    edges: Ints  # a row for each pair of opposite arcs
    widths: Ints  # how many neighbours each genotype has left when its turn comes
    script: Ints  # the positions that each turn reads and writes, in order; see `_run_script`
    size: int


def plan_elimination(neighbours: Neighbours) -> Plan | None:
    """Order the genotypes by least degree first, or return None if the graph is too large."""
    count, arcs = len(neighbours.indptr) - 1, len(neighbours.indices)
    if count > _MOST_GENOTYPES:
        return None
    sources, start = neighbours.sources(), count
    slots = np.full((count + 1, count + _ROW_ENDS), -1, dtype=np.int64)
    slots[sources, neighbours.indices] = np.arange(arcs)
    used = arcs + _ROW_ENDS * (count + 1)
    slots[:, count:] = np.arange(arcs, used).reshape(-1, _ROW_ENDS)
    slots[start, :count] = np.arange(used, used + count)
    np.fill_diagonal(slots[:count], used + count)  # loops are written to one slot and never read
    used += count + 1
    forth = np.flatnonzero(sources < neighbours.indices)
    edges = np.column_stack([forth, slots[neighbours.indices[forth], sources[forth]]])
    edges = edges.astype(np.uint32)
    linked = np.zeros((count, count), dtype=bool)
    linked[sources, neighbours.indices] = True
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
        listed = len(later) + 1  # a row's other ends follow its first
        updates = np.column_stack([slots[rows, pivot], block[:, :listed]])
        script += [slots[pivot, columns[:listed]], updates.ravel()]
        linked[np.ix_(later, later)] = True
        linked[later, later] = linked[later, pivot] = False
        degrees[later], degrees[pivot] = linked[later].sum(axis=1), np.inf
    steps = (np.concatenate(script) * LANES).astype(np.uint32)
    return Plan(sources, neighbours.indices, edges, np.array(widths), steps, used * LANES)


class Chains(NamedTuple):
    """A row per landscape. Non-viable genotypes have a fitness ≤ 0 and count as `stopped`."""

    fitness: Floats
    stopped: Mask
    start: Floats
    events_per_step: float  # M / μ, which is the same for every arc


def eliminate(plan: Plan, chains: Chains, rule: int, owners: Ints, sizes: Floats) -> Floats:
    """Solve landscape `owners[k]` at `sizes[k]`, for the Moran or the Wright-Fisher rule.

    Each lane takes a consecutive eighth of the requests, so it seldom changes landscape.
    """
    arcs, count = len(plan.indices), len(plan.widths)
    values, loaded = np.empty((len(owners), 4)), np.full(LANES, -1)
    sizes_needed = (3 * count, 3 * arcs, _ROW_ENDS * (count + 1) + count)
    genotypes, terms, initial = (aligned_zeros(LANES * size) for size in sizes_needed)
    stride, work = -(-len(owners) // LANES), aligned_zeros(plan.size)
    _eliminate(
        plan, chains, rule, owners, sizes, stride, loaded, genotypes, terms, initial, work, values
    )
    return values


@helper()
def _load(
    plan: Plan, chains: Chains, rule: int, genotypes: Floats, terms: Floats, initial: Floats
) -> None:
    """Work out, for the lanes' landscapes, all that holds for every N."""
    count = len(plan.widths)
    stopped, start = count * LANES, 2 * count * LANES
    for row in range(count):
        fitness, stops = load(genotypes, row * LANES), load(genotypes, stopped + row * LANES)
        ends = row * _ROW_ENDS * LANES
        store(initial, ends + _EXIT, stops)
        store(initial, ends + _HEIGHT, stops * if_less(0.0, fitness, fitness, 0.0))
        store(initial, ends + _TIME, (1.0 - stops) * chains.events_per_step)
        store(
            initial, (_ROW_ENDS * (count + 1) + row) * LANES, load(genotypes, start + row * LANES)
        )
    for arc in range(len(plan.sources)):
        source, mutant = plan.sources[arc] * LANES, load(genotypes, plan.indices[arc] * LANES)
        resident = load(genotypes, source)
        x, numerator = selection_terms(rule, resident, mutant)
        x = if_less(0.0, if_less(resident, mutant, resident, mutant), x, 1.0)  # if both are viable
        closed = if_less(0.0, mutant, load(genotypes, stopped + source), 1.0)
        slope = if_less(0.0, closed, 0.0, if_less(0.0, magnitude(x), numerator, 1.0))
        store(terms, arc * _TERMS + _X, 0.0 - magnitude(x))
        store(terms, arc * _TERMS + _SLOPE, slope)
        store(terms, arc * _TERMS + _BASE, if_less(0.0, x, slope, 0.0))


@helper()
def _add(work: Floats, position: int, lanes: Lanes) -> None:
    store(work, position, load(work, position) + lanes)


@helper()
def _odds(terms: Floats, arc: int, sizes: Lanes) -> Lanes:
    """Return an arc's q, or 1 / N if it is neutral."""
    return fixation_from_terms(load(terms, arc * _TERMS + _X), 1.0, sizes)


@helper()
def _fill_rate(plan: Plan, arc: int, q: Lanes, terms: Floats, work: Floats) -> None:
    rate = load(terms, arc * _TERMS + _SLOPE) * q + load(terms, arc * _TERMS + _BASE)
    store(work, arc * LANES, rate)
    _add(work, (len(plan.sources) + plan.sources[arc] * _ROW_ENDS) * LANES + _LENGTH, rate)


@helper()
def _fill_matrix(
    plan: Plan, rule: int, sizes: Lanes, terms: Floats, initial: Floats, work: Floats
) -> None:
    ends = len(plan.sources) * LANES
    for k in range(0, len(initial), LANES):
        store(work, ends + k, load(initial, k))
    for k in range(ends + len(initial), plan.size, LANES):
        store(work, k, spread(0.0))
    for edge in range(len(plan.edges)):
        forth, back = plan.edges[edge, 0], plan.edges[edge, 1]
        q = _odds(terms, forth, sizes)
        _fill_rate(plan, forth, q, terms, work)
        # By Moran's rule, x only changes its sign on the way back.
        _fill_rate(plan, back, q if rule == MORAN else _odds(terms, back, sizes), terms, work)


@helper()
def _run_script(plan: Plan, work: Floats) -> None:
    """Eliminate each genotype: whoever stepped to it now steps straight to where it leads.

    A turn lists the genotype's own row. Then, for each remaining neighbour and for the start, it
    lists the rate of stepping to the genotype, and the entries to which that rate is passed on.
    """
    place = 0
    for width in plan.widths:
        row, ends = plan.script[place : place + width], plan.script[place + width]
        place += width + 1
        leaves, height = load(work, ends + _EXIT), load(work, ends + _HEIGHT)
        length, time = load(work, ends + _LENGTH), load(work, ends + _TIME)
        total = leaves
        for k in range(width):
            total += load(work, row[k])
        inverse = 1.0 / total
        for _ in range(width + 1):
            factor = load(work, plan.script[np.uint64(place)]) * inverse
            for k in range(width):
                _add(work, plan.script[np.uint64(place + 1 + k)], factor * load(work, row[k]))
            ends = plan.script[np.uint64(place + 1 + width)]
            _add(work, ends + _EXIT, factor * leaves)
            _add(work, ends + _HEIGHT, factor * height)
            _add(work, ends + _LENGTH, factor * length)
            _add(work, ends + _TIME, factor * time)
            place += width + 2


@kernel()
def _eliminate(
    plan: Plan,
    chains: Chains,
    rule: int,
    owners: Ints,
    sizes: Floats,
    stride: int,
    loaded: Ints,
    genotypes: Floats,
    terms: Floats,
    initial: Floats,
    work: Floats,
    values: Floats,
) -> None:
    count = len(plan.widths)
    result = (len(plan.sources) + count * _ROW_ENDS) * LANES
    for step in range(stride):
        changed = False
        for lane in range(LANES):
            k = min(lane * stride + step, len(owners) - 1)
            work[lane], owner = sizes[k], owners[k]
            if loaded[lane] != owner:
                loaded[lane], changed = owner, True
                for row in range(count):
                    genotypes[row * LANES + lane] = chains.fitness[owner, row]
                    genotypes[(count + row) * LANES + lane] = chains.stopped[owner, row]
                    genotypes[(2 * count + row) * LANES + lane] = chains.start[owner, row]
        if changed:
            _load(plan, chains, rule, genotypes, terms, initial)
        _fill_matrix(plan, rule, load(work, 0), terms, initial, work)
        _run_script(plan, work)
        scale = 1.0 / load(work, result + _EXIT)
        for end in (_HEIGHT, _LENGTH, _TIME):
            store(work, result + end, load(work, result + end) * scale)
        for lane in range(LANES):
            k = min(lane * stride + step, len(owners) - 1)
            height = work[result + _HEIGHT + lane]
            values[k, HEIGHT], values[k, ERROR] = height, 32 * EPSILON * height
            values[k, LENGTH] = work[result + _LENGTH + lane]
            values[k, TIME] = work[result + _TIME + lane]
