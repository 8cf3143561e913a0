"""Mutations spread over columns: old allele, position and new allele; or a flag per mutation."""

import re
from collections.abc import Sequence

import numpy as np

from markovland.genotypes.notation import is_variant, parse_changes
from markovland.io.tables.cells import is_missing, squeezed
from markovland.io.tables.table import Column, make_column

_ALLELE = "aa|nt|res|residue|allele|base|aminoacid"
_OLD, _NEW = "wt|wildtype|wild|ref|reference|from|native|original", "mut|mutant|mutation|mt|alt|sub"
_PARTS = (
    re.compile(rf"(?:{_ALLELE})?(?:{_OLD})(?:{_ALLELE})?(\d?)"),
    re.compile(rf"(?:{_ALLELE})?(?:pos|position|site|resi|residue|num|number)(\d?)"),
    re.compile(
        rf"(?:{_ALLELE})?(?:{_NEW}|substitution|variant|to|new|{_ALLELE})(?:{_ALLELE})?(\d?)"
    ),
)
_MOST_COLUMNS = 200


def split_mutation_columns(columns: Sequence[Column]) -> list[Column]:
    """Return such columns, three for each mutation of a row, or none."""
    found: dict[str, dict[int, Column]] = {}
    for column in columns[:_MOST_COLUMNS]:
        for part, pattern in enumerate(_PARTS):
            named = pattern.fullmatch(squeezed(column.name))
            if named and (part == 1) == any(map(str.isdecimal, column.sample)):
                found.setdefault(named[1], {})[part] = column
    triples = [[parts[k] for k in range(3)] for parts in found.values() if len(parts) == 3]
    return [column for triple in triples if _spell_mutations(triple) for column in triple]


def _spell_mutations(triple: list[Column]) -> bool:
    rows = list(zip(*(column.sample for column in triple), strict=True))
    spelled = [
        position.isdecimal() and is_variant(old + position + new) for old, position, new in rows
    ]
    return 2 * sum(spelled) > len(rows)


def joined_mutations(columns: Sequence[Column]) -> Column:
    """Write the columns of `split_mutation_columns` as one of lists like A12C:D15E."""
    cells = [
        ":".join(
            "".join(row[k : k + 3]) for k in range(0, len(row), 3) if not is_missing(row[k + 1])
        )
        for row in zip(*(column.cells() for column in columns), strict=True)
    ]
    return make_column(", ".join(column.name for column in columns), cells)


def flagged_mutations(columns: Sequence[Column]) -> Column | None:
    """Do the same for columns of 0 and 1, if some are alleles of one site, as A12C and A12D are."""
    if not all(set(column.labels[:3]) <= {"0", "1"} for column in columns):
        return None
    places = [own[0][:3] for c in columns if len(own := parse_changes(c.name) or []) == 1]
    if not len(set(places)) < len(places) == len(columns):
        return None
    flags = np.array([column.rows_with("1") for column in columns]).T
    rows = [np.flatnonzero(row).tolist() for row in flags]
    if any(len({places[k] for k in row}) < len(row) for row in rows):
        return None
    cells = [":".join(columns[k].name for k in row) or "WT" for row in rows]
    return make_column(", ".join(column.name for column in columns), cells)
