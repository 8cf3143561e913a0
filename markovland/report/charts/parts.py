"""What all charts share. Their colours are those of `plots`."""

import math
import re
from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.display import shortened
from markovland.landscape.graph import Landscape, parts_of
from markovland.plots import style

Chart = dict[str, Any]
Trace = dict[str, Any]


def chart(traces: list[Trace], *, height: int = 380, **layout: Any) -> Chart:
    """Return a figure. Its `height` is without the legend, for which the page makes room."""
    return {"data": traces, "layout": layout | {"height": height}}


def literal(text: str, limit: int = 24) -> str:
    """Prepare a user's text, in which Plotly would otherwise find tags, formulas and templates."""
    return re.sub("[&<>$%]", lambda sign: f"&#{ord(sign[0])};", shortened(text, limit))


def numbers(values: Any, digits: int = 6) -> list[float | None]:
    """Round values to keep a page small. One that is not finite leaves a gap."""
    return [float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in np.ravel(values)]


def axis(title: str, **more: Any) -> dict[str, Any]:
    """Return a titled axis."""
    line = {"showline": True, "linecolor": "#444", "ticks": "outside", "zeroline": False}
    return (
        {"title": {"text": title}, "showgrid": False, "automargin": True, "exponentformat": "e"}
        | line
        | more
    )


def fitness_axis(landscape: Landscape) -> dict[str, Any]:
    """Return an axis on the scale on which fitness was measured."""
    if style.fitness_scale(landscape) == "linear":
        return axis("fitness")
    return log_axis("fitness", parts_of(landscape).arrays.fitness)


def log_axis(title: str, values: Floats) -> dict[str, Any]:
    """Return a logarithmic axis whose ticks suit the values."""
    return axis(f"{title} (log axis)", type="log", **_log_ticks(values))


def _log_ticks(values: Floats) -> dict[str, Any]:
    from matplotlib import ticker

    low, high = np.nanmin(values), np.nanmax(values)
    steps = (1,) if high > 100 * low else (1, 2, 5)
    locator = ticker.LogLocator(subs=steps, numticks=4) if high > 6 * low else ticker.MaxNLocator(4)
    ticks = [tick for tick in locator.tick_values(low, high) if low / 1.5 <= tick <= high * 1.5]
    texts = [
        f"{t:,g}" if 1e-3 <= t < 1e4 else re.sub(r"e\+?(-?)0?", r"e\1", f"{t:.3g}") for t in ticks
    ]
    return {"tickvals": ticks, "ticktext": texts}


def colour_values(landscape: Landscape, fitness: Floats) -> list[float | None]:
    """Return fitness as `colour_axis` takes it."""
    return numbers(np.log10(fitness) if style.fitness_scale(landscape) == "log" else fitness)


def colour_axis(landscape: Landscape) -> dict[str, Any]:
    """Return the scale of colours for all of a landscape's fitness, with a bar above the chart."""
    from matplotlib import colormaps, colors

    fitness, stops = parts_of(landscape).arrays.fitness, np.linspace(0, 1, 17)
    ends = colour_values(landscape, np.array([fitness.min(), fitness.max()]))
    title = {"text": "fitness", "side": "right"}
    bar: dict[str, Any] = {"orientation": "h", "thickness": 10, "title": title, "outlinewidth": 0}
    bar |= {"len": 290, "lenmode": "pixels", "y": 1, "yref": "container", "yanchor": "top"}
    if style.fitness_scale(landscape) == "log":
        ticks = _log_ticks(fitness)
        bar |= ticks | {"tickvals": np.log10(ticks["tickvals"]).tolist(), "tickangle": 0}
        title["text"] = "fitness (log)"
    scale = [[stop, colors.to_hex(colormaps[style.FITNESS_MAP](stop))] for stop in stops.tolist()]
    return {"colorscale": scale, "cmin": ends[0], "cmax": ends[1], "colorbar": bar}


def dots(x: Any, y: Any, tips: list[str] | None, **more: Any) -> Trace:
    """Return markers, with a text for each that shows on pointing."""
    hover = {"hoverinfo": "skip"} if tips is None else {"hoverinfo": "text", "hovertext": tips}
    named = {"showlegend": "name" in more, "cliponaxis": False}
    return {"x": numbers(x), "y": numbers(y), "mode": "markers"} | hover | named | more


def rings(x: Any, y: Any, tips: list[str] | None, size: float) -> Trace:
    """Return the mark of peaks."""
    marker = {"symbol": "circle-open", "size": size, "color": "#000", "line": {"width": 1.5}}
    return dots(x, y, tips, name="peak", marker=marker)


def stars(x: Any, y: Any, name: str) -> Trace:
    """Return the mark of the start, or of the wild type."""
    edge = {"color": "#fff", "width": 1}
    marker = {"symbol": "star", "size": 15, "color": style.START, "line": edge}
    return dots(x, y, None, name=name, marker=marker)
