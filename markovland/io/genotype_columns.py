"""Choosing the columns that hold the genotypes, and reading them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from markovland._base.arrays import Ints, Mask, lazy
from markovland._base.errors import MarkovlandError, listed, option, quoted
from markovland.io import columns as kinds
from markovland.io.cells import have_neighbours, looks_numeric, unguarded
from markovland.io.mutations import read_mutation_lists
from markovland.io.options import ReadOptions
from markovland.io.sequences import read_alleles, read_sequences
from markovland.io.table import Column, Table
from markovland.landscape.encode import encode_columns, merge_repeats
from markovland.landscape.genotypes import Genotypes


@dataclass(frozen=True, eq=False)
class RowGenotypes:
    """The distinct genotypes of a table, the one that each row holds, and the rows to keep."""

    columns: tuple[Column, ...]
    genotypes: Genotypes
    of_row: Ints
    kept: Mask
    knows_wild_type: bool
    notes: list[str]
    redundant: tuple[Column, ...] = ()  # other columns that spell or count the same mutations

    @lazy
    def probe(self) -> Ints:
        """Distances from a few rows, on which two spellings of the same genotypes agree."""
        rows = self.of_row[np.linspace(0, len(self.of_row) - 1, 3).astype(int)]
        step = max(1, len(self.of_row) // 1_000_000)
        return np.array([self.genotypes.distances(row)[self.of_row[::step]] for row in rows])

    def same_as(self, other: "RowGenotypes") -> bool:
        """Tell whether two readings give the same landscape."""
        return np.array_equal(self.of_row, other.of_row) and np.array_equal(self.probe, other.probe)


def read_genotypes(table: Table, columns: Sequence[Column], wild_type: Any) -> RowGenotypes:
    """Read one column of sequences or mutation lists, or a column per site."""
    notes: list[str] = []
    first, kept = columns[0], np.ones(len(table.lines), dtype=bool)
    error, rows = partial(table.error, first), first.codes
    lists = len(columns) == 1 and kinds.holds_mutation_lists(first)
    if wild_type is None and table.wild_type and not lists:
        length = len(columns) if len(columns) > 1 else _usual_length(first)
        wild_type = table.wild_type if len(table.wild_type) == length else None
    try:
        if len(columns) > 1:
            sites = [
                read_alleles(list(c.labels), c.codes, partial(table.error, c), notes)
                for c in columns
            ]
            genotypes, rows = encode_columns(sites, wild_type), np.arange(len(kept))
        elif lists and wild_type is not None:
            raise MarkovlandError(
                f"lists of mutations imply their wild type. Leave {option('wild_type')} out."
            )
        elif lists:
            genotypes, usable = read_mutation_lists(first.labels.tolist(), error)
            genotypes, kept = genotypes.keep(usable), usable[rows]
            rows = np.maximum(np.cumsum(usable) - 1, 0)[rows]
        else:
            genotypes = read_sequences(first.labels.tolist(), wild_type, error, notes)
    except MarkovlandError as failure:
        if str(failure).startswith(table.source):
            raise
        raise MarkovlandError(f"{table.source}: {failure}") from None
    genotypes, owners = merge_repeats(genotypes)
    return RowGenotypes(
        tuple(columns), genotypes, owners[rows], kept, lists or bool(wild_type), notes
    )


def _usual_length(column: Column) -> int:
    return Counter(len(unguarded(cell)) for cell in column.sample).most_common(1)[0][0]


def choose_genotypes(table: Table, options: ReadOptions, taken: Sequence[Column]) -> RowGenotypes:
    """Read the genotypes from the columns named, or else from those that alone can hold them."""
    if options.genotype:
        names = options.genotype
        if len(names) == 1 and not table.matches(names[0]):
            names = tuple(names[0].split(","))
        return read_genotypes(
            table, [table.find(name, "genotype") for name in names], options.wild_type
        )

    free = [column for column in table.columns if column not in taken]
    sites = _site_columns(free, any(map(kinds.holds_numbers, taken)))
    counts = _mutation_counts(free, sites)
    sites = [site for site in sites if site not in counts]
    whole = _whole_genotype_columns([column for column in free if column not in sites], len(sites))
    if not whole and not sites:
        raise MarkovlandError(
            f"{table.source}: no column looks like sequences, lists of mutations or alleles. The "
            f"columns are {listed(c.name for c in table.columns)}. "
            f"Name it with {option('genotype')}."
        )
    groups = [[column] for column in whole] + ([sites] if len(sites) > 1 or not whole else [])
    readings, failures = [], []
    for group in groups:
        try:
            readings.append(read_genotypes(table, group, options.wild_type))
        except MarkovlandError as failure:
            failures.append(failure)
            # Site columns stand in for digits that a spreadsheet mangled, and for nothing else.
            if group is groups[0] and not (
                len(sites) > 1 and all(map(looks_numeric, group[0].labels))
            ):
                raise
    if not readings:
        raise failures[0]
    chosen = _agreed(table, readings, tuple(column for group in groups for column in group))
    return replace(chosen, redundant=(*chosen.redundant, *counts))


def _agreed(table: Table, readings: list[RowGenotypes], seen: tuple[Column, ...]) -> RowGenotypes:
    """Return the first reading, unless another could as well be meant and differs."""
    leader, redundant = readings[0], [c for c in seen if kinds.is_named_genotype(c)]
    for other in readings[1:]:
        by_site = len(other.columns) > 1
        surplus = other.genotypes.count - leader.genotypes.count
        if leader.same_as(other):
            redundant += other.columns
            if by_site and _has_more_leading_zeros(other.genotypes, leader.genotypes):
                leader, redundant = other, [*redundant, *leader.columns]
        elif (
            not by_site
            or surplus == 0
            or (surplus > 0 and not kinds.is_named_genotype(leader.columns[0]))
        ):
            choices = [",".join(column.name for column in r.columns) for r in readings]
            differs = leader.of_row != other.of_row
            differs = differs if differs.any() else (leader.probe != other.probe).any(axis=0)
            raise MarkovlandError(
                f"{table.source}: the genotypes could be in {' or '.join(map(quoted, choices))}, "
                f"which disagree (see {table.unit} {table.lines[differs.argmax()]}). "
                f"Choose with {option('genotype')}."
            )
    return replace(leader, redundant=tuple(redundant))


def _has_more_leading_zeros(by_site: Genotypes, whole: Genotypes) -> bool:
    """Tell whether site columns keep zeros that every one of the sequences has lost."""
    extra = len(by_site.sites) - len(whole.sites)
    return extra > 0 and by_site.alleles == (("0",),) * extra + whole.alleles


def _whole_genotype_columns(columns: list[Column], site_count: int) -> list[Column]:
    """Return the columns that may hold a whole genotype per cell, sequences first."""
    lists = [column for column in columns if kinds.holds_mutation_lists(column)]
    others = [c for c in columns if c not in lists and not _has_other_role(c)]
    sequences = [c for c in others if kinds.holds_sequences(c) and not kinds.holds_identifiers(c)]
    named = [column for column in sequences + lists if kinds.is_named_genotype(column)]
    announced = [c for c in others if kinds.is_named_genotype(c) and any(c.labels)]
    if named:
        return named
    plausible = [column for column in sequences if _cells_have_neighbours(column)] + lists
    if plausible or site_count > 1:
        return plausible
    return [c for c in announced if not kinds.holds_identifiers(c)] or sequences


def _cells_have_neighbours(column: Column) -> bool:
    cells = column.labels[:2000].tolist()
    length = max(map(len, cells))
    return have_neighbours(cell.zfill(length) for cell in cells)


def _has_other_role(column: Column) -> bool:
    if kinds.is_named_genotype(column):
        return False
    tests = (
        kinds.is_named_fitness,
        kinds.is_named_count,
        kinds.is_named_spread,
        kinds.is_named_condition,
        kinds.is_named_replicate,
        kinds.is_row_label,
    )
    return any(test(column) for test in tests)


def _site_columns(columns: list[Column], has_fitness: bool) -> list[Column]:
    """Return the columns that each hold one site, leaving out a fitness in integers."""
    sites = [c for c in columns if kinds.holds_alleles(c) and not _has_other_role(c)]
    numbers = [c for c in columns if kinds.holds_numbers(c) and not kinds.is_named_genotype(c)]
    values = [c for c in numbers if c not in sites and not kinds.holds_sequences(c)]
    has_fitness |= any(kinds.is_named_fitness(c) or not _has_other_role(c) for c in values)
    ends_in_a_site = sites and numbers and sites[-1] is numbers[-1] is columns[-1]
    if not has_fitness and ends_in_a_site and not set(sites[-1].labels) <= {"0", "1"}:
        sites.pop()
    return sites


def _mutation_counts(columns: list[Column], sites: list[Column]) -> list[Column]:
    """Return the columns that count at how many of the sites a row is mutated."""
    if len(sites) < 2:
        return []
    rows = np.unique(np.linspace(0, len(sites[0].codes) - 1, 300).astype(int))
    alleles = np.array([site.codes[rows] for site in sites])
    marked = np.array([np.isin(site.labels, ("1", "+"))[site.codes[rows]] for site in sites])
    found = []
    for column in columns:
        whole = all(label.isdecimal() and len(label) < 6 for label in column.labels)
        if (
            not whole
            or kinds.is_named_fitness(column)
            or (numbers := column.labels.astype(int)).max() < 2
        ):
            continue
        others = np.array([site is not column for site in sites])
        origin = int(np.argmax(column.codes == numbers.argmin()))
        differs = alleles != np.array([site.codes[origin] for site in sites])[:, None]
        sums = (flags[others].sum(axis=0) for flags in (differs, marked))
        if any(np.array_equal(numbers[column.codes[rows]], total) for total in sums):
            found.append(column)
    return found
