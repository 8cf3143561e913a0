"""Finding the columns that tell conditions apart, and those that averaging would ignore."""

from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints, Mask
from markovland._base.errors import listed, option, warn
from markovland.genotypes.genotypes import Genotypes
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.read.plausibility import combinations, distinct_rows
from markovland.io.tables.cells import loosely
from markovland.io.tables.table import Column

_MOST_COMPARED = 1000  # conditions
_MEASURED = {names.COUNT, names.SPREAD, names.FITNESS}


class Levels(NamedTuple):
    """The combinations of conditions that occur: each row's number among them, and their names."""

    of_row: Ints
    names: list[str]

    def rows_in(self, levels: Sequence[int]) -> Mask:
        """Mark the rows of some of the combinations."""
        is_wanted = np.zeros(len(self.names), dtype=bool)
        is_wanted[levels] = True
        return is_wanted[self.of_row]


def levels_of(columns: Sequence[Column], row_count: int) -> Levels:
    """Number the distinct combinations of some columns' cells."""
    of_row, level_names = np.zeros(row_count, dtype=np.int8), [""]
    for column in columns:
        of_row, pairs = pd.factorize(of_row.astype(np.int64) * len(column.labels) + column.codes)
        parts = (divmod(pair, len(column.labels)) for pair in pairs.tolist())
        level_names = [
            f"{level_names[old]} {column.labels[new] or '(empty)'}".strip() for old, new in parts
        ]
    return Levels(of_row, level_names)


def warn_of_near_twins(source: str, chosen: Iterable[str], among: Iterable[str]) -> None:
    """Warn if a condition is spelled in two ways, as 'amp' and 'Amp', which are kept apart."""
    spellings: dict[str, list[str]] = {}
    for name in among:
        spellings.setdefault(loosely(name).rstrip("."), []).append(name)
    chosen = set(chosen)
    for twins in spellings.values():
        if len(twins) > 1 and chosen.intersection(twins):
            warn(
                f"{source}: {listed(twins)} were read as different conditions. If they are one, "
                "spell them alike."
            )


def odd_conditions(levels: Levels, genotypes: Genotypes, of_row: Ints) -> str:
    """Say what is odd, if anything, about how the genotypes are shared among conditions."""
    if not 1 < len(levels.names) <= _MOST_COMPARED:
        return ""
    from scipy.sparse import csr_array

    level_of = levels.of_row.astype(np.int32)
    has = (csr_array((np.ones(len(of_row)), (level_of, of_row))) > 0).astype(np.int32)
    shared = (has @ has.T).toarray()
    sizes = shared.diagonal()
    for few, many in zip(*np.nonzero((shared == 0) & (sizes >= 3 * sizes[:, None])), strict=True):
        pair = levels.names[few], levels.names[many]
        is_alike = SequenceMatcher(None, loosely(pair[0]), loosely(pair[1])).ratio() > 0.6
        if sizes[few] <= 3 and (is_alike or shared[few].sum() > sizes[few]):
            return (
                f"the condition {pair[0]!r} has only genotypes that {pair[1]!r} lacks. If it is "
                "mistyped, correct it."
            )
    if shared.sum() > sizes.sum():
        return ""
    home, arcs = np.zeros(genotypes.count, dtype=np.int32), genotypes.neighbours()
    home[of_row] = level_of
    if 3 * (home[arcs.sources()] != home[arcs.indices]).sum() <= len(arcs.indices):
        return ""
    return (
        f"the conditions {listed(levels.names, 3)} each hold another part of one landscape. To "
        f"read it whole, pass {option('condition', 'none')}."
    )


def found_conditions(columns: list[Contents], genotype_of_row: Ints) -> list[Contents]:
    """Return the columns that are named as conditions, or across which the genotypes repeat."""
    genotype_count, row_count = int(genotype_of_row.max()) + 1, len(genotype_of_row)
    values = [
        c for c in columns if c.numbers and not (c.hints & names.NOT_FITNESS or c.row_numbers)
    ]
    has_fitness = any(names.FITNESS in c.hints or not c.has_few_values for c in values)

    def is_condition(column: Contents) -> bool:
        if column.column.role or not column.has_few_values:
            return column.column.role == names.CONDITION
        if values == [column]:  # the only numbers are the fitness, however few they are
            return False
        is_named = names.CONDITION in column.hints and names.FITNESS not in column.hints
        if is_named and (not column.numbers or column.is_constant):
            return bool(column.filled)
        if genotype_count == row_count or column.is_constant:
            return False
        pairs = distinct_rows([genotype_of_row, column.column.codes])
        if is_named:
            return pairs > genotype_count
        if column.hints & (_MEASURED | {names.REPLICATE}):
            return False
        # Coarse values, such as MICs, and remarks also vary within a genotype, but by chance.
        may_be_chance = (column.numbers and not has_fitness) or "" in column.column.labels
        is_crossed = pairs >= max(1.5, len(column.column.labels) / 2) * genotype_count
        return is_crossed and (not may_be_chance or _is_balanced(column.column, genotype_of_row))

    found = [column for column in columns if is_condition(column)]
    for column in [c for c in found[::-1] if names.CONDITION not in c.hints and not c.column.role]:
        if _only_splits(
            column, [c.column.codes for c in found if c is not column], genotype_of_row
        ):
            found.remove(column)
    return found


def _only_splits(column: Contents, others: list[Ints], genotype_of_row: Ints) -> bool:
    """Tell whether a column would cut the other conditions into fragments, as a flag does."""
    own = column.column.codes
    if not others or distinct_rows([*others, own]) == distinct_rows(others):
        return False
    repeats = distinct_rows([genotype_of_row, *others, own])
    return repeats < 1.25 * distinct_rows([genotype_of_row, *others])


def _is_balanced(column: Column, genotype_of_row: Ints) -> bool:
    """Tell whether, as by design, most genotypes have equally many rows for each value."""
    cells = np.bincount(combinations([genotype_of_row, column.codes]))
    expected = len(column.labels) * distinct_rows([genotype_of_row])
    return bool(np.bincount(cells).max() >= 0.8 * expected)


def telling_apart(columns: list[Contents], genotype_of_row: Ints, rows: Ints) -> list[Contents]:
    """Return the columns that differ between some `rows` of one genotype, as replicates need not.

    Labels of rows and replicates differ by nature, and so do other measurements.
    """
    keys = genotype_of_row[rows]
    genotype_count = np.count_nonzero(np.bincount(keys))
    if genotype_count == len(keys):
        return []
    return [
        column
        for column in columns
        if not _differs_by_nature(column)
        and distinct_rows([keys, column.column.codes[rows]]) > genotype_count
    ]


def _differs_by_nature(column: Contents) -> bool:
    is_tally = names.COUNT in column.hints and names.counts_observations(column.name)
    if column.row_numbers or is_tally or column.hints & {names.REPLICATE, names.SPREAD}:
        return True
    if not column.has_few_values:
        return (
            column.reals or column.identifiers or bool(column.hints & (_MEASURED | {names.LABEL}))
        )
    return column.is_constant
