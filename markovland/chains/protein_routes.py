"""The likeliest routes on codons, where routes that differ only in synonyms count as one.

Such a route is a list of proteins. Let m be the chance of entering each coding of its last protein,
having followed the route so far, and Q_aa the jumps among those codings. Then

    v = m (I − Q_aa)⁻¹      the visits to them; at a peak, the chance of ending there
    m' = v Q_ab             the chance of entering each coding of the next protein b

A route can only lose probability as it grows. So if we always extend the likeliest one, routes end
in order of their probability.
"""

import heapq
import itertools
from typing import Any

import numpy as np

from markovland._base.arrays import Ints
from markovland.chains.solution import Solution
from markovland.landscape.graph import parts_of

_MOST_EXTENSIONS = 1500  # where walks wander, no route is likely enough to be worth the search


def protein_routes(solution: Solution, count: int) -> list[tuple[Ints, float]]:
    """Return the likeliest routes, each as one coding of every protein on it, with its chance."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import spsolve

    codings, steps = parts_of(solution.landscape).codings, solution.absorption.jump_matrix
    assert codings is not None
    waiting: list[tuple[float, int, list[int], Any]] = []  # a route that has ended has no mass
    numbers, found = itertools.count(), list[tuple[Ints, float]]()

    def branch(route: list[int], rows: Ints, masses: Any) -> None:
        for protein in np.unique(codings.owners[rows]):
            first, stop = codings.firsts[protein : protein + 2]
            own = codings.owners[rows] == protein
            mass = np.bincount(rows[own] - first, masses[own], stop - first)
            heapq.heappush(waiting, (-mass.sum(), next(numbers), [*route, first], mass))

    branch([], np.flatnonzero(solution.start), solution.start[solution.start > 0])
    for _ in range(_MOST_EXTENSIONS):
        if not waiting or len(found) == count:
            break
        chance, _, route, mass = heapq.heappop(waiting)
        if mass is None:
            found.append((np.array(route), -float(chance)))
            continue
        rows = slice(route[-1], route[-1] + len(mass))
        leaving = steps[rows]
        visits = np.atleast_1d(spsolve((eye_array(len(mass)) - leaving[:, rows]).T.tocsc(), mass))
        if (ending := visits * solution.absorbing[rows]).any():
            ended = [*route[:-1], route[-1] + int(ending.argmax())]
            heapq.heappush(waiting, (-ending.sum(), next(numbers), ended, None))
        masses = np.repeat(visits, np.diff(leaving.indptr)) * leaving.data
        onward = (masses > 0) & (codings.owners[leaving.indices] != codings.owners[route[-1]])
        branch(route, leaving.indices[onward], masses[onward])
    return found
