"""Compiled Monte Carlo walks, on a stored landscape or on a model evaluated along the way.

A walk's random numbers depend on the seed and on its number alone.
"""

import math
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.jit import helper, kernel
from markovland._base.streams import Key, child, landscape_key, uniform, walk_key
from markovland.models.terms import (
    DRAWN_TRADEOFF,
    Recipe,
    State,
    begin_landscape,
    current_fitness,
    mutate,
    mutated_code,
    term_value,
    tradeoff_fitness,
    tradeoff_sums,
)
from markovland.walks.compiled import NATURAL, fill_adaptive, fill_fixation

_START_TRIES = 10_000
NO_VIABLE_START = -1


class Records(NamedTuple):
    """An entry per walk. `trail`, unless empty, takes each walk's moves one after the other."""

    ends: Ints  # the last genotype's number, or 0 for a model
    heights: Floats
    lengths: Ints
    times: Floats
    arrived: Mask
    trail: Ints


def make_records(count: int, trail: int = 0) -> Records:
    """Make room for `count` walks."""
    ends, lengths = np.zeros(count, np.int64), np.zeros(count, np.int64)
    heights, times, arrived = np.zeros(count), np.zeros(count), np.zeros(count, bool)
    return Records(ends, heights, lengths, times, arrived, np.zeros(trail, np.int64))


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


@helper()
def _refresh_gains(recipe: Recipe, state: State, site: int, gains: Floats) -> None:
    """Work out what each mutation at a site would add. An unchanged term adds exactly 0."""
    own, others = state.genotype[site], recipe.alleles - 1
    for k in range(others):
        gain = 0.0
        for place in range(state.site_offsets[site], state.site_offsets[site + 1]):
            entry = state.site_entries[place]
            term, code = state.owners[entry], mutated_code(state, entry, own, k + (k >= own))
            gain += term_value(recipe, term, state.keys[term], code) - state.values[term]
        gains[site * others + k] = gain


@helper()
def _refresh_all_gains(recipe: Recipe, state: State, fitness: float, gains: Floats) -> None:
    if recipe.rule < DRAWN_TRADEOFF:
        for site in range(recipe.length):
            _refresh_gains(recipe, state, site, gains)
        return
    log_growth, log_resistance = tradeoff_sums(recipe, state)
    for site in range(recipe.length):
        sign = 1 - 2 * state.genotype[site]
        growth = log_growth + sign * state.values[site]
        resistance = log_resistance + sign * state.resistance[site]
        gains[site] = tradeoff_fitness(recipe, growth, resistance) - fitness


@helper()
def _refresh_gains_near(recipe: Recipe, state: State, site: int, stamp: int, gains: Floats) -> None:
    """Refresh, once each, the sites that share a term with the one that mutated."""
    for place in range(state.site_offsets[site], state.site_offsets[site + 1]):
        term = state.owners[state.site_entries[place]]
        for entry in range(recipe.offsets[term], recipe.offsets[term + 1]):
            other = state.members[entry]
            if state.spare[other] != stamp:
                state.spare[other] = stamp
                _refresh_gains(recipe, state, other, gains)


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


@helper("reassoc")
def _weigh(rule: int, size: float, fitness: float, buffers: Floats) -> float:
    """Fill in the rate of each mutation and return their sum, or 0 on a peak.

    The buffers are padded with lethal mutations, so that these loops run on whole vectors.
    """
    gains, resident, mutant, rates = buffers[0], buffers[1], buffers[2], buffers[3]
    fitter = 0
    for k in range(len(gains)):
        viable = fitness + gains[k] > 0.0
        resident[k], mutant[k] = fitness, fitness + gains[k] if viable else fitness
        fitter += mutant[k] > fitness
    if not fitter:
        return 0.0
    if rule >= NATURAL:
        fill_adaptive(rule, gains, rates)
    else:
        fill_fixation(rule, size, resident, mutant, rates, len(gains))
    total = 0.0
    for k in range(len(gains)):
        rates[k] = rates[k] if fitness + gains[k] > 0.0 else 0.0
        total += rates[k]
    return total


def make_buffers(recipe: Recipe) -> Floats:
    """Make room for the gains and rates of one genotype's mutations."""
    mutations = recipe.length * (recipe.alleles - 1)
    return np.full((4, -(-mutations // 4) * 4), -np.inf)


@kernel()
def walk_model(
    recipe: Recipe,
    state: State,
    buffers: Floats,
    rule: int,
    size: float,
    seed: int,
    first: int,
    limit: int,
    records: Records,
) -> None:
    """Run walk k on landscape k. A trail is the start's alleles, then site · alleles + allele."""
    others, written = recipe.alleles - 1, 0
    count, gains, rates = recipe.length * others, buffers[0], buffers[3]
    for k in range(len(records.ends)):
        key = walk_key(seed, first + k)
        begin_landscape(recipe, state, landscape_key(seed, first + k))
        fitness = _draw_start(recipe, state, child(key, 0))
        if not fitness > 0.0:
            records.ends[k] = NO_VIABLE_START
            return
        for site in range(recipe.length):
            state.spare[site] = 0
            if len(records.trail):
                records.trail[written] = state.genotype[site]
                written += 1
        _refresh_all_gains(recipe, state, fitness, gains)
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
                _refresh_gains_near(recipe, state, site, length, gains)
            else:
                fitness = current_fitness(recipe, state)
                _refresh_all_gains(recipe, state, fitness, gains)
            if len(records.trail):
                records.trail[written] = site * recipe.alleles + allele
                written += 1
        records.heights[k], records.arrived[k] = current_fitness(recipe, state), total == 0.0
        records.lengths[k], records.times[k] = length, time
