"""Reading the genotype of every row from given columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from markovland._base.arrays import Ints, Mask, lazy
from markovland._base.errors import MarkovlandError, listed, option
from markovland.genotypes.encode import encode_columns, merge_repeats
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.mutation_lists import read_gene_sets, read_mutation_lists
from markovland.io.read.contents import Contents
from markovland.io.read.plausibility import Quality
from markovland.io.read.sequences import read_alleles, read_sequences
from markovland.io.read.split_mutations import (
    flagged_mutations,
    joined_mutations,
    split_mutation_columns,
)
from markovland.io.tables.cells import is_missing, unguarded
from markovland.io.tables.table import Column, Table


@dataclass(frozen=True, eq=False)
class RowGenotypes:
    """The distinct genotypes of a table, the one that each row holds, and the rows to keep."""

    columns: tuple[str, ...]
    genotypes: Genotypes
    of_row: Ints
    kept: Mask
    knows_wild_type: bool
    notes: list[str]
    lists: Column | None = None  # the mutation lists that were read, or others that agree
    redundant: frozenset[str] = frozenset()  # other columns that spell the same mutations
    doubts: list[str] = field(default_factory=list)  # to be warned of
    others: list[tuple[tuple[str, ...], Quality]] = field(default_factory=list)  # that were tried

    @property
    def by_site(self) -> bool:
        """Whether each column is a site."""
        return len(self.columns) > 1 and self.genotypes.labels is None

    @lazy
    def probe(self) -> Ints:
        """Distances from a few rows, on which two spellings of the same genotypes agree."""
        rows = self.of_row[np.linspace(0, len(self.of_row) - 1, 3).astype(int)]
        step = max(1, len(self.of_row) // 1_000_000)
        return np.array([self.genotypes.distances(row)[self.of_row[::step]] for row in rows])

    def same_as(self, other: "RowGenotypes") -> bool:
        """Tell whether two readings give the same landscape."""
        return np.array_equal(self.of_row, other.of_row) and np.array_equal(self.probe, other.probe)

    def placed_in(self, rows: Mask) -> "RowGenotypes":
        """Turn the reading of some rows of a table into one of the table, keeping no others."""

        def spread(values: Any) -> Any:
            everywhere = np.zeros(len(rows), dtype=values.dtype)
            everywhere[rows] = values
            return everywhere

        lists = self.lists and replace(self.lists, codes=spread(self.lists.codes))
        return replace(self, of_row=spread(self.of_row), kept=spread(self.kept), lists=lists)


def read_genotypes(table: Table, columns: Sequence[Column], wild_type: Any) -> RowGenotypes:
    """Read one column of sequences, mutation lists or gene sets, or a column per site."""
    used = tuple(column.name for column in columns)
    if len(split := split_mutation_columns(columns)) == len(columns):
        columns = [joined_mutations(split)]
    elif flagged := flagged_mutations(columns):
        columns = [flagged]
    try:
        if len(columns) > 1:
            reading = _from_sites(table, columns, wild_type)
        else:
            listed = _from_differences(table, columns[0], wild_type)
            reading = listed or _from_sequences(table, columns[0], wild_type)
    except MarkovlandError as failure:
        if str(failure).startswith(table.source):
            raise
        raise MarkovlandError(f"{table.source}: {failure}") from None
    genotypes, owners = merge_repeats(reading.genotypes)
    return replace(reading, columns=used, genotypes=genotypes, of_row=owners[reading.of_row])


def _wild_type(table: Table, given: Any, length: int) -> tuple[Any, bool]:
    """Return the wild type that was given or fits the sites, and whether it is certain."""
    if given is None and table.wild_type and len(table.wild_type) == length:
        return table.wild_type, table.wild_type_is_stated
    return given, given is not None


def _from_sites(table: Table, columns: Sequence[Column], given: Any) -> RowGenotypes:
    notes: list[str] = []
    wild_type, is_known = _wild_type(table, given, len(columns))
    sites = [read_alleles(list(c.labels), c.codes, partial(table.error, c), notes) for c in columns]
    rows = np.arange(len(table.lines))
    return RowGenotypes((), encode_columns(sites, wild_type), rows, rows >= 0, is_known, notes)


def _from_sequences(table: Table, column: Column, given: Any) -> RowGenotypes:
    notes: list[str] = []
    length = Counter(len(unguarded(cell)) for cell in column.sample).most_common(1)[0][0]
    wild_type, is_known = _wild_type(table, given, length)
    error = partial(table.error, column)
    genotypes = read_sequences(column.labels, wild_type, error, notes)
    return RowGenotypes((), genotypes, column.codes, column.codes >= 0, is_known, notes)


def _from_differences(table: Table, column: Column, given: Any) -> RowGenotypes | None:
    """Read mutation lists or gene sets, if the column holds either."""
    contents = Contents(column)
    sets = read_gene_sets(column.labels.tolist()) if contents.gene_sets else None
    if sets is None and not contents.mutation_lists:
        return None
    if given is not None:
        raise MarkovlandError(
            f"lists of mutations imply their wild type. Leave {option('wild_type')} out."
        )
    if sets is not None:
        notes = [f"Each genotype is a set of mutated genes, of which there are {len(sets.sites)}."]
        if alleles := next((site[1:] for site in sets.alleles if len(site) > 2), None):
            notes.append(f"Names such as {listed(alleles, 3)} are alleles of one gene.")
        return RowGenotypes((), sets, column.codes, column.codes >= 0, True, notes)
    cells = column.labels.tolist()
    genotypes, usable = read_mutation_lists(cells, partial(table.error, column), is_missing)
    rows = np.maximum(np.cumsum(usable) - 1, 0)[column.codes]
    return RowGenotypes((), genotypes.keep(usable), rows, usable[column.codes], True, [], column)
