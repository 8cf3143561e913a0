"""Many landscapes side by side: as a short table of text, and as a page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from markovland._base.display import number_text, percent_text, size_text
from markovland._base.files import PathLike
from markovland.curves.verdict import FINITE_OPTIMUM, LEAST_AGREEMENT, UNDETERMINED
from markovland.report import answer
from markovland.report.charts.sizes import overlay_chart, panel_chart
from markovland.report.html_file import versions, write_page
from markovland.report.reading_text import reading_facts
from markovland.studies.caveats import Caveat
from markovland.studies.findings import Finding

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
    """A table of `classify`, with each row's caveats and, where it was kept, its finding."""

    table: pd.DataFrame
    caveats: Mapping[str, list[Caveat]]
    findings: Mapping[str, Finding]
    size_name: str
    row_labels: Mapping[str, str]
    starts_anywhere: bool  # which is what accessibility speaks of

    def rows(self) -> pd.DataFrame:
        """Return the main columns as text."""
        table, failed = self.table, self.table["error"].notna()
        shown = table[["verdict"]].astype(object)
        if "agreement" in table:
            shares = table["agreement"].dropna().map(percent_text)
            shown["agree"] = shares.reindex(table.index, fill_value="")
            shown.loc[table["resamples"].isna(), "agree"] = _NOT_DRAWN
        best = table["best_size"][table["verdict"] == FINITE_OPTIMUM].map(size_text)
        shown[f"best {self.size_name}"] = best.reindex(table.index, fill_value="")
        if "agreement" in table and len(
            ends := table[["best_size_low", "best_size_high"]].dropna()
        ):
            spans = ends.map(size_text).agg(" to ".join, axis=1)
            shown["95 % interval"] = spans.reindex(table.index, fill_value="")
        for column, title in _SHOWN.items():
            shown[title] = [
                number_text(None if pd.isna(v) else v, 3) for v in table[column].tolist()
            ]
        if not self.starts_anywhere:
            del shown[_SHOWN["predicted"]]
        for column, title in _SHOWN_OF_LOG.items():
            if len(values := table[column].dropna()):
                texts = values.map(lambda value: number_text(value, 3))
                shown[title] = texts.reindex(table.index, fill_value="")
        shown = shown.astype(object)
        shown.loc[failed, :], shown.loc[failed, "verdict"] = "", "error"
        return shown.rename(index=self.row_labels).reset_index()

    def sureness(self) -> str:
        """Explain the columns on resamples, if there are any."""
        if "seed" not in self.table or not len(seeds := self.table["seed"].dropna()):
            return ""
        return (
            f"Agree: the share of {self.table['resamples'].max():,} resamples (seed "
            f"{seeds.iloc[0]}) that give the verdict of the measured values; under "
            f"{percent_text(LEAST_AGREEMENT)}, it is undetermined."
        )


def write_comparison(comparison: Comparison, options: dict[str, Any], path: PathLike) -> Path:
    """Write the table, the curves and each landscape's answer as one page."""
    names, charts, panels = comparison.row_labels, {}, list[dict[str, Any]]()
    solved = [comparison.caveats[name] for name in comparison.findings]
    common = [caveat for caveat in next(iter(solved), []) if all(caveat in own for own in solved)]
    for name, error in comparison.table["error"].items():
        panel = {"name": names[name], "id": f"curve-{len(panels) + 1}", "error": error}
        if (finding := comparison.findings.get(name)) is not None:
            landscape = finding.record.landscape
            charts[panel["id"]] = panel_chart(finding.curve, finding.uncertainty, finding.best_size)
            panel |= {"error": "", "verdict": finding.verdict, "answer": answer.answer(finding)}
            panel["reading"] = reading_facts(landscape) | {"SHA-256": landscape.reading.sha256}
            panel["noise"] = finding.uncertainty.noise_model if finding.uncertainty else ""
        own = [caveat for caveat in comparison.caveats[name] if caveat not in common]
        panels.append(panel | {"caveats": own})
    curves = {
        names[name] + " (undetermined)" * (finding.verdict == UNDETERMINED): finding.curve
        for name, finding in comparison.findings.items()
    }
    if len(curves) > 1 and any(curve.shape != "flat" for curve in curves.values()):
        charts = {"curves": overlay_chart(curves)} | charts
    rows = comparison.rows()
    kinds = (dict.fromkeys(caveat.kind for caveat in own) for own in comparison.caveats.values())
    rows.insert(rows.columns.get_loc("viable"), "caveats", list(map(", ".join, kinds)))
    return write_page(
        path,
        "comparison.html",
        {"charts": charts},
        comparison=comparison,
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
