"""Landscapes from graph files: GraphML, GEXF, GML, JSON, and our own node and edge tables."""

import csv
import io
import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import networkx as nx

from markovland._base.errors import MarkovlandError, listed, option, quoted, warn
from markovland.io.read.options import Candidates, ReadOptions
from markovland.io.source import Source, Text, decode, load
from markovland.io.tables.cells import matching, unguarded
from markovland.landscape.edge_rates import RATE, REVERSE_RATE
from markovland.landscape.from_graph import parts_from_graph
from markovland.landscape.parts import Parts
from markovland.landscape.reading import Reading
from markovland.landscape.record import EDGES_SUFFIX, RECORD_KEY, Record, find_record


def parse_xml_graph(source: Source, root: str) -> nx.Graph:
    """Parse checked GraphML or GEXF."""
    graph = (nx.read_graphml if root == "graphml" else nx.read_gexf)(io.BytesIO(source.data))
    for _, data in graph.nodes(data=True):
        for name, value in graph.graph.get("node_default", {}).items():
            data.setdefault(name, value)
    return graph


def parse_gml(text: str) -> nx.Graph:
    """Parse checked GML, naming the nodes by their labels where all have one."""
    graph = nx.parse_gml(text, label=None)
    labels = {node: data.get("label") for node, data in graph.nodes(data=True)}
    # networkx turns the texts "()" and "[]" into empty sequences.
    names = {node: str(label) for node, label in labels.items() if label is not None}
    return nx.relabel_nodes(graph, names) if len(set(names.values())) == len(graph) else graph


def is_json_graph(document: Any) -> bool:
    """Tell whether a JSON document is a node-link or Cytoscape graph."""
    return isinstance(document, dict) and ("nodes" in document or "elements" in document)


def parse_json_graph(document: dict[str, Any]) -> nx.Graph:
    """Parse a node-link or Cytoscape document."""
    if "elements" in document:
        document = _node_link_from_cytoscape(document)
    edges = "edges" if "edges" in document else "links"
    graph = nx.node_link_graph(document | {"graph": dict(document.get("graph", {}))}, edges=edges)
    if len(graph) != len(document["nodes"]):
        raise ValueError("a node is listed twice, or an edge names one that is not listed")
    return graph


def _node_link_from_cytoscape(document: dict[str, Any]) -> dict[str, Any]:
    nodes, edges = ([item["data"] for item in document["elements"][k]] for k in ("nodes", "edges"))
    # networkx writes a node's id as text, but the ends of an edge as the nodes are: its `value`.
    by_id = {json.dumps(node["id"]): node["id"] for node in nodes}
    by_value = {json.dumps(node.get("value")): node["id"] for node in nodes}
    ends = {json.dumps(edge[end]) for edge in edges for end in ("source", "target")}
    ids = by_id if ends <= by_id.keys() else by_value
    edges = [
        edge | {end: ids.get(json.dumps(edge[end]), str(edge[end])) for end in ("source", "target")}
        for edge in edges
    ]
    return {"nodes": nodes, "edges": edges, "graph": document.get("data", {}), "directed": True}


def is_node_table(text: Text) -> bool:
    """Tell whether a text is the table of nodes that `write_graph` writes."""
    header = text.open().readline(1000).strip().lstrip("\ufeff")
    return header.startswith("genotype,fitness,") and header.endswith(f",{RECORD_KEY}")


def parse_node_table(text: Text) -> nx.Graph:
    """Parse a table of nodes, with the table of edges beside it if that is there."""
    graph = nx.DiGraph()
    pieces = []
    for row in _rows(text):
        pieces.append(unguarded(row[RECORD_KEY] or ""))
        if not row["genotype"] and not row["fitness"]:  # the record goes on below the last node
            continue
        graph.add_node(unguarded(row["genotype"]), fitness=row["fitness"] or None)
        if row.get("protein"):
            graph.nodes[unguarded(row["genotype"])]["protein"] = unguarded(row["protein"])
    graph.graph[RECORD_KEY] = "".join(pieces)
    path = text.source.path
    if path is None or not (edges := path.with_name(path.stem + EDGES_SUFFIX)).is_file():
        graph.graph["edges_are_missing"] = True
        return graph
    for row in _rows(decode(load(edges), None)):
        rates = {name: float(row[name]) for name in (RATE, REVERSE_RATE) if name in row}
        graph.add_edge(unguarded(row["source"]), unguarded(row["target"]), **rates)
    return graph


def _rows(text: Text) -> "csv.DictReader[str]":
    return csv.DictReader(text.open(newline=""))


def graph_candidates(
    source: Source, parse: Callable[[], nx.Graph], options: ReadOptions, reading: Reading
) -> Candidates:
    """Parse a graph, and offer a landscape for each attribute that was asked for."""
    unused = ("genotype", "replicates", "condition", "error", "wild_type", "delimiter", "decimal")
    options.refuse(source.name, "a graph file", *unused, "where")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = parse()
    except MarkovlandError:
        raise
    except Exception as error:  # networkx's parsers raise whatever a damaged file provokes
        raise source.error(
            f"this is not a valid {reading.format} file ({quoted(error, 200)}). Export it again."
        ) from error
    with source.named_in_errors():
        record = find_record(graph)
    known = sorted(
        {str(name) for _, data in graph.nodes(data=True) for name in data} - {RECORD_KEY}
    )
    default = next((name for name in known if name.lower() == "fitness"), "fitness")
    builders = {}
    for asked in options.fitness or [default]:
        if len(found := matching(asked, known)) != 1:
            raise source.error(
                f"no node has the attribute {quoted(asked)}. They have {listed(known) or 'none'}. "
                f"Name the one that holds fitness with {option('fitness')}."
            )
        roles = dict.fromkeys(known, "unused") | {found[0]: "fitness"}
        own = replace(reading, fitness_columns=(found[0],), columns=roles)
        builders[found[0]] = partial(_build, source, graph, record, options, own)
    return Candidates(builders, ways=f"Choose one, as in {option('fitness', found[0])}.")


def _build(
    source: Source, graph: nx.Graph, record: Record | None, options: ReadOptions, reading: Reading
) -> Parts:
    if record and record.view != "whole":
        note = f"This is a cut-down export ({record.view}), not the whole landscape."
        warn(f"{source.name}: {note[0].lower()}{note[1:]} Results describe this graph alone.")
        reading = replace(reading, notes=(*reading.notes, note))
    choices = record, options.scale, options.negative, reading
    has_edges = not graph.graph.get("edges_are_missing")
    with source.named_in_errors():
        return parts_from_graph(graph, reading.fitness_columns[0], *choices, has_edges=has_edges)
