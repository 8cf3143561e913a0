"""The compiled form of every model: fitness from terms, each a function of a few sites.

A term's value is a hash of the landscape's key and of its sites' alleles. One genotype can so be
evaluated without the others, and whole landscapes and walks see the same numbers.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, offsets_from
from markovland._base.jit import helper, kernel
from markovland._base.streams import Key, child, landscape_key, mix, normal, uniform

UNIFORM, COUPLING, FUJI, EGGBOX, DRAWN_TRADEOFF, GIVEN_TRADEOFF = range(6)


class Recipe(NamedTuple):
    """A model as numbers. Term t reads the sites `members[offsets[t]:offsets[t + 1]]`."""

    rule: int
    length: int
    alleles: int
    offsets: Ints
    members: Ints
    draws_partners: bool  # whether each landscape draws all but the first site of each term
    offset: float
    parameters: Floats


class State(NamedTuple):
    """One genotype of one landscape, with what makes a mutation cheap to evaluate."""

    genotype: Ints
    members: Ints
    owners: Ints  # the term of each entry of `members`
    strides: Ints  # what one allele step at that entry adds to its term's code
    site_offsets: Ints
    site_entries: Ints  # the entries of `members`, grouped by site
    keys: Ints
    codes: Ints
    values: Floats
    resistance: Floats  # ln m per site, for the tradeoff model, whose `values` hold ln r
    spare: Ints


def make_recipe(
    rule: int,
    length: int,
    terms: Sequence[Sequence[int]],
    parameters: Sequence[float],
    *,
    alleles: int = 2,
    offset: float = 0.0,
    draws_partners: bool = False,
) -> Recipe:
    """Pack a model's terms into arrays."""
    offsets = offsets_from(np.array([len(term) for term in terms], dtype=np.int64))
    members = np.array([site for term in terms for site in term], dtype=np.int64)
    packed = np.array(parameters, dtype=np.float64)
    return Recipe(rule, length, alleles, offsets, members, draws_partners, float(offset), packed)


def make_state(recipe: Recipe) -> State:
    """Make room for one genotype."""
    terms, entries = len(recipe.offsets) - 1, len(recipe.members)
    owners = np.repeat(np.arange(terms), np.diff(recipe.offsets))
    positions = (np.arange(entries) - recipe.offsets[owners] + 1).astype(np.uint64)
    return State(
        genotype=np.zeros(recipe.length, dtype=np.int64),
        members=recipe.members.copy(),
        owners=owners.astype(np.uint32),  # unsigned indices spare the check for negative ones
        # Odd strides make the last bit of a code the parity of its binary sites.
        strides=mix(positions * np.uint64(0x2545F4914F6CDD1D)) | np.uint64(1),
        site_offsets=np.zeros(recipe.length + 1, dtype=np.uint32),
        site_entries=np.zeros(entries, dtype=np.uint32),
        keys=np.zeros(terms, dtype=np.uint64),
        codes=np.zeros(terms, dtype=np.uint64),
        values=np.zeros(terms),
        resistance=np.zeros(recipe.length),
        spare=np.zeros(recipe.length, dtype=np.int64),
    )


@helper()
def term_value(recipe: Recipe, term: int, key: Key, code: Key) -> float:
    """Return a term's contribution when its sites' alleles have the given code."""
    first, second = recipe.parameters[0], recipe.parameters[1]
    drawn = mix(key + code)
    if recipe.rule == UNIFORM:
        return second if first > 0.0 and uniform(child(drawn, 0)) < first else uniform(drawn)
    sign = -1.0 if code & np.uint64(1) else 1.0
    if recipe.rule == COUPLING:
        return sign * (first + second * normal(key))
    if recipe.rule == EGGBOX:
        return sign * first / 2.0 + second * normal(drawn)
    return second * normal(drawn) if term == 0 else (-first if sign < 0.0 else 0.0)


@helper()
def tradeoff_fitness(recipe: Recipe, log_growth: float, log_resistance: float) -> float:
    """Return r / (1 + (c / m)^a)."""
    concentration, exponent = recipe.parameters[0], recipe.parameters[1]
    if concentration == 0.0:
        return math.exp(min(log_growth, 700.0))
    inhibition = exponent * (math.log(concentration) - log_resistance)
    return math.exp(min(log_growth, 700.0)) / (1.0 + math.exp(min(inhibition, 700.0)))


@helper()
def begin_landscape(recipe: Recipe, state: State, key: Key) -> None:
    """Draw a landscape, and stand on its wild type."""
    for site in range(recipe.length):
        state.genotype[site] = 0
    if recipe.rule >= DRAWN_TRADEOFF:
        _draw_tradeoffs(recipe, state, key)
        return
    for term in range(len(state.keys)):
        state.keys[term] = child(key, 2 * term)
        state.codes[term] = 0
        state.values[term] = term_value(recipe, term, state.keys[term], state.codes[term])
    if recipe.draws_partners:
        _draw_partners(recipe, state, key)
    _index_by_site(recipe, state)


@helper()
def _draw_tradeoffs(recipe: Recipe, state: State, key: Key) -> None:
    for site in range(recipe.length):
        if recipe.rule == GIVEN_TRADEOFF:
            growth = recipe.parameters[2 + site]
            resistance = recipe.parameters[2 + recipe.length + site]
        else:
            own = child(key, site)
            a, b, c = uniform(child(own, 0)), uniform(child(own, 1)), uniform(child(own, 2))
            growth = max(min(a, b), min(max(a, b), c))  # the median of three is Beta(2, 2)
            gamma = -math.log(uniform(child(own, 3)) * uniform(child(own, 4)))
            resistance = 1.0 / math.sqrt(growth) + gamma
        state.values[site], state.resistance[site] = math.log(growth), math.log(resistance)


@helper()
def _draw_partners(recipe: Recipe, state: State, key: Key) -> None:
    """Give each site distinct partners, by a partial shuffle of the other sites."""
    others = recipe.length - 1
    for k in range(others):
        state.spare[k] = k
    for term in range(recipe.length):
        own, first = child(key, 2 * term + 1), recipe.offsets[term] + 1
        for k in range(recipe.offsets[term + 1] - first):
            pick = k + int(uniform(child(own, k)) * (others - k))
            partner = state.spare[pick]
            state.spare[pick], state.spare[k] = state.spare[k], partner
            state.members[first + k] = partner + (partner >= term)


@helper()
def _index_by_site(recipe: Recipe, state: State) -> None:
    for site in range(recipe.length):
        state.spare[site] = 0
    for entry in range(len(state.members)):
        state.spare[state.members[entry]] += 1
    for site in range(recipe.length):
        state.site_offsets[site + 1] = state.site_offsets[site] + state.spare[site]
        state.spare[site] = state.site_offsets[site]
    for entry in range(len(state.members)):
        site = state.members[entry]
        state.site_entries[state.spare[site]] = entry
        state.spare[site] += 1


@helper()
def code_change(state: State, entry: int, old: int, new: int) -> Key:
    """Return what is added to a term's code when the site at one of its entries mutates."""
    stride = state.strides[np.uint32(entry)]
    return stride * np.uint64(new) - stride * np.uint64(old)


@helper()
def mutate(recipe: Recipe, state: State, site: int, allele: int) -> None:
    """Change one site's allele."""
    for place in range(state.site_offsets[site], state.site_offsets[site + 1]):
        entry = state.site_entries[place]
        term = state.owners[entry]
        state.codes[term] += code_change(state, entry, state.genotype[site], allele)
        state.values[term] = term_value(recipe, term, state.keys[term], state.codes[term])
    state.genotype[site] = allele


@helper()
def tradeoff_sums(recipe: Recipe, state: State) -> tuple[float, float]:
    """Return ln r and ln m of the current genotype."""
    log_growth, log_resistance = 0.0, 0.0
    for site in range(recipe.length):
        log_growth += state.genotype[site] * state.values[site]
        log_resistance += state.genotype[site] * state.resistance[site]
    return log_growth, log_resistance


@helper()
def current_fitness(recipe: Recipe, state: State) -> float:
    """Return the current genotype's fitness. The fixed order of the sum keeps exact ties."""
    if recipe.rule >= DRAWN_TRADEOFF:
        log_growth, log_resistance = tradeoff_sums(recipe, state)
        return tradeoff_fitness(recipe, log_growth, log_resistance)
    total = recipe.offset
    for term in range(len(state.values)):
        total += state.values[term]
    return total


@kernel()
def fill_landscapes(recipe: Recipe, state: State, seed: int, first: int, fitness: Floats) -> None:
    """Fill a row per landscape, from number `first` on, with genotypes in counting order."""
    for row in range(fitness.shape[0]):
        begin_landscape(recipe, state, landscape_key(seed, first + row))
        for column in range(fitness.shape[1]):
            fitness[row, column] = current_fitness(recipe, state)
            for site in range(recipe.length - 1, -1, -1):
                allele = state.genotype[site] + 1
                mutate(recipe, state, site, allele if allele < recipe.alleles else 0)
                if allele < recipe.alleles:
                    break
