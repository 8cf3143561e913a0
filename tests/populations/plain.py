"""The three kinds of population, straight from their definitions, with all lines side by side."""

import math

import numpy as np

from tests import reference


def newborn_matrix(values, rates, mutation_rate):
    """Return fitness, and the chances that a newborn of i is the viable genotype j."""
    fitness = reference.viable(values)
    sites = [sorted(set(site)) for site in zip(*values, strict=True)]
    out_of = [{a: sum(rates[a, b] for b in site if b != a) for a in site} for site in sites]
    events = mutation_rate * sum(len(site) - 1 for site in sites)
    per_rate = events / sum(max(site.values()) for site in out_of)
    matrix = np.zeros((len(fitness), len(fitness)))
    for i, a in enumerate(fitness):
        matrix[i, i] = 1 - per_rate * sum(site[x] for site, x in zip(out_of, a, strict=True))
        for j, b in enumerate(fitness):
            changes = [pair for pair in zip(a, b, strict=True) if pair[0] != pair[1]]
            if len(changes) == 1:
                matrix[i, j] = per_rate * rates[changes[0]]
    return np.array(list(fitness.values())), matrix


def shares(weights):
    return weights / weights.sum(axis=1, keepdims=True)


def wright_fisher(random, fitness, matrix, counts, generations):
    size = int(counts[0].sum())
    for _ in range(generations):
        counts = random.multinomial(size, shares(counts * fitness @ matrix))
    return counts


def moran(random, fitness, matrix, counts, generations):
    for _ in range(generations * int(counts[0].sum())):
        born = random.multinomial(1, shares(counts * fitness @ matrix))
        counts = counts + born - random.multinomial(1, shares(counts))
    return counts


def serial_transfer(random, fitness, matrix, counts, cycles, dilution):
    steps, bottleneck = max(round(math.log2(dilution)), 1), int(counts[0].sum())
    growth = dilution ** (1 / steps)
    lethal = np.maximum(1 - matrix.sum(axis=1), 0) * math.log2(growth)
    chances = (matrix - np.diag(matrix.diagonal())) * math.log2(growth)
    for _ in range(cycles):
        for _ in range(steps):
            relative = fitness / (shares(counts) @ fitness)[:, None]
            counts = shares(counts * growth**relative) * growth * counts.sum(axis=1, keepdims=True)
            mutants = random.poisson(counts[:, :, None] * chances)
            lost = mutants.sum(axis=2) + random.poisson(counts * lethal)
            counts = np.maximum(counts - lost, 0) + mutants.sum(axis=1)
        counts = random.multinomial(bottleneck, shares(counts))
    return counts
