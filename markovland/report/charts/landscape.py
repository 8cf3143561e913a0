"""Charts of all the genotypes: by distance from the wild type, and by where they lead."""

import math
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.display import DOWNHILL, UPHILL, number_text
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.lookup import wild_type_rows, wild_type_title
from markovland.landscape.mutation_names import brief_names
from markovland.plots import style
from markovland.plots.graphs import outward_steps
from markovland.report.charts import parts as draw
from markovland.report.charts.parts import Chart, Trace, axis, chart, literal, numbers
from markovland.studies.graph_view import mutation_counts
from markovland.studies.landscape_map import LandscapeMap, map_landscape
from markovland.walks.population import Moran

_MOST_DOTS, _MOST_RINGS, _MAP_PEAKS, _MAP_CELLS = 2000, 300, 6, 220


def _tips(landscape: Landscape, rows: Ints) -> list[str]:
    parts = parts_of(landscape)
    pairs = zip(
        brief_names(parts, parts.summary_names(rows)), parts.arrays.fitness[rows], strict=True
    )
    return [f"{literal(name, 50)}<br>fitness {fitness:.5g}" for name, fitness in pairs]


def _wild_type(landscape: Landscape, x: Floats, y: Floats) -> list[Trace]:
    rows = wild_type_rows(landscape)[:1]
    return [draw.stars(x[rows], y[rows], wild_type_title(landscape))] if len(rows) else []


def distance_chart(landscape: Landscape, by_distance: pd.DataFrame, plateaus: str) -> Chart:
    """Draw each genotype and mutation of a small landscape, and else a box per distance."""
    arrays, x = parts_of(landscape).arrays, mutation_counts(landscape)
    fitness, traces = arrays.fitness, list[Trace]()
    if steps := outward_steps(landscape):
        for (name, ends), colour in zip(steps.items(), (UPHILL, DOWNHILL), strict=True):
            gaps = np.full((len(ends), 1), np.nan)
            traces.append(
                {"x": numbers(np.c_[x[ends], gaps]), "y": numbers(np.c_[fitness[ends], gaps])}
                | {"name": name, "mode": "lines", "line": {"color": colour, "width": 1}}
                | {"opacity": 0.9 if arrays.count <= 32 else 0.4, "hoverinfo": "skip"}
            )
        tips = _tips(landscape, np.arange(arrays.count))
        traces.append(draw.dots(x, fitness, tips, marker={"color": style.GREY, "size": 6}))
    else:
        keys = {"lowerfence": "min", "q1": "lower_quartile", "median": "median"}
        keys |= {"q3": "upper_quartile", "upperfence": "max"}
        traces.append(
            {key: numbers(by_distance[column]) for key, column in keys.items()}
            | {"type": "box", "x": by_distance.index.tolist(), "line": {"color": style.GREY}}
            | {"name": "quartiles and range"}
        )
    tops = arrays.order[arrays.peak_mask(plateaus)[arrays.order]][-_MOST_RINGS:]
    traces.append(draw.rings(x[tops], fitness[tops], _tips(landscape, tops), 13 if steps else 8))
    across = axis(style.distance_label(landscape), dtick=math.ceil((x.max() + 1) / 12))
    traces += _wild_type(landscape, x, fitness)
    return chart(traces, xaxis=across, yaxis=draw.fitness_axis(landscape))


def map_chart(landscape: Landscape) -> Chart:
    """Draw each genotype between the main peaks. Dots carry their row, for a click to pick."""
    places, arrays = (
        map_landscape(landscape, Moran(math.inf), _MAP_PEAKS),
        parts_of(landscape).arrays,
    )
    rows, traces = arrays.order[-_MOST_DOTS:], list[Trace]()
    if len(rows) < arrays.count:
        traces.append(_cells(landscape, places))
    size = float(np.clip(40 / arrays.count**0.3, 4, 13))
    colours = draw.colour_values(landscape, arrays.fitness[rows])
    look = {"marker": {"size": size, "color": colours, "coloraxis": "coloraxis"}}
    x, y = places.x, places.y
    traces.append(
        draw.dots(x[rows], y[rows], _tips(landscape, rows), customdata=rows.tolist(), **look)
    )
    traces.append(draw.rings(x[places.peaks], y[places.peaks], None, size + 8))
    traces += _wild_type(landscape, x, y)
    layout: dict[str, Any] = {"coloraxis": draw.colour_axis(landscape)}
    names = brief_names(parts_of(landscape), parts_of(landscape).summary_names(places.peaks))
    if places.is_polygon:
        layout["xaxis"] = {"visible": False, "range": [-1.12, 1.12]}
        layout["yaxis"] = {"visible": False, "range": [y[places.peaks].min() - 0.3, 1.3]}
    else:
        second = f"chance of {literal(names[-1], 16)}, at N = ∞"
        layout["xaxis"] = axis(second if len(names) > 1 else style.distance_label(landscape))
        layout["yaxis"] = draw.fitness_axis(landscape)
    middle, up = (x.min() + x.max()) / 2, _drawn_height(landscape, places)
    layout["annotations"] = [
        {"x": x[row], "y": up[row], "showarrow": False, "bgcolor": "rgba(255,255,255,0.75)"}
        | {"text": f"<b>{literal(name, 16)}</b><br>{number_text(float(arrays.fitness[row]), 4)}"}
        | {
            "xanchor": "center"
            if abs(x[row] - middle) < 0.3
            else "left"
            if x[row] < middle
            else "right"
        }
        | {"yshift": -27 if places.is_polygon and y[row] < -0.01 else 27}
        for name, row in zip(names, places.peaks.tolist(), strict=True)
    ]
    return chart(traces, height=480, **layout)


def _drawn_height(landscape: Landscape, places: LandscapeMap) -> Floats:
    is_log = not places.is_polygon and style.fitness_scale(landscape) == "log"
    return np.log10(places.y) if is_log else places.y


def _cells(landscape: Landscape, places: LandscapeMap) -> Trace:
    """Colour each cell of a grid by its fittest genotype, where dots would be too many."""
    up, arrays = _drawn_height(landscape, places), parts_of(landscape).arrays
    edges = [np.histogram_bin_edges(values, _MAP_CELLS) for values in (up, places.x)]
    cells = tuple(
        np.digitize(values, own[1:-1]) for values, own in zip((up, places.x), edges, strict=True)
    )
    fittest = np.full((_MAP_CELLS, _MAP_CELLS), np.nan)
    np.fmax.at(fittest, cells, arrays.fitness)
    return (
        {"type": "heatmap", "z": [draw.colour_values(landscape, row) for row in fittest]}
        | {"x": numbers(edges[1]), "y": numbers(edges[0] if up is places.y else 10 ** edges[0])}
        | {"coloraxis": "coloraxis", "hoverinfo": "skip"}
    )
