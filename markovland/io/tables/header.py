"""Finding a table's header among the titles and comments at its top."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from markovland.io.tables.cells import (
    GENOTYPE_WORDS,
    is_missing,
    looks_numeric,
    name_words,
    trimmed,
)
from markovland.io.tables.shape import DataShape
from markovland.io.tables.table import Row, is_comment
from markovland.io.tables.wide import label_column_count

_MOST_ROWS_ABOVE_GENOTYPES = 20
_MOST_UPPER_ROWS = 3


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and where its data begin."""

    headings: list[str]  # empty if there is no header
    shape: DataShape
    first_data_line: int
    above: list[Row]  # titles and comments
    groups: list[str] = field(default_factory=list)  # per column, from upper rows of the header
    label_columns: int | None = None  # if the header lists genotypes: the columns before them
    has_units: bool = False


def tidied(cells: list[str]) -> list[str]:
    """Trim a row's cells, and drop the empty ones at its end."""
    cells = [trimmed(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def has_number(cells: list[str]) -> bool:
    """Tell whether a row has a number and something else, as every row of data does."""
    return len(cells) > 1 and any(map(looks_numeric, cells)) and not is_comment(cells[0])


def find_header(top: list[Row], *, aligned: bool = False) -> Header | None:
    """Find the header in a table's first rows, tidied. Return None if they hold no data.

    `aligned` says that spaces separate the cells.
    """
    top = [row for row in top if row[1]]
    rows = [row for row in top if not is_comment(row[1][0])]
    numeric = [cells for _, cells in rows if has_number(cells)]
    if not numeric:
        return None

    def above(position: int) -> list[Row]:
        return [row for row in top if row[0] < rows[position][0]]

    widest = max(map(len, numeric))
    for k, (line, cells) in enumerate(rows[:_MOST_ROWS_ABOVE_GENOTYPES]):
        below = [row for _, row in rows[k + 1 :]]
        if (labels := label_column_count(cells, below)) is not None:
            shape = DataShape([row for row in below if has_number(row)] or numeric)
            return Header(cells, shape, line + 1, above(k), label_columns=labels)
        if len(cells) >= widest:
            break  # the table has begun, and a row of its data is no list of genotypes

    shape = DataShape(numeric)
    position = _header_position([cells for _, cells in rows], shape)
    if position is None:
        first = next((k for k, (_, cells) in enumerate(rows) if shape.may_be_data(cells)), 0)
        line = rows[first][0]
        return Header(_commented_header(above(first), line, shape), shape, line, above(first))
    headings = _fitted(rows[position][1], shape, aligned)
    upper = _upper_rows([cells for _, cells in rows[:position]], headings)
    has_units = position + 1 < len(rows) and _gives_units(rows[position + 1][1], shape)
    line = rows[position + has_units][0] + 1
    groups = _groups(upper, len(headings))
    return Header(headings, shape, line, above(position - len(upper)), groups, None, has_units)


def could_be_header(cells: list[str], shape: DataShape) -> bool:
    """Tell whether a row as wide as the data names a role, or has words where the data do not."""
    if len(cells) < max(2, shape.width - 1):
        return False
    if shape.names_a_role(cells):
        return True
    words = 0 if shape.labels_fit(cells) else shape.words_for_numbers(cells)
    if shape.has_values(cells):  # columns may be named by numbers, such as doses
        return words > 1 or shape.labels_are_foreign(cells)
    return words > 0


def _header_position(rows: list[list[str]], shape: DataShape) -> int | None:
    """Return the last row above the data that could be a header."""
    header, data_rows = None, 0
    for k, cells in enumerate(rows):
        if could_be_header(cells, shape):
            if header is None:
                takes_over = not data_rows or shape.names_a_role(cells)
            else:
                takes_over = _outranks(cells, rows[header], shape)
            if takes_over:
                header, data_rows = k, 0
        elif shape.is_data(cells):
            data_rows += 1
            if header is not None or data_rows > 1:
                break
        elif header is not None and _is_data_below(cells, rows[header], shape):
            break
    return header


def _is_data_below(cells: list[str], header: list[str], shape: DataShape) -> bool:
    """Tell whether values follow a header in words, if with labels that the lower rows lack."""
    are_full = len(cells) == len(header) == shape.width
    return are_full and shape.has_values(cells) and not shape.has_values(header)


def _outranks(cells: list[str], earlier: list[str], shape: DataShape) -> bool:
    """Tell whether a row is a better header than one above it, and not a damaged row of data."""
    if shape.names_a_role(cells) or len(earlier) < shape.width - 1:
        return True
    if _gives_units(cells, shape):
        return False
    if shape.has_values(cells):
        is_fuller = shape.labels_are_foreign(cells) and not earlier[0]
        return is_fuller or shape.has_values(earlier) or len(earlier) > shape.widest + 1
    return len(earlier) != shape.width or not shape.names_a_role(earlier)


def _gives_units(cells: list[str], shape: DataShape) -> bool:
    """Tell whether a row holds only dashes and words in brackets, and is no genotype."""
    blank = all(cell[:1] in "([" or is_missing(cell) for cell in cells)
    return blank and not shape.labels_fit(cells)


def _fitted(headings: list[str], shape: DataShape, aligned: bool) -> list[str]:
    """Line a header up with data that have more or fewer columns."""
    if aligned and len(headings) > shape.widest:  # a last name with spaces in it
        return [*headings[: shape.widest - 1], " ".join(headings[shape.widest - 1 :])]
    if len(headings) == shape.width - 1:
        if all(_counts_up(*pair) for pair in pairwise(shape.first_cells)):
            return ["", *headings]  # as R writes its row names
        # Row names are distinct, and none stand under a heading such as 'genotype'.
        distinct = len(set(shape.first_cells)) == len(shape.first_cells)
        starts_at_left = not distinct or name_words(headings[0]) & GENOTYPE_WORDS
        if starts_at_left and not shape.ends_in_digits:  # those may follow a decimal comma
            return [*headings, ""]
    return headings


def _counts_up(before: str, after: str) -> bool:
    return bool(re.fullmatch(r"(0|[1-9][0-9]{0,11})", before)) and str(int(before) + 1) == after


def _upper_rows(rows: list[list[str]], headings: list[str]) -> list[list[str]]:
    """Return the rows just above a header that sort its columns into groups.

    They repeat a name over several columns, or stand over headings that repeat.
    """
    named = [heading for heading in headings if heading]
    upper: list[list[str]] = []
    for cells in reversed(rows[-_MOST_UPPER_ROWS:]):
        names = [cell for cell in cells[1:] if cell]
        repeats = len(cells) == len(headings) and len(set(names)) < len(names)
        tells_apart = len(set(named)) < len(named) and len(names) > 1
        if len(cells) > len(headings) or not (repeats or tells_apart):
            break
        upper.insert(0, cells)
    return upper


def _groups(upper: list[list[str]], width: int) -> list[str]:
    """Join the upper rows by column. A merged cell is saved in its first column alone."""
    groups = [""] * width
    for cells in upper:
        current = ""
        for k in range(1, width):
            current = (cells[k] if k < len(cells) else "") or current
            groups[k] = f"{groups[k]} {current}".strip()
    return groups


def _commented_header(above: list[Row], first_line: int, shape: DataShape) -> list[str]:
    """Return the names in a comment just above the data, as NumPy writes them."""
    if not above or above[-1][0] != first_line - 1 or not is_comment(above[-1][1][0]):
        return []
    cells = above[-1][1]
    names = [trimmed(cells[0].lstrip("#")), *cells[1:]]
    names = names[1:] if len(names) > shape.width and not names[0] else names
    return names if len(names) == shape.width and could_be_header(names, shape) else []


def stated_wild_type(above: list[Row]) -> str | None:
    """Return the sequence that follows the words 'WT' or 'wild type' above the table."""
    text = " ".join(" ".join(cells) for _, cells in above[:50])
    found = re.search(r"(?i:\b(?:wt|wild.?type))[\s:=]+([A-Z0-9*+-]+)(?!\S)", text)
    return found[1] if found else None


def stated_positions(above: list[Row]) -> tuple[str, ...]:
    """Return the numbers after the word 'positions' above the table, as in '39-41 and 54'."""
    text = " ".join(" ".join(cells) for _, cells in above[:50])
    found = re.search(r"(?i)\bpositions[\s:=]+(\d(?:[-–\d\s,;]|and)*)", text)
    spans = re.findall(r"(\d+)(?:[-–](\d+))?", found[1]) if found else []
    if any(len(end) > 5 for span in spans for end in span):
        return ()
    return tuple(str(k) for a, b in spans for k in range(int(a), int(b or a) + 1))
