"""Colours, axes and saving, shared by all figures."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.display import shortened
from markovland._base.errors import MarkovlandError
from markovland._base.files import PathLike, atomic_file
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.scales import LOGARITHMS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#777777"
START = "#CC79A7"  # the star that marks a start or the wild type
FITNESS_MAP = "cividis"
QUANTITIES = {
    "height": r"mean fitness of first peak, $\bar{h}$",
    "height_sd": r"spread of peak fitness, $\sigma_h$",
    "length": r"mean fixations, $\bar{\ell}$",
    "time": r"mean mutation events, $\bar{t}$",
    "time_per_individual": r"mean time per individual, $\bar{t}/N$",
}
SIZE_LABELS = {"N": "population size, N", "D": "number of demes, D"}
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


class Level(NamedTuple):
    """The look of a walk without a size. Lines can coincide, so each has marks of its own."""

    colour: str
    dashes: tuple[float, ...]
    marker: str


# These are from Tol's muted palette, apart from the colours of the curves.
LEVELS = (
    Level("#882255", (5, 2), "o"),
    Level("#999933", (1.5, 1.5), "s"),
    Level("#332288", (6, 2, 1.5, 2), "D"),
    Level("#44AA99", (9, 3), "v"),
    Level(GREY, (3, 3), "x"),
)


def marker_places(number: int) -> Floats:
    """Return where a level's marks stand, as shares of the width, clear of all others' marks."""
    return (np.arange(3) + (number % len(LEVELS) + 0.5) / len(LEVELS)) / 3


def draw_level(ax: "Axes", number: int, level: float, label: str) -> None:
    """Draw a horizontal line in the look of that number."""
    look, across = LEVELS[number % len(LEVELS)], [0, *marker_places(number), 1]
    marks: dict[str, Any] = {"marker": look.marker, "markersize": 4.5, "markevery": slice(1, -1)}
    line = ax.axhline(level, color=look.colour, dashes=look.dashes, lw=1, label=label, **marks)
    line.set_data(across, [level] * len(across))


def colour(number: int) -> str:
    """Return the colour of a series."""
    return COLOURS[number % len(COLOURS)]


def fitness_scale(landscape: Landscape) -> Any:
    """Return matplotlib's name of the scale on which fitness was measured."""
    return "log" if landscape.reading.scale in LOGARITHMS else "linear"


def height_scale(landscape: Landscape, heights: Floats) -> Any:
    """Return the scale for mean heights, which is that of fitness if they span a decade."""
    return fitness_scale(landscape) if np.nanmax(heights) > 10 * np.nanmin(heights) else "linear"


def star(ax: "Axes", x: Any, y: Any, label: str, size: float = 15) -> None:
    """Mark the start, or the wild type."""
    look = {"markersize": size, "markeredgecolor": "white", "zorder": 6, "label": label}
    ax.plot(x, y, "*", color=START, **look)  # type: ignore[arg-type]


def fitness_colours(landscape: Landscape) -> dict[str, Any]:
    """Return the options that colour dots by fitness, alike whichever genotypes are drawn."""
    fitness = parts_of(landscape).arrays.fitness
    ends = {"vmin": fitness.min(), "vmax": fitness.max()}
    return {"cmap": FITNESS_MAP, "norm": fitness_scale(landscape)} | ends


def distance_label(landscape: Landscape) -> str:
    """Name the axis of `mutation_counts`."""
    return "mutations from the wild type" if landscape.alleles else "steps from the first node"


def arrow(ax: "Axes", tail: Any, head: Any, *, bend: float, gap: float, **look: Any) -> None:
    """Draw a curved arrow that stops `gap` points short of either end."""
    from matplotlib.patches import FancyArrowPatch

    look |= {"arrowstyle": "-|>", "mutation_scale": 8 + 1.5 * look["linewidth"], "alpha": 0.85}
    look |= {"connectionstyle": f"arc3,rad={bend}", "shrinkA": gap, "shrinkB": gap + 3}
    ax.add_patch(FancyArrowPatch(tail, head, **look))


def axes(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def blank_figure(width: float, height: float) -> "Figure":
    """Return a figure that needs no display."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str, limit: int = 24) -> str:
    """Prepare a user's text, which matplotlib must neither typeset as a formula nor hide."""
    text = "".join(sign if sign.isprintable() else " " for sign in shortened(text, limit))
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def legend(ax: "Axes", *, outside: bool = False, **options: Any) -> None:
    """Add a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        place = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)} if outside else {}
        ax.legend(frameon=False, fontsize="small", **place, **options)  # type: ignore[call-overload]


class SizeRange:
    """A logarithmic range of sizes that ends where the curves have settled, followed by ∞.

    It goes on at least as far as `reach`.
    """

    def __init__(self, curves: Sequence[tuple[Floats, Floats]], reach: float = 1.0) -> None:
        last = max(_settles_at(np.asarray(sizes), np.asarray(values)) for sizes, values in curves)
        decades = max(math.ceil(math.log10(max(last, reach))), 1)
        self.last, self.infinity = 10.0**decades, 10.0 ** (1.15 * decades)
        powers = range(0, decades + 1, -(-decades // 6))
        self.ticks = {
            10.0**k: str(10**k) if k < 3 else "10" + str(k).translate(_RAISED) for k in powers
        }
        if any(np.isinf(sizes).any() for sizes, _ in curves):
            self.ticks[self.infinity] = "∞"


class SizeAxis:
    """Draws curves over a `SizeRange`."""

    def __init__(
        self, ax: "Axes", name: str, curves: Sequence[tuple[Floats, Floats]], reach: float = 1.0
    ) -> None:
        self._ax, shown = ax, SizeRange(curves, reach)
        self._last, self._infinity = shown.last, shown.infinity
        ax.set_xscale("log")
        ax.set_xticks(list(shown.ticks), list(shown.ticks.values()))
        ax.set_xticks([], minor=True)
        ax.set_xlabel(SIZE_LABELS.get(name, name))
        ax.ticklabel_format(axis="y", useOffset=False)

    def line(self, sizes: Any, values: Any, *, label: str | None = None, **style: Any) -> None:
        """Draw a curve, with a dot for its limit."""
        sizes, values = np.asarray(sizes), np.asarray(values)
        shown = sizes <= self._last
        marker = "." if shown.sum() < 8 else None
        self._ax.plot(sizes[shown], values[shown], label=label, marker=marker, **style)
        if np.isinf(sizes[-1]):
            dot = {name: style[name] for name in ("color", "alpha") if name in style}
            self._ax.plot([self._infinity], values[-1:], "o", markersize=4, **dot)

    def band(self, sizes: Any, low: Any, high: Any, **style: Any) -> None:
        """Shade an interval round a curve."""
        sizes, low, high = map(np.asarray, (sizes, low, high))
        shown = sizes <= self._last
        self._ax.fill_between(sizes[shown], low[shown], high[shown], alpha=0.18, lw=0, **style)
        if np.isinf(sizes[-1]):
            self._ax.vlines(
                self._infinity, low[-1], high[-1], alpha=0.3, lw=5, color=style["color"]
            )

    def mark(self, size: float, value: float, **style: Any) -> None:
        """Put a triangle on one point."""
        if size <= self._last:
            self._ax.plot([size], [value], "^", markersize=7, **style)


def _settles_at(sizes: Floats, values: Floats) -> float:
    finite = np.isfinite(sizes)
    if not finite.any():
        return 1.0
    largest = float(sizes[finite].max())
    if finite.all() or not np.isfinite(values).all():
        return min(largest, 1e4) if not finite.all() else largest
    moving = np.abs(values - values[-1]) > max(2e-3 * np.ptp(values), 1e-10 * abs(values[-1]))
    return min(largest, max(3 * float(sizes[moving].max(initial=1)), 100.0))


def picture_format(path: PathLike) -> str:
    """Return the picture format that a path's suffix names."""
    if (suffix := Path(path).suffix.lower()) not in _PICTURE_SUFFIXES:
        raise MarkovlandError(f"{path}: end a picture's name in {', '.join(_PICTURE_SUFFIXES)}.")
    return suffix[1:]


def save_figure(figure: Any, path: PathLike) -> Path:
    """Write a figure atomically."""
    with atomic_file(path) as stream:
        render(figure, stream, picture_format(path), dpi=150)
    return Path(path)


def render(figure: Any, stream: Any, kind: str, dpi: int) -> None:
    """Draw a figure without LaTeX, whatever the user's settings say. It cannot set our labels."""
    from matplotlib import rc_context
    from matplotlib.text import Text

    with rc_context({"text.usetex": False}):
        for text in figure.findobj(Text):
            text.set_usetex(False)
        figure.savefig(stream, format=kind, dpi=dpi)
