"""h̄ against population size, for one landscape."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.display import Displayed
from markovland._base.threads import Progress, worker_count
from markovland.chains.solution import warn_of_shelves
from markovland.chains.starts import Start, start_weights
from markovland.curves.shapes import (
    DEFAULT_TOLERANCE,
    DIRECTIONS,
    SHAPES,
    Points,
    classify_shapes,
    find_turns,
    least_change,
)
from markovland.curves.solver import CurveSolver
from markovland.curves.trace_record import TraceRecord
from markovland.curves.tracing import checked_sizes, checked_tolerance, trace
from markovland.curves.verdict import DEFAULT_MARGIN, checked_margin
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    genotype_index,
    parts_of,
    plateau_rule,
)
from markovland.landscape.labels import peak_labels
from markovland.solvers.summary import HEIGHT
from markovland.walks.base import (
    WalkFamily,
    family_limit,
    plain_size,
    step_rule,
)
from markovland.walks.population import Moran

_TIE = 1e-6  # chances that differ by a smaller share of themselves count as equal


@dataclass(frozen=True, repr=False, eq=False)
class SizeCurve(Displayed):
    """The curve of h̄ against population size, and its shape.

    Attributes
    ----------
    walk
        The walk's name.
    table
        `N` (`D` for a star), `height`, `height_sd`, `length`, `time` and `time_per_individual`.
    shape
        flat, increasing, decreasing, maximum, minimum, max-min, min-max or other.
    overall, change
        The direction from N = 1 to ∞, and Δh̄ = `height_at_infinity` − `height_at_one`.
    best_size, best_height, overshoot
        Where h̄ is highest (`math.inf` in the limit, None if flat), its value there, and by how
        much that exceeds the limit.
    extrema
        `N`, `kind`, `height` and `amplitude`: the mean distance in height to the extrema, or the
        ends, on either side.
    peak_probabilities
        The probability of each peak (columns) at each size (rows).
    """

    walk: str
    table: pd.DataFrame
    shape: str
    overall: str
    change: float
    overshoot: float
    best_size: float | None
    best_height: float
    height_at_one: float
    height_at_infinity: float
    extrema: pd.DataFrame
    peak_probabilities: pd.DataFrame
    _record: TraceRecord

    def near_best(self, margin: float = DEFAULT_MARGIN) -> tuple[float, float]:
        """Return the least and the greatest size at which h̄ is within a margin of its top.

        They are whole numbers, found by further solves: exactly up to 700 genotypes, and else to
        1 %. If the curve was given its `sizes`, they are among those, 1 and ∞.

        Parameters
        ----------
        margin
            The share of the greatest h̄ within which another counts as equally high.

        Returns
        -------
        tuple
            The two sizes, of which either may be `math.inf`.

        Examples
        --------
        >>> ml.size_curve(ml.example("B")).near_best(0.001)
        (12, 21)
        """
        return self._record.near_best(checked_margin(margin))

    def _facts(self) -> dict[str, Any]:
        names = ("walk", "shape", "overall", "best_size", "change", "overshoot")
        return {name: getattr(self, name) for name in names}

    def _main_table(self) -> pd.DataFrame:
        return self.table


def record_of(curve: SizeCurve) -> TraceRecord:
    """Return what a curve was computed from, and all its points."""
    return curve._record  # noqa: SLF001


def likeliest(chances: pd.Series) -> pd.Index:
    """Return the label with the greatest chance, or all those that tie for it."""
    return chances.index[chances >= chances.max() * (1 - _TIE)]


def chances_by_label(curve: SizeCurve) -> pd.DataFrame:
    """Return `peak_probabilities` with a column for each of the `peak_labels`."""
    record = record_of(curve)
    labels = peak_labels(parts_of(record.landscape), record.plateaus)
    return curve.peak_probabilities.T.groupby(labels, sort=False).sum().T


def size_curve(
    landscape: LandscapeLike,
    walk: WalkFamily = Moran,
    *,
    sizes: Iterable[float] | None = None,
    start: Start = None,
    plateaus: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = None,
    progress: Progress | None = None,
) -> SizeCurve:
    """Follow h̄ from N = 1 to ∞, and classify its shape.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        A function from a size, `math.inf` included, to a walk, such as the class `Moran`.
    sizes
        By default sizes are chosen as needed, and each extremum is refined to a whole N. If they
        are given, the shape is read from these, 1 and ∞ alone.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    tolerance
        How far h̄ must fall after rising, as a fraction of its height, for that to count as a
        maximum. It must also fall by more than the solver's error.
        A looser tolerance also makes the solves looser, and so quicker.
    workers
        The most threads to use; by default, one per core.
    progress
        Called with the number of sizes done and the number planned so far.

    Returns
    -------
    SizeCurve
        The curve, its shape and its best size.

    Examples
    --------
    >>> curve = size_curve(ml.example("B"), ml.Moran)
    >>> curve.shape, curve.overall, curve.best_size
    ('maximum', 'increasing', 16)
    """
    return trace_curve(
        as_landscape(landscape), walk, sizes, start, plateaus, tolerance, workers, progress
    )


def trace_curve(
    landscape: Landscape,
    walk: WalkFamily,
    sizes: Iterable[float] | None,
    start: Start,
    plateaus: str | None,
    tolerance: float,
    workers: int | None,
    progress: Progress | None,
    keep: Collection[float] = (),
) -> SizeCurve:
    """Do `size_curve`'s work. At the sizes to `keep`, its record need not solve again."""
    limit, parts = family_limit(walk), parts_of(landscape)
    asked, tolerance = checked_sizes(sizes), checked_tolerance(tolerance)
    size_name, plateaus = step_rule(limit).size_name, plateau_rule(landscape, plateaus)
    weights, rows = (
        start_weights(landscape, start),
        np.flatnonzero(parts.arrays.peak_mask(plateaus)),
    )
    options: dict[str, Any] = {
        "tolerance": tolerance,
        "workers": worker_count(workers),
        "keep": keep,
    }
    solver = CurveSolver(parts.arrays, walk, weights, plateaus, progress=progress, **options)
    _, points = trace(solver.evaluate, 1, asked, tolerance)
    solved, is_open = solver.points, parts.unmeasured[rows] > 0
    record = TraceRecord(
        landscape,
        walk,
        start,
        plateaus,
        points,
        is_complete=asked is None,
        on_shelves=max(point.on_shelves for point in solved.values()),
        unconfirmed=max(float(point.summary.visits[is_open].sum()) for point in solved.values()),
        mostly_unmeasured=float(
            solved[math.inf].summary.visits[parts.mostly_unmeasured(rows)].sum()
        ),
        kept=solver.kept,
    )
    warn_of_shelves(record.on_shelves)

    shape, overall, change, overshoot, best = (
        column[0] for column in classify_shapes(points, tolerance)
    )
    shown = sorted(solved) if asked is None else asked.tolist()
    summaries = [solved[size].summary for size in shown]
    names = "height", "height_sd", "length", "time", "time_per_individual"
    columns = {name: [getattr(summary, name) for summary in summaries] for name in names}
    table = pd.DataFrame({size_name: shown} | columns)
    peaks = genotype_index(landscape, rows)
    index = pd.Index(shown, name=size_name)
    return SizeCurve(
        walk=limit.name,
        table=table,
        shape=SHAPES[shape],
        overall=DIRECTIONS[overall],
        change=float(change),
        overshoot=float(overshoot),
        best_size=plain_size(best),
        best_height=solved[math.inf if math.isnan(best) else best].summary.height,
        height_at_one=solved[1].summary.height,
        height_at_infinity=solved[math.inf].summary.height,
        extrema=_extrema(points, tolerance, size_name),
        peak_probabilities=pd.DataFrame(np.array([s.visits for s in summaries]), index, peaks),
        _record=record,
    )


def _extrema(points: Points, tolerance: float, size_name: str) -> pd.DataFrame:
    values = points.values[0, : points.counts[0]]
    turns = np.empty(len(values), dtype=np.int64)
    found, first = find_turns(values, least_change(values, tolerance), turns)
    heights = values[[0, *turns[:found], -1], HEIGHT]
    swings = np.abs(np.diff(heights))
    kinds = ["maximum" if first * (-1) ** k > 0 else "minimum" for k in range(found)]
    return pd.DataFrame(
        {
            size_name: points.sizes[0, turns[:found]],
            "kind": pd.Series(kinds, dtype=str),
            "height": heights[1:-1],
            "amplitude": (swings[:-1] + swings[1:]) / 2,
        }
    )
