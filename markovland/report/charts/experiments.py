"""Charts of simulated populations."""

from collections.abc import Sequence

import numpy as np

from markovland.plots import style
from markovland.plots.experiments import genotype_colour
from markovland.populations.result import Evolution
from markovland.report.charts.parts import Chart, Trace, axis, chart, literal, numbers
from markovland.studies.courses import arm_labels, main_end_points, main_frequencies


def history_chart(runs: Sequence[Evolution]) -> Chart:
    """Draw mean fitness against generations, with the spread between lines."""
    bands: list[Trace] = []
    means: list[Trace] = []
    for k, (run, label) in enumerate(zip(runs, arm_labels(runs), strict=True)):
        times, mean, low, high = run.history[["generation", "fitness", "low", "high"]].to_numpy().T
        look = {"mode": "lines", "legendgroup": label}
        bands.append(
            {"x": numbers(np.r_[times, times[::-1]]), "y": numbers(np.r_[low, high[::-1]], 9)}
            | {
                "fill": "toself",
                "fillcolor": style.colour(k),
                "opacity": 0.13,
                "line": {"width": 0},
            }
            | {"showlegend": False, "hoverinfo": "skip"}
            | look
        )
        line = {"color": style.colour(k), "width": 2.5}
        means.append(
            {"x": numbers(times), "y": numbers(mean, 9), "name": label, "line": line} | look
        )
    return chart(bands + means, xaxis=axis("generation"), yaxis=axis("mean fitness of a line"))


def end_points_chart(runs: Sequence[Evolution]) -> Chart:
    """Draw, for each population, the share of lines on each main end point."""
    shares = main_end_points(runs)
    arms = [label.replace(" = ", "<br>") for label in shares.columns]
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "x": numbers(row),
            "y": arms,
            "name": literal(label, 40),
        }
        | {"marker": {"color": genotype_colour(k, label), "line": {"color": "#fff", "width": 1}}}
        | {"hoverinfo": "x+name", "hoverlabel": {"namelength": -1}}
        for k, (label, row) in enumerate(shares.iterrows())
    ]
    across = axis("share of lines", range=[0, 1], tickformat=".3~%")
    down = axis("", autorange="reversed", type="category")
    return chart(bars, height=90 + 48 * len(arms), barmode="stack", xaxis=across, yaxis=down)


def frequencies_chart(run: Evolution, line: int) -> Chart:
    """Draw the shares of one line's main genotypes, stacked."""
    shares = main_frequencies(run, line)
    areas = [
        {"x": numbers(shares.columns), "y": numbers(row, 4), "name": literal(label, 40)}
        | {"stackgroup": "all", "mode": "lines", "fillcolor": genotype_colour(k, label)}
        | {
            "line": {"width": 0, "color": genotype_colour(k, label)},
            "hoverlabel": {"namelength": -1},
        }
        for k, (label, row) in enumerate(shares.iterrows())
    ]
    up = axis("share", range=[0, 1], tickformat=".3~%")
    return chart(areas, height=210, xaxis=axis("generation"), yaxis=up)
