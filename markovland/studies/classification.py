"""A row per landscape, for comparing many."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import pandas as pd

from markovland._base.checks import whole_number
from markovland._base.errors import (
    MarkovlandError,
    options_as_flags,
    recorded_warnings,
    speaking_of_flags,
)
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, map_anywhere
from markovland.chains.starts import Start, describe_start
from markovland.curves.curve import chances_by_label, likeliest, record_of, size_curve
from markovland.curves.shapes import DEFAULT_TOLERANCE
from markovland.curves.verdict import DEFAULT_MARGIN, UNDETERMINED, checked_margin
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.landscape.labels import peak_count
from markovland.studies.accessibility import accessibility_beside
from markovland.studies.caveats import FEWEST_RESAMPLES, Caveat, doubts_about_verdict, find_caveats
from markovland.studies.findings import Finding
from markovland.topography.ruggedness import Ruggedness, ruggedness_by_scale
from markovland.uncertainty.draws import check_options, check_rules, refuse_without_resamples
from markovland.uncertainty.resampling import Uncertainty, check_effort, draw_and_solve
from markovland.walks.base import WalkFamily, describe_family, family_limit, step_rule
from markovland.walks.population import Moran

_OF_CURVE = ("walk", "shape", "overall", "best_size", "change", "overshoot")
_OF_ACCESSIBILITY = ("path_shift", "basin_shift", "predicted")
_OF_RUGGEDNESS = tuple(own.name for own in fields(Ruggedness) if own.name != "undefined")
_COLUMNS = ("viable", "peaks", *_OF_CURVE, *_OF_ACCESSIBILITY, *_OF_RUGGEDNESS, "error")
_ON_LOG_SCALE = ("magnitude_epistasis", "roughness_to_slope", "gamma")  # which that scale changes
_COLUMNS += ("verdict", "caveats", *(f"{name}_of_log" for name in _ON_LOG_SCALE))
_OF_RESAMPLES = dict.fromkeys(("agreement", "best_size_low", "best_size_high"), "float64")
_OF_RESAMPLES |= {"resamples": "Int64", "seed": "object", "noise_model": "object"}
_LAST_COLUMNS = {"provisional": "boolean", "effect": "float64", "likeliest_peak": "object"}


def classify(
    landscapes: Mapping[str, LandscapeLike],
    walk: WalkFamily = Moran,
    *,
    start: Start = None,
    plateaus: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = None,
    margin: float = DEFAULT_MARGIN,
    executor: Any = None,
    progress: Progress | None = None,
    resamples: int = 0,
    noise: float | None = None,
    seed: int | None = None,
    method: str = "posterior",
    missing: str = "nonviable",
) -> pd.DataFrame:
    """Tabulate the verdict, peaks, shape of h̄(N), accessibility and ruggedness of landscapes.

    A landscape that cannot be solved does not stop the others; its row says why under `error`.

    Parameters
    ----------
    landscapes
        The landscapes by name, as `read_landscapes` gives them.
    walk
        A function from a size, `math.inf` included, to a walk, such as the class `Moran`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    tolerance
        How far h̄ must fall after rising, as a fraction of its height, for that to count as a
        maximum. It must also fall by more than the solver's error.
    workers
        The most threads to use; by default, one per core.
    margin
        The share of the greatest h̄ within which another counts as equally high.
    executor
        A Dask `Client`, or anything else with an executor's `submit`, to do the work in place of
        this process's threads. The results do not depend on it.
    progress
        Called with the number of landscapes done and their total.
    resamples
        The number of draws for `resample`; by default none. A landscape that cannot be resampled,
        as it has no errors, keeps the verdict of its measured values, and a caveat says so.
    noise, seed, method, missing
        As in `resample`. Every landscape is drawn with the same seed.

    Returns
    -------
    pandas.DataFrame
        A row per landscape. `verdict` and `caveats` are those of `analyze`; `shape` and `best_size`
        are exact, however slight the effect. Data that were read as logarithms also get the
        columns that end in `_of_log`. With resamples, `agreement` is the share that gives the
        verdict of the measured values, and `best_size_low` to `best_size_high` is the 95 % interval
        of a finite optimum; `resamples`, `seed` and `noise_model` follow. The last columns are
        `provisional`, as in `analyze`; `effect`, the share by which the greatest h̄ exceeds the
        least; and `likeliest_peak`, on which most populations end at the size with the greatest h̄.
        `write_report` makes a page of this table.

    Examples
    --------
    >>> classify({name: ml.example(name) for name in "AB"})["shape"].to_dict()
    {'A': 'increasing', 'B': 'maximum'}
    """
    family_limit(walk)
    if not isinstance(landscapes, Mapping):
        raise MarkovlandError("Pass the landscapes by name, as a dict or from read_landscapes.")
    options = {"start": start, "plateaus": plateaus, "tolerance": tolerance, "workers": workers}
    draws = Resampling.checked(resamples, noise, seed, method, missing)
    job, rows, findings = Classifier(walk, options, checked_margin(margin)), {}, {}
    results = map_anywhere(job, ((one, draws) for one in landscapes.values()), 1, executor)
    for done, (name, (row, finding)) in enumerate(zip(landscapes, results, strict=True), 1):
        rows[name], findings[name] = row, finding
        if progress:
            progress(done, len(landscapes))
    return classification_table(job, draws, rows, findings)


class Resampling(NamedTuple):
    """How a landscape is redrawn."""

    resamples: int
    noise: float | None
    seed: int
    method: str
    missing: str

    @classmethod
    def checked(
        cls, resamples: int, noise: float | None, seed: int | None, method: str, missing: str
    ) -> "Resampling | None":
        """Return valid options, or None without resamples."""
        if not whole_number("resamples", resamples):
            refuse_without_resamples(noise, method, missing)
            return None
        check_rules(noise, method, missing)
        return cls(int(resamples), noise, settle_seed(seed), method, missing)


@dataclass(frozen=True)
class Classifier:
    """Gives a landscape's row and, if it is kept, its finding: here or on a cluster's worker."""

    walk: WalkFamily
    options: dict[str, Any]
    margin: float
    keeps_finding: bool = True
    flags: bool = field(default_factory=speaking_of_flags)

    def __call__(
        self, task: tuple[LandscapeLike | MarkovlandError, Resampling | None]
    ) -> tuple[dict[str, Any], Finding | None]:
        """An error, from reading or from solving, gives a row with that error alone."""
        landscape, draws = task
        if isinstance(landscape, MarkovlandError):
            return {"error": str(landscape)}, None
        try:
            with options_as_flags() if self.flags else nullcontext():
                row, finding = self._classify(as_landscape(landscape), draws)
        except MarkovlandError as error:
            return {"error": str(error)}, None
        return row, finding if self.keeps_finding else None

    def _classify(
        self, landscape: Landscape, draws: Resampling | None
    ) -> tuple[dict[str, Any], Finding]:
        check_effort(landscape, draws.resamples if draws else 0, 1, self.options["workers"], None)
        curve = size_curve(landscape, self.walk, **self.options)
        sure, warned = (None, []) if draws is None else self._resample(landscape, draws)
        finding, record = Finding(curve, sure, self.margin), record_of(curve)
        row: dict[str, Any] = {
            "viable": len(landscape),
            "peaks": peak_count(parts_of(landscape), record.plateaus),
            "verdict": finding.verdict,
            "caveats": (caveats := find_caveats([record], sure=sure, warnings=warned)),
            "provisional": bool(doubts_about_verdict(caveats, sure)),
            "effect": float(record.heights.max() / record.heights.min() - 1),
            "likeliest_peak": _likeliest_peak(finding),
        }
        measured = ruggedness_by_scale(landscape)
        for result, names in (
            (curve, _OF_CURVE),
            (accessibility_beside(landscape, record.plateaus, curve.overall), _OF_ACCESSIBILITY),
            (measured["linear"], _OF_RUGGEDNESS),
        ):
            row |= {name: getattr(result, name) for name in names}
        if "log" in measured:
            row |= {f"{name}_of_log": getattr(measured["log"], name) for name in _ON_LOG_SCALE}
        row["peak_density"] = curve.peak_probabilities.shape[1] / len(landscape)  # by this rule
        return row | _sureness(finding), finding

    def _resample(
        self, landscape: Landscape, draws: Resampling
    ) -> tuple[Uncertainty | None, list[tuple[str, str]]]:
        """Return the resamples if the data allow any, and the warnings on the way."""
        try:
            check_options(parts_of(landscape), draws.noise, draws.method, draws.missing)
        except MarkovlandError as error:
            why = str(error).removeprefix(f"{landscape.reading.source}: ")
            return None, [("band", f"Not resampled, so the values were taken as exact: {why}")]
        fixed: dict[str, Any] = {"sizes": None, "progress": None, "executor": None}
        with recorded_warnings() as warned:
            options = draws._asdict() | self.options | fixed
            return draw_and_solve(landscape, [self.walk], margin=self.margin, **options)[0], warned


def _likeliest_peak(finding: Finding) -> str:
    chances = chances_by_label(finding.curve).loc[finding.curve.best_size or math.inf]
    tied = likeliest(chances)
    return str(tied[0]) if len(tied) == 1 else f"a tie of {len(tied):,}"


def _sureness(finding: Finding) -> dict[str, Any]:
    if (sure := finding.uncertainty) is None:
        return {}
    row: dict[str, Any] = {
        "resamples": sure.resamples,
        "seed": sure.seed,
        "noise_model": sure.noise_model,
    }
    if finding.record.verdict(finding.margin) != UNDETERMINED:
        row["agreement"] = finding.agreement
    if finding.best_size and sure.best_size_interval and sure.resamples >= FEWEST_RESAMPLES:
        row["best_size_low"], row["best_size_high"] = sure.best_size_interval
    return row


class Behind(str):
    """What a report needs beyond the table. It travels in the table's `attrs`.

    pandas copies those at every step, and writes them to some files as JSON. So to pandas and to
    pickle this is only a short text.
    """

    findings: dict[Any, Finding]
    caveats: dict[Any, list[Caveat]]
    options: dict[str, Any]
    size_name: str

    def __deepcopy__(self, _memo: Any) -> "Behind":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def classification_table(
    job: Classifier,
    draws: Resampling | None,
    rows: Mapping[str, dict[str, Any]],
    findings: Mapping[str, Finding | None],
) -> pd.DataFrame:
    """Put a `Classifier`'s rows together, with each row's caveats as one text."""
    index = pd.Index(list(rows), name="landscape")
    table = pd.DataFrame(list(rows.values()), index, _COLUMNS)
    for name, kind in ((_OF_RESAMPLES if draws else {}) | _LAST_COLUMNS).items():
        table[name] = pd.array([row.get(name) for row in rows.values()], dtype=kind)
    table["caveats"] = [
        " | ".join(f"{caveat.kind}: {caveat.text}" for caveat in row.get("caveats", ()))
        for row in rows.values()
    ]
    table = table.astype({"viable": "Int64", "peaks": "Int64", "best_size": float})
    table.attrs["markovland"] = behind = Behind("classify")
    behind.findings = {name: own for name, own in findings.items() if own is not None}
    behind.caveats = {name: row.get("caveats", []) for name, row in rows.items()}
    behind.size_name = step_rule(family_limit(job.walk)).size_name
    options: dict[str, Any] = {
        "walk": describe_family(job.walk),
        "start": describe_start(job.options["start"]),
    }
    options |= {name: job.options[name] for name in ("plateaus", "tolerance")}
    options |= {"margin": job.margin} | (draws._asdict() if draws else {})
    behind.options = {name: value for name, value in options.items() if value is not None}
    return table
