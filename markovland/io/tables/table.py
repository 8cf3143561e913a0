"""A table of text, in which each column stores its distinct cells once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints, Mask, Texts, lazy, number_keys
from markovland._base.errors import MarkovlandError, listed, option, quoted, warn
from markovland.io.tables.cells import is_missing, loosely
from markovland.io.tables.packed import Packed

Row = tuple[int, list[str]]
"""A line number and its cells."""

_SAMPLE = 600
_MANY_CELLS = 200_000  # from which comparing their hashes is quicker than pandas
_FEW_CELLS = 64  # up to which a dict is quicker than pandas


@dataclass(frozen=True, eq=False)
class Column:
    """Row k holds `labels[codes[k]]`. Labels are distinct, in order of first appearance."""

    name: str  # unique in its table
    labels: Texts | Packed
    codes: Ints
    heading: str = ""  # the header's own cell, which may be empty or repeated
    group: str = ""  # what further rows of the header say above that cell
    role: str = ""  # where the table's layout settles it: "condition", "replicate" or "row label"

    @lazy
    def sample(self) -> list[str]:
        """The cells of rows spread over the table."""
        step = max(1, len(self.codes) // _SAMPLE) | 1
        return self.labels[self.codes[::step]].tolist()

    def cells(self) -> Texts:
        """Return the cell of every row."""
        return self.labels[self.codes]

    def rows_with(self, label: str) -> Mask:
        """Mark the rows that hold a text."""
        return np.asarray((self.labels[:] == label)[self.codes])

    def rows_without_value(self) -> Mask:
        """Mark the rows that hold one of the spellings of no value."""
        labels, missing = self.labels, np.zeros(len(self.labels), dtype=bool)
        asked = np.arange(len(labels))
        if isinstance(labels, Packed):  # none of those spellings ends in a digit
            last = labels.characters[asked, labels.lengths() - 1]
            asked = asked[(last < ord("0")) | (last > ord("9"))]
        missing[asked] = [is_missing(label) for label in labels[asked]]
        return missing[self.codes]

    def keep(self, rows: Mask) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        return replace(self, labels=self.labels.take(used), codes=codes.astype(self.codes.dtype))


def numbered(cells: Sequence[str] | Texts) -> tuple[Ints, Texts]:
    """Return each cell's number among the distinct cells, and those."""
    if len(cells) > _MANY_CELLS:
        codes, is_first = number_keys(np.fromiter(map(hash, cells), np.int64, len(cells)))
        if is_first.all():
            return codes, np.asarray(cells, dtype=object)
    if len(cells) > _FEW_CELLS:
        codes, labels = pd.factorize(np.asarray(cells, dtype=object))
        return codes.astype(np.min_scalar_type(-len(labels))), labels
    numbers: dict[str, int] = {}
    few = [numbers.setdefault(cell, len(numbers)) for cell in cells]
    return np.array(few, dtype=np.int8), np.array(list(numbers), dtype=object)


def make_column(name: str, cells: Sequence[str] | Texts, role: str = "") -> Column:
    """Build a column from its cells."""
    codes, labels = numbered(cells)
    return Column(name, labels, codes, name, role=role)


@dataclass(frozen=True)
class Table:
    """The rows below a header, with what is needed to point at any of them."""

    source: str
    columns: list[Column]
    lines: Ints
    unit: str = "line"
    prefers_decimal_comma: bool = False
    wild_type: Sequence[str] | None = None  # as the file gives it outside the columns
    wild_type_is_stated: bool = True  # and is not just the file's first allele of each site
    positions: tuple[str, ...] = ()  # of the sites in a protein, as the file gives them there too
    stored_roles: Mapping[str, str] | None = None  # of the file's columns, if these are others
    notes: list[str] = field(default_factory=list)

    def error(self, column: Column, label: int, problem: str) -> MarkovlandError:
        """Return an error that points at the first row with one of a column's labels."""
        return self.error_at(int(np.argmax(column.codes == label)), column, problem)

    def error_at(self, row: int, column: Column, problem: str) -> MarkovlandError:
        """Return an error that points at one cell."""
        place = f"{self.unit} {self.lines[row]}, column {column.name!r}"
        cell = quoted(column.labels[column.codes[row]])
        return MarkovlandError(f"{self.source}, {place}: {cell} {problem}")

    @lazy
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @lazy
    def _by_loose_name(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            for name in {loosely(column.name), loosely(column.heading)} - {""}:
                found.setdefault(name, []).append(column)
        return found

    @lazy
    def _repeated_headings(self) -> set[str]:
        return {c.heading for c in self.columns if c.heading != c.name and not c.group}

    def matches(self, name: str) -> list[Column]:
        """Return the columns that a user's name fits: exactly, or else loosely."""
        if name in self.by_name:
            return [self.by_name[name]]
        return self._by_loose_name.get(loosely(name), [])

    def find(self, name: str, keyword: str) -> Column:
        """Return the column with a name, or else with that number, counting from 1."""
        found = self.matches(name)
        if not found and name.isdecimal() and len(name) < 9:
            found = self.columns[int(name) - 1 : int(name)] if int(name) else []
        if len(found) != 1:
            problem = f"{len(found)} columns are" if found else "no column is"
            raise MarkovlandError(
                f"{self.source}: {problem} called {quoted(name)}. Give {option(keyword)} one of "
                f"{listed(c.name for c in found or self.columns)}, or a column's number."
            )
        if name in self._repeated_headings:
            others = [c.name for c in self.columns if c.heading == name != c.name]
            warn(
                f"{self.source}: several columns are called {name!r}, and the first was taken. "
                f"For another, give {option(keyword)} {listed(others)}."
            )
        return found[0]

    def keep(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        return replace(self, columns=[c.keep(rows) for c in self.columns], lines=self.lines[rows])


def is_comment(cell: str) -> bool:
    """Tell whether a row that begins with this cell is a comment."""
    return cell.startswith("#") and not is_missing(cell)
