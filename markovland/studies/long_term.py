"""Past the first peak: how long each size takes to reach the top, and how fit it stays."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.checks import one_of
from markovland._base.display import Displayed, some
from markovland._base.errors import MarkovlandError
from markovland._base.threads import Progress, progress_stages
from markovland.chains.chain import Chain
from markovland.chains.solution import solve_to_peaks
from markovland.chains.starts import Start, genotype_rows, start_weights
from markovland.curves.tracing import checked_sizes
from markovland.curves.verdict import MOST_WALKS
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.solvers.dense import BeyondDoublesError
from markovland.studies.caveats import Caveat, long_term_caveats
from markovland.walks.base import WalkFamily, family_limit, step_rule, walk_at
from markovland.walks.population import Moran

BEYOND_DOUBLES, MAY_NEVER_ARRIVE = "beyond doubles", "may never arrive"
USUAL_SIZES = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)
_REFINED_UP_TO = 20_000  # genotypes


@dataclass(frozen=True, repr=False, eq=False)
class LongTerm(Displayed):
    """How long each population size takes to reach the targets, and how fit it stays.

    Attributes
    ----------
    table
        A row per size. `time` counts the mutation events until a target is reached, and `length`
        the fixations. `time_per_individual` is proportional to generations. `arrival` is the share
        that ever arrives, and `note` says why a time is not finite. `steady_fitness` is the mean
        fitness in the long run.
    targets
        The names of the genotypes to reach.
    caveats
        A list of `Caveat`.
    is_refined
        Whether the whole sizes beside the soonest one were solved.
    mostly_unmeasured
        The share of very large populations that stop on peaks with most of their mutants
        unmeasured. Past one half, no size is called the soonest.
    landscape, walk, start
        As they were given.
    """

    landscape: Landscape
    walk: WalkFamily
    start: Start
    targets: list[str]
    table: pd.DataFrame
    is_refined: bool
    caveats: list[Caveat]
    mostly_unmeasured: float

    def _facts(self) -> dict[str, Any]:
        return {"targets": some(self.targets, 5), "soonest size": self.soonest()}

    def _main_table(self) -> pd.DataFrame:
        return self.table

    def soonest(self, column: str = "time_per_individual") -> float | None:
        """Return the size that arrives soonest.

        Parameters
        ----------
        column
            The measure of time. By default it is generations; "time" counts mutation events.

        Returns
        -------
        float or None
            The size with the least finite value, or None if the data cannot tell.
        """
        one_of("column", column, ("time_per_individual", "time", "length"))
        values = self.table[column].to_numpy()
        if self.mostly_unmeasured > MOST_WALKS or not (np.isfinite(values) & (values > 0)).any():
            return None
        return float(self.table.iloc[np.where(np.isfinite(values), values, np.inf).argmin(), 0])


def long_term(
    landscape: LandscapeLike,
    walk: WalkFamily = Moran,
    *,
    sizes: Iterable[float] | None = None,
    start: Start = None,
    to: Any = None,
    plateaus: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> LongTerm:
    """Find which population size crosses the valleys to the top soonest, and how fit each stays.

    Mutations are taken to be rare, so a valley is crossed only when a less fit genotype takes over.
    A large real population can be far quicker; see `evolve`.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        A function from a size to a walk, such as the class `Moran`.
    sizes
        By default eleven sizes from 1 to 1,000. On up to 20,000 genotypes, the soonest of those is
        then refined to a whole size.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    to
        The genotype to reach, or a list of which any will do. By default it is the fittest.
    plateaus
        "stop" or "cross", as in `Chain`.
    workers
        The most threads to use; by default, one per core.
    progress
        Called with the pieces of work done and the number now expected.

    Returns
    -------
    LongTerm
        Its `table` has a row per size.

    Examples
    --------
    >>> long_term(ml.example("B")).soonest()
    22.0
    """
    landscape, limit = as_landscape(landscape), family_limit(walk)
    parts, asked, weights = (
        parts_of(landscape),
        checked_sizes(sizes),
        start_weights(landscape, start),
    )
    rows = np.flatnonzero(parts.arrays.fitness == parts.arrays.fitness.max())
    rows = rows if to is None else np.unique(genotype_rows(landscape, to, "target"))
    names, planned = parts.genotypes.names(rows), USUAL_SIZES if asked is None else asked.tolist()
    stage = progress_stages(progress, len(planned))

    def solve(size: float, progress: Progress | None = None) -> dict[str, Any]:
        chain = Chain(landscape, walk_at(walk, size), plateaus=plateaus)
        row = _arrival(chain, names, weights, workers, progress)
        row["steady_fitness"] = _steady_fitness(chain, weights, workers)
        if progress:
            progress(1, 1)
        return row

    solved = {float(size): solve(size, stage()) for size in planned}
    is_refined = asked is None and len(landscape) <= _REFINED_UP_TO
    for column in ("time", "time_per_individual") if is_refined else ():
        while gaps := _beside_the_least({size: row[column] for size, row in solved.items()}):
            solved |= {size: solve(size) for size in gaps}
    size_name = step_rule(limit).size_name
    table = pd.DataFrame.from_dict(solved, orient="index").sort_index().reset_index(names=size_name)
    shown = list(dict.fromkeys(parts.summary_names(rows)))
    if len(genotype_rows(landscape, shown, "target")) > len(rows):  # only some of their codings
        shown = names
    climbing = solve_to_peaks(landscape, limit, weights, plateaus, warns=False)
    peaks = np.flatnonzero(climbing.absorbing)
    blind = float(climbing.visits[peaks][parts.mostly_unmeasured(peaks)].sum())
    caveats = long_term_caveats(landscape, weights)
    return LongTerm(landscape, walk, start, shown, table, is_refined, caveats, blind)


def _arrival(
    chain: Chain, targets: list[str], start: Any, workers: int | None, progress: Progress | None
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(("time", "time_per_individual", "length"), math.inf)
    try:
        outcome = chain.absorbing(targets, workers=workers, progress=progress).outcome(start=start)
    except BeyondDoublesError:
        return row | {"arrival": math.nan, "note": BEYOND_DOUBLES}
    except MarkovlandError as error:
        return dict.fromkeys((*row, "arrival"), math.nan) | {"note": str(error)}
    row = {name: getattr(outcome, name) for name in (*row, "arrival")}
    if math.isfinite(outcome.time):
        return row | {"note": ""}
    never = math.isinf(outcome.length) or step_rule(chain.walk).uphill_only
    return row | {"note": MAY_NEVER_ARRIVE if never else BEYOND_DOUBLES}


def _steady_fitness(chain: Chain, start: Any, workers: int | None) -> float:
    try:
        return chain.stationary_fitness(start=start, workers=workers)
    except MarkovlandError:  # there is no steady state, or it is beyond doubles
        return math.nan


def _beside_the_least(values: dict[float, float]) -> list[float]:
    """Return the whole sizes halfway to either neighbour of the least value, if it is no end."""
    sizes = sorted(values)
    k = min(range(len(sizes)), key=lambda k: np.nan_to_num(values[sizes[k]], nan=np.inf))
    if not 0 < values[sizes[k]] < math.inf or k == len(sizes) - 1:
        return []
    middles = {(sizes[k] + other) // 2 for other in sizes[max(k - 1, 0) : k + 2]}
    return sorted(middles - set(sizes))
