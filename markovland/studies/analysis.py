"""The main job in one call: peaks, h̄(N) for both walks, accessibility and, if asked, noise."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from markovland._base.arrays import lazy
from markovland._base.checks import whole_number
from markovland._base.display import Displayed
from markovland._base.errors import recorded_warnings
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, progress_stages, worker_count
from markovland.chains.solution import in_generations
from markovland.chains.starts import Start
from markovland.curves.curve import SizeCurve, record_of, trace_curve
from markovland.curves.shapes import DEFAULT_TOLERANCE
from markovland.curves.tracing import checked_sizes
from markovland.curves.verdict import DEFAULT_MARGIN, FINITE_OPTIMUM, checked_margin
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
)
from markovland.landscape.labels import peak_count, peak_labels
from markovland.landscape.rates import checked_mutation_rate
from markovland.populations.run import Sharing
from markovland.studies.accessibility import Accessibility, accessibility_beside
from markovland.studies.caveats import (
    Caveat,
    doubts_about_verdict,
    find_caveats,
    interference_caveats,
    marked_verdict,
)
from markovland.studies.conditions import Conditions, check_sizes, find_conditions
from markovland.studies.findings import Finding
from markovland.topography.peaks import peaks
from markovland.topography.ruggedness import Ruggedness, ruggedness_by_scale
from markovland.uncertainty.draws import check_options, refuse_without_resamples
from markovland.uncertainty.resampling import Uncertainty, check_effort, draw_and_solve
from markovland.walks.base import WalkFamily, named_families
from markovland.walks.population import Moran, WrightFisher

REPORT_SIZES = (1, 2, 3, 5, 10, 20, 50, 100, 1000, 10_000, math.inf)  # those of its slider
_KEPT_UP_TO = 500_000  # genotypes; keeping the walks at those sizes takes 200 bytes for each


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Displayed):
    """All that `markovland analyze` reports.

    Attributes
    ----------
    verdict
        For the first walk, the first of these that applies. "undetermined": no two genotypes are
        neighbours, or most walks at N = ∞ end on peaks with most of their mutants unmeasured, or
        there are at least 40 resamples and under 80 % of them agree.
        "no-difference": the least h̄ is within the margin of the greatest. "large-is-best": h̄(∞)
        is. "small-is-best": h̄(1) is. Else "finite-optimum".
    provisional
        Whether the data give a reason to doubt the verdict that was not tested: unmeasured mutants
        without imputed resamples, errors without resamples, or walks that stop on shelves. Fewer
        than 40 resamples test nothing.
    caveats
        A list of `Caveat`.
    peaks
        The table of `peaks`.
    curves, uncertainty
        A `SizeCurve`, and with resamples an `Uncertainty`, by the name of each walk.
    accessibility
        An `Accessibility`, set beside the first walk's direction.
    populations
        With a `mutation_rate`, a row for each `walk` and each `N` that was checked, with its
        `interference` and `exact_height`. Where the interference is over 0.01, the row also has
        the `population` that was simulated, and that run's `height`, `height_se`, `generations`,
        `lines`, `unfinished` and `seed`. Without a rate this is None.
    landscape, start, plateaus, tolerance, margin, mutation_rate
        As they were given.
    """

    landscape: Landscape
    peaks: pd.DataFrame
    curves: dict[str, SizeCurve]
    accessibility: Accessibility
    uncertainty: dict[str, Uncertainty]
    start: Start
    plateaus: str
    tolerance: float
    margin: float
    verdict: str
    caveats: list[Caveat]
    _findings: dict[str, Finding]
    mutation_rate: float | None = None
    populations: pd.DataFrame | None = None

    @property
    def provisional(self) -> bool:
        """Whether the data give a reason to doubt the verdict that was not tested."""
        return bool(doubts_of(self))

    def _repr_html_(self) -> str:
        from markovland.report.notebook import analysis_html

        return analysis_html(self)

    @lazy
    def _conditions(self) -> Conditions | None:
        return find_conditions(next(iter(self._findings.values())))

    @lazy
    def _ruggedness(self) -> dict[str, Ruggedness]:
        return ruggedness_by_scale(self.landscape)

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"verdict": marked_verdict(self.verdict, self.provisional)}
        facts |= {f"{name} best size": size for name, size in best_sizes(self).items() if size}
        facts |= {
            "source": self.landscape.reading.source,
            "peaks": peak_count(parts_of(self.landscape), self.plateaus),
        }
        return facts | {"caveats": ", ".join(caveat.kind for caveat in self.caveats) or "none"}


def findings_of(analysis: Analysis) -> dict[str, Finding]:
    """Return what is found for each walk. The first walk's curve covers all sizes."""
    return analysis._findings  # noqa: SLF001


def doubts_of(analysis: Analysis) -> list[str]:
    """Return the reasons for which the verdict is provisional, if it is."""
    return doubts_about_verdict(analysis.caveats, next(iter(analysis.uncertainty.values()), None))


def conditions_of(analysis: Analysis) -> Conditions | None:
    """Return the conditions under which the verdict holds, which take one more solve."""
    return analysis._conditions  # noqa: SLF001


def ruggedness_of(analysis: Analysis) -> dict[str, Ruggedness]:
    """Return the ruggedness by scale, which is measured once for all outputs."""
    return analysis._ruggedness  # noqa: SLF001


def labelled_peaks(analysis: Analysis) -> pd.DataFrame:
    """Return the peaks as summaries list them: on codons, a row per plateau."""
    if "protein" not in analysis.peaks:
        return analysis.peaks
    labels = peak_labels(parts_of(analysis.landscape), analysis.plateaus)[analysis.peaks.index]
    rules = {"fitness": "first", "kind": "first", "paths": "sum", "basin": "sum"}
    rules |= {"prominence": "first", "unmeasured": "max", "protein": "size"}
    table = (
        analysis.peaks.groupby(labels, sort=False).agg(rules).rename(columns={"protein": "codings"})
    )
    return table.assign(rank=table["fitness"].rank(method="min", ascending=False).astype(int))


def best_sizes(analysis: Analysis) -> dict[str, float | None]:
    """Return the size to mark as each walk's best: none, unless the verdict is a finite optimum."""
    marks = analysis.verdict == FINITE_OPTIMUM
    return {name: own.best_size if marks else None for name, own in findings_of(analysis).items()}


def analyze(
    landscape: LandscapeLike,
    walk: WalkFamily | Sequence[WalkFamily] = (Moran, WrightFisher),
    *,
    sizes: Iterable[float] | None = None,
    start: Start = None,
    plateaus: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    resamples: int = 0,
    noise: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    margin: float = DEFAULT_MARGIN,
    method: str = "posterior",
    missing: str = "nonviable",
    executor: Any = None,
    mutation_rate: float | None = None,
) -> Analysis:
    """Find whether a landscape has a best population size, why, and with `resamples` how surely.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        A function from a size to a walk, or several. The first leads the answer.
    sizes
        The sizes of the curves and bands; by default they are chosen as needed. The verdict always
        rests on all sizes.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    tolerance
        How far h̄ must fall after rising, as a fraction of its height, for that to count as a
        maximum. It must also fall by more than the solver's error.
    resamples
        The number of draws for `resample`; by default none.
    noise
        As in `resample`.
    seed
        A whole number. By default one is drawn, and kept in the result.
    workers
        The most threads to use; by default, one per core.
    progress
        Called with the pieces of work done and the number now expected.
    margin
        The share of the greatest h̄ within which another counts as equally high.
    method, missing, executor
        As in `resample`.
    mutation_rate
        The chance, per individual and generation, of one particular mutation. With it, the curves'
        tables get a column `generations`. Sizes up to 1e9, or your `sizes`, are then checked for
        interference, and simulated with `evolve` where the exact answer may not hold.

    Returns
    -------
    Analysis
        The verdict with its caveats, the peaks, the curves and what explains them.

    Examples
    --------
    >>> analysis = analyze(ml.example("B"))
    >>> analysis.verdict, analysis.curves["moran"].best_size
    ('finite-optimum', 16)
    """
    landscape, families = as_landscape(landscape), named_families(walk)
    asked, margin = checked_sizes(sizes), checked_margin(margin)
    plateaus = plateau_rule(landscape, plateaus)
    if whole_number("resamples", resamples):
        check_options(parts_of(landscape), noise, method, missing)
    else:
        refuse_without_resamples(noise, method, missing)
    seed, rate = settle_seed(seed), mutation_rate
    if rate is not None:
        rate = checked_mutation_rate(rate, landscape.mutations)
    options: dict[str, Any] = {"start": start, "plateaus": plateaus, "tolerance": tolerance}
    shared: dict[str, Any] = options | {"workers": workers}
    further_stages = (asked is not None) + (rate is not None)
    check_effort(landscape, resamples, len(families), workers, executor)
    stage = progress_stages(progress, len(families) + further_stages + resamples * len(families))
    keep = REPORT_SIZES if len(landscape) <= _KEPT_UP_TO else ()
    curves = {
        name: trace_curve(landscape, family, asked, progress=stage(), keep=keep, **shared)
        for name, family in families.items()
    }
    first, traced = next(iter(families)), dict(curves)
    if asked is not None:  # the verdict is about all sizes, whichever the tables show
        traced[first] = trace_curve(landscape, families[first], None, progress=stage(), **shared)
    shared |= {"resamples": resamples, "noise": noise, "seed": seed, "sizes": asked}
    shared |= {"method": method, "missing": missing, "margin": margin, "executor": executor}
    uncertainty = {}
    with recorded_warnings() as warned:
        if resamples:
            shared |= {"progress": stage(resamples * len(families)), "verdict_on_all_sizes": True}
            drawn = draw_and_solve(landscape, list(families.values()), **shared)
            uncertainty = dict(zip(families, drawn, strict=True))
    findings = {
        name: Finding(curve, uncertainty.get(name), margin) for name, curve in traced.items()
    }
    records = [finding.record for finding in findings.values()]
    caveats = find_caveats(records, sure=uncertainty.get(first), warnings=warned)
    populations = None
    if rate is not None:
        sharing = Sharing(worker_count(workers), executor)
        populations = check_sizes(findings, asked, rate, seed, sharing, stage())
        caveats = interference_caveats(populations, rate) + caveats
        curves = {name: _with_generations(curve, rate) for name, curve in curves.items()}
    return Analysis(
        landscape,
        peaks(landscape, plateaus=plateaus),
        curves,
        accessibility_beside(landscape, plateaus, curves[first].overall),
        uncertainty,
        **options,
        margin=margin,
        verdict=findings[first].verdict,
        caveats=caveats,
        _findings=findings,
        mutation_rate=rate,
        populations=populations,
    )


def _with_generations(curve: SizeCurve, rate: float) -> SizeCurve:
    times = in_generations(curve.table["time_per_individual"], record_of(curve).landscape, rate)
    return replace(curve, table=curve.table.assign(generations=times))
