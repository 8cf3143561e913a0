"""What a column holds, judged by its cells, and which suggestions of its name they allow."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from markovland._base.arrays import lazy
from markovland.genotypes.gene_sets import split_gene_sets
from markovland.genotypes.notation import is_variant, is_wild_type
from markovland.io.read import names
from markovland.io.read.sequences import lost_leading_zeros
from markovland.io.tables.cells import (
    R_NAME,
    has_fraction,
    have_neighbours,
    is_missing,
    looks_numeric,
    name_words,
    unguarded,
)
from markovland.io.tables.table import Column

_MOST_ALLELES = 70
_MOST = 0.75
_LABELS_JUDGED = 2000
_SIGN = re.compile(r".|[-+−]?\d(\.0)?")
_ALLELE_WORD = re.compile(r"[A-Z][a-z]{2}|(?i:true|false|wt|mut|yes|no)")
_DATE = re.compile(r"\d\d?\.\d\d?\.(\d\d){1,2}|\d{4}\.\d\d\.\d\d|20[0-4]\d(0[1-9]|1[0-2])[0-3]\d")
_IDENTIFIER = re.compile(r"[^\W\d]+[-#. ]?\d+")


def _share(test: Callable[[str], Any], cells: list[str]) -> float:
    return sum(map(bool, map(test, cells))) / max(len(cells), 1)


class Contents:
    """A column with what is known of it. Each test is made once, on a sample of the rows."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.name = column.name

    @lazy
    def filled(self) -> list[str]:
        """Some cells that hold anything."""
        return [cell for cell in self.column.sample if not is_missing(cell)] or [
            cell for cell in self.column.labels[:100] if not is_missing(cell)
        ]

    @property
    def is_constant(self) -> bool:
        return len(self.column.labels) == 1

    @property
    def has_few_values(self) -> bool:
        return 2 * len(self.column.labels) <= len(self.column.codes)

    @lazy
    def numbers(self) -> bool:
        """Whether the cells are mostly numbers, apart from a word or two for no value."""
        if name_words(self.name) == {"date"} or _share(_DATE.fullmatch, self.filled) >= _MOST:
            return False
        others = [cell.lower() for cell in self.filled if not looks_numeric(cell)]
        count = len(self.filled)
        return 2 * len(others) < count or (len(others) < count and len(set(others)) <= 2)

    @lazy
    def reals(self) -> bool:
        """Whether the cells are numbers, and not all whole ones."""
        cells = self.filled + self.column.labels[:_MOST_ALLELES].tolist()
        return self.numbers and any(map(has_fraction, cells))

    @lazy
    def flags(self) -> bool:
        """Whether the cells are zeros and ones."""
        return len(self.column.labels) < 4 and set(self.column.labels) <= {"0", "1", ""}

    @lazy
    def alleles(self) -> bool:
        """Whether the cells are one site's alleles: single signs, digits or short words."""
        if len(self.column.labels) > _MOST_ALLELES or self.reals:
            return False
        cells = [unguarded(cell) for cell in self.column.sample if cell]
        return any(_share(kind.fullmatch, cells) >= _MOST for kind in (_SIGN, _ALLELE_WORD))

    @lazy
    def mutation_lists(self) -> bool:
        """Whether the cells are like A12C:D15E."""
        cells = [cell for cell in self.filled[:200] if not is_wild_type(cell)]
        if _share(is_variant, cells) <= 0.5:
            return False
        # A slip of the hand occurs once, whereas a gene among the mutations recurs in combinations.
        others = [cell for cell in set(cells) if not is_variant(cell)]
        recurs = any(gene in cell and gene != cell for gene in others for cell in cells)
        return not recurs or split_gene_sets(self.column.labels[:_LABELS_JUDGED].tolist()) is None

    @lazy
    def gene_sets(self) -> bool:
        """Whether the cells are like anc, a, b, ab."""
        labels = self.column.labels[:_LABELS_JUDGED].tolist()
        return not self.reals and not self.mutation_lists and split_gene_sets(labels) is not None

    @lazy
    def sequences(self) -> bool:
        """Whether the cells are strings of one length that are not plain numbers."""
        cells = [unguarded(cell) for cell in self.column.sample if cell]
        if self.is_constant or not cells:
            return False
        length, times = Counter(map(len, cells)).most_common(1)[0]
        if _share(str.isdecimal, cells) >= _MOST:
            binary = length > 1 and not "".join(cells).strip("01")
            return self.padded or binary or (times < len(cells) and lost_leading_zeros(cells))
        return length > 1 and times >= _MOST * len(cells) and _share(looks_numeric, cells) < 0.5

    @lazy
    def padded(self) -> bool:
        """Whether some cell is like 0110, which no one writes for a number."""
        return any(cell[:1] == "0" and cell[1:].isdecimal() for cell in self.filled)

    @lazy
    def promises_genotypes(self) -> bool:
        """Whether the cells list mutations or genes, or are sequences with neighbours."""
        if self.mutation_lists or self.gene_sets:
            return True
        if not self.sequences or self.identifiers:
            return False
        cells = self.column.labels[:_LABELS_JUDGED].tolist()
        length = max(map(len, cells))
        return have_neighbours(cell.zfill(length) for cell in cells)

    @lazy
    def identifiers(self) -> bool:
        """Whether the cells are like 'v12' or 'clone_3'. X010 is how R writes a genotype."""
        return (
            _share(_IDENTIFIER.fullmatch, self.filled) >= _MOST > _share(R_NAME.match, self.filled)
        )

    @lazy
    def row_numbers(self) -> bool:
        """Whether the cells count the rows, from 0 or 1."""
        labels, count = self.column.labels, len(self.column.codes)
        if len(labels) < count or count < 3 or labels[0] not in ("0", "1"):
            return self.column.role == names.LABEL
        rows = range(count) if count <= 50 else np.linspace(0, count - 1, 50).astype(int)
        return all(labels[row] == str(int(labels[0]) + row) for row in rows)

    @lazy
    def named_as(self) -> set[str]:
        """The roles that the name suggests, whatever the cells are."""
        return names.suggested_roles(self.column.heading)

    @lazy
    def hints(self) -> set[str]:
        """The roles that the name suggests and the cells allow, or the one the layout gives."""
        if self.column.role:
            return {self.column.role}
        if not self.named_as:
            return set()
        if self.reals:
            refuted = {names.COUNT, names.LABEL, names.REPLICATE, names.WILD_TYPE}
        elif not self.numbers and self.filled:
            refuted = {names.COUNT, names.SPREAD, names.FITNESS}
        else:
            refuted = set()
        return self.named_as - refuted
