"""A landscape as annotated tables of nodes and edges, whole or cut down for viewing."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError, option, quoted
from markovland._base.memory import require_memory
from markovland.chains.solution import Solution, solve_to_peaks
from markovland.chains.starts import Start
from markovland.landscape.arrays import PEAK_KINDS, selection_coefficient
from markovland.landscape.edge_rates import RATE, RATE_FROM, REVERSE_RATE
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
    with_proteins,
)
from markovland.landscape.lookup import named_rows
from markovland.landscape.record import RECORD_KEY, Record, make_record, peaks_record
from markovland.solvers.transitions import arc_matrix
from markovland.topography.basins import basin_shares, main_basins
from markovland.topography.paths import distances_from
from markovland.walks.base import Walk

_COLUMN_WIDTH, _ROW_HEIGHT = 240.0, 60.0


@dataclass(frozen=True)
class GraphView:
    """`nodes` is indexed by genotype, and `edges` has a `source` and a `target`."""

    nodes: pd.DataFrame
    edges: pd.DataFrame
    record: Record

    def to_networkx(self) -> nx.DiGraph:
        """Return a plain graph; a value that is not finite is left out."""
        require_memory(1500.0 * (len(self.nodes) + len(self.edges)), "This graph", cutting_advice())
        graph = nx.DiGraph(**{RECORD_KEY: str(self.record)})
        graph.add_nodes_from(zip(self.nodes.index, _attributes(self.nodes), strict=True))
        starts = {RATE_FROM: self.edges["source"]} if RATE in self.edges else {}
        edges = _attributes(self.edges.assign(**starts))
        graph.add_edges_from((edge.pop("source"), edge.pop("target"), edge) for edge in edges)
        return graph


def cutting_advice() -> str:
    """Name the ways to a smaller graph."""
    ways = ", ".join(map(option, ("basin", "fittest", "top_edges")))
    return f"Cut it down with {ways} or {option('peak_graph')}."


def _attributes(table: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [table[name].tolist() for name in table.columns]
    return [
        {
            k: v
            for k, v in zip(table.columns, row, strict=True)
            if not isinstance(v, float) or v - v == 0
        }
        for row in zip(*columns, strict=True)
    ]


def annotated_graph(
    landscape: LandscapeLike,
    *,
    walk: Walk | None = None,
    start: Start = None,
    plateaus: str | None = None,
    basin: Any = None,
    fittest: int | None = None,
    top_edges: int | None = None,
    peak_graph: bool = False,
) -> nx.DiGraph:
    """Return, as a plain networkx graph, what `write_graph` writes with the same options.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    walk
        With a walk, nodes also carry `visits` and `mean_height`, and edges, now downhill too,
        `probability` and `flux`. These always come from the whole landscape.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
        The default is "stop", and on codons "cross".
    basin
        Keep the basin of this peak.
    fittest
        Keep this many of the fittest genotypes.
    top_edges
        Keep this many of the edges with most flux, and their ends.
    peak_graph
        Keep the peaks, joined where their basins touch by edges that carry `border` and `flux`.

    Returns
    -------
    networkx.DiGraph
        A copy, which may be changed. It carries the landscape's record, as `copy()` does.

    Examples
    --------
    >>> annotated_graph(ml.example("B")).nodes["111"]["basin"]
    '101'
    """
    options = {name: value for name, value in locals().items() if name != "landscape"}
    return graph_view(as_landscape(landscape), **options).to_networkx()


def graph_view(
    landscape: Landscape,
    *,
    walk: Walk | None = None,
    start: Start = None,
    plateaus: str | None = None,
    basin: Any = None,
    fittest: int | None = None,
    top_edges: int | None = None,
    peak_graph: bool = False,
) -> GraphView:
    """Annotate the whole landscape, then keep the part that the options ask for."""
    arrays, plateaus = parts_of(landscape).arrays, plateau_rule(landscape, plateaus)
    if walk is None and (top_edges is not None or start is not None):
        needy = option("start" if top_edges is None else "top_edges")
        raise MarkovlandError(f"{needy} needs a walk. Choose one with {option('walk')}.")
    require_memory(90.0 * arrays.arc_count, "Annotating this landscape", "Use a larger machine.")
    solution = None if walk is None else solve_to_peaks(landscape, walk, start, plateaus)
    peaks = arrays.peak_mask(plateaus)
    kept = peaks if peak_graph else np.ones(arrays.count, dtype=bool)
    if basin is not None:
        kept = kept & _in_basin(landscape, basin, plateaus)
    if fittest is not None:
        kept = _fittest(landscape, kept, whole_number("fittest", fittest, 1))
    arcs = (
        _between_basins(landscape, plateaus, solution) if peak_graph else _arcs(landscape, solution)
    )
    chosen = np.flatnonzero(kept[arcs["source"]] & kept[arcs["target"]])
    is_whole = len(chosen) == len(arcs["source"]) and kept.all()
    if top_edges is not None and whole_number("top_edges", top_edges, 1) < len(chosen):
        busiest = np.argpartition(-arcs["flux"][chosen], int(top_edges))[: int(top_edges)]
        chosen, is_whole = np.sort(chosen[busiest]), False
        ends = np.concatenate([arcs["source"][chosen], arcs["target"][chosen]])
        kept = np.bincount(ends, minlength=arrays.count) > 0
    rows = np.flatnonzero(kept)
    nodes = node_table(landscape, rows, plateaus, solution)
    if peak_graph:
        nodes["basin_size"] = basin_shares(arrays, plateaus).sum(axis=0)[kept[peaks]]
    edges = pd.DataFrame({name: values[chosen] for name, values in arcs.items()})
    for end in ("source", "target"):
        edges[end] = nodes.index.to_numpy(object)[np.searchsorted(rows, edges[end])]
    view = "peaks" if peak_graph else "whole" if is_whole else "part"
    return GraphView(nodes, edges, make_record(parts_of(landscape), view))


def peak_chain_view(graph: nx.DiGraph) -> GraphView:
    """Return the tables of a peak chain, with the peaks on a circle in order of fitness."""
    nodes = pd.DataFrame.from_dict(dict(graph.nodes), orient="index").rename_axis("genotype")
    turns = 2 * np.pi * nodes["fitness"].rank(method="first") / len(nodes)
    radius = max(_COLUMN_WIDTH, len(nodes) * _ROW_HEIGHT / (2 * np.pi))
    edges = pd.DataFrame(
        graph.edges(data="probability"), columns=["source", "target", "probability"]
    )
    return GraphView(
        nodes.assign(x=radius * np.sin(turns), y=radius * np.cos(turns)), edges, peaks_record()
    )


def _in_basin(landscape: Landscape, peak: Any, plateaus: str) -> Mask:
    arrays, rows = parts_of(landscape).arrays, named_rows(landscape, peak, "peak")
    peaks = arrays.peak_mask(plateaus)
    if not peaks[rows].any():
        own = parts_of(landscape).genotypes.names(main_basins(landscape, plateaus)[rows[:1]])[0]
        raise MarkovlandError(f"{quoted(peak)} is no peak. It lies in the basin of {own!r}.")
    return np.asarray(basin_shares(arrays, plateaus) @ np.isin(np.flatnonzero(peaks), rows) > 0)


def _fittest(landscape: Landscape, among: Mask, count: int) -> Mask:
    """Keep `count` genotypes; among those tied for the last places, the first by name."""
    fitness = np.where(among, parts_of(landscape).arrays.fitness, 0.0)
    if count >= among.sum():
        return among
    last = np.sort(fitness)[-count]
    kept, tied = fitness > last, np.flatnonzero(fitness == last)
    by_name = np.argsort(np.array(parts_of(landscape).genotypes.names(tied), dtype=object))
    kept[tied[by_name[: count - kept.sum()]]] = True
    return kept


def _arcs(landscape: Landscape, solution: Solution | None) -> dict[str, Any]:
    arrays = parts_of(landscape).arrays
    sources, heads = arrays.neighbours.sources(), arrays.neighbours.indices
    s = selection_coefficient(arrays.fitness[sources], arrays.fitness[heads])
    arcs, shown = {"source": sources, "target": heads, "s": s, "neutral": s == 0}, s >= 0
    if arrays.rates.stated:
        every = np.arange(arrays.arc_count)
        arcs |= {RATE: arrays.rates.of(every), REVERSE_RATE: arrays.rates.of(every, reverse=True)}
    if solution is not None:
        arcs["probability"], arcs["flux"] = solution.arc_flux(precise=True)
        shown |= arcs["probability"] > 0
    return {name: values[shown] for name, values in arcs.items()}


def _between_basins(
    landscape: Landscape, plateaus: str, solution: Solution | None
) -> dict[str, Any]:
    """Join the peaks whose basins touch, with the mutations and the flux across each border."""
    arrays = parts_of(landscape).arrays
    shares, peaks = basin_shares(arrays, plateaus), np.flatnonzero(arrays.peak_mask(plateaus))

    def across(values: Floats) -> Any:
        return (shares.T @ arc_matrix(arrays.neighbours, values) @ shares).tocsr().sorted_indices()

    borders = across(np.ones(arrays.arc_count)).tocoo()
    apart = borders.row != borders.col
    rows, columns = borders.row[apart], borders.col[apart]
    arcs = {"source": peaks[rows], "target": peaks[columns], "border": borders.data[apart]}
    if solution is not None:
        flux = across(solution.arc_flux(precise=True)[1])
        arcs["flux"] = flux[rows, columns] if len(rows) else np.empty(0)
    return arcs


def mutation_counts(landscape: Landscape) -> Floats:
    """Return distances from the wild type; on an arbitrary graph, from its first node."""
    if parts_of(landscape).genotypes.has_sites:
        return parts_of(landscape).genotypes.distances().astype(np.float64)
    distances = distances_from(landscape, 0)
    return np.where(np.isinf(distances), distances[np.isfinite(distances)].max() + 1, distances)


def node_table(
    landscape: Landscape, rows: Ints, plateaus: str, solution: Solution | None
) -> pd.DataFrame:
    """Annotate some genotypes, and lay them out in a column per distance from the wild type."""
    arrays, names = parts_of(landscape).arrays, parts_of(landscape).genotypes.names
    tops, basin_of = np.unique(main_basins(landscape, plateaus)[rows], return_inverse=True)
    columns = {
        "fitness": arrays.fitness[rows],
        "kind": np.array(PEAK_KINDS, dtype=object)[
            (arrays.kinds * arrays.peak_mask(plateaus))[rows]
        ],
        "basin": np.array(names(tops), dtype=object)[basin_of],
        "x": mutation_counts(landscape)[rows] * _COLUMN_WIDTH,
    }
    nodes = pd.DataFrame(columns, index=pd.Index(names(rows), name="genotype", dtype=object))
    nodes = with_proteins(nodes, landscape, rows)
    # Keeping basins together within a column shortens most edges.
    ordered = nodes.assign(top=arrays.fitness[tops][basin_of]).sort_values(
        ["top", "basin", "genotype"]
    )
    layers = ordered.groupby("x")["x"]
    nodes["y"] = (layers.cumcount() - (layers.transform("size") - 1) / 2) * _ROW_HEIGHT
    if solution is not None:
        nodes["visits"] = solution.precise_visits[rows]
        nodes["mean_height"] = solution.heights[0][rows]
    return nodes
