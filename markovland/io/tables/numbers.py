"""Reading a column of numbers, in whichever convention it was saved."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from markovland._base.arrays import Floats, Mask, Texts
from markovland._base.errors import counted, listed, option, warn
from markovland.io.tables.cells import MINUS_SIGNS, is_missing, unguarded
from markovland.io.tables.table import Column, Table

_SHORT_WORD = re.compile(r"[^\W\d_][^\W\d_]{0,9}\.?|[^\W\d_][./][^\W\d_]\.?")
_PLAIN_CHARACTERS = b"0123456789.+-eE"
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}(?:[ '’\u00a0\u2009\u202f]\d{3})+(?:[.,]\d*)?")


def _pattern(decimal: str, grouped: bool) -> re.Pattern[str]:
    group = re.escape("," if decimal == "." else ".")
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)" if grouped else r"\d+"
    point = re.escape(decimal)
    return re.compile(rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Numbers:
    """A column's labels as numbers, NaN where missing, and what is wrong with any of them."""

    table: Table
    column: Column
    values: Floats
    problems: dict[int, str]
    words: list[int]  # labels taken for missing because they recur

    def take(self, rows: Mask, notes: list[str]) -> Floats:
        """Return the values of some rows, or raise at the first that has a problem."""
        codes = self.column.codes
        if self.problems and (bad := rows & np.isin(codes, list(self.problems))).any():
            row = int(np.argmax(bad))
            raise self.table.error_at(row, self.column, self.problems[int(codes[row])])
        if self.words and (count := int((rows & np.isin(codes, self.words)).sum())):
            note = f"Read {listed(self.column.labels[self.words])} as missing"
            notes.append(f"{note}, in {counted(count, 'row')}.")
            warn(
                f"{self.table.source}: column {self.column.name!r} holds "
                f"{listed(self.column.labels[self.words])} in {counted(count, 'row')}, read as "
                "missing. If that stands for a value, write the number."
            )
        return self.values[codes[rows]]


def read_numbers(table: Table, column: Column, decimal: str | None) -> Numbers:
    """Parse every label of a column."""
    labels, prefers_comma = column.labels, table.prefers_decimal_comma
    if decimal != "," and (plain := _plain_numbers(labels[:])) is not None:
        return Numbers(table, column, plain, {}, [])
    values, cells = np.full(len(labels), np.nan), list(map(_tidied, labels))
    mark, grouped = (decimal, True) if decimal else _convention(cells, prefers_comma)
    number = _pattern(mark or ".", grouped)
    problems, words = {}, []
    for k, cell in enumerate(cells):
        if number.fullmatch(cell):
            plain_cell = (
                cell.replace(".", "").replace(",", ".") if mark == "," else cell.replace(",", "")
            )
            values[k] = float(plain_cell)
        elif not is_missing(cell):
            problems[k] = _problem(cell, mark)
    times: Counter[str] = Counter()
    if problems:
        repeats = np.bincount(column.codes, minlength=len(labels))
        for k in problems:
            times[cells[k].lower()] += repeats[k]
    for k in list(problems):
        word = cells[k].lower()
        if times[word] > 1 and _SHORT_WORD.fullmatch(word) and not word.startswith("inf"):
            words.append(k)
            del problems[k]
    problems |= {int(k): _problem("inf", mark) for k in np.flatnonzero(np.isinf(values))}
    return Numbers(table, column, values, problems, words)


def _plain_numbers(labels: Texts) -> Floats | None:
    """Convert at once a column in which every cell is a finite number with a decimal point."""
    if "".join(labels).encode(errors="replace").translate(None, _PLAIN_CHARACTERS):
        return None
    try:
        values = np.where(labels == "", "nan", labels).astype(np.float64)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _tidied(cell: str) -> str:
    cell = unguarded(cell)
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    cell = cell.translate(MINUS_SIGNS)
    return re.sub(r"[^-+\d.,]", "", cell) if _GROUPED_BY_SPACES.fullmatch(cell) else cell


def _convention(cells: Collection[str], prefers_comma: bool) -> tuple[str | None, bool]:
    """Return the decimal mark, None if undecidable, and whether thousands are surely grouped."""
    with_comma = [cell for cell in cells if "," in cell and cell[-1].isdigit()]
    with_point = [cell for cell in cells if "." in cell and cell[-1].isdigit()]
    if not with_comma:
        return ".", False
    for mark in ".,":
        grouped, simple = _pattern(mark, True), _pattern("," if mark == "." else ".", False)
        marked = with_comma if mark == "." else with_point
        proves = any(not simple.fullmatch(cell) for cell in marked)
        if proves and all(map(grouped.fullmatch, with_comma + with_point)):
            return mark, True
    if not prefers_comma and all(map(_pattern(".", True).fullmatch, with_comma)):
        return None, False  # like 1,234
    return ("," if len(with_comma) >= len(with_point) else "."), False


def _problem(cell: str, mark: str | None) -> str:
    if re.fullmatch(r"[-+]?(inf|infinity|∞)", cell.lower()):
        return "is infinite. Give a finite number, or leave the cell empty."
    if mark is None and _pattern(".", True).fullmatch(cell):
        return (
            f"may have a decimal comma or a thousands separator. Pass {option('decimal', ',')} "
            f"or {option('decimal', '.')} to say which mark is the decimal one."
        )
    if any(_pattern(other, False).fullmatch(cell) for other in ".,"):
        return f"does not use the decimal mark {mark or '.'!r} of its column. Use one throughout."
    return "is not a number. Correct it, or leave the cell empty if there is no value."
