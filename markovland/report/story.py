"""The wild type's story: where it ends and by which routes, as sentences and tables."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.display import number_text, percent_text, shortened, size_text, some
from markovland._base.errors import counted, option
from markovland.chains.solution import MANY_WALKS
from markovland.curves.curve import likeliest
from markovland.genotypes.notation import is_wild_type
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.lookup import wild_type_rows
from markovland.landscape.mutation_names import MutationNames
from markovland.report.summary import lead_finding
from markovland.studies.analysis import Analysis, labelled_peaks
from markovland.studies.wild_type import Fate, wild_type_fates

_ENDS_LISTED = 8


class Story(NamedTuple):
    """Each table comes as text, and with its numbers whole. A story may have none."""

    sentences: list[str]
    ends: tuple[pd.DataFrame, pd.DataFrame] | None = None
    routes: tuple[pd.DataFrame, pd.DataFrame] | None = None
    legend: str = ""


def wild_type_story(analysis: Analysis) -> Story | None:
    """Follow the wild type under the first walk. An arbitrary graph has none."""
    landscape, parts = analysis.landscape, parts_of(analysis.landscape)
    if not landscape.alleles:
        return None
    if not len(rows := wild_type_rows(landscape)):
        return Story(["The wild type has no row or is not viable, so no population starts there."])
    name, fitness = parts.summary_names(rows[:1])[0], float(parts.arrays.fitness[rows[0]])
    named = "" if is_wild_type(name) else f", {shortened(name)},"
    opening = f"The wild type{named} has fitness {number_text(fitness, 5)}."
    if landscape.reading.wild_type_origin == "guessed":
        opening += f" It was guessed from the first row; {option('wild_type')} sets it."
    if parts.arrays.peak_mask(analysis.plateaus)[rows].all():
        return Story([opening, _as_a_peak(analysis, rows)])
    return _Teller(analysis).story(opening)


def _as_a_peak(analysis: Analysis, rows: np.ndarray) -> str:
    parts = parts_of(analysis.landscape)
    is_top = parts.arrays.fitness[rows[0]] == parts.arrays.fitness.max()
    words = f"It is itself {'the highest' if is_top else 'a'} peak, so its walks take no step."
    if unmeasured := int(parts.unmeasured[rows].max()):
        words += f" But it has {counted(unmeasured, 'unmeasured mutant')}, which could be fitter."
    return words + ("" if is_top else " `markovland longterm` tells how long it takes to leave.")


class _Teller:
    """Tells of a wild type that has somewhere to go."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, lead = analysis, lead_finding(analysis)
        self._parts, self._peaks = parts_of(analysis.landscape), labelled_peaks(analysis)
        self._fates = wild_type_fates(lead)
        self._titles = {n: f"{lead.record.limit.size_name} = {size_text(n)}" for n in self._fates}
        self._names = MutationNames(self._parts)
        rows = np.flatnonzero(self._parts.arrays.peak_mask(analysis.plateaus))
        self._label_of = pd.Series(peak_labels(self._parts, analysis.plateaus).to_numpy(), rows)

    def story(self, opening: str) -> Story:
        sentences = [opening, *(self._fate(size) for size in sorted(self._fates, reverse=True))]
        if len(self._peaks) == 1:
            steps = (f"{f.length:.3g} at {self._titles[n]}" for n, f in self._fates.items())
            sentences[1:] = [
                f"It ends at the only peak, {self._called(self._peaks.index[0])}, at every size. "
                f"The mean number of fixations is {' and '.join(steps)}."
            ]
        if (doubt := max(fate.unconfirmed for fate in self._fates.values())) > MANY_WALKS:
            sentences.append(
                f"Up to {percent_text(doubt)} of these walks end on peaks with an unmeasured "
                "mutant, and might go on."
            )
        ends, routes = self._ends() if len(self._peaks) > 1 else None, self._routes()
        return Story(sentences, ends, routes, self._legend())

    def _called(self, peak: str) -> str:
        return shortened(self._names.brief(peak))

    def _fate(self, size: float) -> str:
        fate: Fate = self._fates[size]
        tied = likeliest(fate.ends)
        share, names = percent_text(fate.ends.max()), [self._called(peak) for peak in tied[:4]]
        where = (
            f"most often ends at {names[0]} (rank {self._peaks['rank'][tied[0]]}; {share} of walks)"
        )
        if len(tied) > 1:
            where = (
                f"has no likeliest end: {len(tied):,} peaks are each reached by {share} of walks "
                f"({some(names, 3)})"
            )
        return f"At {self._titles[size]} it {where}, and its h̄ is {fate.height:.5g}."

    def _ends(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        chances = pd.DataFrame({self._titles[n]: fate.ends for n, fate in self._fates.items()})
        likeliest = chances.max(axis=1).nlargest(_ENDS_LISTED)
        chances = chances.loc[likeliest.index[likeliest > 0]]
        chances = chances.sort_values(self._titles[math.inf], ascending=False, kind="stable")
        start = wild_type_rows(self._analysis.landscape)[0]
        rows = [self._label_of.index[self._label_of == peak][0] for peak in chances.index]
        exact = self._peaks.loc[chances.index, ["rank", "fitness"]].join(chances)
        exact["mutations"] = [", ".join(self._names.between(start, row)) for row in rows]
        exact = exact.rename_axis("peak").reset_index()
        shown = exact.assign(fitness=exact["fitness"].map(lambda f: number_text(float(f), 5)))
        shown["peak"] = shown["peak"].map(self._names.brief)
        shown[chances.columns] = exact[chances.columns].map("{:.1%}".format)
        return shown, exact

    def _routes(self) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        found = [
            {
                "mutations, in order": " → ".join(itertools.starmap(self._names.step, steps)),
                "probability": chance,
                "size": self._titles[size],
                "ends at": self._label_of[route[-1]],
            }
            for size, fate in self._fates.items()
            for route, chance in fate.routes
            if (steps := list(itertools.pairwise(route.tolist())))
        ]
        if not found:
            return None
        exact = pd.DataFrame(found)
        shown = exact.assign(probability=exact["probability"].map(percent_text))
        shown["ends at"] = shown["ends at"].map(self._names.brief)
        return shown, exact

    def _legend(self) -> str:
        totals = [
            f"{percent_text(sum(chance for _, chance in fate.routes))} at {self._titles[size]}"
            for size, fate in self._fates.items()
            if fate.routes
        ]
        words = "A route's probability is that of taking exactly these steps."
        if self._parts.codings:
            words += " Routes that differ only in their codons, or in silent steps, count as one."
        words += f" Together these make {some(totals)}." if totals else ""
        if self._names.counts_sites:
            words += " Sites that the file does not name are counted from 1."
        return f"{words} The fitness values are taken as exact here."
