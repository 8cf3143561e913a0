"""The figure of a peak chain: the peaks at their heights, and the main steps into each."""

from typing import TYPE_CHECKING, Any

import networkx as nx

from markovland._base.checks import whole_number
from markovland._base.display import DOWNHILL, UPHILL, percent_text, rough_text
from markovland._base.errors import MarkovlandError, counted
from markovland.chains.peak_chain import is_peak_chain
from markovland.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAINTEST_SECOND_ARROW = 0.1


def peak_chain(graph: nx.DiGraph, *, count: int = 10, ax: "Axes | None" = None) -> "Axes":
    """Draw the highest peaks of a peak chain at their fitness, with the main steps into each.

    Each peak gets the likeliest step into it from another that is shown, and the second likeliest
    if its probability is at least 10 %. The peak from which the top is likeliest reached is always
    shown. The title says what is left out.

    Parameters
    ----------
    graph
        A result of `Chain.peak_chain`.
    count
        The most peaks to draw.
    ax
        The matplotlib axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> ax = peak_chain(ml.Chain(ml.example("B"), ml.Moran(10)).peak_chain())
    """
    if not is_peak_chain(graph):
        raise MarkovlandError("Expected a peak chain. Pass Chain(landscape, walk).peak_chain().")
    fitness = dict(graph.nodes(data="fitness"))
    drawn = _main_steps(graph, whole_number("count", count, 1))
    # Peaks that an arrow joins stand side by side, which keeps the arrows short.
    order = list(nx.utils.reverse_cuthill_mckee_ordering(drawn.to_undirected()))
    places = {peak: (k, fitness[peak]) for k, peak in enumerate(order)}
    ax = style.axes(ax, (8.5, 5.6))
    ax.scatter(range(len(order)), [fitness[peak] for peak in order], s=90, color="#333", zorder=3)
    for a, b, chance in drawn.edges(data="probability"):
        look: dict[str, Any] = {"color": UPHILL if fitness[b] >= fitness[a] else DOWNHILL}
        style.arrow(ax, places[a], places[b], bend=0.15, gap=6, linewidth=0.6 + 4 * chance, **look)
    for colour, label in ((UPHILL, "to a higher peak"), (DOWNHILL, "to a lower one")):
        ax.plot([], [], color=colour, linewidth=2, label=label)
    for chance in (0.9, 0.3, 0.01):
        ax.plot([], [], color=style.GREY, lw=0.6 + 4 * chance, label=percent_text(chance))
    style.legend(ax, outside=True, title="the next peak", title_fontsize="small")
    names = [f"{style.literal(p, 18)}\n{rough_text(graph.nodes[p]['stay'])}" for p in order]
    ax.set_xticks(range(len(order)), names, rotation=90 * (len(order) > 4), fontsize="small")
    ax.grid(axis="x", color="#EEE", zorder=0)
    ax.set(xlabel="peak, and the mutation events until another is reached", ylabel="fitness")
    low, high = (pick(fitness[peak] for peak in order) for pick in (min, max))
    room = 0.15 * (high - low or high)
    ax.set(xlim=(-0.6, len(order) - 0.4), ylim=(low - room, high + room))
    peaks, steps = len(graph) - len(drawn), len(graph.edges) - len(drawn.edges)
    left_out = [counted(peaks, "other peak")] * bool(peaks)
    left_out += [counted(steps, "other step")] * bool(steps)
    note = f"\nLeft out: {' and '.join(left_out)}" * bool(left_out)
    ax.set_title(f"The main steps between peaks ({graph.graph['walk']}){note}", fontsize="medium")
    return ax


def _main_steps(graph: nx.DiGraph, count: int) -> nx.DiGraph:
    """Return the peaks and the steps to draw."""

    def into(peak: Any, among: Any) -> list[tuple[Any, Any, float]]:
        steps = [own for own in graph.in_edges(peak, data="probability") if own[0] in among]
        return sorted(steps, key=lambda step: -step[2])

    ranked = sorted(graph, key=lambda peak: -graph.nodes[peak]["fitness"])
    main_source = [step[0] for step in into(ranked[0], graph)[:1]]
    drawn = nx.DiGraph()
    drawn.add_nodes_from(list(dict.fromkeys([ranked[0], *main_source, *ranked]))[:count])
    for peak in list(drawn):
        steps = into(peak, drawn)
        steps = steps[:1] + [own for own in steps[1:2] if own[2] >= _FAINTEST_SECOND_ARROW]
        drawn.add_weighted_edges_from(steps, weight="probability")
    return drawn
