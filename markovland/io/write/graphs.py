"""Writing annotated graphs in the formats that other tools open."""

import itertools
import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import networkx as nx
import pandas as pd
from networkx.readwrite.graphml import GraphMLWriter

from markovland._base.display import DOWNHILL, UPHILL
from markovland._base.errors import MarkovlandError, quoted
from markovland._base.files import PathLike, atomic_file
from markovland.chains.peak_chain import is_peak_chain
from markovland.chains.starts import Start
from markovland.io.write.tables import write_table
from markovland.landscape.graph import LandscapeLike, as_landscape
from markovland.landscape.record import EDGES_SUFFIX, RECORD_KEY
from markovland.studies.graph_view import GraphView, graph_view, peak_chain_view
from markovland.walks.base import Walk

_LONGEST_CELL = 30_000  # characters; spreadsheets and CSV readers take little more
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graph(
    landscape: LandscapeLike,
    path: PathLike,
    *,
    walk: Walk | None = None,
    start: Start = None,
    plateaus: str | None = None,
    basin: Any = None,
    fittest: int | None = None,
    top_edges: int | None = None,
    peak_graph: bool = False,
) -> list[Path]:
    """Write the landscape's graph in the format that the suffix names, and return the files.

    The suffixes are .graphml, .gexf, .gml, .json (node-link), .cyjs (Cytoscape), .dot and .csv,
    which puts the nodes in `path` and the edges beside it in NAME.edges.csv. Nodes carry
    `fitness`, `kind`, `basin`, `x` and `y`; edges carry `s` and `neutral`.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`. A result of
        `Chain.peak_chain` is written with its own attributes.
    path
        The file, which is replaced atomically.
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
    list of pathlib.Path
        The files written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "b.csv")
    >>> [file.name for file in write_graph(ml.example("B"), path, walk=ml.Moran(50))]
    ['b.csv', 'b.edges.csv']
    >>> folder.cleanup()
    """
    options = {name: value for name, value in locals().items() if name not in ("landscape", "path")}
    path, suffix = Path(path), graph_suffix(path)
    if is_peak_chain(landscape):
        if any(value not in (None, False, "stop") for value in options.values()):
            raise MarkovlandError("A peak chain is written as it is. Pass only it and the path.")
        view = peak_chain_view(landscape)
    else:
        view = graph_view(as_landscape(landscape), **options)
    for table in (view.nodes, view.edges):
        _flush_subnormals(table)
    if suffix == ".csv":
        return _write_tables(view, path)
    if suffix in (".graphml", ".gexf", ".dot", ".gv"):
        for name in {
            *view.nodes.index,
            *view.nodes.get("basin", ()),
            *view.nodes.get("protein", ()),
        }:
            if _NOT_IN_XML.search(name):
                raise MarkovlandError(
                    f"{path}: this format cannot hold the control character in {quoted(name)}. "
                    "Rename that genotype, or write .json."
                )
    graph = view.to_networkx()
    with atomic_file(path) as stream:
        _WRITERS[suffix](graph, stream)
    return [path]


def _flush_subnormals(table: pd.DataFrame) -> None:
    """Write 0 for numbers below 2.3e-308, which igraph refuses as an underflow."""
    for name in table.select_dtypes("float"):
        table[name] = table[name].mask(table[name].abs() <= sys.float_info.min, 0.0)


def graph_suffix(path: PathLike) -> str:
    """Return the suffix that names a path's graph format."""
    name = Path(path).name.lower()
    suffix = ".cyjs" if name.endswith((".cy.json", ".cytoscape.json")) else Path(name).suffix
    if suffix not in (*_WRITERS, ".csv"):
        raise MarkovlandError(
            f"{path}: the suffix names no graph format. Use {', '.join(_WRITERS)} or .csv."
        )
    return suffix


def _write_tables(view: GraphView, path: Path) -> list[Path]:
    # A long record runs on down its column. It is cut before a quotation mark if there is one, so
    # that a spreadsheet takes no piece for a number.
    cell = f".{{1,{_LONGEST_CELL}}}"
    pieces = re.findall(rf'(?s){cell}(?="|\Z)|{cell}', str(view.record))
    nodes = view.nodes.reset_index()
    nodes = nodes.reindex(range(max(len(nodes), len(pieces))))
    nodes[RECORD_KEY] = pieces + [""] * (len(nodes) - len(pieces))
    edges = write_table(view.edges, path.with_name(path.stem + EDGES_SUFFIX))
    return [write_table(nodes, path), edges]


def _write_graphml(graph: nx.DiGraph, stream: BinaryIO) -> None:
    writer = GraphMLWriter(named_key_ids=False)
    writer.add_graph_element(graph)
    # networkx writes Python's True, where GraphML allows only true.
    booleans = {
        key.get("id") for key in writer.xml.iter("key") if key.get("attr.type") == "boolean"
    }
    for data in writer.xml.iter("data"):
        if data.get("key") in booleans:
            data.text = data.text.lower()
    writer.dump(stream)


def _write_gexf(graph: nx.DiGraph, stream: BinaryIO) -> None:
    record = graph.graph[RECORD_KEY]
    graph.graph = {"name": record}  # see `find_record`
    graph.nodes[next(iter(graph))][RECORD_KEY] = record
    for _, data in graph.nodes(data=True):
        data["viz"] = {"position": {"x": data["x"], "y": data["y"], "z": 0.0}}
    nx.write_gexf(graph, stream)


def _write_gml(graph: nx.DiGraph, stream: BinaryIO) -> None:
    for *_, data in itertools.chain(graph.nodes(data=True), graph.edges(data=True)):
        for key in [key for key in data if "_" in key]:  # GML's keys are letters and digits
            data[re.sub("_(.)", lambda found: found[1].upper(), key)] = data.pop(key)
    for line in nx.generate_gml(graph):
        # igraph knows these two characters only by their names.
        line = line.replace("&#34;", "&quot;").replace("&#38;", "&amp;")
        # networkx writes 1.E-05, where igraph wants a digit after the point.
        stream.write(re.sub(r"^( +\w+ -?\d+)\.E", r"\1.0E", line).encode("ascii") + b"\n")


def _write_json(document: dict[str, Any], stream: BinaryIO) -> None:
    stream.write(json.dumps(document, allow_nan=False).encode() + b"\n")


def _write_node_link(graph: nx.DiGraph, stream: BinaryIO) -> None:
    _write_json(nx.node_link_data(graph, edges="edges"), stream)


def _write_cytoscape(graph: nx.DiGraph, stream: BinaryIO) -> None:
    document = nx.cytoscape_data(graph) | {"data": graph.graph}
    for node in document["elements"]["nodes"]:
        node["position"] = {axis: node["data"][axis] for axis in "xy"}
    _write_json(document, stream)


def _write_dot(graph: nx.DiGraph, stream: BinaryIO) -> None:
    def text(value: Any) -> str:
        spelled = str(value).lower() if isinstance(value, bool) else str(value)
        return '"' + spelled.replace("\\", "\\\\").replace('"', '\\"') + '"'

    def attributes(data: dict[str, Any]) -> str:
        return "[" + ", ".join(f"{key}={text(value)}" for key, value in data.items()) + "]"

    lines = ["digraph landscape {", f"  graph {attributes({'rankdir': 'LR'} | graph.graph)};"]
    for name, data in graph.nodes(data=True):
        look = {"label": name.replace("&", "&amp;"), "pos": f"{data['x']},{data['y']}"}
        look |= {} if data.get("kind") == "none" else {"peripheries": 2}
        lines.append(f"  {text(name)} {attributes(data | look)};")
    width = next(
        (key for key in ("flux", "probability", "border") if nx.get_edge_attributes(graph, key)),
        None,
    )
    widest = max(nx.get_edge_attributes(graph, width).values(), default=0) or 1
    for a, b, data in graph.edges(data=True):
        climbs = graph.nodes[b]["fitness"] >= graph.nodes[a]["fitness"]
        look = {"color": UPHILL if climbs else DOWNHILL}
        look |= {"penwidth": round(0.3 + 5 * data[width] / widest, 2)} if width in data else {}
        lines.append(f"  {text(a)} -> {text(b)} {attributes(data | look)};")
    stream.write("\n".join([*lines, "}\n"]).encode())


_WRITERS: dict[str, Callable[[nx.DiGraph, BinaryIO], None]] = {
    ".graphml": _write_graphml,
    ".gexf": _write_gexf,
    ".gml": _write_gml,
    ".json": _write_node_link,
    ".cyjs": _write_cytoscape,
    ".dot": _write_dot,
    ".gv": _write_dot,
}
