"""Finding, among any list of genotypes, those that differ at one site."""

import math
from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Ints
from markovland._base.jit import kernel
from markovland.genotypes.neighbours import Neighbours, allocate_neighbours
from markovland.genotypes.sites import Site


def allele_weights(sites: Sequence[Site]) -> list[Ints]:
    """Give each allele a number, so that a genotype is known by the sum of its alleles' numbers.

    The sums are exact place values while the full space fits 64 bits. Past that the numbers are
    random, and two given genotypes share a sum with probability 2^-64.
    """
    sizes = [len(site.alleles) for site in sites]
    if sum(map(math.log2, sizes)) < 63:
        weights, place = [], 1
        for size in reversed(sizes):
            weights.append(np.arange(size, dtype=np.uint64) * np.uint64(place))
            place *= size
        return weights[::-1]
    random = np.random.default_rng(0)
    weights = [random.integers(0, 2**64, size, dtype=np.uint64) for size in sizes]
    return [weight - weight[0] for weight in weights]


def fingerprints(sites: Sequence[Site], weights: Sequence[Ints], count: int) -> Ints:
    """Return the sum of each genotype's allele weights."""
    sums = np.zeros(count, dtype=np.uint64)
    for site, weight in zip(sites, weights, strict=True):
        if len(site.rows):
            sums[site.rows] += weight[site.codes]
    return sums


def neighbours_from_sites(sites: Sequence[Site], count: int) -> Neighbours:
    """Join the distinct genotypes that differ at one site, without visiting absent ones."""
    return neighbours_by_kind(sites, count, None)[0]


def neighbours_by_kind(
    sites: Sequence[Site], count: int, tables: Sequence[Ints] | None
) -> tuple[Neighbours, Ints]:
    """Join the same genotypes, and label each arc with the kind of its mutation.

    `tables[site][a, b]` is the label of a step from allele a to allele b at that site.
    """
    weights = allele_weights(sites)
    sums = fingerprints(sites, weights, count)
    by_sum = np.argsort(sums).astype(np.int32)
    sorted_sums = sums[by_sum]
    degrees = np.zeros(count, dtype=np.int64)
    cliques = []
    for k, (site, weight) in enumerate(zip(sites, weights, strict=True)):
        rows, codes = site.rows, site.codes
        if not len(rows):
            continue
        # Genotypes that agree elsewhere have the same sum once this site is reset to wild type.
        reset = sums[rows] - weight[codes]
        order = np.argsort(reset)
        reset, members = reset[order], rows[order]
        firsts = np.flatnonzero(np.concatenate([[True], reset[1:] != reset[:-1]]))
        places = np.minimum(np.searchsorted(sorted_sums, reset[firsts]), count - 1)
        has_wild = sorted_sums[places] == reset[firsts]
        members = np.insert(members, firsts[has_wild], by_sum[places[has_wild]])
        sizes = (np.diff(firsts, append=len(reset)) + has_wild).astype(np.int32)
        degrees[members] += np.repeat(sizes - 1, sizes)
        cliques.append((k, members, sizes))
    neighbours = allocate_neighbours(degrees)
    filled = neighbours.indptr[:-1].copy()
    kinds = np.empty(0) if not tables else np.empty(len(neighbours.indices), tables[0].dtype)
    while cliques:
        k, members, sizes = cliques.pop()
        steps = int((sizes.astype(np.int64) ** 2).sum())
        if tables:
            alleles = sites[k].column(count)[members]
            _label_cliques.sized(steps)(members, sizes, filled, alleles, tables[k], kinds)
        _join_cliques.sized(steps)(members, sizes, filled, neighbours.indices)
    return neighbours, kinds


@kernel()
def _label_cliques(
    members: Ints, sizes: Ints, filled: Ints, alleles: Ints, table: Ints, kinds: Ints
) -> None:
    """Label the arcs that `_join_cliques` is about to write."""
    first = 0
    for size in sizes:
        for a in range(first, first + size):
            place = filled[members[a]]
            for b in range(first, first + size):
                if a != b:
                    kinds[place] = table[alleles[a], alleles[b]]
                    place += 1
        first += size


@kernel()
def _join_cliques(members: Ints, sizes: Ints, filled: Ints, indices: Ints) -> None:
    first = 0
    for size in sizes:
        for a in range(first, first + size):
            place = filled[members[a]]
            for b in range(first, first + size):
                if a != b:
                    indices[place] = members[b]
                    place += 1
            filled[members[a]] = place
        first += size
