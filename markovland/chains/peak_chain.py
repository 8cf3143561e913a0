"""The chain between peaks, as a networkx graph."""

from typing import Any

import networkx as nx
import numpy as np

from markovland._base.memory import require_memory
from markovland._base.threads import Progress
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.labels import peak_labels
from markovland.solvers.long_term.peak_chain import between_peaks, merge_peaks
from markovland.solvers.transitions import Transitions

_KIND = "peak chain"
_BYTES_PER_EDGE = 330.0


def peak_chain_graph(
    landscape: Landscape, chain: Transitions, title: str, workers: int, progress: Progress | None
) -> nx.DiGraph:
    """Return what `Chain.peak_chain` does."""
    parts = parts_of(landscape)
    rows = np.flatnonzero(parts.arrays.peak_mask(chain.plateaus))
    task = f"A graph of all steps between {len(rows):,} peaks"
    require_memory(_BYTES_PER_EDGE * len(rows) ** 2, task, "Keep fewer genotypes.")
    moves, stays = between_peaks(chain, workers, progress)
    labels, graph = peak_labels(parts, chain.plateaus), nx.DiGraph(kind=_KIND, walk=title)
    groups, names = labels.factorize()
    if parts.codings is not None:  # or the next peak would nearly always be a synonym
        moves, stays = merge_peaks(moves, stays, groups)
    names, firsts = names.tolist(), labels.drop_duplicates().index
    for name, first, stay in zip(names, firsts, stays, strict=True):
        graph.add_node(name, **landscape.nodes[first], stay=float(stay))
    for name, chances in zip(names, moves, strict=True):
        steps = ((name, names[k], p) for k, p in enumerate(chances.tolist()) if p > 0)
        graph.add_weighted_edges_from(steps, weight="probability")
    return graph


def is_peak_chain(graph: Any) -> bool:
    """Tell whether a graph is a result of `Chain.peak_chain`, or a part of one."""
    is_plain = isinstance(graph, nx.DiGraph) and not isinstance(graph, Landscape)
    return is_plain and graph.graph.get("kind") == _KIND
