"""The ways that walks take: flux along edges, the likeliest routes, and their predictability."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, reduce_groups
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError, listed, quoted
from markovland._base.memory import require_memory
from markovland.chains.solution import Solution, solve_to_peaks
from markovland.chains.starts import Start
from markovland.landscape.graph import LandscapeLike, parts_of
from markovland.landscape.lookup import named_rows
from markovland.solvers.dense import BeyondDoublesError
from markovland.walks.base import Walk

_FIRST_ROUTES = 256
_NEAR_UNDERFLOW, _LEAST_LOG = 1e-250, -1230.0
_STEP_COST = 1e-12  # keeps a certain step from being taken for an absent one


def edge_flux(
    landscape: LandscapeLike, walk: Walk, *, start: Start = None, plateaus: str | None = None
) -> pd.DataFrame:
    """Return how often a walk takes each step on average, downhill steps included.

    The columns are `source`, `target`, `probability` (that this is the next step from the source)
    and `flux`. What starts at or flows into a genotype flows out again, unless it is a peak.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Returns
    -------
    pandas.DataFrame
        A row per possible step.

    Examples
    --------
    >>> flux = edge_flux(ml.example("B"), ml.GreedyWalk(), start="100")
    >>> flux.query("flux > 0")[["source", "target"]].values.tolist()
    [['000', '010'], ['100', '000']]
    """
    solution = solve_to_peaks(landscape, walk, start, plateaus)
    probability, flux = solution.arc_flux(precise=True)
    neighbours, possible = solution.absorption.chain.neighbours, probability > 0
    sources, heads = neighbours.sources()[possible], neighbours.indices[possible]
    names = np.array(parts_of(solution.landscape).genotypes.all_names, dtype=object)
    ends = {"source": names[sources], "target": names[heads]}
    return pd.DataFrame(ends | {"probability": probability[possible], "flux": flux[possible]})


@dataclass(frozen=True)
class Predictability:
    """Shannon entropies in nats; exp(entropy) is an effective number of outcomes.

    Attributes
    ----------
    end_entropy
        That of the peak reached.
    path_entropy
        That of the whole sequence of genotypes, the start included.
    start_entropy
        That of the start, which is zero for a single one.
    """

    end_entropy: float
    path_entropy: float
    start_entropy: float


def predictability(
    landscape: LandscapeLike, walk: Walk, *, start: Start = None, plateaus: str | None = None
) -> Predictability:
    """Measure how uncertain a walk's end point and path are.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Returns
    -------
    Predictability
        The entropies of the ends, the paths and the starts.

    Examples
    --------
    >>> predictability(ml.example("B"), ml.GreedyWalk(), start="100")
    Predictability(end_entropy=0.0, path_entropy=0.0, start_entropy=0.0)
    """
    from scipy.special import entr

    solution = solve_to_peaks(landscape, walk, start, plateaus)
    if np.isinf(solution.summary.length):
        raise MarkovlandError(
            "Some of these walks never reach a peak, so their paths have no entropy. "
            "Choose other starts, or a fixation function that lets fitter mutants fix."
        )
    steps = solution.absorption.jump_matrix
    choices = reduce_groups(np.add, entr(steps.data), steps.indptr, 0.0)
    ends, first = entr(solution.visits[solution.absorbing]), entr(solution.start)
    path = first.sum() + (solution.visits * choices).sum()
    return Predictability(*(abs(float(value)) for value in (ends.sum(), path, first.sum())))


def likely_routes(
    landscape: LandscapeLike,
    walk: Walk,
    peak: Any,
    *,
    k: int = 5,
    start: Start = None,
    plateaus: str | None = None,
) -> pd.DataFrame:
    """Find the `k` most probable routes to a peak that visit no genotype twice.

    The columns are `route` (a tuple of genotypes), `steps`, `probability` (that a walk starts
    there and takes exactly these steps) and `share` (of the walks that end at this peak).

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    peak
        The genotype at which the routes end; on codons, also a protein.
    k
        The most routes to return.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".

    Returns
    -------
    pandas.DataFrame
        A row per route, the most probable first.

    References
    ----------
    .. [1] Yen (1971), Management Science 17, 712-716.

    Examples
    --------
    >>> likely_routes(ml.example("B"), ml.Moran(50), "010", k=2, start="100")["route"].tolist()
    [('100', '000', '010'), ('100', '110', '010')]
    """
    solution = solve_to_peaks(landscape, walk, start, plateaus)
    ends = named_rows(solution.landscape, peak, "peak")
    if not len(ends := ends[solution.absorbing[ends]]):
        peaks = dict.fromkeys(
            parts_of(solution.landscape).summary_names(np.flatnonzero(solution.absorbing))
        )
        raise MarkovlandError(f"{quoted(peak)} is no peak. Choose among {listed(peaks)}.")
    steps = solution.absorption.jump_matrix
    wanted = whole_number("k", k, 1)
    # Room is made for the routes asked of the search, so ask for more only while it finds them.
    count = min(wanted, _FIRST_ROUTES)
    while len(routes := _cheapest_routes(steps, solution.start, ends, count)) == count < wanted:
        count = min(wanted, 8 * count)
    logs = np.array([_log_chance(route, solution.start, steps) for route in routes])
    order, names = np.argsort(-logs, kind="stable"), parts_of(solution.landscape).genotypes.names
    with np.errstate(under="ignore"):
        return pd.DataFrame(
            {
                "route": [tuple(names(routes[k])) for k in order],
                "steps": [len(routes[k]) - 1 for k in order],
                "probability": np.exp(logs[order]),
                "share": np.minimum(np.exp(logs[order] - _log_total(solution, ends)), 1.0)
                if routes
                else [],
            }
        )


def routes_to_any_peak(solution: Solution, count: int) -> list[tuple[Ints, float]]:
    """Return the likeliest routes of a solution's walks, each with its probability."""
    steps, peaks = solution.absorption.jump_matrix, np.flatnonzero(solution.absorbing)
    routes = _cheapest_routes(steps, solution.start, peaks, count)
    chances = [math.exp(_log_chance(route, solution.start, steps)) for route in routes]
    return sorted(zip(routes, chances, strict=True), key=lambda pair: -pair[1])


def _log_chance(route: Ints, start: Floats, steps: Any) -> float:
    chances = [start[route[0]], *(steps[a, b] for a, b in itertools.pairwise(route))]
    return float(np.log(chances).sum())


def _log_total(solution: Solution, ends: Ints) -> float:
    """Return ln of the probability of ending at a peak that some route leads to."""
    if (total := solution.precise_visits[ends].sum()) > _NEAR_UNDERFLOW:
        return math.log(total)
    if (log := solution.absorption.log_probability(solution.start, ends)) > _LEAST_LOG:
        return log
    raise BeyondDoublesError(
        "At this population size, reaching that peak is too unlikely for double precision. Use a "
        "smaller size, or another start."
    )


def _cheapest_routes(steps: Any, start: Floats, ends: Ints, count: int) -> list[Ints]:
    """Run Yen's algorithm on the few genotypes that a cheap route can pass through."""
    from scipy.sparse import csr_array, vstack
    from scipy.sparse.csgraph import dijkstra, yen

    end, origin = len(start), len(start) + 1  # extra states, after all ends and before all starts
    costs = vstack([steps, csr_array((1, end)), csr_array(start[None, :])], format="csr")
    costs.resize((origin + 1, origin + 1))
    costs += csr_array((np.ones(len(ends)), (ends, np.full(len(ends), end))), shape=costs.shape)
    costs.data = _STEP_COST - np.log(np.minimum(costs.data, 1.0))
    through = dijkstra(costs, indices=origin) + dijkstra(costs.T, indices=end)
    useful = np.argsort(through, kind="stable")[: np.isfinite(through).sum()]
    size = 32 * count
    while len(useful):
        kept = np.union1d(useful[:size], [origin, end])
        part = costs[kept][:, kept]
        part.indices, part.indptr = part.indices.astype(np.int32), part.indptr.astype(np.int32)
        last = int(np.searchsorted(kept, end))
        require_memory(16.0 * count * len(kept), f"Finding {count:,} routes", "Lower k.")
        totals, parents = yen(part, len(kept) - 1, last, count, return_predecessors=True)
        if size >= len(useful) or (len(totals) == count and totals.max() <= through[useful[size]]):
            return [kept[_trace(row, last)] for row in parents]
        size *= 4
    return []


def _trace(parents: Ints, last: int) -> list[int]:
    route = [last]
    while parents[route[-1]] != len(parents) - 1:
        route.append(int(parents[route[-1]]))
    return route[:0:-1]
