"""Reading landscapes from a file of any supported kind."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from markovland._base.errors import MarkovlandError, listed, option, recorded_warnings, warn
from markovland.io import documents
from markovland.io.read import graphs, magellan
from markovland.io.read.gpmap import gpmap_table
from markovland.io.read.options import Candidates, ReadOptions, see_inspect
from markovland.io.read.table_landscapes import table_candidates
from markovland.io.source import Source, SourceLike, decode, load
from markovland.io.tables import delimited, parquet, spreadsheets
from markovland.io.tables.blocks import read_table
from markovland.io.tables.cells import looks_numeric
from markovland.io.tables.regular import regular_columns
from markovland.io.tables.table import Table
from markovland.landscape.graph import Landscape, landscape_from_parts
from markovland.landscape.parts import Parts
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
    where: Mapping[str, Any] | Sequence[str] | None = None,
    floor: float | None = None,
    invert: bool = False,
) -> Landscape:
    """Read a landscape from a table, a workbook, a gpmap or MAGELLAN file, or a graph file.

    Whatever is not given is worked out from the file, and `landscape.reading` says how. Where a
    file is ambiguous, the error lists the choices. Columns go by name, or by number from 1.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input. It may be gzipped, or a zip of one table.
    genotype
        The column of sequences, mutation lists or gene sets, or a list with a column per site.
    fitness
        The column, or the condition, that holds fitness; in a graph file, the node attribute.
    replicates
        In place of `fitness`, several columns whose values are averaged.
    condition
        The column, or columns, that tell conditions apart; "none" averages over them.
    error
        The column of standard errors, for `resample`.
    scale
        "linear"; "log", "log2" or "log10" if the values are logarithms of fitness; or "selection"
        if a value s means a fitness of 1 + s.
    negative
        On the linear scale, values ≤ 0 are not viable. "auto" warns of them, and refuses more than
        5 % of negative ones; "nonviable" accepts them.
    wild_type
        The sequence from which mutations are counted, and that a row called WT stands for.
    sheet
        A workbook's sheet, by name or by number from 1.
    delimiter, decimal, encoding
        For a text whose conventions cannot be told: say "tab", "," and "cp1250".
    where
        Keep only the rows that have these values in these columns, as in `{"drug": "amp"}`. A list
        of values keeps any of them. Nothing is judged from the other rows.
    floor
        Values at or below this, on the source's scale, count as measured and not viable. With
        `invert` the worst values are the high ones, so it is those at or above it.
    invert
        Take the reciprocal after the scale is applied, for measures in which lower is better, such
        as Kd or doubling time.

    Returns
    -------
    Landscape
        With the record of how it was read in `reading`.

    Raises
    ------
    MarkovlandError
        If the file is damaged or ambiguous. The message names the place and the way out.

    See Also
    --------
    read_landscapes : Every landscape of a file.

    Examples
    --------
    >>> import io
    >>> text = "mutant;growth\\nWT;1,0\\nA1C;0,8\\nD2E;0,9\\nA1C:D2E;1,3\\n"
    >>> read_landscape(io.StringIO(text)).fitness.to_dict()
    {'WT': 1.0, 'A1C': 0.8, 'D2E': 0.9, 'A1C:D2E': 1.3}
    """
    keywords = {name: value for name, value in locals().items() if name != "source"}
    with recorded_warnings() as warned:
        name, found = _candidates(source, keywords)
    if len(found.builders) == 1:
        return build(next(iter(found.builders.values())), warned)
    if found.pooled is not None:
        return build(found.pooled, warned)
    raise MarkovlandError(
        f"{name}: there are {len(found.builders):,} candidates for fitness: "
        f"{listed(found.builders, 40)}. {found.ways} To compare them, use `markovland classify` or "
        f"read_landscapes. {see_inspect(name)}"
    )


def read_landscapes(
    source: SourceLike, *, fitness: str | Sequence[str] | None = None, **options: Any
) -> dict[str, Landscape]:
    """Read a landscape for each fitness column, row, condition or sheet of a file, by its name.

    Parameters
    ----------
    source
        As in `read_landscape`.
    fitness
        The names of the landscapes to read; by default all.
    **options
        The other options of `read_landscape`.

    Returns
    -------
    dict
        The landscapes by name.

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
    with recorded_warnings() as warned:
        _, candidates = _candidates(source, options)
    for name, builder in candidates.builders.items():
        yield name, partial(build, builder, warned)


def build(builder: Callable[[], Parts], earlier: list[tuple[str, str]]) -> Landscape:
    """Build a landscape that remembers its warnings, with the `earlier` ones about its file."""
    with recorded_warnings() as warned:
        parts = builder()
    arrays = parts.arrays
    if arrays.count > 1 and (not arrays.mutations or (arrays.count < 1e6 and not arrays.arc_count)):
        warn(
            f"{parts.reading.source}: no two of the {arrays.count:,} viable genotypes are "
            f"neighbours, so every walk ends where it starts. Check {option('genotype')}. "
            + see_inspect(parts.reading.source)
        )
    return landscape_from_parts(replace(parts, warnings=(*earlier, *warned)))


class Opened(NamedTuple):
    """A file whose container was understood: its tables, and a function to find its landscapes."""

    tables: list[Table]
    find: Callable[[], Candidates]


def _candidates(source: SourceLike, keywords: dict[str, Any]) -> tuple[str, Candidates]:
    """Return a source's name, and the landscapes in it."""
    loaded = load(source)
    name, options = loaded.name, ReadOptions(**keywords)
    try:
        find = open_source(loaded, options).find
        del loaded  # a table no longer needs its file's bytes, and its genotypes need the room
        return name, find()
    except MarkovlandError as error:
        raise MarkovlandError(f"{error} {see_inspect(name)}") from error.__cause__


def open_source(source: Source, options: ReadOptions) -> Opened:
    """Work out what kind of file a source is, and read its cells."""
    reading = Reading(source=source.name, sha256=source.sha256, floor=options.floor)
    reading = replace(reading, invert=bool(options.invert))

    def one(table: Table, kind: str, **settled: Any) -> Opened:
        own = replace(options, **settled), replace(reading, format=kind)
        return Opened([table], partial(table_candidates, table, *own))

    def graph(kind: str, parse: Callable[[], Any]) -> Opened:
        own = replace(reading, format=kind)
        return Opened([], partial(graphs.graph_candidates, source, parse, options, own))

    if spreadsheets.is_workbook(source):
        return _from_workbook(source, options, reading)
    options.refuse(source.name, "a file that is no workbook", "sheet")
    if parquet.is_parquet(source):
        return one(parquet.parquet_table(source), "Parquet")
    text = decode(source, options.encoding)
    reading = replace(reading, notes=text.notes)
    start = text.open().read(4000).lstrip("\ufeff \t\n")
    if re.match(r"<(?:[?!]|[\w:]*(?:graphml|gexf|html))", start, re.IGNORECASE):
        if (root := documents.xml_root(source)) not in ("graphml", "gexf"):
            raise source.error(f"this XML is {root!r}, not GraphML or GEXF. Save the table as CSV.")
        kind = "GraphML" if root == "graphml" else "GEXF"
        return graph(kind, lambda: graphs.parse_xml_graph(source, root))
    if source.suffix in (".json", ".cyjs") or re.match(r'\{\s*["}]|\[\s*[\[{]', start):
        document = documents.parse_json(text)
        if graphs.is_json_graph(document):
            return graph("JSON graph", lambda: graphs.parse_json_graph(document))
        table = gpmap_table(source, document)
        return one(table, "gpmap JSON", genotype=options.genotype or ("genotypes",))
    if source.suffix == ".gml" or _GML_START.match(start):
        return graph("GML", lambda: graphs.parse_gml(documents.checked_gml(text)))
    if graphs.is_node_table(text):
        return graph("node and edge CSV", lambda: graphs.parse_node_table(text))
    if source.suffix == ".fl" or magellan.looks_like_magellan(text):
        table = magellan.magellan_table(text)
        return one(table, "MAGELLAN", genotype=[column.name for column in table.columns[:-1]])
    mark = delimited.choose_delimiter(text, options.delimiter)
    shell = Table(source.name, [], np.empty(0), prefers_decimal_comma=mark == ";")
    rows, at_once = delimited.split_rows(text, mark), partial(regular_columns, text, mark)
    table = read_table(shell, rows, aligned=mark == delimited.SPACES, at_once=at_once)
    return one(table, f"{delimited.DELIMITER_NAMES.get(mark, repr(mark))}-separated text")


def _from_workbook(source: Source, options: ReadOptions, reading: Reading) -> Opened:
    """Offer the landscapes of the sheet that was chosen, or of every sheet that holds data."""
    sheets = spreadsheets.read_sheets(source, options.sheet)
    sheets = {name: rows for name, rows in sheets.items() if _holds_data(rows)} or sheets
    tables = {}
    for name, rows in sheets.items():
        shell = Table(f"{source.name}, sheet {name!r}", [], np.empty(0), unit="row")
        with _pointing_to_sheets(sheets):
            tables[name] = read_table(shell, iter(rows))

    def find() -> Candidates:
        found, chosen = {}, [name for name in tables if name in options.fitness]
        for name in chosen or tables:
            label = f"{source.name} [{name}]" if len(tables) > 1 else source.name
            own = replace(reading, source=label, format=f"workbook, sheet {name!r}")
            with _pointing_to_sheets(sheets):
                asked = replace(options, fitness=()) if chosen else options
                found[name] = table_candidates(tables[name], asked, own)._replace(sheet=name)
        first = next(iter(found.values()))
        builders = {
            f"{name}: {key}" if len(own.builders) > 1 else name: builder
            for name, own in found.items()
            for key, builder in own.builders.items()
        }
        ways = f"Choose a sheet, as in {option('sheet', first.sheet)}."
        return (
            first._replace(builders=builders, pooled=None, ways=ways) if len(found) > 1 else first
        )

    return Opened(list(tables.values()), find)


@contextmanager
def _pointing_to_sheets(sheets: Collection[str]) -> Iterator[None]:
    """Refuse a workbook with a broken table, which must not hide behind a sound one."""
    try:
        yield
    except MarkovlandError as error:
        several = f" The sheets with data are {listed(sheets)}. Choose one with {option('sheet')}."
        raise MarkovlandError(f"{error}{several * (len(sheets) > 1)}") from None


def _holds_data(rows: list[Any]) -> bool:
    return sum(sum(map(bool, own)) > 1 and any(map(looks_numeric, own)) for _, own in rows) > 1
