"""How sure the answer is, given that measured fitness is noisy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import real_number, refuse_if_long, whole_number
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError, counted, option, warn
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, blas_threads, map_anywhere, spans, worker_count
from markovland.chains.solution import warn_of_shelves
from markovland.chains.starts import Fittest, Start, is_uniform, start_weights
from markovland.curves.batch import Batch, Layout
from markovland.curves.shapes import DEFAULT_TOLERANCE, DIRECTIONS, SHAPES, Shapes
from markovland.curves.solver import curve_seconds
from markovland.curves.tracing import checked_sizes, checked_tolerance, common_sizes
from markovland.curves.verdict import DEFAULT_MARGIN, VERDICTS, checked_margin, verdict_codes
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
)
from markovland.solvers.summary import HEIGHT
from markovland.uncertainty.draws import Draws, make_draws
from markovland.walks.base import Walk, WalkFamily, family_limit, plain_size, step_rule
from markovland.walks.population import Moran

_SECONDS_PER_DRAW, _BYTES_PER_CURVE, _MOST_HOURS = 1e-3, 1200, 30 * 24


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Displayed):
    """What h̄(N) does when fitness is redrawn within its measurement error.

    Attributes
    ----------
    noise_model
        How the resamples were drawn, in words.
    band
        By `N`: the `median` of h̄, and the `low` and `high` ends of its central `level`.
    shape_probabilities, overall_probabilities
        The share of resamples with each shape, and with each overall direction.
    best_size_interval
        The central `level` of the best size, among resamples that are not flat; else None.
    finite_best_probability
        The share of resamples in which some finite size beats the limit.
    peak_frequency
        How often each genotype is a peak.
    table
        The `shape`, `overall`, `change`, `overshoot` and `best_size` of each resample.
    method
        "posterior" or "perturb": the one that was used.
    margin, verdict_probabilities
        The share of resamples with each verdict, at that margin.
    held_out_r2
        With imputing: the share of the variance in held-out values that is predicted, on the
        source's scale. Else None.
    """

    walk: str
    resamples: int
    seed: int
    level: float
    noise_model: str
    band: pd.DataFrame
    shape_probabilities: pd.Series
    overall_probabilities: pd.Series
    best_size_interval: tuple[float, float] | None
    finite_best_probability: float
    peak_frequency: pd.Series
    table: pd.DataFrame
    method: str
    margin: float
    verdict_probabilities: pd.Series
    held_out_r2: float | None

    def _facts(self) -> dict[str, Any]:
        names = ("walk", "resamples", "seed", "best_size_interval", "finite_best_probability")
        return {name: getattr(self, name) for name in names}

    def _main_table(self) -> pd.DataFrame:
        return self.shape_probabilities.to_frame()


def resample(
    landscape: LandscapeLike,
    walk: WalkFamily = Moran,
    *,
    resamples: int = 1000,
    noise: float | None = None,
    seed: int | None = None,
    level: float = 0.95,
    sizes: Iterable[float] | None = None,
    start: Start = None,
    plateaus: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = None,
    progress: Progress | None = None,
    method: str = "posterior",
    missing: str = "nonviable",
    margin: float = DEFAULT_MARGIN,
    executor: Any = None,
) -> Uncertainty:
    """Draw many landscapes that the data allow, and follow h̄(N) on each.

    Errors are normal, independent between genotypes, and on the scale of the source. Their standard
    deviation is `noise` if given, else the source's standard errors, else that which the replicates
    show.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        A function from a size, `math.inf` included, to a walk, such as the class `Moran`.
    resamples
        The number of draws.
    noise
        The standard deviation of each value's error, on the source's scale.
    seed
        A whole number. By default one is drawn, and kept in the result.
    level
        The share of the draws that the band holds.
    sizes
        The population sizes to use; by default they are chosen as needed. See `size_curve`.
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
        Called with the pieces of work done and the number now expected.
    method
        "posterior" draws from the posterior of a Gaussian process, fitted to the landscape.
        "perturb" adds noise to the measured values, which makes too many peaks where the noise is
        large. It also serves arbitrary graphs and, with a warning, data too sparse for a posterior.
    missing
        "nonviable" leaves the unmeasured genotypes out. "impute" draws them too, with or without
        noise, and refuses data that are too sparse for it.
    margin
        The share of the greatest h̄ within which another counts as equally high.
    executor
        A Dask `Client`, or anything else with an executor's `submit`, to do the work in place of
        this process's threads. The results do not depend on it.

    Returns
    -------
    Uncertainty
        The band, and how often each shape occurs.

    References
    ----------
    .. [1] Zhou et al. (2022), for the Gaussian process: variance component regression.

    Examples
    --------
    >>> sure = resample(ml.example("B"), noise=0.001, resamples=50, seed=0)
    >>> sure.overall_probabilities.to_dict()
    {'decreasing': 0.0, 'flat': 0.0, 'increasing': 1.0}
    """
    options = {name: value for name, value in locals().items() if name not in ("landscape", "walk")}
    landscape = as_landscape(landscape)
    check_effort(landscape, resamples, 1, workers, executor)
    return draw_and_solve(landscape, [walk], **options)[0]


def check_effort(
    landscape: Landscape, resamples: int, walks: int, workers: int | None, executor: Any
) -> None:
    """Refuse at once the curves of more resamples than could ever finish, and announce a wait."""
    count = whole_number("resamples", resamples, 0, 10**18)
    work = f"{counted(count, 'resample')} of this landscape" if count else "this landscape"
    task = f"Solving {work}"
    advice = f"Pass fewer {option('resamples')}: 1,000 are enough for a band."
    parts = parts_of(landscape)
    each = walks * curve_seconds(parts.arrays, parts.plateaus) + _SECONDS_PER_DRAW
    require_memory(float(_BYTES_PER_CURVE * walks * count), task, advice)
    if executor is None:
        refuse_if_long((count + 1) * each / worker_count(workers), task, advice, _MOST_HOURS)


class _Solved(NamedTuple):
    """A batch of draws, with a row for each that has a viable start."""

    heights: Floats
    shapes: Shapes
    verdicts: Ints
    times_a_peak: Ints
    shelf_stops: float


@dataclass(frozen=True, eq=False)
class _Job:
    """Solves batches of draws, here or on a cluster's worker."""

    layout: Layout
    families: Sequence[WalkFamily]
    start: Fittest | Floats
    plateaus: str
    sizes: Floats | None
    verdict_on_all_sizes: bool
    tolerance: float
    margin: float

    def __call__(self, fitness: Floats) -> list[_Solved]:
        batch = Batch(self.layout, fitness, self.start, self.plateaus)
        return [self._solve(batch, k) for k in range(len(self.families) if batch.count else 0)]

    def _solve(self, batch: Batch, number: int) -> _Solved:
        family = self.families[number]
        try:
            values, shapes, points = batch.curves(family, self.sizes, self.tolerance)
            if self.verdict_on_all_sizes and self.sizes is not None and not number:
                points = batch.curves(family, None, self.tolerance)[2]
        except MarkovlandError as error:
            raise MarkovlandError(f"A resample, whose values are drawn, failed. {error}") from error
        heights, verdicts = values[:, :, HEIGHT].copy(), verdict_codes(points, self.margin)
        peaks, shelf_stops = batch.peaks.sum(axis=0), batch.shelf_stops(family)
        return _Solved(heights, shapes, verdicts, peaks, shelf_stops)


def draw_and_solve(
    landscape: Landscape,
    families: Sequence[WalkFamily],
    *,
    resamples: int,
    noise: float | None,
    seed: int | None,
    level: float = 0.95,
    sizes: Iterable[float] | None,
    start: Start,
    plateaus: str | None,
    tolerance: float,
    workers: int | None,
    progress: Progress | None,
    method: str,
    missing: str,
    margin: float,
    executor: Any,
    verdict_on_all_sizes: bool = False,
) -> list[Uncertainty]:
    """Do `resample`'s work for several walks, on the same draws.

    With `verdict_on_all_sizes`, `sizes` does not limit the verdicts of the first walk.
    """
    limits, parts = [family_limit(family) for family in families], parts_of(landscape)
    count, seed = whole_number("resamples", resamples, 1), settle_seed(seed)
    level, margin = real_number("level", level, 0, 1, above=True), checked_margin(margin)
    asked, tolerance = checked_sizes(sizes), checked_tolerance(tolerance)
    rule = plateau_rule(landscape, plateaus)
    weights = start if isinstance(start, Fittest) else start_weights(landscape, start)

    solved: list[list[_Solved]] = [[] for _ in families]
    times_a_peak = np.zeros(len(landscape))
    with blas_threads(1):
        arrays, draws = make_draws(parts, noise, method, missing, seed)
        graph = Layout(arrays)
        draws_start = _extended(weights, is_uniform(landscape, start), arrays.count)
        pieces = spans(count, min(graph.batch_size, 32))
        # The draws come in order from this thread, so they do not depend on the workers.
        batches = (np.array(list(islice(draws.rows, stop - first))) for first, stop in pieces)
        job = _Job(
            graph, families, draws_start, rule, asked, verdict_on_all_sizes, tolerance, margin
        )
        results = map_anywhere(job, batches, worker_count(workers), executor)
        for (_, stop), by_walk in zip(pieces, results, strict=True):
            for own, result in zip(solved, by_walk, strict=False):
                own.append(result._replace(times_a_peak=result.times_a_peak[:0].copy()))
            times_a_peak += by_walk[0].times_a_peak[: len(landscape)] if by_walk else 0
            if progress:
                progress(stop, count)
    usable = sum(len(part.heights) for part in solved[0])
    _account_for_void_draws(usable, count)
    measured = Batch(Layout(parts.arrays), parts.arrays.fitness[None], weights, rule)
    for family, own in zip(families, solved, strict=True):
        drawn_stops = sum(part.shelf_stops for part in own) / usable
        warn_of_shelves(max(measured.shelf_stops(family), drawn_stops))
    frequency = pd.Series(times_a_peak / usable, landscape.genotypes, name="peak_frequency")
    return [
        _summed_up(own, limit, draws, frequency, asked, seed, level, margin)
        for own, limit in zip(solved, limits, strict=True)
    ]


def _summed_up(
    solved: list[_Solved],
    limit: Walk,
    draws: Draws,
    peak_frequency: pd.Series,
    asked: Floats | None,
    seed: int,
    level: float,
    margin: float,
) -> Uncertainty:
    shapes = zip(*(part.shapes for part in solved), strict=True)
    table = pd.DataFrame(Shapes(*map(np.concatenate, shapes))._asdict())
    for name, labels in (("shape", SHAPES), ("overall", DIRECTIONS)):
        table[name] = pd.Categorical.from_codes(table[name], labels)
    verdicts = pd.Categorical.from_codes(np.concatenate([p.verdicts for p in solved]), VERDICTS)
    tails, common = [(1 - level) / 2, (1 + level) / 2], common_sizes(asked)
    heights = np.concatenate([part.heights for part in solved])
    low, high, median = np.quantile(heights, [*tails, 0.5], axis=0)
    band = pd.DataFrame(
        {step_rule(limit).size_name: common, "low": low, "median": median, "high": high}
    )
    return Uncertainty(
        walk=limit.name,
        resamples=len(heights),
        seed=seed,
        level=level,
        noise_model=draws.description,
        band=band if asked is None else band[np.isin(common, asked)].reset_index(drop=True),
        shape_probabilities=_shares(table["shape"]),
        overall_probabilities=_shares(table["overall"]),
        best_size_interval=_interval(table["best_size"].dropna().to_numpy(), tails),
        finite_best_probability=float(np.isfinite(table["best_size"]).mean()),
        peak_frequency=peak_frequency,
        table=table,
        method=draws.method,
        margin=margin,
        verdict_probabilities=_shares(pd.Series(verdicts, name="verdict")),
        held_out_r2=draws.held_out_r2,
    )


def _extended(weights: Fittest | Floats, uniform: bool, count: int) -> Fittest | Floats:
    """Carry a start over to draws with further genotypes, which only a uniform start includes."""
    if isinstance(weights, Fittest):
        return weights
    return np.pad(weights, (0, count - len(weights)), mode="edge" if uniform else "constant")


def _account_for_void_draws(usable: int, count: int) -> None:
    if not usable:
        raise MarkovlandError(
            f"No resample kept a viable start. Lower {option('noise')}, or choose other starts."
        )
    if usable < count:
        warn(
            f"{count - usable:,} of {count:,} resamples had no viable start, and are left out.",
            "band",
        )


def _shares(labels: pd.Series) -> pd.Series:
    return labels.value_counts(normalize=True, sort=False).rename("probability")


def _interval(sizes: Floats, tails: list[float]) -> tuple[float, float] | None:
    if not len(sizes):
        return None
    low, high = np.quantile(sizes, tails, method="inverted_cdf")
    return plain_size(low) or low, plain_size(high) or high
