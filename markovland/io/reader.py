"""Reading landscapes from a file of any supported kind."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from markovland._base.errors import MarkovlandError, listed, option, warn
from markovland.io import delimited, documents, graph_reading, magellan, spreadsheets
from markovland.io.cells import looks_numeric
from markovland.io.gpmap import gpmap_table
from markovland.io.header import read_table
from markovland.io.options import Candidates, ReadOptions
from markovland.io.source import Source, SourceLike, Text, decode, load
from markovland.io.table import Table
from markovland.io.table_landscapes import table_candidates
from markovland.landscape.graph import Landscape, landscape_from_parts
from markovland.landscape.reading import Reading

_GML_START = re.compile(r"(?:\s*+(?:#.*+|(?:Creator|Version)\s.*+))*+\s*+graph\s*+\[")


def read_landscape(
    source: SourceLike,
    *,
    genotype: str | Sequence[str] | None = None,
    fitness: str | None = None,
    replicates: Sequence[str] | None = None,
    condition: str | Sequence[str] | None = None,
    error: str | None = None,
    scale: str = "linear",
    negative: str = "auto",
    wild_type: str | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Landscape:
    """Read a landscape from a table, a workbook, a gpmap or MAGELLAN file, or a graph file.

    Whatever is not given is worked out from the file, and `landscape.reading` says how. Where a
    file is ambiguous, the error lists the choices. Columns go by name, or by number from 1.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input. It may be gzipped.
    genotype
        The column of sequences or of mutation lists, or a list with a column per site.
    fitness
        The column, or the condition, that holds fitness; in a graph file, the node attribute.
    replicates
        In place of `fitness`, several columns whose values are averaged.
    condition
        The column, or columns, that tell conditions apart; "none" averages over them.
    error
        The column of standard errors, for `resample`.
    scale
        "linear", or "log", "log2" or "log10" if the values are logarithms of fitness.
    negative
        On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more
        than 5 % of negative ones; "nonviable" accepts them.
    wild_type
        The sequence from which mutations are counted, and that a row called WT stands for.
    sheet
        A workbook's sheet, by name or by number from 1.
    delimiter, decimal, encoding
        For a text whose conventions cannot be told: say "tab", "," and "cp1250".

    Examples
    --------
    >>> import io
    >>> text = "mutant;growth\\nWT;1,0\\nA1C;0,8\\nD2E;0,9\\nA1C:D2E;1,3\\n"
    >>> read_landscape(io.StringIO(text)).fitness.to_dict()
    {'WT': 1.0, 'A1C': 0.8, 'D2E': 0.9, 'A1C:D2E': 1.3}
    """
    keywords = {name: value for name, value in locals().items() if name != "source"}
    loaded = load(source)
    candidates = _candidates(loaded, ReadOptions(**keywords))
    if len(candidates) > 1:
        raise loaded.error(
            f"there are {len(candidates):,} candidates for fitness: {listed(candidates, 40)}. "
            f"Choose one, as in {option('fitness', next(iter(candidates)))}. To average them, name "
            f"them with {option('replicates')}; to compare them, use `markovland classify` or "
            "read_landscapes."
        )
    return _build(*candidates.values())


def read_landscapes(
    source: SourceLike, *, fitness: str | Sequence[str] | None = None, **options: Any
) -> dict[str, Landscape]:
    """Read a landscape for each fitness column, row or condition of a table, by its name.

    `fitness` may pick some of them. The other options are those of `read_landscape`.

    Examples
    --------
    >>> import io
    >>> text = "genotype,none,drug\\n00,1.0,0.2\\n01,0.9,0.5\\n10,0.8,0.4\\n11,0.7,0.9\\n"
    >>> list(read_landscapes(io.StringIO(text)))
    ['none', 'drug']
    """
    return {name: build() for name, build in offered_landscapes(source, fitness=fitness, **options)}


def offered_landscapes(
    source: SourceLike, **options: Any
) -> Iterator[tuple[str, Callable[[], Landscape]]]:
    """Yield the name of each landscape in a file, with a function that builds it or raises."""
    for name, candidate in _candidates(load(source), ReadOptions(**options)).items():
        yield name, lambda candidate=candidate: _build(candidate)  # type: ignore[misc]


def _build(candidate: Any) -> Landscape:
    landscape = landscape_from_parts(candidate())
    count = len(landscape)
    if count > 1 and (
        not landscape.mutations or (count < 1e6 and not landscape._terrain.arc_count)
    ):
        warn(
            f"{landscape.reading.source}: no two of the {count:,} viable genotypes are neighbours, "
            f"so every walk ends where it starts. Check {option('genotype')}."
        )
    return landscape


def _candidates(source: Source, options: ReadOptions) -> Candidates:
    reading = Reading(source=source.name, sha256=source.sha256)
    if spreadsheets.is_workbook(source):
        return _from_workbook(source, options, reading)
    options.refuse(source.name, "a file that is no workbook", "sheet")
    text = decode(source, options.encoding)
    reading = replace(reading, notes=text.notes)
    start = text.open().read(4000).lstrip("\ufeff \t\n")

    def graph(kind: str, parse: Callable[[], Any]) -> Candidates:
        return graph_reading.graph_candidates(source, parse, options, replace(reading, format=kind))

    if re.match(r"<(?:[?!]|[\w:]*(?:graphml|gexf|html))", start, re.IGNORECASE):
        if (root := documents.xml_root(source)) not in ("graphml", "gexf"):
            raise source.error(f"this XML is {root!r}, not GraphML or GEXF. Save the table as CSV.")
        kind = "GraphML" if root == "graphml" else "GEXF"
        return graph(kind, lambda: graph_reading.parse_xml_graph(source, root))
    if source.suffix in (".json", ".cyjs") or re.match(r'\{\s*["}]|\[\s*[\[{]', start):
        document = documents.parse_json(text)
        if graph_reading.is_json_graph(document):
            return graph("JSON graph", lambda: graph_reading.parse_json_graph(document))
        options = replace(options, genotype=options.genotype or ("genotypes",))
        return table_candidates(
            gpmap_table(source, document), options, replace(reading, format="gpmap JSON")
        )
    if source.suffix == ".gml" or _GML_START.match(start):
        return graph("GML", lambda: graph_reading.parse_gml(documents.checked_gml(text)))
    if graph_reading.is_node_table(text):
        return graph("node and edge CSV", lambda: graph_reading.parse_node_table(text))
    if source.suffix == ".fl" or magellan.looks_like_magellan(text):
        table = magellan.magellan_table(text)
        options = replace(options, genotype=tuple(column.name for column in table.columns[:-1]))
        return table_candidates(table, options, replace(reading, format="MAGELLAN"))
    return _from_text(text, options, reading)


def _from_text(text: Text, options: ReadOptions, reading: Reading) -> Candidates:
    mark = delimited.choose_delimiter(text, options.delimiter)
    shell = Table(text.source.name, [], np.empty(0), prefers_decimal_comma=mark == ";")
    table = read_table(shell, delimited.split_rows(text, mark), aligned=mark == delimited.SPACES)
    kind = f"{delimited.DELIMITER_NAMES.get(mark, repr(mark))}-separated text"
    return table_candidates(table, options, replace(reading, format=kind))


def _from_workbook(source: Source, options: ReadOptions, reading: Reading) -> Candidates:
    """Use the sheet that was chosen, or the only one that can be meant."""
    sheets = spreadsheets.read_sheets(source, options.sheet)
    tables = {}
    for name, rows in sheets.items():
        try:
            shell = Table(f"{source.name}, sheet {name!r}", [], np.empty(0), unit="row")
            tables[name] = read_table(shell, iter(rows))
        except MarkovlandError:
            if len(sheets) == 1:
                raise
    # A sheet of remarks has no table, and a broken table must not hide behind a sound one.
    large = [name for name, rows in sheets.items() if name not in tables and _holds_data(rows)]
    if len(tables) != 1 or large:
        raise source.error(
            f"there are several sheets: {listed(sheets)}. Choose one, as in "
            f"{option('sheet', next(iter(tables or sheets)))}."
        )
    ((name, table),) = tables.items()
    return table_candidates(table, options, replace(reading, format=f"workbook, sheet {name!r}"))


def _holds_data(rows: list[Any]) -> bool:
    return (
        sum(sum(map(bool, cells)) > 1 and any(map(looks_numeric, cells)) for _, cells in rows) > 1
    )
