"""Choosing the columns that may hold fitness."""

import numpy as np

from markovland._base.arrays import Floats
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.tables.cells import name_words, rough_number, squeezed

_PLAIN_NAMES = ("fitness", "score", "dmsscore")


def fitness_columns(columns: list[Contents]) -> list[Contents]:
    """Return the columns that each hold a landscape's values, unless the user says otherwise."""
    errors = {f"d{c.name}" for c in columns if names.is_error_of(f"d{c.name}", c.name)}
    numeric = [
        c for c in columns if c.numbers and not _spells_genotypes(c) and c.name not in errors
    ]
    named = [c for c in columns if names.FITNESS in c.named_as]
    # Text under the name 'fitness' is chosen all the same, so that its error shows the line.
    damaged = [c for c in named if c.filled and not c.numbers and _is_plain(c)]
    announced = [c for c in numeric if names.FITNESS in c.hints and not c.hints & names.NOT_FITNESS]
    values = _graded([c for c in numeric if not _is_bookkeeping(c, bool(announced))])
    if not announced:
        values = _with_those_misnamed(values, numeric)
    chosen = _settled_by_name(damaged + _without_unnamed(values, columns))
    return (
        chosen or [c for c in named if c.filled and not c.numbers] or _last_resort(numeric, named)
    )


def _spells_genotypes(column: Contents) -> bool:
    is_code = column.padded or names.GENOTYPE in column.hints
    return is_code and not column.reals and column.sequences


def _is_bookkeeping(column: Contents, has_named_fitness: bool) -> bool:
    """Tell whether a column counts, labels or gives errors. Real values are no count."""
    is_mean_count = has_named_fitness and bool(
        name_words(column.name) & {"count", "counts", "reads"}
    )
    is_row_number = column.row_numbers and names.FITNESS not in column.hints
    return bool(column.hints & names.NOT_FITNESS) or is_row_number or is_mean_count


def _graded(columns: list[Contents]) -> list[Contents]:
    """Leave out columns of zeros and ones, such as DMS_score_bin, if there are others."""
    return [column for column in columns if not column.flags or _is_plain(column)] or columns


def _with_those_misnamed(values: list[Contents], numeric: list[Contents]) -> list[Contents]:
    """Add columns such as SD, the medium, whose values are too large to be the others' errors."""
    suspects = [c for c in numeric if names.SPREAD in c.hints and names.may_be_symbol(c.name)]
    if not values or not suspects:
        return values
    others = np.concatenate([_sample(column) for column in values[:20]])
    if not len(others) or others.min() < 0:
        return values
    large = {c for c in suspects if len(own := _sample(c)) and own.mean() > 0.6 * others.mean()}
    chosen = large | set(values)
    return [column for column in numeric if column in chosen]


def _sample(column: Contents) -> Floats:
    return np.array([value for value in map(rough_number, column.filled) if value is not None])


def _without_unnamed(values: list[Contents], columns: list[Contents]) -> list[Contents]:
    """Leave out nameless columns at the table's right, if a named one holds real values."""
    named = [k for k, column in enumerate(columns) if column.column.heading]
    if not any(c.column.heading and (c.reals or names.FITNESS in c.hints) for c in values):
        return values
    beyond = set(columns[named[-1] + 1 :])
    return [column for column in values if column not in beyond]


def _is_plain(column: Contents) -> bool:
    return squeezed(column.column.heading) in _PLAIN_NAMES


def _settled_by_name(values: list[Contents]) -> list[Contents]:
    """In each group of columns a plain 'fitness' settles it, unless 'fitness_drug' is there too."""
    groups: dict[str, list[Contents]] = {}
    for column in values:
        groups.setdefault(column.column.group, []).append(column)
    chosen = []
    for group in groups.values():
        alike = [c for c in group if squeezed(c.column.heading).startswith(_PLAIN_NAMES)]
        chosen += alike if len(alike) == 1 and _is_plain(alike[0]) else group
    return chosen


def _last_resort(numeric: list[Contents], named: list[Contents]) -> list[Contents]:
    """Take numbers that merely rise with the rows, or whose name may only seem to say 'count'."""
    if any(not column.filled for column in named):
        return []  # the fitness column is there, and empty
    rising = [c for c in numeric if c.row_numbers and not c.hints and not c.column.role]
    misnamed = [
        c
        for c in numeric
        if not (c.row_numbers or c.flags) and (names.may_be_symbol(c.name) or c.name[:1] == "N")
    ]
    return [c for c in misnamed if c.reals or (len(misnamed) == 1 and not rising)] or rising[-1:]
