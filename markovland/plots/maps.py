"""The map of a whole landscape, on which every genotype stands between the main peaks."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from markovland._base.checks import whole_number
from markovland._base.display import number_text, percent_text
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.landscape.lookup import wild_type_rows, wild_type_title
from markovland.landscape.mutation_names import brief_names
from markovland.plots import style
from markovland.plots.style import literal
from markovland.studies.landscape_map import LandscapeMap, map_landscape
from markovland.walks.base import Walk
from markovland.walks.population import Moran

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def landscape_map(
    landscape: LandscapeLike,
    walk: Walk | None = None,
    *,
    peaks: int = 6,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw every genotype between the main peaks, the nearer to one the likelier it leads there.

    The highest peak and those most often reached stand round a circle, and all others count as its
    centre. With one or two peaks, the height is the fitness. Walks cross shelves.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk; by default `Moran(math.inf)`.
    peaks
        The most peaks to set apart.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    markovland.Chain.diffusion_axes : Coordinates from the slowest modes instead.

    Examples
    --------
    >>> ax = landscape_map(ml.models.LK(8, 3).sample(seed=0))
    """
    landscape, walk = as_landscape(landscape), walk or Moran(math.inf)
    places = map_landscape(landscape, walk, whole_number("peaks", peaks, 2))
    ax, arrays = style.axes(ax, (7, 5.6)), parts_of(landscape).arrays
    rows, size = arrays.order, float(np.clip(900 / arrays.count**0.55, 1.5, 60))
    look: dict[str, Any] = {"s": size, "lw": 0, "rasterized": True} | style.fitness_colours(
        landscape
    )
    dots = ax.scatter(places.x[rows], places.y[rows], c=arrays.fitness[rows], **look)
    ax.figure.colorbar(dots, ax=ax, label="fitness", shrink=0.6)
    _mark_peaks(ax, landscape, places)
    _mark_wild_type(ax, landscape, places)
    if places.is_polygon:
        ax.set(xlim=(-1.5, 1.5), ylim=(-1.35, 1.35), aspect="equal")
        ax.set_axis_off()
    else:
        second = parts_of(landscape).summary_names(places.peaks[1:])
        across = f"probability of ending at {literal(second[0])}" if second else None
        ax.set(xlabel=across or style.distance_label(landscape), ylabel="fitness")
        ax.set_yscale(style.fitness_scale(landscape))
        ax.margins(0.14, 0.2)
    ax.set_title(f"{arrays.count:,} genotypes, by where they lead ({walk})", fontsize="medium")
    return ax


def _mark_peaks(ax: "Axes", landscape: Landscape, places: LandscapeMap) -> None:
    parts, x, y = parts_of(landscape), places.x[places.peaks], places.y[places.peaks]
    ax.scatter(x, y, s=130, facecolors="none", edgecolors="black", zorder=4)
    for k, name in enumerate(brief_names(parts, parts.summary_names(places.peaks))):
        fitness = number_text(float(parts.arrays.fitness[places.peaks[k]]), 3)
        text = f"{literal(name, 18)}\nfitness {fitness}; {percent_text(places.shares[k])}"
        _label(ax, text, x[k], y[k], below=places.is_polygon and y[k] < -0.01)


def _mark_wild_type(ax: "Axes", landscape: Landscape, places: LandscapeMap) -> None:
    if len(rows := wild_type_rows(landscape)[:1]):
        label = f"{wild_type_title(landscape)}: {literal(landscape.wild_type or '', 18)}"
        style.star(ax, places.x[rows], places.y[rows], label)
        style.legend(ax, loc="upper center", bbox_to_anchor=(0.5, -0.1 * (not places.is_polygon)))


def _label(ax: "Axes", text: str, x: float, y: float, *, below: bool, gap: float = 9) -> None:
    ax.annotate(
        text,
        (x, y),
        xytext=(0, -gap if below else gap),
        textcoords="offset points",
        ha="center",
        va="top" if below else "bottom",
        fontsize=8,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
        zorder=5,
    )
