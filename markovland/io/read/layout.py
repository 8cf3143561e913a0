"""The roles of a table's columns: which hold genotypes, which conditions, and which are left."""

from dataclasses import dataclass

from markovland._base.arrays import Ints, Mask
from markovland._base.errors import MarkovlandError
from markovland.io.read.conditions import Levels, found_conditions, levels_of
from markovland.io.read.contents import Contents
from markovland.io.read.genotype_columns import (
    Spellings,
    found_spellings,
    given_spelling,
    read_best,
)
from markovland.io.read.options import ReadOptions
from markovland.io.read.plausibility import combinations
from markovland.io.read.row_genotypes import RowGenotypes
from markovland.io.read.tools import Tool, columns_called
from markovland.io.read.wild_type import counts_mutations
from markovland.io.tables.table import Column, Table


@dataclass(frozen=True)
class Layout:
    """A table whose genotype and condition columns are known."""

    table: Table
    options: ReadOptions
    tool: Tool | None
    reserved: frozenset[str]  # the columns to which the options give another role than genotype
    conditions: list[Column]
    levels: Levels
    others: list[Contents]  # neither genotypes nor conditions
    counts: list[Contents]  # of the mutations at the sites
    spelling_of_row: Ints  # equal where the genotype is written alike
    shared: RowGenotypes | None  # None if each condition must be read on its own

    def genotypes_in(self, rows: Mask) -> RowGenotypes:
        """Return the genotypes, of which at least those of some rows are read."""
        if self.shared is not None:
            return self.shared
        part = self.table.keep(rows)
        reserved = self.reserved | {column.name for column in self.conditions}
        contents = [Contents(column) for column in part.columns]
        spellings = _spellings(part, contents, reserved, self.options, self.tool)
        return read_best(part, spellings, self.options.wild_type).placed_in(rows)


def find_layout(table: Table, options: ReadOptions, tool: Tool | None, fixed: set[str]) -> Layout:
    """Work out a table's layout. The columns `fixed` have one value, which picked the rows."""
    contents = [Contents(column) for column in table.columns]
    stated = [] if options.averages_conditions(table) else options.condition
    conditions = [table.find(name, "condition") for name in stated]
    values = {c.name for name in options.values for c in table.matches(name)[:1]}
    errors = {table.find(options.error, "error").name} if options.error else set()
    reserved = frozenset(fixed | values | errors | {column.name for column in conditions})
    spellings = _spellings(table, contents, reserved, options, tool)
    shared, failure = None, None
    try:
        shared = read_best(table, spellings, options.wild_type)
    except MarkovlandError as error:
        failure = error
    if shared is None:
        used = {column.name for column in spellings.groups[0]} | spellings.named
    else:
        used = {*shared.columns, *shared.redundant} - values
    keys = _as_written(table, spellings, shared)
    if not options.condition:
        spoken_for = used | (reserved - values)
        free = [column for column in contents if column.name not in spoken_for]
        found = found_conditions(free, keys if shared is None else shared.of_row)
        conditions = [column.column for column in found if column.name not in values]
    levels = levels_of(conditions, len(table.lines))
    if failure is not None and len(levels.names) == 1:
        raise failure
    taken = used | fixed | errors | {column.name for column in conditions}
    others = [column for column in contents if column.name not in taken]
    numeric = [column for column in others if column.numbers and column.name not in values]
    counts = [c for c in numeric if shared and len(numeric) > 1 and counts_mutations(c, shared)]
    others = [column for column in others if column not in counts] if counts else others
    return Layout(table, options, tool, reserved, conditions, levels, others, counts, keys, shared)


def _spellings(
    table: Table,
    contents: list[Contents],
    reserved: frozenset[str],
    options: ReadOptions,
    tool: Tool | None,
) -> Spellings:
    if options.genotype:
        return given_spelling(table, options.genotype)
    free = [column for column in contents if column.name not in reserved]
    preferred = [
        c.name for name in (tool.genotypes if tool else ()) for c in columns_called(table, name)
    ]
    has_fitness = any(table.matches(name) for name in options.values)
    return found_spellings(table, free, preferred, has_fitness=has_fitness)


def _as_written(table: Table, spellings: Spellings, shared: RowGenotypes | None) -> Ints:
    """Number the rows by their genotype cells, so that synonymous changes stay apart."""
    if shared is not None and shared.genotypes.labels is None:
        return shared.of_row
    columns = spellings.groups[0] if shared is None else [table.by_name[n] for n in shared.columns]
    return combinations([column.codes for column in columns])
