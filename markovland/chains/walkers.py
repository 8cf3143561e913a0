"""Compiled Monte Carlo walks, on a stored landscape or on a model evaluated along the way.

A walk's random numbers depend on the seed and on its number alone. Importing this module
imports numba.
"""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, if_less, lane_sum, load, spread, store, whole_lanes
from markovland._base.streams import Key, child, landscape_key, uniform, walk_key
from markovland.chains.records import NO_VIABLE_START, Records
from markovland.models.terms import (
    DRAWN_TRADEOFF,
    Recipe,
    State,
    begin_landscape,
    code_change,
    current_fitness,
    mutate,
    term_value,
    tradeoff_fitness,
    tradeoff_sums,
)
from markovland.walks.compiled import fill_adaptive, fill_fixation
from markovland.walks.rules import NATURAL

_START_TRIES = 10_000


@helper()
def _wait(key: Key, chance: float) -> float:
    """Draw the number of mutation events up to the next one that fixes."""
    if chance >= 1.0:
        return 1.0
    if chance <= 0.0:
        return np.inf
    return 1.0 + np.floor(math.log(uniform(key)) / math.log1p(-chance))


@helper()
def _choose(weights: Floats, level: float) -> int:
    """Return where the running sum of `weights` passes `level`, or −1 if all are zero."""
    running, passed = 0.0, 0
    for k in range(len(weights)):
        running += weights[k]
        passed += running <= level
    while passed >= 0 and (passed == len(weights) or weights[passed] == 0.0):
        passed -= 1  # rounding left the sum just short of the level
    return passed


@kernel()
def walk_landscape(
    offsets: Ints,
    targets: Ints,
    jumps: Floats,
    chances: Floats,
    peaks: Mask,
    cumulative_start: Floats,
    seed: int,
    first: int,
    limit: int,
    records: Records,
) -> None:
    """Run the walks from number `first` on; `chances` are those of moving per mutation event."""
    written = 0
    for k in range(len(records.ends)):
        key = walk_key(seed, first + k)
        level, row, high = uniform(child(key, 0)) * cumulative_start[-1], 0, len(peaks) - 1
        while row < high:
            middle = (row + high) // 2
            if cumulative_start[middle] < level:
                row = middle + 1
            else:
                high = middle
        length, time = 0, 0.0
        while True:
            if len(records.trail):
                records.trail[written] = row
                written += 1
            if peaks[row] or length == limit:
                break
            level = uniform(child(key, 2 * length + 1))
            choice = _choose(jumps[offsets[row] : offsets[row + 1]], level)
            if choice < 0:
                break
            time += _wait(child(key, 2 * length + 2), chances[row])
            row = targets[offsets[row] + choice]
            length += 1
        records.ends[k], records.arrived[k] = row, peaks[row]
        records.lengths[k], records.times[k] = length, time


class Buffers(NamedTuple):
    """What each mutation of the current genotype would do."""

    gains: Floats  # padded to whole lanes with lethal mutations
    effects: Floats  # each term's part in the gains, by entry of the recipe and by new allele
    active: Ints  # how many parts of each gain are not zero
    rates: Floats
    spare: Floats


def make_buffers(recipe: Recipe) -> Buffers:
    """Make room for one genotype's mutations."""
    others = recipe.alleles - 1
    gains, rates, spare = np.full((3, whole_lanes(recipe.length * others)), -np.inf)
    active = np.zeros(recipe.length * others, dtype=np.int64)
    return Buffers(gains, np.zeros(len(recipe.members) * others), active, rates, spare)


@helper()
def _refresh_term(recipe: Recipe, state: State, term: int, buffers: Buffers) -> None:
    """Bring one term's part in the gains up to date. A gain with no part left is exactly zero."""
    others, key, value = recipe.alleles - 1, state.keys[term], state.values[term]
    for entry in range(recipe.offsets[term], recipe.offsets[term + 1]):
        site = np.uint32(state.members[np.uint32(entry)])
        own = state.genotype[site]
        for k in range(others):
            code = state.codes[term] + code_change(state, entry, own, k + (k >= own))
            part, mutation = np.uint32(entry * others + k), np.uint32(site * others + k)
            old, new = buffers.effects[part], term_value(recipe, term, key, code) - value
            buffers.effects[part] = new
            buffers.active[mutation] += int(new != 0.0) - int(old != 0.0)
            gain = (buffers.gains[mutation] - old) + new
            buffers.gains[mutation] = gain if buffers.active[mutation] else 0.0


@helper()
def _refresh_all(recipe: Recipe, state: State, fitness: float, buffers: Buffers) -> None:
    if recipe.rule < DRAWN_TRADEOFF:
        buffers.effects[:], buffers.active[:], buffers.gains[: len(buffers.active)] = 0.0, 0, 0.0
        for term in range(len(state.values)):
            _refresh_term(recipe, state, term, buffers)
        return
    log_growth, log_resistance = tradeoff_sums(recipe, state)
    for site in range(recipe.length):
        sign = 1 - 2 * state.genotype[site]
        growth = log_growth + sign * state.values[site]
        resistance = log_resistance + sign * state.resistance[site]
        buffers.gains[site] = tradeoff_fitness(recipe, growth, resistance) - fitness


@helper()
def _draw_start(recipe: Recipe, state: State, key: Key) -> float:
    """Move to a uniformly drawn viable genotype, and return its fitness."""
    fitness = 0.0
    for attempt in range(_START_TRIES):
        for site in range(recipe.length):
            level = uniform(child(key, attempt * recipe.length + site))
            mutate(recipe, state, site, int(level * recipe.alleles))
        fitness = current_fitness(recipe, state)
        if fitness > 0.0:
            break
    return fitness


@helper()
def _weigh(rule: int, size: float, fitness: float, buffers: Buffers) -> float:
    """Fill in the rate of each mutation and return their sum, or 0 on a peak."""
    gains, resident, rates = buffers.gains, buffers.spare, buffers.rates
    fitter, total = spread(0.0), spread(0.0)
    for k in range(0, len(gains), LANES):
        mutant = fitness + load(gains, k)
        fitter += if_less(fitness, mutant, 1.0, 0.0)
        store(resident, k, spread(fitness))
        store(rates, k, if_less(0.0, mutant, mutant, fitness))
    if not lane_sum(fitter):
        return 0.0
    if rule >= NATURAL:
        fill_adaptive(rule, gains, rates)
    else:
        fill_fixation(rule, size, resident, rates, len(gains))
    for k in range(0, len(gains), LANES):
        rate = if_less(0.0, fitness + load(gains, k), load(rates, k), 0.0)
        store(rates, k, rate)
        total += rate
    return lane_sum(total)


@kernel()
def walk_model(
    recipe: Recipe,
    state: State,
    buffers: Buffers,
    rule: int,
    size: float,
    seed: int,
    first: int,
    limit: int,
    records: Records,
) -> None:
    """Run walk k on landscape k. A trail is the start's alleles, then site · alleles + allele."""
    others, written = recipe.alleles - 1, 0
    count, gains, rates = recipe.length * others, buffers.gains, buffers.rates
    for k in range(len(records.ends)):
        key = walk_key(seed, first + k)
        begin_landscape(recipe, state, landscape_key(seed, first + k))
        fitness = _draw_start(recipe, state, child(key, 0))
        if not fitness > 0.0:
            records.ends[k] = NO_VIABLE_START
            return
        for site in range(recipe.length if len(records.trail) else 0):
            records.trail[written] = state.genotype[site]
            written += 1
        _refresh_all(recipe, state, fitness, buffers)
        length, time = 0, 0.0
        while True:
            total = _weigh(rule, size, fitness, buffers)
            if total == 0.0 or length == limit:
                break
            choice = _choose(rates, uniform(child(key, 2 * length + 1)) * total)
            time += _wait(child(key, 2 * length + 2), total / count)
            site, allele = (choice, 0) if others == 1 else divmod(choice, others)
            allele += allele >= state.genotype[site]
            mutate(recipe, state, site, allele)
            length += 1
            if recipe.rule < DRAWN_TRADEOFF:
                fitness += gains[choice]
                for place in range(state.site_offsets[site], state.site_offsets[site + 1]):
                    _refresh_term(recipe, state, state.owners[state.site_entries[place]], buffers)
            else:
                fitness = current_fitness(recipe, state)
                _refresh_all(recipe, state, fitness, buffers)
            if len(records.trail):
                records.trail[written] = site * recipe.alleles + allele
                written += 1
        records.heights[k], records.arrived[k] = current_fitness(recipe, state), total == 0.0
        records.lengths[k], records.times[k] = length, time
