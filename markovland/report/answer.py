"""The verdict and its reasons in words. Each sentence holds for the start and the sizes in use."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from markovland._base.display import (
    number_text,
    percent_text,
    rough_text,
    shortened,
    size_text,
    some,
)
from markovland._base.errors import option
from markovland.chains.starts import describe_start, start_weights
from markovland.curves.curve import SizeCurve, chances_by_label, record_of
from markovland.curves.verdict import FINITE_OPTIMUM, LEAST_AGREEMENT, UNDETERMINED
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.mutation_names import brief_names
from markovland.studies.analysis import Analysis, doubts_of, labelled_peaks
from markovland.studies.caveats import FEWEST_RESAMPLES
from markovland.studies.findings import Finding
from markovland.walks.base import WalkFamily, describe_family, family_limit, step_rule

_SIZE_WORDS = {"N": "population size", "D": "number of demes"}
_SHAPE_WORDS = {
    "flat": "does not depend on {N}",
    "increasing": "rises steadily with {N}",
    "decreasing": "falls steadily with {N}",
    "maximum": "rises to a maximum, then falls",
    "minimum": "falls to a minimum, then rises",
    "max-min": "rises to a maximum, falls to a minimum, then rises again",
    "min-max": "falls to a minimum, rises to a maximum, then falls again",
    "other": "turns more than twice",
}


def glossary(families: Iterable[WalkFamily]) -> str:
    """Say what h̄ is, and what the demes are like if there are any."""
    of_demes = [own for own in families if step_rule(family_limit(own)).size_name == "D"]
    words = (
        "h̄ is the mean fitness of the first peak that a population of N individuals"
        + ", or of D demes," * bool(of_demes)
        + " reaches when mutations are rare and arise one at a time."
    )
    return " ".join(
        [words, *(f"The demes are those of the {describe_family(f)}." for f in of_demes)]
    )


def verdict_line(analysis: Analysis) -> str:
    """Name the verdict, and say if and why it is provisional."""
    doubts = doubts_of(analysis)
    return f"Verdict: {analysis.verdict}" + f" (provisional: {'; '.join(doubts)})" * bool(doubts)


def walk_title(curve: SizeCurve) -> str:
    """Return the name of a curve's walk as a heading."""
    title = record_of(curve).limit.title
    return title[0].upper() + title[1:]


def height_digits(curve: SizeCurve) -> int:
    """Return enough digits to show the curve's changes."""
    spread = float(np.ptp(record_of(curve).heights))
    if curve.shape == "flat" or spread <= 0:
        return 5
    return min(max(5, 3 + math.ceil(math.log10(curve.best_height / spread))), 13)


def answer(finding: Finding) -> str:
    """Give a walk's verdict in two or three sentences."""
    record, verdict = finding.record, finding.verdict
    if verdict == UNDETERMINED:
        if not parts_of(record.landscape).arrays.arc_count:
            return (
                "The data cannot tell: no two viable genotypes are one mutation apart, so no "
                "population can move. Check how the file was read, or measure their neighbours."
            )
        is_sparse = record.verdict(finding.margin) == UNDETERMINED
        return _too_sparse(finding) if is_sparse else _too_noisy(finding)
    if not record.is_complete:
        return _at_chosen_sizes(finding)
    if verdict == "no-difference":
        return _no_difference(finding)
    name, heights, margin = record.limit.size_name, record.heights, percent_text(finding.margin)
    one, top, limit = (_height(finding, h) for h in (heights[0], heights.max(), heights[-1]))
    lowest = f"at {_size(finding, record.sizes[heights.argmin()])}"
    if verdict == FINITE_OPTIMUM:
        lead = (
            f"The best {_SIZE_WORDS[name]} is {_size(finding, record.top_size)}, where h̄ is {top}. "
            f"That is {_gain(heights.max(), heights[-1])} more than in a very large population, "
            f"and {_gain(heights.max(), heights[0])} more than at {name} = 1."
        )
    elif verdict == "large-is-best":
        lead = (
            f"No finite size beats a very large population by more than {margin}. As {name} → ∞, "
            f"h̄ is {limit}, which is {_gain(heights[-1], heights.min())} more than {lowest}."
        )
    else:
        lead = (
            f"No larger population beats the smallest by more than {margin}. At {name} = 1, h̄ is "
            f"{one}, which is {_gain(heights[0], heights[-1])} more than in a very large "
            "population."
        )
    return f"{lead} {_near_best(finding)}"


def _height(finding: Finding, height: float) -> str:
    return number_text(float(height), min(height_digits(finding.curve), 6))


def _size(finding: Finding, size: float) -> str:
    return f"{finding.record.limit.size_name} = {size_text(size)}"


def _peak_name(finding: Finding, label: str) -> str:
    return shortened(brief_names(parts_of(finding.record.landscape), [label])[0])


def _gain(high: float, low: float) -> str:
    return percent_text(high / low - 1)


def _near_best(finding: Finding) -> str:
    record, within = finding.record, f"within {percent_text(finding.margin)} of the top"
    low, high = record.near_best(finding.margin)
    name, close = record.limit.size_name, record.close_points(finding.margin)
    if low == high:
        return f"No other {name} comes {within}."
    span = f"from {size_text(low)} " + ("on" if math.isinf(high) else f"to {size_text(high)}")
    if len(close) <= np.ptp(close):
        return f"Some {name} {span} come {within}, with a dip between them."
    return f"Every {name} {span} comes {within}."


def _no_difference(finding: Finding) -> str:
    record = finding.record
    subject, name = _SIZE_WORDS[record.limit.size_name].capitalize(), record.limit.size_name
    low, top = record.heights.min(), record.heights.max()
    lead = f"{subject} makes no difference to the height of the first peak"
    if finding.curve.shape != "flat":
        text = (
            f"{lead}, beyond {percent_text(finding.margin)}. From {name} = 1 to ∞, h̄ stays within "
            f"{percent_text(1 - low / top)} of {_height(finding, top)}."
        )
    else:
        text = f"{lead}: h̄ is {_height(finding, top)} at every {name}. {_why_flat(finding)}"
    return f"{text.strip()} {_change_of_time(finding)}".strip()


def _change_of_time(finding: Finding) -> str:
    """Say how much the size changes the time in generations, if that is twofold or more."""
    table = finding.curve.table
    times = table.set_index(table.columns[0])["time_per_individual"].reindex([1.0, 1000.0])
    if not (np.isfinite(times) & (times > 0)).all() or times.max() < 2 * times.min():
        return ""
    return (
        f"It does change the time: at {_size(finding, times.idxmax())} the first peak takes about "
        f"{rough_text(times.max() / times.min())} times as many generations as at "
        f"{_size(finding, times.idxmin())}."
    )


def _why_flat(finding: Finding) -> str:
    record, chances = finding.record, chances_by_label(finding.curve)
    peaks = parts_of(record.landscape).arrays.peak_mask(record.plateaus)
    starts = start_weights(record.landscape, record.start) > 0
    if not (starts & ~peaks).any():
        subject = "The start is" if starts.sum() == 1 else "Every start is"
        return f"{subject} itself a peak, so walks end where they begin."
    if chances.shape[1] == 1:
        return "There is only one peak."
    reached = chances.columns[chances.max() > 1e-9]
    return f"All walks end on {_peak_name(finding, reached[0])}." if len(reached) == 1 else ""


def _at_chosen_sizes(finding: Finding) -> str:
    record = finding.record
    low, top = (_height(finding, h) for h in (record.heights.min(), record.heights.max()))
    sizes = some([size_text(size) for size in record.sizes], 8)
    return (
        f"At {record.limit.size_name} = {sizes}, h̄ lies from {low} to {top}. No other size was "
        "solved for this walk."
    )


def _too_sparse(finding: Finding) -> str:
    record = finding.record
    parts, ends = parts_of(record.landscape), record.at(math.inf).visits
    peaks = np.flatnonzero(parts.arrays.peak_mask(record.plateaus))
    likeliest = int(np.argmax(ends[peaks] * parts.mostly_unmeasured(peaks)))
    name = _peak_name(finding, peak_labels(parts, record.plateaus).iloc[likeliest])
    main, mutations = peaks[likeliest], parts.possible_mutants(peaks)[likeliest]
    instead = "keep only the sites that were mutated together"
    if parts.codings is not None and not parts.source.has_holes:
        instead = "leave out the genetic code, which leads to amino acids that no row has"
    return (
        "The data cannot tell: in a very large population, "
        f"{percent_text(record.mostly_unmeasured)} of walks end on peaks that have most of their "
        "mutants unmeasured, and so may be no peaks. "
        f"Measure those mutants, first of {name}, which has {mutations - parts.unmeasured[main]:,} "
        f"of its {mutations:,} measured, or {instead}."
    )


def _too_noisy(finding: Finding) -> str:
    sure = finding.uncertainty
    assert sure is not None
    has_holes = parts_of(finding.record.landscape).source.has_holes
    remedy = (
        "more genotypes or replicates"
        if sure.held_out_r2 is not None and has_holes
        else "more replicates"
    )
    return (
        f"The data cannot tell: only {percent_text(finding.agreement)} of {sure.resamples:,} "
        f"resamples give the verdict of the measured values, and it takes "
        f"{percent_text(LEAST_AGREEMENT)}. Measure {remedy}, or pass a wider {option('margin')} "
        "if small differences do not matter."
    )


def shape_sentence(finding: Finding, *, is_open: bool) -> str:
    """Say exactly what the curve does, and unless the verdict `is_open`, where it turns."""
    curve, record = finding.curve, finding.record
    size, where = record.limit.size_name, "" if record.is_complete else " at these sizes, 1 and ∞"
    where += ", if the data were exact and complete" * is_open
    words = f"Shape{where}: {curve.shape} (h̄ {_SHAPE_WORDS[curve.shape].format(N=size)})."
    change = f"= {curve.change:+.4g}" if curve.change else "is within the tolerance"
    words += f" Overall: {curve.overall} (Δh̄ {change} from {size} = 1 to ∞)."
    heights = np.array([curve.height_at_one, *curve.extrema["height"], curve.height_at_infinity])
    swings = np.abs(np.diff(heights))
    depths = np.minimum(swings[:-1], swings[1:]) / heights[1:-1]
    turns = [
        f"the {kind} at {size} = {size_text(place)} stands out by {percent_text(depth)}"
        for place, kind, depth in zip(
            curve.extrema[size], curve.extrema["kind"], depths, strict=True
        )
    ]
    listed = some(turns, 6) if not is_open and record.is_complete else ""
    slight = ", too little to matter" * bool(np.all(depths < finding.margin))
    if not listed:
        return words
    return f"{words} T{listed[1:]}{slight}. {_why_no_optimum(finding)}".strip()


def _why_no_optimum(finding: Finding) -> str:
    """Explain a verdict that names no best size, although the curve is highest at a maximum."""
    heights = finding.record.heights
    ends = {
        "large-is-best": (-1, "in a very large population"),
        "small-is-best": (0, "at the least size"),
    }
    if finding.verdict not in ends or finding.curve.best_size in (1, math.inf, None):
        return ""
    end, where = ends[finding.verdict]
    return (
        f"At its maximum h̄ is only {_gain(heights.max(), heights[end])} higher than {where}. That "
        f"is within the margin of {percent_text(finding.margin)}, so the verdict is "
        f"{finding.verdict}."
    )


def why(analysis: Analysis, finding: Finding) -> str:
    """Say which peak is behind a verdict, and what part accessibility and the start play."""
    if finding.verdict == UNDETERMINED:
        return ""
    weights = start_weights(analysis.landscape, analysis.start)
    parts = [_about_decisive_peak(analysis, finding)]
    if not np.ptp(weights):
        # The paper's rule compares a single individual with a very large population.
        has_rule = finding.record.limit.size_name == "N" and finding.curve.shape != "flat"
        if not has_rule and len(labelled_peaks(analysis)) > 1:
            return " ".join(parts).strip()
        return " ".join([*parts, _accessibility_sentence(analysis)]).strip()
    peaks = parts_of(analysis.landscape).arrays.peak_mask(analysis.plateaus)
    if weights[peaks].any() and weights[~peaks].any():
        parts.append(
            f"{percent_text(weights[peaks].sum())} of walks start on a peak, and end there."
        )
    return " ".join(parts).strip()


def _compared_sizes(finding: Finding) -> tuple[float, float] | None:
    """Return the better and the worse size that a verdict compares, if it compares any."""
    record = finding.record
    return {
        FINITE_OPTIMUM: (record.top_size, math.inf),
        "large-is-best": (math.inf, record.sizes[record.heights.argmin()]),
        "small-is-best": (1, math.inf),
    }.get(finding.verdict)


def decisive_peak(analysis: Analysis, finding: Finding) -> str | None:
    """Return the peak that makes the largest part of the difference in a verdict, if any."""
    if (sizes := _compared_sizes(finding)) is None:
        return None
    fitness, chances = labelled_peaks(analysis)["fitness"], chances_by_label(finding.curve)
    better, worse = (chances.loc[size] for size in sizes)
    return str(((better - worse) * (fitness - better @ fitness)).idxmax())


def _about_decisive_peak(analysis: Analysis, finding: Finding) -> str:
    peak, sizes = decisive_peak(analysis, finding), _compared_sizes(finding)
    if peak is None or sizes is None:
        return ""
    (high, low), peaks, chances = sizes, labelled_peaks(analysis), chances_by_label(finding.curve)
    better, worse = chances.loc[high], chances.loc[low]
    level = float(better @ peaks["fitness"])
    fitness, rank = peaks.loc[peak, ["fitness", "rank"]]
    apart = abs(better[peak] - worse[peak])
    decimals = min(max(1, math.ceil(-math.log10(100 * apart)) + 1), 10) if apart else 1
    return (
        f"The largest part of the difference comes from the {'high' if fitness > level else 'low'} "
        f"peak {_peak_name(finding, peak)} (fitness {number_text(float(fitness), 5)}, "
        f"rank {int(rank)}): "
        f"{100 * better[peak]:.{decimals}f} % of populations end there at {_size(finding, high)}, "
        f"and {100 * worse[peak]:.{decimals}f} % at {_size(finding, low)}."
    )


def _accessibility_sentence(analysis: Analysis) -> str:
    """Say what accessibility predicts. Paths and basins speak of starts everywhere alike."""
    found = analysis.accessibility
    if len(labelled_peaks(analysis)) == 1:
        return "With a single peak there is no accessibility to compare."
    if analysis.peaks["fitness"].nunique() == 1:
        return "All peaks are equally high, so there is no accessibility to compare."

    def favours(shift: float) -> str:
        return "the higher peaks" if shift > 0 else "the lower peaks" if shift < 0 else "neither"

    words = (
        f"Accessible paths favour {favours(found.path_shift)}, and basins favour "
        f"{favours(found.basin_shift)}"
    )
    if found.path_difference is not None:
        words += (
            f" (high peak minus low peak: {number_text(found.path_difference)} in paths, "
            f"{number_text(found.basin_difference)} in basin size)"
        )
    if found.predicted == "undecided":
        return f"{words}. That leaves the overall direction undecided; it is {found.overall}."
    result = "and it is" if found.predicted == found.overall else f"but it is {found.overall}"
    return f"{words}. That predicts that h̄ is overall {found.predicted}, {result}."


def setting(analysis: Analysis) -> str:
    """Say what h̄ is, and where walks start and stop."""
    meaning = glossary(record_of(curve).family for curve in analysis.curves.values())
    rule = " They drift across shelves." if analysis.plateaus == "cross" else ""
    return (
        f"{meaning} Populations start from {shortened(describe_start(analysis.start), 200)}.{rule}"
    )


def uncertainty_sentence(finding: Finding, names_best: bool) -> str:
    """Say how far a walk's verdict and shape survive the measurement noise."""
    sure = finding.uncertainty
    assert sure is not None

    def shares(values: pd.Series) -> str:
        ranked = values[values > 0].sort_values(ascending=False, kind="stable")
        return ", ".join(f"{name} {100 * share:.3g} %" for name, share in ranked.items())

    words = (
        f"In {sure.resamples:,} resamples (seed {sure.seed}): {shares(sure.verdict_probabilities)}."
    )
    if finding.record.verdict(finding.margin) == UNDETERMINED:
        return f"The {sure.resamples:,} resamples cannot stand in for the missing mutants."
    if names_best and sure.best_size_interval and sure.resamples >= FEWEST_RESAMPLES:
        low, high = map(size_text, sure.best_size_interval)
        words += f" The best size lies from {low} to {high} ({100 * sure.level:g} % interval)."
    return (
        f"{words} Shape: {shares(sure.shape_probabilities)}. "
        f"Overall: {shares(sure.overall_probabilities)}."
    )
