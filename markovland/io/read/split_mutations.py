"""Mutations split over three columns: the wild type's allele, the position, the new one."""

import re
from collections.abc import Sequence

from markovland.genotypes.notation import is_variant
from markovland.io.tables.cells import is_missing, squeezed
from markovland.io.tables.table import Column, make_column

_PARTS = (
    re.compile(r"(?:wt|wildtype|wild|ref|reference)(?:aa|nt|residue|allele)?(\d?)"),
    re.compile(r"(?:pos|position|site|resi|residue)(\d?)"),
    re.compile(r"(?:mut|mutant|mutation|mt|alt|sub|substitution)(?:aa|nt|residue|allele)?(\d?)"),
)
_MOST_COLUMNS = 200


def split_mutation_columns(columns: Sequence[Column]) -> list[Column]:
    """Return such columns, three for each mutation of a row, or none."""
    found: dict[str, dict[int, Column]] = {}
    for column in columns[:_MOST_COLUMNS]:
        for part, pattern in enumerate(_PARTS):
            if named := pattern.fullmatch(squeezed(column.name)):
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
