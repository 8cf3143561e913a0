"""An analysis as the texts and short tables that the terminal and the report both show."""

import math
from typing import NamedTuple

import pandas as pd

from markovland._base.display import number_text, rough_text, size_text
from markovland.curves.curve import SizeCurve, chances_by_label, record_of
from markovland.curves.verdict import UNDETERMINED
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.mutation_names import brief_names
from markovland.report import answer as words
from markovland.studies.analysis import Analysis, best_sizes, findings_of, labelled_peaks
from markovland.studies.conditions import is_rare
from markovland.studies.findings import Finding

_ROUND_SIZES = (1, 2, 5, 10, 20, 50, 100, 1000, 10_000, math.inf)
CURVE_LEGEND = (
    "sd: the spread in fitness of the peak reached. Fixations and mutations: how many of each it "
    "takes on average to get there."
)


class WalkSummary(NamedTuple):
    """All that is said of one walk."""

    title: str
    answer: str
    shape: str
    rows: pd.DataFrame
    sureness: str  # empty without resamples


class Shares(NamedTuple):
    """How paths, basins and the populations of a few sizes divide among the peaks."""

    table: pd.DataFrame  # a row per main peak, and one for any others
    heights: pd.Series  # the mean fitness under each column
    fitness: list[float]  # of each main peak


def walk_summaries(analysis: Analysis) -> dict[str, WalkSummary]:
    """Describe each walk. The first leads: no other names a size that its verdict would not."""
    findings, best = findings_of(analysis), best_sizes(analysis)
    lead, summaries = next(iter(findings.values())), {}
    for name, finding in findings.items():
        curve, is_open = analysis.curves[name], UNDETERMINED in (analysis.verdict, finding.verdict)
        text = words.answer(finding)
        if finding is not lead and analysis.verdict == UNDETERMINED:
            text = "The same doubt holds for this walk."
        elif finding.best_size is not None and best[name] is None:
            text = "For this walk alone, h̄ is highest at a finite size, by more than the margin."
        names_best = best[name] is not None and record_of(curve).is_complete
        sureness = (
            "" if finding.uncertainty is None else words.uncertainty_sentence(finding, names_best)
        )
        if sureness and not record_of(curve).is_complete:
            sureness = sureness.replace("Shape:", "Shape at these sizes:")
        shape = words.shape_sentence(finding, is_open=is_open)
        rows = _curve_rows(curve, finding, best[name], with_turns=not is_open)
        if analysis.populations is not None:
            rows.insert(len(rows.columns) - 1, "generations", _generations(analysis, name))
        summaries[name] = WalkSummary(words.walk_title(curve), text, shape, rows, sureness)
    return summaries


def _curve_rows(
    curve: SizeCurve, finding: Finding, best: float | None, *, with_turns: bool
) -> pd.DataFrame:
    """Return a curve's round sizes and extrema, as text."""
    size, digits = record_of(curve).limit.size_name, words.height_digits(curve)
    table, sure = curve.table, finding.uncertainty
    if len(table) > 30:
        turns = [*curve.extrema[size][:6], best] if with_turns else []
        table = table[table[size].isin([*_ROUND_SIZES, *turns])]
    rows = {size: table[size].map(size_text)}
    rows["h̄"] = table["height"].map(lambda height: f"{height:#.{digits}g}")
    if sure is not None:
        ends = {n: f"{a:#.{digits}g} to {b:#.{digits}g}" for n, a, _, b in sure.band.to_numpy()}
        rows[f"{100 * sure.level:g} % band"] = table[size].map(
            lambda n: ends.get(n, "not resampled")
        )
    for title, column in (("sd", "height_sd"), ("fixations", "length"), ("mutations", "time")):
        rows[title] = table[column].map(_rounded)
    rows[""] = ["best" if n == best else "" for n in table[size]]
    return pd.DataFrame(rows)


def _generations(analysis: Analysis, walk: str) -> pd.Series:
    """Spell the times in generations, except where mutations are too common for them to hold."""
    table, checked = analysis.curves[walk].table, analysis.populations
    assert checked is not None
    holds = [
        size < math.inf and (checked.empty or is_rare(checked, walk, size))
        for size in table.iloc[:, 0]
    ]
    return table["generations"].map(rough_text).where(holds, "not rare")


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e9 else number_text(float(value), 4)


def lead_finding(analysis: Analysis) -> Finding:
    """Return the finding that the verdict rests on."""
    return next(iter(findings_of(analysis).values()))


def main_peaks(analysis: Analysis, count: int) -> pd.DataFrame:
    """Return the highest peaks and those most often reached, from the highest down."""
    peaks, likeliest = (
        labelled_peaks(analysis),
        chances_by_label(lead_finding(analysis).curve).max(),
    )
    named = words.decisive_peak(analysis, lead_finding(analysis))  # which the text speaks of
    chosen = list(dict.fromkeys([*peaks.index[: count // 2], *([] if named is None else [named])]))
    chosen += [peak for peak in likeliest.nlargest(count).index if peak not in chosen]
    return peaks[peaks.index.isin(chosen[:count])]


def peak_rows(analysis: Analysis, count: int, *, for_page: bool = False) -> pd.DataFrame:
    """Return the main peaks as text, with how often the first walk ends at each.

    On a page those chances come early, so that a phone shows them without scrolling.
    """
    table, lead = main_peaks(analysis, count), lead_finding(analysis)
    rows = {
        "peak": brief_names(parts_of(analysis.landscape), table.index),
        "rank": table["rank"].map(str),
    }
    rows["fitness"] = table["fitness"].map(lambda value: number_text(float(value), 5))
    rows["kind"], rows["paths"] = table["kind"], [number_text(count) for count in table["paths"]]
    rows |= {
        name: table[name].map(_rounded)
        for name in ("basin", "reach", "codings", "prominence")
        if name in table
    }
    if analysis.peaks["unmeasured"].any():
        rows["unmeasured"] = table["unmeasured"].map("{:,}".format)
    chances, size_name = chances_by_label(lead.curve)[table.index], lead.record.limit.size_name
    ends = {
        f"{size_name}={size_text(size)}": chances.loc[size].map("{:.1%}".format)
        for size in lead.main_sizes
    }
    early = {"peak": rows["peak"], "fitness": rows["fitness"]} | ends if for_page else {}
    rows = early | rows | ends
    if lead.uncertainty is not None:
        labels = peak_labels(parts_of(analysis.landscape), analysis.plateaus)
        often = lead.uncertainty.peak_frequency[labels.index].groupby(labels).max()
        rows["is a peak"] = often[table.index].map("{:.0%}".format)
    return pd.DataFrame(rows)


def accessibility_shares(analysis: Analysis, count: int) -> Shares:
    """Return the main peaks' shares of paths, basins and walks, then those of all others."""
    peaks, lead = labelled_peaks(analysis), lead_finding(analysis)
    paths = list(map(int, peaks["paths"]))  # which can be too many for floats
    total, chances = sum(paths), chances_by_label(lead.curve)
    shares = pd.DataFrame(
        {"paths": [own / total if total else math.nan for own in paths]}, peaks.index
    )
    shares["basins"] = peaks["basin"] / peaks["basin"].sum()
    for size in lead.main_sizes:
        shares[f"{lead.record.limit.size_name} = {size_text(size)}"] = chances.loc[size]
    heights, main = (
        peaks["fitness"] @ shares,
        main_peaks(analysis, count + (len(peaks) == count + 1)),
    )
    rows = [shares.loc[main.index].set_axis(brief_names(parts_of(analysis.landscape), main.index))]
    if len(rest := shares.drop(main.index)):
        rows.append(rest.sum(min_count=1).to_frame(f"{len(rest):,} more").T)
    return Shares(pd.concat(rows), heights, main["fitness"].tolist())


def peak_legend(analysis: Analysis) -> str:
    """Explain the columns of `peak_rows`."""
    title = words.walk_title(lead_finding(analysis).curve)
    holes = (
        " Unmeasured: its mutants that have no value." if analysis.peaks["unmeasured"].any() else ""
    )
    noise = " Is a peak: the share of resamples in which it is one." if analysis.uncertainty else ""
    reach = "Reach: genotypes that can climb to it."
    if "protein" in analysis.peaks:
        reach = "Codings: the synonyms on its plateau; a protein can have several plateaus."
    return (
        "Paths: uphill paths to the peak. Basin: genotypes whose steepest climb ends there. "
        f"{reach} Prominence: the least drop on the way to a higher peak.{holes} Percentages by "
        f"size: populations that end there ({title}).{noise}"
    )
