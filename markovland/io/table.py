"""A table of text, in which each column stores its distinct cells once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints, Mask, Texts, lazy
from markovland._base.errors import MarkovlandError, counted, listed, option, quoted
from markovland._base.memory import require_memory
from markovland.io import limits
from markovland.io.cells import is_missing, name_words, trimmed

Row = tuple[int, list[str]]
"""A line number and its cells."""

_CELLS_PER_BLOCK = 100_000
_SAMPLE = 600


@dataclass(frozen=True, eq=False)
class Column:
    """Row k holds `labels[codes[k]]`. Labels are distinct, in order of first appearance."""

    name: str
    labels: Texts
    codes: Ints
    named: bool = True

    @lazy
    def sample(self) -> list[str]:
        """The cells of rows spread over the table."""
        step = max(1, len(self.codes) // _SAMPLE) | 1
        return self.labels[self.codes[::step]].tolist()

    @lazy
    def words(self) -> set[str]:
        return name_words(self.name) if self.named else set()

    def rows_with(self, label: str) -> Mask:
        """Mark the rows that hold a text."""
        return np.asarray((self.labels == label)[self.codes])

    def keep(self, rows: Mask) -> "Column":
        codes, used = pd.factorize(self.codes[rows])
        return replace(self, labels=self.labels[used], codes=codes.astype(self.codes.dtype))


def make_column(name: str, cells: Sequence[str]) -> Column:
    """Build a column from its cells."""
    codes, labels = pd.factorize(np.array(cells, dtype=object))
    return Column(name, labels, codes)


@dataclass(frozen=True)
class Table:
    """The rows below a header, with what is needed to point at any of them."""

    source: str
    columns: list[Column]
    lines: Ints
    unit: str = "line"
    prefers_decimal_comma: bool = False
    wild_type: Sequence[str] | None = None  # as the file states it
    notes: list[str] = field(default_factory=list)

    def error(self, column: Column, label: int, problem: str) -> MarkovlandError:
        """Return an error that points at the first row with one of a column's labels."""
        return self.error_at(int(np.argmax(column.codes == label)), column, problem)

    def error_at(self, row: int, column: Column, problem: str) -> MarkovlandError:
        """Return an error that points at one cell."""
        place = f"{self.unit} {self.lines[row]}, column {quoted(column.name)}"
        cell = quoted(column.labels[column.codes[row]])
        return MarkovlandError(f"{self.source}, {place}: {cell} {problem}")

    def matches(self, name: str) -> list[Column]:
        """Return the columns that a user's name fits: exactly, or else in any letter case."""
        exact = [column for column in self.columns if column.name == name]
        loose = name.strip().casefold()
        return exact or [column for column in self.columns if column.name.casefold() == loose]

    def find(self, name: str, role: str) -> Column:
        """Return the column with a name, or else with that number, counting from 1."""
        found = self.matches(name)
        if not found and name.isdecimal() and len(name) < 9:
            found = self.columns[int(name) - 1 : int(name)] if int(name) else []
        if len(found) != 1:
            problem = f"{len(found)} columns are" if found else "no column is"
            raise MarkovlandError(
                f"{self.source}: {problem} called {quoted(name)}. The columns are "
                f"{listed(c.name for c in self.columns)}. Give {option(role)} one of these names, "
                "or a column's number."
            )
        return found[0]

    def keep(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        return replace(self, columns=[c.keep(rows) for c in self.columns], lines=self.lines[rows])


def is_comment(cell: str) -> bool:
    """Tell whether a row that begins with this cell is a comment."""
    return cell.startswith("#") and not is_missing(cell)


def gather(shell: Table, names: Sequence[str], rows: Iterator[Row]) -> Table:
    """Fill a table with rows, leaving out empty ones, comments and repeats of the header."""
    width, lines, count = len(names), [], 0
    pieces: list[list[tuple[Ints, Texts]]] = [[] for _ in names]
    for numbers, cells in _blocks(shell, rows, width):
        lines.append(np.array(numbers))
        for piece, column in zip(pieces, cells.reshape(-1, width).T, strict=True):
            codes, labels = pd.factorize(column)
            piece.append((codes.astype(np.min_scalar_type(len(labels))), labels))
        count += len(numbers)
        if len(lines) % 100 == 0:
            _check_growth(shell, count, width)
    if not count:
        raise MarkovlandError(
            f"{shell.source}: there are no rows below the header. Check the file."
        )
    columns = [_merged(name, k, pieces.pop(0)) for k, name in enumerate(names)]
    table = replace(shell, columns=columns, lines=np.concatenate(lines))
    table = table.keep(~_rows_without_data(table, names))
    if not len(table.lines):
        raise MarkovlandError(
            f"{shell.source}: there are no rows below the header. Check the file."
        )
    return table


def _blocks(shell: Table, rows: Iterator[Row], width: int) -> Iterator[tuple[list[int], Texts]]:
    """Yield line numbers and cells in flat lists; a list per row would keep the collector busy."""
    while True:
        numbers: list[int] = []
        cells: list[str] = []
        for number, row in rows:
            if row:
                numbers.append(number)
                cells += row if len(row) == width else _fitted(shell, number, row, width)
                if len(cells) >= _CELLS_PER_BLOCK:
                    break
        if not numbers:
            return
        yield numbers, np.fromiter(cells, dtype=object, count=len(cells))


def _fitted(shell: Table, line: int, cells: list[str], width: int) -> list[str]:
    if any(map(trimmed, cells[width:])) and not is_comment(trimmed(cells[0])):
        raise MarkovlandError(
            f"{shell.source}, {shell.unit} {line}: there are {len(cells)} cells, but the table has "
            f"{counted(width, 'column')}. Remove the extra cells, or quote any that hold the "
            "delimiter, such as numbers with a decimal comma."
        )
    return cells[:width] + [""] * (width - len(cells))


def _check_growth(shell: Table, rows: int, width: int) -> None:
    advice = "Keep fewer rows, or only the genotype and fitness columns."
    if rows > limits.MAX_ROWS:
        raise MarkovlandError(f"{shell.source}: the limit is {limits.MAX_ROWS:,} rows. {advice}")
    require_memory(rows * (100.0 + 2 * width), f"Reading {rows:,} rows of {shell.source}", advice)


def _merged(name: str, position: int, pieces: list[tuple[Ints, Texts]]) -> Column:
    cells = np.array([trimmed(cell) for _, labels in pieces for cell in labels], dtype=object)
    numbers, labels = pd.factorize(cells)
    numbers = numbers.astype(np.min_scalar_type(-len(labels)))
    firsts = np.cumsum([0] + [len(own) for _, own in pieces])
    codes = [numbers[first:][own] for first, (own, _) in zip(firsts, pieces, strict=False)]
    return Column(name or f"column {position + 1}", labels, np.concatenate(codes), bool(name))


def _rows_without_data(table: Table, names: Sequence[str]) -> Mask:
    first, count = table.columns[0], len(table.lines)
    empty, repeats = np.ones(count, dtype=bool), np.ones(count, dtype=bool)
    for name, column in zip(names, table.columns, strict=True):
        if empty.any():
            empty &= column.rows_with("")
        if repeats.any():
            repeats &= column.rows_with(name)
    comments = np.array([cell[:1] == "#" and is_comment(cell) for cell in first.labels])[
        first.codes
    ]
    if skipped := int((comments | (repeats & ~empty)).sum()):
        table.notes.append(f"Skipped {counted(skipped, 'comment or header row')} among the data.")
    return empty | repeats | comments
