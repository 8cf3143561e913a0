"""The landscape's graph and its numbers at each size, for the report's slider."""

import math
from typing import Any

import numpy as np

from markovland._base.arrays import Ints
from markovland._base.display import DOWNHILL, UPHILL, shortened, size_text
from markovland.chains.starts import describe_start, is_uniform
from markovland.curves.curve import SizeCurve, record_of
from markovland.io.tables.cells import FORMULA_STARTS
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.mutation_names import brief_names
from markovland.plots.network import Network, Room, choose_network
from markovland.report import answer, summary
from markovland.report.charts import parts as draw
from markovland.studies.analysis import REPORT_SIZES, Analysis, best_sizes, labelled_peaks

_ROOM = Room(genotypes=256, in_a_column=70, arcs=3000)  # a browser solves this much at once
_PEAKS_LISTED = 10


def explorer_data(analysis: Analysis) -> dict[str, Any]:
    """Return what `explorer.js` reads. Nodes and edges go by their place in the graph."""
    landscape, first = analysis.landscape, record_of(next(iter(analysis.curves.values())))
    parts, best = parts_of(landscape), list(best_sizes(analysis).values())
    sizes = sorted({*REPORT_SIZES, *filter(None, best)})
    # The routes are chosen where walks no longer wander, so that they lead somewhere.
    guide = first.at(max(best[0] or math.inf, 20))
    network, is_peak = choose_network(guide, guide.arc_flux()[1], _ROOM), guide.absorbing
    labels, rows = peak_labels(parts, analysis.plateaus).to_numpy(), network.rows
    label_of = dict(zip(np.flatnonzero(is_peak).tolist(), labels, strict=True))
    drawn, peaks = [label_of.get(row) for row in rows.tolist()], labelled_peaks(analysis)
    listed = peaks[peaks.index.isin([*drawn, *summary.main_peaks(analysis, _PEAKS_LISTED).index])]
    peak_rows = [np.flatnonzero(is_peak)[labels == label] for label in listed.index]
    fitness = parts.arrays.fitness[rows]
    brief = brief_names(parts, parts.summary_names(rows))
    names = brief if parts.codings is None else _coded_names(analysis, rows)
    return {
        "sizes": [size_text(size) for size in sizes],
        "sizeName": first.limit.size_name,
        "opensAt": sizes.index(best[0] or math.inf),
        "whole": network.is_whole,
        "start": "anywhere"
        if is_uniform(landscape, analysis.start)
        else shortened(describe_start(analysis.start)),
        "starts": np.flatnonzero(network.starts).tolist(),
        "names": [shortened(name, 200) for name in names],
        "shortNames": [shortened(name, 16) for name in brief],
        "x": network.x.tolist(),
        "y": draw.numbers(network.y),
        "fitness": fitness.tolist(),
        "peakOf": [None if label is None else listed.index.get_loc(label) for label in drawn],
        "top": int(fitness.argmax()),
        "edges": np.c_[network.sources, network.heads].tolist(),
        "peaks": [
            {
                "name": shortened(brief_names(parts, [name])[0], 200),
                "fitness": height,
            }
            for name, height in listed["fitness"].items()
        ],
        "peakCount": len(peaks),
        "formulaStarts": FORMULA_STARTS,
        "peaksListed": _PEAKS_LISTED,
        "walks": [
            {
                "title": answer.walk_title(curve),
                "states": [_state(curve, size, network, peak_rows) for size in sizes],
            }
            for curve in analysis.curves.values()
        ],
        "look": {
            "uphill": UPHILL,
            "downhill": DOWNHILL,
            "colours": draw.colour_values(landscape, fitness),
            "coloraxis": draw.colour_axis(landscape),
            "xaxis": draw.axis(network.x_label),
            "rings": draw.rings([], [], None, 0),
            "stars": draw.stars([], [], network.start_title),
        },
    }


def _coded_names(analysis: Analysis, rows: Ints) -> list[str]:
    parts = parts_of(analysis.landscape)
    pairs = zip(parts.summary_names(rows), parts.genotypes.names(rows), strict=True)
    return [f"{protein} ({coding})" for protein, coding in pairs]


def _state(curve: SizeCurve, size: float, network: Network, peaks: list[Ints]) -> dict[str, Any]:
    solution = record_of(curve).at(size)
    stopped = solution.absorption.stopped
    is_drawn = np.bincount(network.rows, minlength=len(stopped)) > 0
    steps = solution.absorption.chain.stopping_at(stopped).steps_from(is_drawn).matrix
    jumps = steps[network.sources, network.rows[network.heads]] if len(network.arcs) else []
    return {
        "height": solution.summary.height,
        "peaks": [float(solution.visits[rows].sum()) for rows in peaks],
        "visits": draw.numbers(solution.visits[network.rows], 10),
        "jumps": draw.numbers(jumps, 10),
    }
