"""Each peak's share of paths and basins, beside its probability at a few sizes."""

from markovland.report.charts.parts import Chart, axis, chart, literal, numbers
from markovland.report.summary import Shares

# Greys for what the landscape alone says, and ever darker blues for ever larger populations.
_OF_LANDSCAPE, _OF_SIZES = ("#C9C9C9", "#808080"), ("#A6D3EE", "#3D9BD4", "#00446B")
_PIXELS_PER_BAR = 13


def accessibility_chart(found: Shares) -> Chart:
    """Draw a group of bars per peak."""
    shares, heights = found.table, found.heights
    colours = _OF_LANDSCAPE + (_OF_SIZES if shares.shape[1] > 4 else _OF_SIZES[::2])
    names = [literal(name, 16) for name in shares.index]
    for k, fitness in enumerate(found.fitness):
        names[k] += f"<br>fitness {fitness:.4g}"
    bars = [
        {"type": "bar", "orientation": "h", "x": numbers(column), "y": list(range(len(shares)))}
        | {"name": f"{title}: mean fitness {heights[title]:.5g}", "marker": {"color": colour}}
        | {"hovertext": [f"{title}: {100 * share:.3g} %" for share in column], "hoverinfo": "text"}
        for (title, column), colour in zip(shares.items(), colours, strict=True)
        if column.notna().any()
    ]
    ticks = {"tickvals": list(range(len(shares))), "ticktext": names, "ticks": ""}
    return chart(
        bars,
        height=80 + _PIXELS_PER_BAR * len(shares) * (len(bars) + 1),
        xaxis=axis("share", tickformat=".3~%", showgrid=True),
        yaxis=axis("", autorange="reversed", ticklabelstandoff=4, **ticks),
        bargap=0.18,
    )
