"""Figures of the landscape itself."""

from typing import TYPE_CHECKING, Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.display import DOWNHILL, UPHILL
from markovland.chains.solution import solve_to_peaks
from markovland.chains.starts import Start
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, parts_of
from markovland.landscape.lookup import wild_type_rows, wild_type_title
from markovland.landscape.mutation_names import brief_names
from markovland.plots import style
from markovland.plots.network import Network, choose_network
from markovland.plots.style import GREY, literal
from markovland.studies.graph_view import mutation_counts
from markovland.walks.adaptive import GreedyWalk
from markovland.walks.base import Walk

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES_UP_TO = 1500  # edges
_NAMES_UP_TO = 32  # genotypes
_MOST_DOTS = 20_000


def fitness_graph(landscape: LandscapeLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw arrows to fitter neighbours, with the greedy ones marked and the peaks circled.

    Past 64 genotypes, it draws the busiest greedy routes to the peaks with the largest basins.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = fitness_graph(ml.example("B"))
    """
    landscape = as_landscape(landscape)
    greedy = solve_to_peaks(landscape, GreedyWalk(), warns=False)
    chosen, flux = greedy.arc_flux()
    network = choose_network(greedy, flux)
    ax, size = _draw_genotypes(landscape, network, greedy.absorbing, ax)
    fitness = parts_of(landscape).arrays.fitness[network.rows]
    gain, is_greedy = fitness[network.heads] - fitness[network.sources], chosen[network.arcs] > 0
    widths = np.where(is_greedy, 1.8, 0.8)
    _draw_arrows(
        ax, network, (gain >= 0) & ~is_greedy, widths, size, "#BBBBBB", "to a fitter neighbour"
    )
    _draw_arrows(ax, network, is_greedy, widths, size, UPHILL, "to the fittest")
    _finish(ax, landscape, network, "")
    return ax


def flux_graph(
    landscape: LandscapeLike,
    walk: Walk,
    *,
    start: Start = None,
    plateaus: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each step as wide as its flux; past 64 genotypes, the main routes to the main peaks.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        One walk, such as `Moran(50)` or `GreedyWalk()`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = flux_graph(ml.example("B"), ml.Moran(50))
    """
    solution = solve_to_peaks(landscape, walk, start, plateaus)
    landscape, peaks, flux = solution.landscape, solution.absorbing, solution.arc_flux()[1]
    network = choose_network(solution, flux)
    ax, size = _draw_genotypes(landscape, network, peaks, ax, solution.visits)
    fitness, flux = parts_of(landscape).arrays.fitness[network.rows], flux[network.arcs]
    largest = flux.max(initial=0.0)
    widths = 0.3 + 4.5 * flux / (largest or 1.0)
    uphill, visible = fitness[network.heads] >= fitness[network.sources], flux > 0.005 * largest
    visible |= network.followed
    _draw_arrows(ax, network, visible & ~uphill, widths, size, DOWNHILL, "downhill")
    _draw_arrows(ax, network, visible & uphill, widths, size, UPHILL, "uphill or level")
    _finish(ax, landscape, network, f"{walk}; widest arrow: {largest:.2g} steps per walk")
    return ax


def _draw_genotypes(
    landscape: Landscape,
    network: Network,
    peaks: Mask,
    ax: "Axes | None",
    ends: Floats | None = None,
) -> tuple["Axes", float]:
    """Draw the dots, their names and the colour scale; return the axes and the dots' diameter."""
    height = float(np.ptp(network.y)) + 1
    ax = style.axes(
        ax, (max(6.4, 1.3 * np.ptp(network.x) + 3), min(max(4.4, 0.34 * height + 1.5), 10))
    )
    size = float(np.clip(60 / height**0.6, 9, 22))
    fitness, is_peak = parts_of(landscape).arrays.fitness[network.rows], peaks[network.rows]
    dots = ax.scatter(
        network.x, network.y, s=size**2, c=fitness, zorder=3, **style.fitness_colours(landscape)
    )
    ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.6, "zorder": 4}
    ax.scatter(network.x[is_peak], network.y[is_peak], s=(size + 6) ** 2, **ring)  # type: ignore[arg-type]
    ax.plot([], [], "o", markerfacecolor="none", color="black", markersize=9, label="peak")
    if network.starts.any():
        style.star(
            ax,
            network.x[network.starts],
            network.y[network.starts],
            network.start_title,
            max(0.8 * size, 13),
        )
    ax.figure.colorbar(dots, ax=ax, label="fitness", shrink=0.7)
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
    parts = parts_of(landscape)
    names = [literal(name, 16) for name in brief_names(parts, parts.genotypes.names(network.rows))]
    font = 9 if height < 8 else 6.5
    room = 72 / ax.figure.dpi * np.array(ax.bbox.size) / [np.ptp(network.x) + 2, height]  # points
    all_fit = room[0] > 0.75 * font * max(map(len, names)) and room[1] > size + font
    for k in np.flatnonzero(is_peak | all_fit).tolist():
        share = f" ({ends[network.rows[k]]:.0%})" if ends is not None and is_peak[k] else ""
        beside = is_peak[k] and not network.is_whole
        ax.annotate(
            names[k] + (share.replace(" ", "\n") if beside else share),
            (network.x[k], network.y[k]),
            xytext=(size / 2 + 6, 0) if beside else (0, -size / 2 - (4 if is_peak[k] else 1)),
            textcoords="offset points",
            ha="left" if beside else "center",
            va="center" if beside else "top",
            fontsize=font,
            fontweight="bold" if is_peak[k] else "normal",
            bbox=box,
            zorder=5,
        )
    return ax, size


def _draw_arrows(
    ax: "Axes", network: Network, shown: Mask, widths: Floats, size: float, colour: str, label: str
) -> None:
    for k in np.flatnonzero(shown):
        a, b = network.sources[k], network.heads[k]
        bend = 0.06 if network.x[a] != network.x[b] else 0.25
        ends = (network.x[a], network.y[a]), (network.x[b], network.y[b])
        style.arrow(ax, *ends, bend=bend, gap=size / 2, linewidth=widths[k], color=colour)
    if shown.any():
        ax.plot([], [], color=colour, linewidth=2, label=label)


def _finish(ax: "Axes", landscape: Landscape, network: Network, title: str) -> None:
    columns = np.unique(network.x)
    ax.set_xticks(columns, [f"{abs(x):.0f}" for x in columns])
    shown = f"{len(network.rows)} of {len(landscape):,} genotypes, on the main routes"
    ax.set(xlabel=network.x_label, ylabel="genotypes" if network.is_whole else shown, yticks=[])
    ax.set_xlim(columns[0] - 0.45, columns[-1] + (0.55 if network.is_whole else 1.3))
    ax.set_ylim(
        network.y.min() - 0.3 - 0.04 * np.ptp(network.y),
        network.y.max() + 0.25 + 0.02 * np.ptp(network.y),
    )
    ax.spines["left"].set_visible(False)
    ax.set_title(title, fontsize="medium", pad=22)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.98), "ncols": 4}
    style.legend(ax, **place)


def outward_steps(landscape: Landscape) -> dict[str, Ints]:
    """Return the pairs of neighbours that lead outwards, by slope, unless they are too many."""
    arrays, distances = parts_of(landscape).arrays, mutation_counts(landscape)
    if max(arrays.arc_count // 2, arrays.count) > _LINES_UP_TO:
        return {}
    a, b = arrays.neighbours.sources(), arrays.neighbours.indices
    outward = (distances[b] > distances[a]) | ((distances[b] == distances[a]) & (b > a))
    ends, rises = np.c_[a, b][outward], (arrays.fitness[b] >= arrays.fitness[a])[outward]
    return {"uphill or level": ends[rises], "downhill": ends[~rises]}


def fitness_by_distance(landscape: LandscapeLike, *, ax: "Axes | None" = None) -> "Axes":
    """Plot fitness against the number of mutations from the wild type, with the peaks circled.

    In a small landscape, lines join neighbours.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = fitness_by_distance(ml.example("B"))
    """
    from matplotlib.collections import LineCollection

    landscape, ax = as_landscape(landscape), style.axes(ax)
    arrays, x = parts_of(landscape).arrays, mutation_counts(landscape)
    fitness, peaks, rows = arrays.fitness, arrays.peak_mask(), np.arange(arrays.count)
    ax.set_xticks(np.unique(x)[:: -(-len(np.unique(x)) // 15)])
    if few := outward_steps(landscape):
        faint = 0.9 if arrays.count <= _NAMES_UP_TO else 0.35
        for (label, ends), colour in zip(few.items(), (UPHILL, DOWNHILL), strict=True):
            lines = list(np.stack([x[ends], fitness[ends]], axis=2))
            ax.add_collection(LineCollection(lines, color=colour, lw=0.9, alpha=faint, label=label))
    else:
        random = np.random.default_rng(0)
        x = x + random.uniform(-0.3, 0.3, len(x))
        rows = random.permutation(rows)[:_MOST_DOTS]
    label = "genotype" if len(rows) == arrays.count else f"{len(rows):,} genotypes, sampled"
    ax.scatter(
        x[rows],
        fitness[rows],
        s=14 if few else 3,
        color=GREY,
        lw=0,
        label=label,
        zorder=3,
        rasterized=not few,
    )
    tops = arrays.order[peaks[arrays.order]][-_MOST_DOTS // 20 :]
    ring = {"facecolors": "none", "edgecolors": "black", "zorder": 4, "s": 90 if few else 24}
    ax.scatter(x[tops], fitness[tops], label="peak", **ring)  # type: ignore[arg-type]
    if len(wild := wild_type_rows(landscape)[:1]):
        style.star(ax, x[wild], fitness[wild], wild_type_title(landscape), 13)
    named = np.arange(arrays.count) if arrays.count <= _NAMES_UP_TO // 2 else tops[-1:]
    for row, name in zip(named, parts_of(landscape).genotypes.names(named), strict=True):
        place = {"xytext": (7, 2), "textcoords": "offset points", "fontsize": 8}
        ax.annotate(literal(name), (x[row], fitness[row]), **place)  # type: ignore[arg-type]
    ax.set(
        xlabel=style.distance_label(landscape),
        ylabel="fitness",
        yscale=style.fitness_scale(landscape),
    )
    ax.margins(x=0.1)
    style.legend(ax, outside=True)
    return ax
