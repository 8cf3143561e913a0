"""A landscape from any networkx graph.

The graph is first taken as it stands: its edges join the neighbours, and give any rates. If it
has a record of ours, and the record gives that same graph, the sites, the code and the dead
genotypes are restored. Otherwise a warning says what was lost.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.errors import (
    MarkovlandError,
    counted,
    listed,
    quoted,
    recorded_warnings,
    warn,
)
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.neighbours import neighbours_from_edges
from markovland.genotypes.sites import genotype_name
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.build import fitness_values, parts_from_values
from markovland.landscape.edge_rates import RATE, REVERSE_NAMES, rates_from_edges
from markovland.landscape.parts import Parts
from markovland.landscape.reading import Reading
from markovland.landscape.record import RECORD_KEY, Record
from markovland.landscape.restore import restore

_SAME_RATE = 1e-9  # relative; other programs save numbers with fewer digits


def parts_from_graph(
    graph: Any,
    attribute: str,
    record: Record | None,
    scale: str,
    negative: str,
    reading: Reading,
    *,
    has_edges: bool = True,
    rate: str | None = None,
) -> Parts:
    """Assemble a landscape from a graph. If its edges are missing, the record must give them."""
    with recorded_warnings() as warned:
        nodes, values = _names_and_values(graph, attribute)
        followed = rate or (_implied_rates(graph, record, reading.source) if has_edges else None)
        if followed is None:
            neighbours, rates = neighbours_from_edges(nodes.count, *_edge_ends(graph)), None
        else:
            neighbours, rates = rates_from_edges(graph, followed)
        options: dict[str, Any] = {"scale": scale, "negative": negative, "reading": reading}
        parts = parts_from_values(nodes, values, neighbours=neighbours, rates=rates, **options)
        if record is None:
            _tell_if_record_is_missing(graph, reading.source, follows_unasked=followed != rate)
        elif rate is None or (rate == RATE and record.mutation):
            parts = _with_record(parts, graph, record, has_edges)
        elif parts.arrays.bias is None:  # the user's own rates are all equal, so m still holds
            rates = parts.arrays.rates
            parts = _with_totals(parts, record.mutations, rates.forward[0] * record.mutations)
    if not has_edges and not parts.genotypes.has_sites:
        raise MarkovlandError("the file of edges, ending in .edges.csv, must lie beside it.")
    return replace(parts, warnings=tuple(warned))


def _edge_attributes(graph: Any) -> set[Any]:
    return {name for *_, data in graph.edges(data=True) for name in data}


def _implied_rates(graph: Any, record: Record | None, source: str) -> str | None:
    """Return the attribute of the rates to follow, when the user has named none."""
    names = _edge_attributes(graph)
    if (record and record.mutation) or (RATE in names and names & set(REVERSE_NAMES)):
        return RATE
    if RATE in names:
        warn(
            f"{source}: the edges have a {RATE!r}, but all mutations were taken as equally likely. "
            f"To follow it, use Landscape.from_networkx(graph, rate={RATE!r})."
        )
    return None


def _tell_if_record_is_missing(graph: Any, source: str, *, follows_unasked: bool) -> None:
    """Warn if the edges show that the graph came from markovland, and so once had a record."""
    if follows_unasked or {"s", "neutral"} <= _edge_attributes(graph):
        rates = " The edges' rates are followed." * follows_unasked
        warn(
            f"{source}: this graph has lost its attribute {RECORD_KEY!r}, which records the sites, "
            f"the genetic code and the mutations that lead to no node.{rates} Times may be too "
            "short, and no mutant counts as unmeasured. To keep the record, copy that attribute "
            "from the original graph, or export again."
        )


def _with_record(plain: Parts, graph: Any, record: Record, has_edges: bool) -> Parts:
    """Add all of the record if it fits the graph, and otherwise m, M and the plateau rule."""
    model, source = record.mutation or {}, plain.reading.source
    total = model.get("total", 0.0 if plain.arrays.rates.stated else record.mutations)
    kept = replace(
        _with_totals(plain, record.mutations, total), plateaus=model.get("plateaus", "stop")
    )
    if record.names == "nodes" or record.view == "peaks":
        if model and plain.arrays.rates.total > total * (1 + _SAME_RATE):
            warn(
                f"{source}: the rates out of some node now sum to more than the recorded total M, "
                f"{total:g}. That sum takes its place, which changes the unit of time."
            )
        return kept
    protein_of = {genotype_name(node): str(own) for node, own in graph.nodes(data="protein")}
    restored = restore(plain, record, protein_of)
    if not has_edges:
        return plain if restored is None else _with_totals(restored, record.mutations, total)
    if why := _misfit(plain, restored, is_coded="code" in model):
        remedy = (
            "Cut or edit the proteins instead, and then take their codons."
            if "code" in model
            else "To keep the sites, change only the fitness of nodes, or remove some."
        )
        warn(
            f"{source}: the graph no longer fits its record, because {why}. It is taken as an "
            "arbitrary graph, with its own edges and rates: it has no sites and no genetic code, "
            f"and no mutant counts as unmeasured. {remedy}"
        )
        return kept
    assert restored is not None
    # An added node can bring a new allele, and so more mutations than the record counts.
    kept = _with_totals(kept, restored.arrays.mutations, restored.arrays.rates.total)
    return replace(restored, arrays=kept.arrays)


def _with_totals(parts: Parts, mutations: int, total: float) -> Parts:
    """Raise m and M to these, because mutations to genotypes that are no nodes count too."""
    arrays = parts.arrays
    rates = arrays.rates._replace(total=max(arrays.rates.total, float(total)))
    mutations = max(arrays.mutations, mutations)
    return replace(
        parts, arrays=FitnessArrays(arrays.fitness, arrays.neighbours, mutations, rates=rates)
    )


def _misfit(plain: Parts, restored: Parts | None, *, is_coded: bool) -> str:
    """Say how a graph differs from the landscape that its record gives, if it does."""
    if restored is None or restored.genotypes.all_names != plain.genotypes.all_names:
        if is_coded:
            return "its nodes are no longer all the codings of its proteins"
        return "the names of its nodes do not spell the recorded sites"
    found, expected = plain.arrays, restored.arrays
    if not np.array_equal(found.fitness, expected.fitness):
        return "synonymous codings differ in fitness"
    # The graph's arcs are sorted by their ends, and those of the sites are not.
    order = np.lexsort((expected.neighbours.indices, expected.neighbours.sources()))
    if not (
        np.array_equal(found.neighbours.indptr, expected.neighbours.indptr)
        and np.array_equal(found.neighbours.indices, expected.neighbours.indices[order])
    ):
        return "its edges are not the pairs of nodes that are one mutation apart"
    own_rates = found.rates.of(np.arange(len(order)))
    if not np.allclose(own_rates, expected.rates.of(order), rtol=_SAME_RATE, atol=0):
        return "the rates of its edges are not the recorded rates between alleles"
    return ""


def _names_and_values(graph: Any, attribute: str) -> tuple[Genotypes, Floats]:
    nodes = list(graph)
    lacking = [node for node, data in graph.nodes(data=True) if attribute not in data]
    if len(lacking) == len(nodes):
        raise MarkovlandError(
            f"No node of the graph has the attribute {quoted(attribute)}. Give each node its "
            "fitness, or name the attribute that holds it with fitness=."
        )
    if lacking:
        warn(
            f"No {quoted(attribute)} on {counted(len(lacking), 'node')} ({listed(lacking, 3)}), "
            "taken as non-viable. Give each a value, or None to confirm this."
        )
    names = [genotype_name(node) for node in nodes]
    _require_distinct(names)
    values = fitness_values([graph.nodes[node].get(attribute) for node in nodes], names)
    return Genotypes(len(nodes), (), np.array(names, dtype=object)), values


def _edge_ends(graph: Any) -> np.ndarray:
    """Return the numbers of the nodes at which the edges start, and those at which they end."""
    row_of = {node: row for row, node in enumerate(graph)}
    return np.array([(row_of[a], row_of[b]) for a, b in graph.edges()], np.int64).reshape(-1, 2).T


def _require_distinct(names: Sequence[str]) -> None:
    repeated = pd.Index(names, dtype=object).duplicated()
    if repeated.any():
        raise MarkovlandError(
            f"Two nodes are both spelled {quoted(names[int(repeated.argmax())])}. Rename one."
        )
