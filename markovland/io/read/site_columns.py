"""Deciding which columns of alleles are sites.

A column that completes the genotypes is a site, whatever its name. Only a name that plainly says
'replicate' or a condition outranks that, since no cells can tell those from a site.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.tables.cells import MINUS_SIGNS, looks_numeric, name_words

_ROWS_SUMMED = 300


class SiteColumns(NamedTuple):
    """The sites, those among them that may be something else, and the counts of mutations."""

    sites: list[Contents]
    doubtful: list[Contents]
    counts: list[Contents]


def site_columns(columns: list[Contents], *, has_fitness: bool) -> SiteColumns:
    """Return the columns that each hold one site. `has_fitness` says that it was named."""
    candidates = [c for c in columns if c.alleles and not c.row_numbers and not _plainly_other(c)]
    if not has_fitness and _last_must_be_fitness(columns, candidates):
        candidates.pop()
    counts = _mutation_counts(columns, candidates)
    candidates = _without(candidates, counts)
    if all(c.is_constant and len(c.column.codes) > 1 for c in candidates):
        return SiteColumns([], [], counts)
    core = _Core(candidates, _main_stretch(columns, candidates))
    sites = [column for column in candidates if _is_site(column, core)]
    return SiteColumns(sites, [site for site in sites if _is_doubtful(site, core)], counts)


def _without(columns: list[Contents], others: list[Contents]) -> list[Contents]:
    left_out = set(others)
    return [column for column in columns if column not in left_out]


def _plainly_other(column: Contents) -> bool:
    """Tell whether the layout, or a word that is no gene's symbol, gives the column a role."""
    return bool(column.column.role or (column.hints and names.is_plain_label(column.name)))


def _last_must_be_fitness(columns: list[Contents], candidates: list[Contents]) -> bool:
    """Tell whether the last column holds small whole numbers, and no other could be fitness."""
    if not candidates or candidates[-1] is not columns[-1]:
        return False
    others = [c for c in _without(columns, candidates) if c.numbers and not c.sequences]
    has_values = any(
        names.FITNESS in c.hints
        or (c.reals and not c.has_few_values)
        or not (c.hints or c.row_numbers)
        for c in others
        if names.SPREAD not in c.hints or c is columns[0]
    )
    return columns[-1].numbers and not columns[-1].flags and not has_values


def _main_stretch(columns: list[Contents], candidates: list[Contents]) -> set[Contents]:
    """Return the most candidates that stand together, with no column of real values between."""
    stretches: list[set[Contents]] = [set()]
    wanted = set(candidates)
    for column in columns:
        if column in wanted:
            stretches[-1].add(column)
        elif column.reals:
            stretches.append(set())
    return max(stretches, key=len)


def _alphabet(column: Contents) -> str:
    """Name the kind of a column's alleles. Digits from 0 and digits from 1 are two kinds."""
    cells = [cell.translate(MINUS_SIGNS).lower() for cell in column.column.labels if cell]
    if all(map(looks_numeric, cells)):
        return f"digits from {min(cell.removesuffix('.0') for cell in cells)}"
    if set(cells) <= {"true", "false", "yes", "no"}:
        return "truth"
    return "signs" if max(map(len, cells)) == 1 else "words"


class _Core:
    """The candidates that stand together and share an alphabet; all others are held to them."""

    def __init__(self, candidates: list[Contents], stretch: set[Contents]) -> None:
        self.stretch = stretch
        varying = [c for c in candidates if c in stretch and not c.is_constant]
        voters = [column for column in varying if not _name_objects(column)] or varying
        alphabets = {column: _alphabet(column) for column in varying}
        votes = Counter(alphabets[column] for column in voters)
        self.alphabet = max(votes, key=votes.__getitem__, default="")
        self.is_uniform = sum(votes.values()) - 1 <= votes[self.alphabet] >= 2
        alike = [column for column in varying if alphabets[column] == self.alphabet]
        self._columns_with = Counter(label for c in alike for label in c.column.labels)
        self.members = {c for c in alike if not _name_objects(c) or self.shares_alleles(c)}
        self._keys: Ints | None = None
        self._log_space = sum(math.log2(len(c.column.labels)) for c in self.members)

    def shares_alleles(self, column: Contents) -> bool:
        """Tell whether a column's digits all occur at other sites. Letters need not."""
        labels = column.column.labels
        return not column.numbers or all(self._columns_with[label] > 1 for label in labels)

    def is_alike(self, column: Contents) -> bool:
        return column in self.members or _alphabet(column) == self.alphabet

    def _distinct(self, column: Contents) -> tuple[int, int]:
        """Count the genotypes that the members spell without a column, and with it."""
        if self._keys is None:
            self._keys = np.zeros(len(column.column.codes), dtype=np.uint64)
            for member in self.members:
                self._keys += _hashes(member)
        without = self._keys - _hashes(column) if column in self.members else self._keys
        return len(pd.unique(without)), len(pd.unique(without + _hashes(column)))

    def is_completed_by(self, column: Contents) -> bool:
        """Tell whether some rows differ in this column alone."""
        without, with_it = self._distinct(column)
        return with_it > without

    def is_crossed_with(self, column: Contents) -> bool:
        """Tell whether most genotypes occur with most of a column's values."""
        without, with_it = self._distinct(column)
        return with_it >= 0.75 * without * len(column.column.labels)

    def is_sparse_without(self, column: Contents) -> bool:
        """Tell whether at most half of the other members' combinations have a row."""
        own = math.log2(len(column.column.labels)) if column in self.members else 0.0
        half = self._log_space - own - 1 + 1e-9
        rows = len(column.column.codes)
        return math.log2(rows) <= half or math.log2(self._distinct(column)[0]) <= half


def _hashes(column: Contents) -> Ints:
    """Give each allele of a column a number at random, so that rows are known by their sums."""
    salted = np.array([f"{column.name}\0{label}" for label in column.column.labels], dtype=object)
    return pd.util.hash_array(salted, categorize=False)[column.column.codes]


def _name_objects(column: Contents) -> bool:
    return bool(column.hints - {names.GENOTYPE})


def _is_site(column: Contents, core: _Core) -> bool:
    in_place, objects = column in core.stretch, _name_objects(column)
    if column.is_constant:  # it changes nothing but the genotypes' names
        return in_place and not objects
    if column in core.members and not objects:
        return True
    if objects and not _passes_for_a_site(column, core):
        return False
    # Among few of the possible genotypes, a true site need not tell any two rows apart.
    may_be_idle = core.is_sparse_without(column) or (objects and names.may_be_symbol(column.name))
    if may_be_idle and in_place and names.WILD_TYPE not in column.hints:
        return True
    return core.is_completed_by(column)


def _passes_for_a_site(column: Contents, core: _Core) -> bool:
    """Tell whether a column has the sites' alleles, or as a gene more of the same kind."""
    if not core.is_alike(column):
        return False
    return core.shares_alleles(column) or (
        names.may_be_symbol(column.name) and core.is_crossed_with(column)
    )


def _is_doubtful(site: Contents, core: _Core) -> bool:
    """Tell whether a site could as well label replicates or conditions."""
    if site.is_constant:
        return False
    is_gene = names.may_be_symbol(site.name) and len(name_words(site.name)) > 1  # repA, not rep
    named_so = site.hints & {names.REPLICATE, names.CONDITION} and not is_gene
    unlike = core.is_uniform and not core.is_alike(site)
    return bool(named_so or unlike) and core.is_crossed_with(site)


def _mutation_counts(columns: list[Contents], candidates: list[Contents]) -> list[Contents]:
    """Return the columns that count at how many of the sites a row is mutated."""
    suspects = [
        c
        for c in columns
        if not c.flags
        and not c.is_constant
        and names.FITNESS not in c.hints
        and len(c.column.labels) <= len(candidates) + 1
        and all(label.isdecimal() and len(label) < 6 for label in c.column.labels)
    ]
    sites = _without(candidates, [c for c in suspects if names.COUNT in c.hints])
    if len(sites) < 2 or not suspects:
        return []
    row_count = len(sites[0].column.codes)
    rows = np.unique(np.linspace(0, row_count - 1, _ROWS_SUMMED).astype(int))
    alleles = np.array([site.column.codes[rows] for site in sites])
    position = {site: k for k, site in enumerate(sites)}
    mutated: dict[int, tuple[Ints, Ints]] = {}

    def marks(origin: int) -> tuple[Ints, Ints]:
        """Mark the alleles that differ from a row's, or for row −1 those written 1 or +."""
        if origin not in mutated:
            if origin < 0:
                signs = [[a in ("1", "+") for a in site.column.labels] for site in sites]
                found = np.array([np.array(own)[a] for own, a in zip(signs, alleles, strict=True)])
            else:
                found = alleles != np.array([site.column.codes[origin] for site in sites])[:, None]
            mutated[origin] = found, found.sum(axis=0)
        return mutated[origin]

    def is_count(column: Contents) -> bool:
        numbers, codes = column.column.labels[:].astype(int), column.column.codes
        origins = [-1] if numbers.min() else [-1, int(np.argmax(codes == numbers.argmin()))]
        for found, total in map(marks, origins):
            others = total - found[position[column]] if column in position else total
            if np.array_equal(numbers[codes[rows]], others):
                return True
        return False

    return [column for column in suspects if is_count(column)]
