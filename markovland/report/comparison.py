"""Many landscapes side by side: as a short table of text, and as a page."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from markovland._base.display import number_text, percent_text, size_text, some
from markovland._base.errors import MarkovlandError
from markovland._base.files import PathLike
from markovland.chains.starts import describe_start
from markovland.curves.verdict import FINITE_OPTIMUM, LEAST_AGREEMENT, UNDETERMINED
from markovland.landscape.graph import parts_of
from markovland.landscape.mutation_names import brief_names
from markovland.report import answer
from markovland.report.charts.doses import dose_charts
from markovland.report.charts.sizes import overlay_chart, panel_chart
from markovland.report.html_file import versions, write_page
from markovland.report.page_text import without_folders
from markovland.report.reading_text import reading_facts, source_path
from markovland.studies.caveats import Caveat, marked_verdict, names_by_caveat
from markovland.studies.classification import Behind
from markovland.studies.findings import Finding
from markovland.walks.base import distinct_names

_NOT_DRAWN = "no draws"
_SHOWN = {
    "viable": "viable",
    "peaks": "peaks",
    "shape": "shape",
    "overall": "overall",
    "predicted": "accessibility predicts",
    "gamma": "γ",
    "roughness_to_slope": "r/s",
}
_SHOWN_OF_LOG = {"gamma_of_log": "γ of log", "roughness_to_slope_of_log": "r/s of log"}


class Comparison(NamedTuple):
    """A table of `classify`, what stands behind it, and what to call its rows."""

    table: pd.DataFrame
    behind: Behind
    row_labels: Mapping[Any, str]
    paths: Sequence[str]  # of the files, whose folders a page hides

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Comparison":
        """Take a result of `classify`, or some of its rows."""
        behind = table.attrs.get("markovland")
        is_whole = {"error", "verdict", "likeliest_peak", *_SHOWN, *_SHOWN_OF_LOG} <= set(table)
        if not (
            isinstance(behind, Behind) and is_whole and set(table.index) <= set(behind.caveats)
        ):
            raise MarkovlandError(
                "This table no longer holds the curves that a report needs. Pass the result of "
                "classify as it is, or some of its rows with all their columns."
            )
        paths = [source_path(own.record.landscape) for own in behind.findings.values()]
        return cls(table, behind, {name: str(name) for name in behind.caveats}, paths)

    @property
    def caveats(self) -> dict[Any, list[Caveat]]:
        return {name: self.behind.caveats[name] for name in self.table.index}

    @property
    def findings(self) -> dict[Any, Finding]:
        found = self.behind.findings
        return {name: found[name] for name in self.table.index if name in found}

    def grouped_caveats(self) -> dict[Caveat, list[str]]:
        """Return each caveat once, with the labels of the rows that have it."""
        return names_by_caveat((self.row_labels[name], own) for name, own in self.caveats.items())

    def rows(self) -> pd.DataFrame:
        """Return the main columns as text."""
        table, failed = self.table, self.table["error"].notna()
        shown = table[["verdict"]].astype(object)
        shown["verdict"] = shown["verdict"].combine(
            table["provisional"].fillna(False), marked_verdict
        )
        if "agreement" in table:
            shares = table["agreement"].dropna().map(percent_text)
            shown["agree"] = shares.reindex(table.index, fill_value="")
            shown.loc[table["resamples"].isna(), "agree"] = _NOT_DRAWN
        best = table["best_size"][table["verdict"] == FINITE_OPTIMUM].map(size_text)
        shown[f"best {self.behind.size_name}"] = best.reindex(table.index, fill_value="")
        if "agreement" in table and len(
            ends := table[["best_size_low", "best_size_high"]].dropna()
        ):
            spans = ends.map(size_text).agg(" to ".join, axis=1)
            shown["95 % interval"] = spans.reindex(table.index, fill_value="")
        shown["effect"] = table["effect"].fillna(0).round(10).map(percent_text)
        shown["likeliest peak"] = table["likeliest_peak"]
        for name, finding in self.findings.items():
            parts, peak = parts_of(finding.record.landscape), table["likeliest_peak"][name]
            shown.loc[name, "likeliest peak"] = brief_names(parts, [peak])[0]
        for column, title in _SHOWN.items():
            shown[title] = [
                number_text(None if pd.isna(v) else v, 3) for v in table[column].tolist()
            ]
        if self.behind.options["start"] != describe_start(None):  # accessibility speaks of that
            del shown[_SHOWN["predicted"]]
        for column, title in _SHOWN_OF_LOG.items():
            if len(values := table[column].dropna()):
                texts = values.map(lambda value: number_text(value, 3))
                shown[title] = texts.reindex(table.index, fill_value="")
        shown = shown.astype(object)
        shown.loc[failed, :], shown.loc[failed, "verdict"] = "", "error"
        return shown.rename(index=self.row_labels).reset_index()

    def legend(self) -> str:
        """Explain the columns that need it."""
        return (
            "Effect: by how much the greatest h̄ exceeds the least. Likeliest peak: where most "
            f"populations end, at the size with the greatest h̄. {self.sureness()}"
        )

    def sureness(self) -> str:
        """Explain the columns on resamples, if there are any."""
        if "seed" not in self.table or not len(seeds := self.table["seed"].dropna()):
            return ""
        return (
            f"Agree: the share of {self.table['resamples'].max():,} resamples (seed "
            f"{seeds.iloc[0]}) that give the verdict of the measured values; under "
            f"{percent_text(LEAST_AGREEMENT)}, it is undetermined."
        )


def write_comparison(comparison: Comparison, path: PathLike) -> Path:
    """Write the table, the curves and each landscape's answer as one page."""
    paths, options = [own for own in comparison.paths if own], comparison.behind.options
    labels = _page_labels(comparison, paths)
    comparison, findings = comparison._replace(row_labels=labels), comparison.findings
    errors = comparison.table["error"].map(lambda text: without_folders(text, paths), "ignore")
    grouped, charts, panels = comparison.grouped_caveats(), {}, list[dict[str, Any]]()
    common = [
        own if len(named) == len(findings) else Caveat(own.kind, f"For {some(named)}: {own.text}")
        for own, named in grouped.items()
        if len(named) > 1 or len(findings) == 1
    ]
    for name, error in errors.items():
        panel = {"name": labels[name], "id": f"curve-{len(panels) + 1}", "error": error}
        if (finding := findings.get(name)) is not None:
            landscape = finding.record.landscape
            verdict = marked_verdict(finding.verdict, comparison.table["provisional"][name])
            charts[panel["id"]] = panel_chart(finding.curve, finding.uncertainty, finding.best_size)
            panel |= {"error": "", "verdict": verdict, "answer": answer.answer(finding)}
            panel["reading"] = reading_facts(landscape) | {"SHA-256": landscape.reading.sha256}
            panel["noise"] = finding.uncertainty.noise_model if finding.uncertainty else ""
        own = [c for c in comparison.caveats[name] if len(grouped[c]) == 1 and c not in common]
        panels.append(panel | {"caveats": own})
    charts |= (doses := dose_charts({labels[name]: own for name, own in findings.items()}))
    table = comparison.table.assign(error=errors, start=options["start"]).rename(index=labels)
    table["caveats"] = [without_folders(text, paths) for text in table["caveats"]]
    curves = {
        labels[name] + " (undetermined)" * (finding.verdict == UNDETERMINED): finding.curve
        for name, finding in comparison.findings.items()
    }
    if len(curves) > 1 and any(curve.shape != "flat" for curve in curves.values()):
        charts = {"curves": overlay_chart(curves)} | charts
    rows = comparison.rows()
    kinds = (dict.fromkeys(caveat.kind for caveat in own) for own in comparison.caveats.values())
    start = "anywhere" if options["start"] == describe_start(None) else options["start"]
    rows.insert(rows.columns.get_loc("viable"), "start", start)
    rows.insert(rows.columns.get_loc("viable"), "caveats", list(map(", ".join, kinds)))
    return write_page(
        path,
        "comparison.html",
        {"charts": charts},
        paths=paths,
        comparison=comparison,
        whole_table=table,
        doses=doses,
        rows=rows,
        verdicts=rows["verdict"].value_counts().to_dict(),
        charts=charts,
        panels=panels,
        common=common,
        glossary=answer.glossary(own.record.family for own in [*comparison.findings.values()][:1]),
        margin=percent_text(options["margin"]),
        provenance={
            "Versions": versions(),
            "Options": "; ".join(f"{name}: {value}" for name, value in options.items()),
        },
    )


def _page_labels(comparison: Comparison, paths: Sequence[str]) -> dict[Any, str]:
    """Return the rows' labels without folders. A label may be only the end of a path."""
    tails = {path[found.end() :] for path in paths for found in re.finditer(r"^|[/\\]", path)}
    labels = [
        without_folders(comparison.row_labels[name], tails) for name in comparison.table.index
    ]
    return dict(zip(comparison.table.index, distinct_names(labels), strict=True))
