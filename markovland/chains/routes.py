"""The ways that walks take: flux along edges, the likeliest routes, and their predictability."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, reduce_groups
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError, listed, quoted
from markovland.chains.outcome import Outcome, first_peak
from markovland.chains.starts import Start
from markovland.chains.steps import find_steps, require_chain_memory
from markovland.landscape.graph import LandscapeLike, genotype_row
from markovland.walks.base import Walk

_STEP_COST = 1e-12  # keeps a certain step from being taken for an absent one


def arc_flux(outcome: Outcome) -> tuple[Floats, Floats]:
    """Return each arc's probability given a move, and its flux; both are zero out of a peak."""
    chain, terrain = outcome._absorption, outcome._absorption.terrain
    require_chain_memory(terrain, 24)
    large = not chain.is_direct
    jumps = find_steps(terrain, chain.walk, chain.plateaus, chain.stopped, compiled=large).jumps
    with np.errstate(under="ignore"):
        return jumps, np.repeat(outcome._visits, terrain.neighbours.degrees()) * jumps


def edge_flux(
    landscape: LandscapeLike, walk: Walk, *, start: Start = None, plateaus: str = "stop"
) -> pd.DataFrame:
    """Return how often a walk takes each step on average, downhill steps included.

    The columns are `source`, `target`, `probability` (that this is the next step from the source)
    and `flux`. What starts at or flows into a genotype flows out again, unless it is a peak.

    Examples
    --------
    >>> flux = edge_flux(ml.example("B"), ml.GreedyWalk(), start="100")
    >>> flux.query("flux > 0")[["source", "target"]].values.tolist()
    [['000', '010'], ['100', '000']]
    """
    outcome = first_peak(landscape, walk, start=start, plateaus=plateaus)
    probability, flux = arc_flux(outcome)
    neighbours, possible = outcome._absorption.terrain.neighbours, probability > 0
    sources, targets = neighbours.sources()[possible], neighbours.targets[possible]
    names = np.array(outcome._landscape._genotypes.all_names, dtype=object)
    ends = {"source": names[sources], "target": names[targets]}
    return pd.DataFrame(ends | {"probability": probability[possible], "flux": flux[possible]})


@dataclass(frozen=True)
class Predictability:
    """Shannon entropies in nats; exp(entropy) is an effective number of outcomes.

    `end_entropy` is that of the peak reached. `path_entropy` is that of the whole sequence of
    genotypes, so it includes `start_entropy`, which is zero for a single start.
    """

    end_entropy: float
    path_entropy: float
    start_entropy: float


def predictability(
    landscape: LandscapeLike, walk: Walk, *, start: Start = None, plateaus: str = "stop"
) -> Predictability:
    """Measure how uncertain a walk's end point and path are.

    Examples
    --------
    >>> predictability(ml.example("B"), ml.GreedyWalk(), start="100")
    Predictability(end_entropy=0.0, path_entropy=0.0, start_entropy=0.0)
    """
    from scipy.special import entr

    outcome = first_peak(landscape, walk, start=start, plateaus=plateaus)
    if np.isinf(outcome.length):
        raise MarkovlandError(
            "Some of these walks never reach a peak, so their paths have no entropy. "
            "Choose other starts, or a fixation function that lets fitter mutants fix."
        )
    steps = outcome._absorption.jump_matrix
    choices = reduce_groups(np.add, entr(steps.data), steps.indptr, 0.0)
    ends, first = entr(outcome._visits[outcome._absorption.targets]), entr(outcome._start)
    path = first.sum() + (outcome._visits * choices).sum()
    return Predictability(*(abs(float(value)) for value in (ends.sum(), path, first.sum())))


def likely_routes(
    landscape: LandscapeLike,
    walk: Walk,
    peak: Any,
    *,
    k: int = 5,
    start: Start = None,
    plateaus: str = "stop",
) -> pd.DataFrame:
    """Find the `k` most probable routes to a peak that visit no genotype twice.

    The columns are `route` (a tuple of genotypes), `steps`, `probability` (that a walk starts
    there and takes exactly these steps) and `share` (of the walks that end at this peak).

    Examples
    --------
    >>> likely_routes(ml.example("B"), ml.Moran(50), "010", k=2, start="100")["route"].tolist()
    [('100', '000', '010'), ('100', '110', '010')]

    References
    ----------
    Yen (1971), Management Science 17, 712-716.
    """
    outcome = first_peak(landscape, walk, start=start, plateaus=plateaus)
    end = genotype_row(outcome._landscape, peak, "peak")
    if not outcome._absorption.targets[end]:
        raise MarkovlandError(
            f"{quoted(peak)} is no peak. Choose among {listed(outcome.peak_probabilities.index)}."
        )
    steps = outcome._absorption.jump_matrix
    routes = _cheapest_routes(steps, outcome._start, end, whole_number("k", k, 1))
    with np.errstate(all="ignore"):
        chances = np.array(
            [
                outcome._start[r[0]] * np.prod([steps[a, b] for a, b in itertools.pairwise(r)])
                for r in routes
            ]
        )
        table = pd.DataFrame(
            {
                "route": [tuple(outcome._landscape._genotypes.names(route)) for route in routes],
                "steps": [len(route) - 1 for route in routes],
                "probability": chances,
                "share": chances / outcome._visits[end],
            }
        )
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _cheapest_routes(steps: Any, start: Floats, end: int, count: int) -> list[Ints]:
    """Run Yen's algorithm on the few genotypes that a cheap route can pass through."""
    from scipy.sparse import csr_array, vstack
    from scipy.sparse.csgraph import dijkstra, yen

    origin = len(start)  # an extra state that leads to every start
    costs = vstack([steps, csr_array(start[None, :])], format="csr")
    costs.resize((origin + 1, origin + 1))
    costs.data = _STEP_COST - np.log(np.minimum(costs.data, 1.0))
    through = dijkstra(costs, indices=origin) + dijkstra(costs.T, indices=end)
    useful = np.argsort(through, kind="stable")[: np.isfinite(through).sum()]
    size = 32 * count
    while len(useful):
        kept = np.union1d(useful[:size], [origin, end])
        part = costs[kept][:, kept]
        part.indices, part.indptr = part.indices.astype(np.int32), part.indptr.astype(np.int32)
        last = int(np.searchsorted(kept, end))
        totals, parents = yen(part, len(kept) - 1, last, count, return_predecessors=True)
        if size >= len(useful) or (len(totals) == count and totals.max() <= through[useful[size]]):
            return [kept[_trace(row, last)] for row in parents]
        size *= 4
    return []


def _trace(parents: Ints, last: int) -> list[int]:
    route = [last]
    while parents[route[-1]] != len(parents) - 1:
        route.append(int(parents[route[-1]]))
    return route[::-1]
