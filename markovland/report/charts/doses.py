"""Charts across the conditions of one file, where those are numbers such as doses."""

import re
from collections.abc import Mapping

import numpy as np

from markovland.plots import style
from markovland.report.charts.parts import Chart, axis, chart, dots, literal
from markovland.studies.findings import Finding

_DOSE = re.compile(r"(.*[ =:_]|)(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?) ?([^\d.]*)")
_NO_DOSE = re.compile(r"\b(rep|replicate|batch|plate|run|sample|block|sheet)\b", re.IGNORECASE)
_FEWEST_DOSES, _MOST_CHARTS = 3, 8


def dose_charts(findings: Mapping[str, Finding]) -> dict[str, Chart]:
    """Draw h̄ against the dose, for each series of names that differ only in a number."""
    series: dict[tuple[str, str], dict[float, Finding]] = {}
    for name, finding in findings.items():
        if (found := _DOSE.fullmatch(name)) and not _NO_DOSE.search(name.replace("_", " ")):
            dose = float(found[2].replace(",", "."))
            series.setdefault((found[1].strip(" =:_"), found[3].strip()), {})[dose] = finding
    long_enough = [own for own in series.items() if len(own[1]) >= _FEWEST_DOSES][:_MOST_CHARTS]
    return {
        f"dose-{k}": _dose_chart((what or "condition") + f" ({unit})" * bool(unit), by_dose)
        for k, ((what, unit), by_dose) in enumerate(long_enough, 1)
    }


def _dose_chart(title: str, by_dose: dict[float, Finding]) -> Chart:
    doses = np.array(sorted(by_dose))
    records, least = [by_dose[dose].record for dose in doses], doses[doses > 0].min()
    is_log = doses.max() > 30 * least
    places = np.where(doses > 0, doses, least / 5) if is_log else doses  # 0 has no logarithm
    name = records[0].limit.size_name
    lines = {
        f"at its best {name}": [record.heights.max() for record in records],
        f"{name} = ∞": [record.heights[-1] for record in records],
        f"{name} = 1": [record.heights[0] for record in records],
    }
    traces = []
    for k, (label, heights) in enumerate(lines.items()):
        tips = [f"{d:g}, {label}: {h:.5g}" for d, h in zip(doses, heights, strict=True)]
        line = {
            "color": style.colour(k),
            "width": (5, 2, 2)[k],
            "dash": ("solid", "dash", "dot")[k],
        }
        traces.append(dots(places, heights, tips, name=label, mode="lines+markers", line=line))
    ticks = {"tickvals": places.tolist(), "ticktext": [f"{dose:g}" for dose in doses]}
    across = axis(literal(title, 60), type="log" if is_log else "linear", **ticks)
    return chart(traces, xaxis=across, yaxis=axis("mean fitness of first peak, h̄"))
