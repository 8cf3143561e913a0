"""How a file is read, in full, and what was seen in it if it is refused."""

import warnings
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.display import Displayed, number_text, percent_text, shortened, some
from markovland._base.errors import (
    MarkovlandError,
    MarkovlandWarning,
    counted,
    option,
    options_as_flags,
    recorded_warnings,
    shell_word,
)
from markovland.io.read.contents import Contents
from markovland.io.read.genotype_columns import genotype_option
from markovland.io.read.layout import Layout
from markovland.io.read.options import Candidates, ReadOptions, see_inspect
from markovland.io.read.reader import build, open_source
from markovland.io.source import Source, SourceLike, decode, load
from markovland.io.tables.spreadsheets import is_workbook
from markovland.io.tables.table import Column
from markovland.landscape.graph import Landscape, parts_of
from markovland.report.reading_text import reading_facts

_ROWS_SHOWN, _MOST_COLUMNS = 5, 60


@dataclass(repr=False, eq=False)
class Inspection(Displayed):
    """What was made of a file.

    Attributes
    ----------
    columns
        Each column's role, and what it holds.
    rows
        The first genotypes, as they were understood.
    facts
        The sites, the wild type, and how complete and connected the landscape is, in words.
    landscapes
        The names of the file's landscapes. The other attributes are about the first.
    other_readings, warnings
        The readings that came close, and the doubts about this one.
    refusal
        If the file cannot be read, the reason.
    command
        Otherwise, the command that pins this reading.
    """

    columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    facts: dict[str, str] = field(default_factory=dict)
    landscapes: list[str] = field(default_factory=list)
    other_readings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusal: str = ""
    command: str = ""

    def _facts(self) -> dict[str, Any]:
        return {"refusal": self.refusal} if self.refusal else self.facts | {"command": self.command}

    def _main_table(self) -> pd.DataFrame:
        return self.columns


def inspect_file(path: SourceLike, **keywords: Any) -> Inspection:
    """Show how a file is read, and what was seen in it even if it is refused. Nothing is solved.

    Parameters
    ----------
    path
        The file.
    **keywords
        The options of `read_landscape`.

    Returns
    -------
    Inspection
        The columns' roles, the first rows, and the facts about the landscape.

    Examples
    --------
    >>> import io
    >>> inspect_file(io.StringIO("g,w\\n00,1.0\\n01,1.5")).facts["Fitness from"]
    'w'
    """
    source, options, found = load(path), ReadOptions(**keywords), Inspection()
    with recorded_warnings() as warned, warnings.catch_warnings():
        warnings.simplefilter("ignore", MarkovlandWarning)
        try:
            _fill(found, source, options)
        except MarkovlandError as error:
            found.refusal = str(error)
    if found.columns.empty and found.refusal:
        found.rows = _first_lines(source, options)
    found.warnings = [text.replace(see_inspect(source.name), "").strip() for _, text in warned]
    return found


def _fill(found: Inspection, source: Source, options: ReadOptions) -> None:
    """Add to an inspection step by step, so that a refusal leaves what was seen before it."""
    opened = open_source(source, options)
    columns = opened.tables[0].columns if opened.tables else []
    found.columns = _column_table(columns, {})
    candidates = opened.find()
    found.landscapes = [] if candidates.pooled else list(candidates.builders)
    name, builder = next(iter(candidates.builders.items()))
    landscape = build(candidates.pooled or builder, [])
    layout: Layout | None = candidates.layout
    if layout is not None:
        columns = [] if layout.table.stored_roles else layout.table.columns
        found.other_readings = _other_readings(layout)
    roles = dict(landscape.reading.columns)
    for again in layout.shared.redundant if layout and layout.shared else ():
        roles |= {again: "genotype again"} if roles.get(again) == "unused" else {}
    found.columns = _column_table(columns, roles)
    found.rows = _first_rows(landscape)
    found.facts = reading_facts(landscape) | _coverage(landscape)
    found.facts.pop("Unused columns", None)
    with options_as_flags():
        flags = _pinning_flags(landscape, candidates, name, options)
    found.command = " ".join(["markovland analyze", shell_word(source.name), *flags])


def _column_table(columns: list[Column], roles: dict[str, str]) -> pd.DataFrame:
    by_name, rows = {column.name: column for column in columns}, []
    for name in list(roles or by_name)[:_MOST_COLUMNS]:
        row = {"column": name} | ({"role": roles[name]} if roles else {})
        if column := by_name.get(name):
            examples = [shortened(cell or "(empty)", 14) for cell in column.labels[:3]]
            row |= {"holds": _kind(Contents(column)), "distinct": f"{len(column.labels):,}"}
            row["such as"] = ", ".join(examples)
        rows.append(row)
    return pd.DataFrame(rows).fillna("")


def _kind(column: Contents) -> str:
    kinds = {"nothing": not column.filled, "one value": column.is_constant}
    kinds |= {"row numbers": column.row_numbers, "mutations": column.mutation_lists}
    kinds |= {"sets of genes": column.gene_sets, "real numbers": column.reals}
    kinds |= {"sequences": column.sequences and column.promises_genotypes}
    kinds |= {"whole numbers": column.numbers, "letters or signs": column.alleles}
    return next((kind for kind, applies in kinds.items() if applies), "text")


def _first_lines(source: Source, options: ReadOptions) -> pd.DataFrame:
    """Show the top of a text that could not even be split into columns."""
    try:
        text = "" if is_workbook(source) else decode(source, options.encoding).open().read(20_000)
    except MarkovlandError:
        text = ""
    return pd.DataFrame({"the file begins": text.splitlines()[: 2 * _ROWS_SHOWN]})


def _first_rows(landscape: Landscape) -> pd.DataFrame:
    parts = parts_of(landscape)
    rows, measured = np.arange(min(len(landscape), _ROWS_SHOWN)), parts.viable_measurements()
    table = {"genotype": parts.summary_names(rows)}
    if parts.genotypes.has_sites:
        table["mutations"] = list(map(str, parts.genotypes.distances()[rows]))
    values = (measured.values[measured.owners == row][:4].tolist() for row in rows)
    table["in the file"] = [some([f"{value:.6g}" for value in own], 3) for own in values]
    table["fitness"] = [number_text(value, 6) for value in parts.arrays.fitness[rows].tolist()]
    return pd.DataFrame(table)


def _coverage(landscape: Landscape) -> dict[str, str]:
    """Say how complete and how connected a landscape is."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    parts, count, facts = parts_of(landscape), len(landscape), {}
    if parts.genotypes.has_sites:
        measured = count + int(parts.nonviable_is_measured().sum())
        digits = sum(np.log10(len(alleles)) for alleles in parts.present_alleles)
        space = f"{10**digits:,.0f}" if digits < 9 else f"about 1e{digits:.0f}"
        share = f" ({percent_text(min(measured / 10**digits, 1))})" if digits < 9 else ""
        facts["Complete"] = f"{measured:,} of the {space} possible genotypes have a value{share}"
    arcs = parts.arrays.neighbours
    links = csr_array((np.ones(len(arcs.indices), bool), arcs.indices, arcs.indptr), (count, count))
    sizes = sorted(Counter(connected_components(links, directed=False)[1].tolist()).values())
    whole = "all viable genotypes hang together"
    if len(sizes) > 1:
        whole = (
            f"{len(sizes):,} separate parts, of which the largest has "
            f"{counted(sizes[-1], 'genotype')}; {sizes.count(1):,} have no neighbour"
        )
    facts["Connected"] = f"{counted(len(arcs.indices) // 2, 'pair')} of neighbours; {whole}"
    return facts


def _other_readings(layout: Layout) -> list[str]:
    if (rows := layout.shared) is None:
        return []
    return [
        f"{genotype_option(layout.table, columns)} gives {counted(quality.distinct, 'genotype')}, "
        f"of which {quality.linked:,} have a neighbour."
        for columns, quality in rows.others
    ]


def _pinning_flags(
    landscape: Landscape, candidates: Candidates, name: str, options: ReadOptions
) -> list[str]:
    """Spell every choice that was made or given, so that none is left to be guessed."""
    reading, layout = landscape.reading, candidates.layout
    values: dict[str, Any] = {own.name: getattr(options, own.name) for own in fields(options)}
    values["where"] = [own.name + "".join(f"={v}" for v in own.values[:1]) for own in options.where]
    values["floor"] = None if options.floor is None else repr(float(options.floor))
    values |= {"genotype": (), "sheet": candidates.sheet or options.sheet}
    values["negative"] = None if options.negative == "auto" else options.negative
    flags, conditions = [], layout.conditions if layout else []
    if not options.replicates:
        is_chosen = len(candidates.builders) > 1 or (options.fitness and name)
        is_one_of_many = is_chosen and conditions and not candidates.pooled
        name = name.removeprefix(f"{candidates.sheet}: ")
        column = reading.fitness_columns[0]
        if layout and not layout.table.stored_roles and name in layout.levels.names:
            name = f"{column}: {name}"
        values["fitness"] = [name if is_one_of_many else column]
    if layout is not None:
        flags.append(genotype_option(layout.table, reading.genotype_columns))
        values["condition"] = options.condition or [c.name for c in conditions if not c.role]
        values["condition"] = ["none"] if candidates.pooled and conditions else values["condition"]
        # Naming a column of variances would have it read as standard errors.
        values["error"] = options.error or (None if layout.tool else reading.error_column)
    for keyword, value in values.items():
        if value:
            flags.append(option(keyword, list(value) if isinstance(value, tuple) else value))
    return flags
