"""Choosing the columns that hold the genotypes."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from markovland._base.errors import MarkovlandError, listed, option
from markovland.genotypes.genotypes import Genotypes
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.read.row_genotypes import RowGenotypes, read_genotypes
from markovland.io.read.site_columns import site_columns
from markovland.io.read.split_mutations import split_mutation_columns
from markovland.io.tables.cells import looks_numeric
from markovland.io.tables.table import Column, Table

_MOST_SPELLINGS = 10
_MOST_NAMES_OFFERED = 20


@dataclass(frozen=True)
class Spellings:
    """The ways in which a table may spell its genotypes, the likeliest first."""

    groups: list[list[Column]]
    named: frozenset[str] = frozenset()  # the columns whose names announce genotypes
    preferred: str = ""  # the column that wins a disagreement
    counts: frozenset[str] = frozenset()  # of the mutations at the sites
    doubtful: list[Column] = field(default_factory=list)  # sites that may be something else


def given_spelling(table: Table, asked: tuple[str, ...]) -> Spellings:
    """Return the columns that `genotype` names: one by one, as 'a,b,c', or as '2-14'."""
    if len(asked) == 1 and not table.matches(asked[0]):
        asked = tuple(asked[0].split(","))
    columns = []
    for name in asked:
        if (span := re.fullmatch(r"(\d{1,6})-(\d{1,6})", name)) and not table.matches(name):
            columns += table.columns[max(int(span[1]), 1) - 1 : int(span[2])] or [
                table.find(name, "genotype")
            ]
        else:
            columns.append(table.find(name, "genotype"))
    return Spellings([columns])


def genotype_option(table: Table, columns: Collection[str]) -> str:
    """Spell the option that takes the genotypes from some columns."""
    if len(columns) == 1:
        return option("genotype", next(iter(columns)))
    if len(columns) <= _MOST_NAMES_OFFERED:
        is_plain = not any("," in name for name in columns) and not table.matches(",".join(columns))
        return option("genotype", ",".join(columns) if is_plain else list(columns))
    wanted = set(columns)
    spans: list[tuple[int, int]] = []
    for number, column in enumerate(table.columns, 1):
        if column.name in wanted:
            first = spans.pop()[0] if spans and spans[-1][1] == number - 1 else number
            spans.append((first, number))
    return option("genotype", ",".join(f"{first}-{last}" for first, last in spans))


def found_spellings(
    table: Table, free: list[Contents], preferred: Collection[str], *, has_fitness: bool
) -> Spellings:
    """Return the groups of `free` columns that can hold genotypes.

    `preferred` lists the genotype columns of the tool that wrote the table, the best first.
    """
    split = split_mutation_columns([column.column for column in free])
    varying = {c.name for c in free if c.filled and not c.is_constant}
    if own := [name for name in preferred if name in varying]:
        groups = [[c.column] for c in free if c.name in own] + ([split] if split else [])
        return Spellings(groups, frozenset(own), own[0])
    sites, doubtful, counts = site_columns(free, has_fitness=has_fitness)
    parts = split or [site.column for site in sites]
    in_parts = {column.name for column in parts}
    whole = _whole_genotype_columns([c for c in free if c.name not in in_parts], len(parts))
    if not whole and not parts:
        raise MarkovlandError(
            f"{table.source}: no column looks like sequences, lists of mutations or alleles. The "
            f"columns are {listed(c.name for c in table.columns)}. "
            f"Name it with {option('genotype')}."
        )
    if whole and not split and all(site.hints for site in sites):
        parts = []  # beside whole genotypes, counts and labels are no second spelling
    groups = [[c.column] for c in whole[:_MOST_SPELLINGS]]
    return Spellings(
        groups + ([parts] if len(parts) > 1 or not whole else []),
        frozenset(c.name for c in whole if names.GENOTYPE in c.hints),
        counts=frozenset(count.name for count in counts),
        doubtful=[] if whole or split else [site.column for site in doubtful],
    )


def _whole_genotype_columns(columns: list[Contents], site_count: int) -> list[Contents]:
    """Return the columns that may hold a whole genotype per cell, sequences first.

    They come from the first of these ranks that has any. Site columns outrank the last three.
    """
    columns = [c for c in columns if not c.column.role and not c.reals]
    columns = [c for c in columns if names.WILD_TYPE not in c.hints]
    lists = [c for c in columns if c.mutation_lists or c.gene_sets]
    sequences = [
        c for c in columns if c.sequences and not (c.identifiers or c.mutation_lists or c.gene_sets)
    ]
    ranks = [
        [c for c in sequences + lists if names.GENOTYPE in c.hints],
        [c for c in sequences if not c.hints and c.neighbours and not _may_be_doses(c)] + lists,
        [c for c in columns if names.GENOTYPE in c.hints and c.filled and not c.identifiers],
        [c for c in sequences if c.neighbours and names.FITNESS not in c.hints],
        [c for c in sequences if not c.hints],
    ]
    return next(filter(None, ranks[: 2 if site_count > 1 else None]), [])


def _may_be_doses(column: Contents) -> bool:
    """Tell whether a column is like 0, 10, 100, which could as well have lost leading zeros."""
    is_few = column.has_few_values and len(column.column.labels) < 4
    return column.numbers and is_few and not column.padded


def read_agreed(table: Table, spellings: Spellings, wild_type: str | None) -> RowGenotypes:
    """Read the likeliest spelling, unless another could as well be meant and differs."""
    readings, failures = [], []
    for group in spellings.groups:
        try:
            readings.append(read_genotypes(table, group, wild_type))
        except MarkovlandError as failure:
            failures.append(failure)
            if _must_be_readable(group, spellings):
                raise
    if not readings:
        raise failures[0]
    if spellings.preferred:
        best = next(r for r in readings if r.columns == (spellings.preferred,))
        readings = [reading for reading in readings if reading.same_as(best)]
    leader, agreeing = readings[0], readings[:1]
    for other in readings[1:]:
        if leader.same_as(other):
            agreeing.append(other)
            if other.by_site and _has_more_leading_zeros(other.genotypes, leader.genotypes):
                leader = other
        elif _is_rival(other, leader, spellings):
            raise _disagreement(table, leader, other)
    redundant = {name for reading in agreeing for name in reading.columns} | spellings.counts
    lists = next((reading.lists for reading in agreeing if reading.lists is not None), None)
    doubts = [_doubt(table, leader, site) for site in spellings.doubtful]
    return replace(leader, redundant=frozenset(redundant), lists=lists, doubts=doubts)


def _must_be_readable(group: list[Column], spellings: Spellings) -> bool:
    """Site columns stand in for digits that a spreadsheet mangled, and for nothing else."""
    if spellings.preferred:
        return group[0].name == spellings.preferred
    has_sites = len(spellings.groups[-1]) > 1
    return group is spellings.groups[0] and not (
        has_sites and all(map(looks_numeric, group[0].labels))
    )


def _is_rival(other: RowGenotypes, leader: RowGenotypes, spellings: Spellings) -> bool:
    """Tell whether a reading that differs from the leader could as well be the one meant."""
    if len(other.columns) == 1:
        return True
    surplus = other.genotypes.count - leader.genotypes.count
    if leader.columns[0] not in spellings.named:
        return surplus >= 0
    varying = [sum(len(site) > 1 for site in r.genotypes.alleles) for r in (leader, other)]
    return surplus == 0 and other.by_site and varying[0] == varying[1]


def _disagreement(table: Table, leader: RowGenotypes, other: RowGenotypes) -> MarkovlandError:
    differs = leader.of_row != other.of_row
    differs = differs if differs.any() else (leader.probe != other.probe).any(axis=0)
    return MarkovlandError(
        f"{table.source}: the genotypes could be in {listed(leader.columns)} or "
        f"{listed(other.columns, 3)}, which disagree (see {table.unit} "
        f"{table.lines[differs.argmax()]}). Pass {genotype_option(table, leader.columns)} or "
        f"{genotype_option(table, other.columns)}."
    )


def _doubt(table: Table, reading: RowGenotypes, site: Column) -> str:
    others = [name for name in reading.columns if name != site.name]
    return (
        f"column {site.name!r} was read as a site. If it labels replicates or conditions, pass "
        f"{genotype_option(table, others)}; {genotype_option(table, reading.columns)} confirms it."
    )


def _has_more_leading_zeros(by_site: Genotypes, whole: Genotypes) -> bool:
    """Tell whether site columns keep zeros that every one of the sequences has lost."""
    extra = len(by_site.sites) - len(whole.sites)
    return extra > 0 and by_site.alleles == (("0",),) * extra + whole.alleles
