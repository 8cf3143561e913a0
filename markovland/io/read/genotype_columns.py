"""Choosing the columns that hold the genotypes: each way is tried, and the best landscape wins."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from markovland._base.errors import MarkovlandError, listed, option
from markovland.genotypes.genotypes import Genotypes
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.read.plausibility import ABOUT_AS_GOOD, Quality, distinct_rows, is_design
from markovland.io.read.row_genotypes import RowGenotypes, read_genotypes
from markovland.io.read.site_columns import site_columns
from markovland.io.read.split_mutations import split_mutation_columns
from markovland.io.tables.cells import looks_numeric, squeezed
from markovland.io.tables.table import Column, Table

_MOST_SPELLINGS = 10
_MOST_NAMES_OFFERED = 20
_WEIGHT_OF_A_NAME = 3  # by which a heading such as 'genotype' multiplies a reading's merit


@dataclass(frozen=True)
class Spellings:
    """The ways in which a table may spell its genotypes, the likeliest first."""

    groups: list[list[Column]]
    named: frozenset[str] = frozenset()  # the columns whose names announce genotypes
    preferred: str = ""  # the column that wins a disagreement
    doubtful: list[Column] = field(default_factory=list)  # columns that may or may not be sites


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
    found, doubtful = site_columns(free, has_fitness=has_fitness)
    parts = [split] if split else [[site.column for site in group] for group in found]
    in_parts = {column.name for group in parts for column in group}
    whole = [c for c in free if c.name not in in_parts and _may_hold_genotypes(c)]
    position = next(
        (c for c in free if squeezed(c.name) in ("pos", "position") and c.numbers), None
    )
    if position and position.has_few_values and not (whole or split) and len(in_parts) < 3:
        raise MarkovlandError(
            f"{table.source}: {position.name!r} seems to say where each row is mutated, but no "
            "column gives the wild type's allele there. Add one that is called wt, and call the "
            f"new allele's mut; or name the genotypes' columns with {option('genotype')}."
        )
    named = frozenset(c.name for c in whole if names.GENOTYPE in c.hints)
    if any(c.name in named and c.promises_genotypes for c in whole):
        whole = [c for c in whole if c.name in named or c.promises_genotypes]
    whole.sort(key=lambda c: (not c.promises_genotypes, c.name not in named, c.mutation_lists))
    parts = [group for group in parts if len(group) > 1 or not whole]
    if not (groups := [[c.column] for c in whole[:_MOST_SPELLINGS]] + parts):
        raise MarkovlandError(
            f"{table.source}: no column looks like sequences, lists of mutations or alleles. The "
            f"columns are {listed(c.name for c in table.columns)}. "
            f"Name it with {option('genotype')}."
        )
    return Spellings(groups, named, doubtful=[site.column for site in doubtful])


def _may_hold_genotypes(column: Contents) -> bool:
    if column.column.role or column.reals or column.hints & {names.WILD_TYPE, names.FITNESS}:
        return False
    is_named = names.GENOTYPE in column.hints and bool(column.filled)
    is_plain = column.sequences and not column.hints
    return column.promises_genotypes or ((is_named or is_plain) and not column.identifiers)


class _Trial(NamedTuple):
    """Readings that all give one landscape, and how good that is."""

    readings: list[RowGenotypes]
    is_named: bool
    quality: Quality

    @property
    def merit(self) -> float:
        return self.quality.merit * (_WEIGHT_OF_A_NAME if self.is_named else 1)

    @property
    def is_design(self) -> bool:
        alleles = self.readings[0].genotypes.alleles
        return is_design(self.quality.distinct, [len(own) for own in alleles if len(own) > 1])

    def determines(self, other: "_Trial") -> bool:
        """Tell whether rows that are alike in this reading are so in the other too."""
        own = self.readings[0]
        return distinct_rows([own.of_row, other.readings[0].of_row]) == own.genotypes.count


def read_best(table: Table, spellings: Spellings, wild_type: str | None) -> RowGenotypes:
    """Return the reading that gives the best landscape, unless another is about as good."""
    alike: list[list[RowGenotypes]] = []
    failures = []
    for group in spellings.groups:
        try:
            reading = read_genotypes(table, group, wild_type)
        except MarkovlandError as failure:
            failures.append((group, failure))
            continue
        if (same := next((own for own in alike if own[0].same_as(reading)), None)) is None:
            alike.append(same := [])
        same.append(reading)
    if spellings.preferred:
        alike = [own for own in alike if any(r.columns == (spellings.preferred,) for r in own)]
        failures = [] if alike else [f for f in failures if f[0][0].name == spellings.preferred]
    if not alike:
        raise failures[0][1]
    trials = _ranked(alike, spellings) if len(alike) > 1 or failures else []
    for group, error in failures:
        if _failure_counts(group, spellings, trials[0]):
            raise error
    if rival := next((other for other in trials[1:] if _is_rival(other, trials[0])), None):
        raise _disagreement(table, trials[0].readings[0], rival.readings[0])
    agreeing = trials[0].readings if trials else alike[0]
    # Site columns keep the leading zeros that every one of the sequences may have lost.
    leader = next((r for r in agreeing if _has_more_zeros(r, agreeing[0].genotypes)), agreeing[0])

    def is_in_doubt(column: Column) -> bool:
        is_as_good = len(agreeing) > 1 and column.name in leader.columns
        return leader.by_site and not is_as_good

    return replace(
        leader,
        redundant=frozenset(name for reading in agreeing for name in reading.columns),
        lists=next((reading.lists for reading in agreeing if reading.lists is not None), None),
        doubts=[_doubt(table, leader, c) for c in spellings.doubtful if is_in_doubt(c)],
        others=[(trial.readings[0].columns, trial.quality) for trial in trials[1:]],
    )


def _ranked(alike: list[list[RowGenotypes]], spellings: Spellings) -> list[_Trial]:
    """Judge the readings, and put the best first."""
    trials = [
        _Trial(own, any(r.columns[0] in spellings.named for r in own), Quality.of(own[0].genotypes))
        for own in alike
    ]
    sound = [trial for trial in trials if trial.is_named and trial.quality.is_sound]

    def labels_repeats(trial: _Trial) -> bool:
        """Names of samples tell apart the repeats of a genotype, and so would seem better."""
        finer = (
            trial.quality.distinct > own.quality.distinct and trial.determines(own) for own in sound
        )
        return not trial.is_named and any(finer)

    return sorted([t for t in trials if not labels_repeats(t)], key=lambda trial: -trial.merit)


def _failure_counts(group: list[Column], spellings: Spellings, best: _Trial) -> bool:
    """Tell whether columns that cannot be read would be the best, but for some damaged cell."""
    if len(group) > 1:
        return math.sqrt(len(group[0].codes)) > best.merit
    if best.readings[0].by_site and all(map(looks_numeric, group[0].labels)):
        return False  # the sites stand in for digits that a spreadsheet mangled
    column, count = Contents(group[0]), len(group[0].labels)
    merit = Quality(count, count * column.promises_genotypes, 0).merit
    if column.name in spellings.named and (column.promises_genotypes or not column.has_few_values):
        merit *= _WEIGHT_OF_A_NAME
    return merit > best.merit * ABOUT_AS_GOOD ** (1 if group is spellings.groups[0] else -1)


def _is_rival(other: _Trial, best: _Trial) -> bool:
    """Tell whether a reading that differs from the best could as well be the one meant."""
    sites, count = other.readings[0], other.quality.distinct
    is_poorer = count < best.quality.distinct or (best.is_design and not other.is_design)
    if sites.by_site and is_poorer and best.determines(other):
        # Either the columns only label the genotypes, or the better reading only names samples.
        return not best.is_named and other.is_design
    if other.merit >= ABOUT_AS_GOOD * best.merit:
        return True
    if not other.quality.is_sound:
        return False
    if sites.by_site or best.readings[0].by_site:
        is_as_linked = other.quality.pairs >= ABOUT_AS_GOOD * best.quality.pairs
        return is_as_linked and count == best.quality.distinct
    # Bases and the proteins that they code for both make good landscapes.
    return other.is_named == best.is_named and (best.determines(other) or other.determines(best))


def _disagreement(table: Table, leader: RowGenotypes, other: RowGenotypes) -> MarkovlandError:
    differs = leader.of_row != other.of_row
    differs = differs if differs.any() else (leader.probe != other.probe).any(axis=0)
    return MarkovlandError(
        f"{table.source}: the genotypes could be in {listed(leader.columns)} or "
        f"{listed(other.columns, 3)}, which disagree (see {table.unit} "
        f"{table.lines[differs.argmax()]}). Pass {genotype_option(table, leader.columns)} or "
        f"{genotype_option(table, other.columns)}."
    )


def _doubt(table: Table, reading: RowGenotypes, column: Column) -> str:
    if column.name not in reading.columns:
        every = [c.name for c in table.columns if c is column or c.name in reading.columns]
        return (
            f"column {column.name!r} was not read as a site, since the others determine it. If it "
            f"is one, pass {genotype_option(table, every)}."
        )
    others = [name for name in reading.columns if name != column.name]
    return (
        f"column {column.name!r} was read as a site. If it labels replicates or conditions, pass "
        f"{genotype_option(table, others)}; {genotype_option(table, reading.columns)} confirms it."
    )


def _has_more_zeros(reading: RowGenotypes, whole: Genotypes) -> bool:
    extra = len(reading.genotypes.sites) - len(whole.sites)
    return extra > 0 and reading.genotypes.alleles == (("0",),) * extra + whole.alleles
