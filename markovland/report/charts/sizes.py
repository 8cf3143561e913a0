"""Charts against population size."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.display import size_text
from markovland.curves.curve import SizeCurve, chances_by_label, record_of
from markovland.plots import style
from markovland.plots.curves import (
    SimulatedPoints,
    adaptive_levels,
    close_up_range,
    curve_line,
    largest_size,
    likeliest_peaks,
    past_the_top,
    simulated_points,
)
from markovland.report.charts.parts import (
    Chart,
    Trace,
    axis,
    chart,
    dots,
    literal,
    log_axis,
    numbers,
)
from markovland.studies.analysis import Analysis, best_sizes, findings_of
from markovland.uncertainty.resampling import Uncertainty

Line = tuple[Floats, Floats]

_HEIGHT = "mean fitness of first peak, h̄"
_SYMBOLS = {"o": "circle", "s": "square", "D": "diamond", "v": "triangle-down"}
_DASHES = ("solid", "dash", "dot", "dashdot")


class _Sizes:
    """Makes the traces of curves over a `SizeRange`."""

    def __init__(self, name: str, lines: list[Line], reach: float = 1.0) -> None:
        self._name, self._range = name, style.SizeRange(lines, reach)
        self._ends = np.array([-0.03, 1.04]) * np.log10(max(self._range.ticks))
        self.traces: list[Trace] = []

    def chart(self, yaxis: dict[str, Any], **layout: Any) -> Chart:
        ticks = {"tickvals": list(self._range.ticks), "ticktext": list(self._range.ticks.values())}
        title = style.SIZE_LABELS.get(self._name, self._name)
        across = axis(title, type="log", range=self._ends.tolist(), **ticks)
        return chart(self.traces, xaxis=across, yaxis=yaxis, **layout)

    def line(self, line: Line, name: str, colour: str, dash: str = "solid") -> None:
        """Add a curve, with a dot for its limit."""
        sizes, values = line
        shown = np.flatnonzero((sizes <= self._range.last) | np.isinf(sizes))
        points: list[tuple[Any, ...]] = [
            (
                min(size, self._range.infinity),
                *numbers(value, 12),
                f"{name}<br>{self._name} = {size_text(size)}: {value:.7g}",
                7 if math.isinf(size) else 5 * (len(shown) < 9),
            )
            for size, value in zip(sizes[shown].tolist(), values[shown], strict=True)
        ]
        if np.isinf(sizes[-1]):
            points.insert(-1, (None, None, "", 0))  # no line leads to the limit
        x, y, tips, marks = zip(*points, strict=True)
        self.traces.append(
            {"x": x, "y": y, "name": name, "hovertext": tips, "hoverinfo": "text"}
            | {"mode": "lines+markers", "line": {"color": colour, "width": 2.5, "dash": dash}}
            | {"marker": {"size": marks, "opacity": 1, "line": {"width": 0}}}
        )

    def band(self, sure: Uncertainty, colour: str) -> None:
        """Shade the interval of the resamples."""
        sizes, low, _, high = sure.band.to_numpy().T
        shown, look = sizes <= self._range.last, {"mode": "lines", "hoverinfo": "skip"}
        outline = np.r_[sizes[shown], sizes[shown][::-1]], np.r_[low[shown], high[shown][::-1]]
        self.traces.append(
            {"x": numbers(outline[0]), "y": numbers(outline[1], 12), "line": {"width": 0}}
            | {"fill": "toself", "fillcolor": colour, "opacity": 0.18}
            | {"name": f"its {100 * sure.level:g} % band"}
            | look
        )
        if np.isinf(sizes[-1]):
            self.traces.append(
                {"x": [self._range.infinity] * 2, "y": [low[-1], high[-1]], "opacity": 0.3}
                | {"line": {"width": 7, "color": colour}, "showlegend": False}
                | look
            )

    def points(self, simulated: SimulatedPoints) -> None:
        """Add simulated populations, with two standard errors either way."""
        label, colour, sizes, heights, errors = simulated
        tips = [
            f"{label}<br>N = {size_text(size)}: {height:.5g} ± {error:.2g}"
            for size, height, error in zip(sizes, heights, errors, strict=True)
        ]
        marker = {"size": 8, "color": "#fff", "line": {"color": colour, "width": 2}}
        bars = {"array": numbers(2 * errors), "color": colour, "thickness": 1.2, "width": 0}
        self.traces.append(dots(sizes, heights, tips, name=label, marker=marker, error_y=bars))

    def best(self, size: float, height: float, colour: str) -> None:
        """Put a triangle on the best size."""
        marker = {"symbol": "triangle-up", "size": 12, "color": colour}
        self.traces.append(
            {"x": [size], "y": [height], "mode": "markers", "marker": marker}
            | {"showlegend": False, "hoverinfo": "skip"}
        )

    def level(self, number: int, level: float, name: str) -> None:
        """Add the line of a walk without a size."""
        look, across = style.LEVELS[number], np.r_[0, style.marker_places(number), 1]
        dash = ",".join(f"{1.5 * length:g}px" for length in look.dashes)
        self.traces.append(
            {"x": numbers(10 ** (self._ends[0] + across * np.ptp(self._ends)))}
            | {"y": numbers([level] * len(across), 12), "name": name, "mode": "lines+markers"}
            | {"line": {"color": look.colour, "width": 1.2, "dash": dash}}
            | {"marker": {"symbol": _SYMBOLS[look.marker], "size": [0, 8, 8, 8, 0], "opacity": 1}}
            | {"hovertext": f"{name}: {level:.7g}", "hoverinfo": "text"}
        )


def curves_chart(analysis: Analysis, quantity: str, *, close_up: bool = False) -> Chart:
    """Draw "height" or "length" for each walk beside the adaptive walks, or the top of h̄ alone."""
    first, best = record_of(next(iter(analysis.curves.values()))), best_sizes(analysis)
    curves = {walk: finding.curve for walk, finding in findings_of(analysis).items()}
    simulated, name = (
        [] if close_up else simulated_points(analysis, quantity),
        first.limit.size_name,
    )
    reach = past_the_top(curves.values()) if close_up else largest_size(simulated)
    lines = [curve_line(curve, quantity, reach) for curve in curves.values()]
    drawn = _Sizes(name, lines, reach)
    for k, (walk, curve) in enumerate(curves.items()):
        title = literal(record_of(curve).limit.title, 60)
        size = best[walk] if quantity == "height" else None
        title += f" (best at {name} = {size_text(size)})" if size else ""
        drawn.line(lines[k], title, style.colour(k))
        if size and record_of(curve).is_complete:
            drawn.best(size, curve.best_height, style.colour(k))
        if quantity == "height" and walk in analysis.uncertainty and not close_up:
            drawn.band(analysis.uncertainty[walk], style.colour(k))
    if close_up:
        up = axis("h̄", range=close_up_range(curves.values()))
        return drawn.chart(up, height=280, showlegend=False)
    for points in simulated:
        drawn.points(points)
    levels = adaptive_levels(first, quantity)
    for k, (title, level) in enumerate(levels.items()):
        drawn.level(k, level, title)
    if quantity == "length":
        return drawn.chart(axis("mean number of fixations", rangemode="tozero"))
    heights = np.r_[*(values for _, values in lines), list(levels.values())]
    is_log = style.height_scale(analysis.landscape, heights) == "log"
    return drawn.chart(log_axis(_HEIGHT, heights) if is_log else axis(_HEIGHT))


def peak_chances_chart(curve: SizeCurve) -> Chart:
    """Draw the probability of each main peak."""
    table, main = chances_by_label(curve), likeliest_peaks(curve)
    lines = [(table.index.to_numpy(), table[peak].to_numpy()) for peak in main.index]
    drawn = _Sizes(str(table.index.name), lines)
    for k, (peak, fitness) in enumerate(main.to_numpy()):
        drawn.line(lines[k], f"{literal(peak)} ({fitness:.4g})", style.colour(k))
    if others := table.shape[1] - len(main):
        rest = table.index.to_numpy(), table.drop(columns=main.index).sum(axis=1).to_numpy()
        drawn.line(rest, f"{others:,} more", style.GREY, "dash")
    return drawn.chart(axis("reached first", rangemode="tozero", tickformat=".3~%"))


def overlay_chart(curves: Mapping[str, SizeCurve]) -> Chart:
    """Draw many landscapes' h̄, each as a share of its own greatest."""
    lines = [curve_line(curve, "height") for curve in curves.values()]
    lines = [(sizes, heights / heights.max()) for sizes, heights in lines]
    drawn = _Sizes(record_of(next(iter(curves.values()))).limit.size_name, lines)
    for k, name in enumerate(curves):
        turn, colour = divmod(k, len(style.COLOURS) - 1)  # the last is too pale for a line
        drawn.line(lines[k], literal(name, 44), style.colour(colour), _DASHES[turn % len(_DASHES)])
    is_readable = len(curves) <= len(_DASHES) * (len(style.COLOURS) - 1)
    return drawn.chart(axis("h̄, as a share of its top", tickformat=".4~%"), showlegend=is_readable)


def panel_chart(curve: SizeCurve, sure: Uncertainty | None, best: float | None) -> Chart:
    """Draw one landscape's h̄, small."""
    line = curve_line(curve, "height")
    drawn = _Sizes(record_of(curve).limit.size_name, [line])
    drawn.line(line, "h̄", style.colour(0))
    if sure is not None:
        drawn.band(sure, style.colour(0))
    if best is not None:
        drawn.best(best, curve.best_height, style.colour(0))
    up = axis("h̄")
    if curve.shape == "flat" and sure is None:  # or the axis would magnify the rounding
        up["range"] = [0, 1.5 * curve.height_at_infinity]
    return drawn.chart(up, height=220, showlegend=False)
