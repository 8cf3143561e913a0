"""What a table's rows of data look like, so that titles and headers can be told from them."""

from collections import Counter

import numpy as np

from markovland._base.arrays import Mask
from markovland.genotypes.notation import is_variant, is_wild_type
from markovland.io.tables.cells import (
    FITNESS_WORDS,
    GENOTYPE_WORDS,
    is_missing,
    looks_numeric,
    name_words,
)
from markovland.io.tables.packed import Packed

_ROLE_WORDS = GENOTYPE_WORDS | FITNESS_WORDS
_COLUMNS_AT_EACH_END = 100  # a very wide table is judged by its ends


class _Labels:
    """A column that says which genotype a row is about: text, or digits such as 0110."""

    def __init__(self, cells: list[str]) -> None:
        self.digits = all(cell.isdecimal() for cell in cells)
        self.alphabet = set("".join(cells)) | (set("01") if self.digits else set())
        self.lengths = set(map(len, cells))
        self.lists = any(map(is_variant, cells[:20]))
        self.wordy = any(name_words(cell) & _ROLE_WORDS for cell in set(cells))

    def fits(self, cell: str) -> bool:
        if is_wild_type(cell) or (self.lists and is_variant(cell)):
            return self.lists or max(self.lengths) > 1 or set(cell) <= self.alphabet
        # A spreadsheet may have stripped the leading zeros.
        sized = len(cell) in self.lengths or (self.digits and len(cell) < max(self.lengths))
        return sized and set(cell) <= self.alphabet

    def surely_fit(self, cells: Packed) -> Mask:
        """Mark cells that fit and can hold no word like 'fitness'. Others may do so too."""
        alphabet = "".join(self.alphabet)
        if any(set(word) <= set(alphabet.lower()) for word in _ROLE_WORDS):
            alphabet = "".join(sign for sign in alphabet if not sign.islower())
        return np.isin(cells.lengths(), list(self.lengths)) & cells.consist_of(alphabet)

    def is_misshapen(self, cell: str) -> bool:
        """Tell whether a cell is a word of another length, or a word among digits."""
        is_word = not (self.fits(cell) or looks_numeric(cell))
        return is_word and (self.digits or self.lists or len(cell) not in self.lengths)

    def is_foreign(self, cell: str) -> bool:
        """Tell whether a cell is a word that no slip of the hand makes of a label."""
        if self.fits(cell) or self.fits(cell.swapcase()) or looks_numeric(cell):
            return False
        return self.lists or 2 * sum(sign not in self.alphabet for sign in cell) > len(cell)


class DataShape:
    """The width of the data, and which columns hold values and which hold labels.

    It is learnt from the lower two thirds of the rows that hold numbers.
    """

    def __init__(self, rows: list[list[str]]) -> None:
        rows = rows[len(rows) // 3 :]
        widths = Counter(map(len, rows))
        self.width = max(widths, key=lambda width: (widths[width], width))
        self.widest = max(w for w in widths if widths[w] >= len(rows) / 4 or w == self.width)
        self.first_cells = [row[0] for row in rows]
        self.ends_in_digits = all(row[-1].isdecimal() for row in rows if len(row) == self.width)
        self.values: dict[int, set[str]] = {}
        self.labels: dict[int, _Labels] = {}
        for k in _ends(self.width):
            cells = [row[k] for row in rows if k < len(row) and row[k]]
            numbers = [cell for cell in cells if looks_numeric(cell)]
            if not numbers or 2 * len(numbers) < sum(not is_missing(cell) for cell in cells):
                self.labels |= {k: _Labels(cells)} if cells else {}
            elif _are_codes(numbers):
                self.labels[k] = _Labels(numbers)
            else:
                self.values[k] = set(cells)

    def _label_cells(self, cells: list[str]) -> list[tuple[str, _Labels]]:
        return [(cells[k], own) for k, own in self.labels.items() if k < len(cells) and cells[k]]

    def labels_fit(self, cells: list[str]) -> bool:
        """Tell whether a row has labels, and all are like those of the data."""
        pairs = self._label_cells(cells)
        return bool(pairs) and all(own.fits(cell) for cell, own in pairs)

    def labels_are_foreign(self, cells: list[str]) -> bool:
        """Tell whether a row has words in place of all its labels."""
        pairs = self._label_cells(cells)
        if len(pairs) > 1:
            return all(own.is_misshapen(cell) for cell, own in pairs)
        return any(own.is_foreign(cell) for cell, own in pairs)

    def has_values(self, cells: list[str]) -> bool:
        """Tell whether a row has a number in a column of values."""
        return any(looks_numeric(cells[k]) for k in self.values if k < len(cells))

    def words_for_numbers(self, cells: list[str]) -> int:
        """Count the words of a row's own that stand where the data have numbers."""
        digits = [k for k, own in self.labels.items() if own.digits]
        return sum(
            not (is_missing(cells[k]) or looks_numeric(cells[k]))
            and cells[k] not in self.values.get(k, ())
            for k in (*self.values, *digits)
            if k < len(cells)
        )

    def names_a_role(self, cells: list[str]) -> bool:
        """Tell whether a row holds a word like 'genotype' or 'fitness' that is no cell of data."""
        has_number = any(looks_numeric(cells[k]) for k in _ends(len(cells)))

        def is_a_cell(k: int) -> bool:
            return has_number and (
                cells[k].isupper() or (k in self.labels and self.labels[k].wordy)
            )

        return any(
            name_words(cells[k]) & _ROLE_WORDS and not is_a_cell(k) for k in _ends(len(cells))
        )

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is a sound row of data."""
        return (
            self.width <= len(cells) <= self.widest
            and any(map(looks_numeric, cells))
            and not self.words_for_numbers(cells)
            and not self.names_a_role(cells)
            and (not self.labels or self.labels_fit(cells))
        )

    def may_be_data(self, cells: list[str]) -> bool:
        """Tell whether a row is data, sound or damaged, rather than a title."""
        is_alone = sum(map(bool, cells)) == 1
        return self.has_values(cells) or self.labels_fit(cells) or not (self.values or is_alone)

    def surely_fit(self, columns: list[Packed]) -> Mask:
        """Mark, of many rows, some for which `labels_fit` holds."""
        has_label, fits = np.zeros(len(columns[0]), bool), np.ones(len(columns[0]), bool)
        for k, own in self.labels.items():
            is_filled = columns[k].lengths() > 0
            has_label |= is_filled
            fits &= ~is_filled | own.surely_fit(columns[k])
        return has_label & fits

    def surely_data(self, columns: list[Packed]) -> Mask:
        """Mark, of many rows, some for which `is_data` holds."""
        is_sound = self.surely_fit(columns) & (columns[-1].lengths() > 0)
        has_number = np.zeros_like(is_sound)
        for k in _ends(self.width):
            if k not in self.labels:
                codes, forms = columns[k].with_digits_zeroed().numbered()
                is_number = np.array([looks_numeric(form) for form in forms], dtype=bool)
                is_blank = np.array(["0" not in f and is_missing(f) for f in forms], dtype=bool)
                is_sound &= (is_number | is_blank)[codes]
                has_number |= is_number[codes]
        return is_sound & has_number


def _ends(width: int) -> list[int]:
    first = range(min(width, _COLUMNS_AT_EACH_END))
    return [*first, *range(max(len(first), width - _COLUMNS_AT_EACH_END), width)]


def _are_codes(numbers: list[str]) -> bool:
    """Tell whether numbers are genotypes or alleles: zeros and ones, or padded with zeros."""
    if not all(cell.isdecimal() for cell in numbers):
        return False
    return not "".join(numbers).strip("01") or any(len(c) > 1 and c[0] == "0" for c in numbers)
