"""Changing environments with dense matrices, straight from the definitions."""

import itertools

import numpy as np


def names(sites):
    return ["".join(own) for own in itertools.product("01", repeat=sites)]


def period(fitness, size, fixations=None, events=None):
    """A Moran population's period, where fitness is in counting order and 0 is dead.

    The rows of the dead are zero, so the mass that is lost has gone extinct.
    """
    count = len(fitness)
    sites = count.bit_length() - 1
    rates, peaks = np.zeros((count, count)), fitness > 0
    for i, site in itertools.product(range(count), range(sites)):
        j = i ^ (1 << site)
        if fitness[i] and fitness[j]:
            ratio = fitness[i] / fitness[j]
            rates[i, j] = (1 / size if ratio == 1 else (1 - ratio) / (1 - ratio**size)) / sites
            peaks[i] &= ratio >= 1
    if events:
        step = rates + np.diag((fitness > 0) - rates.sum(axis=1))
        return np.linalg.matrix_power(step, events)
    jumps = rates / np.maximum(rates.sum(axis=1, keepdims=True), 1e-300) * ~peaks[:, None]
    if fixations:
        return np.linalg.matrix_power(jumps + np.diag(peaks), fixations)
    return np.linalg.solve(np.eye(count) - jumps, np.diag(peaks * 1.0))


def course(periods, fitness, sequence, state):
    """The entry fitness, the final fitness and the distribution of each period."""
    rows = []
    for e in sequence:
        entry, state = state @ fitness[e], state @ periods[e]
        rows.append((entry, state @ fitness[e], state))
    return map(np.array, zip(*rows, strict=True))


def value(periods, fitness, sequence, state, measure):
    entry, ends, states = course(periods, fitness, sequence, state)
    values = {"to": states[-1][0], "final": ends[-1], "mean": ends.mean(), "entry": entry.mean()}
    return values[measure]
