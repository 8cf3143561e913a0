"""Finding the header among titles and comments."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

from markovland._base.errors import MarkovlandError, counted
from markovland.io.cells import (
    FITNESS_WORDS,
    GENOTYPE_WORDS,
    is_missing,
    looks_numeric,
    name_words,
    trimmed,
)
from markovland.io.mutations import is_variant, is_wild_type
from markovland.io.table import Row, Table, gather, is_comment
from markovland.io.wide import label_columns, turned_table

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 300_000


def read_table(shell: Table, rows: Iterator[Row], *, aligned: bool = False) -> Table:
    """Fill `shell` from all of a file's rows; `aligned` says that spaces separate the cells."""
    head, comments = _read_head(rows)
    numeric = [cells for _, cells in head if len(cells) > 1 and any(map(looks_numeric, cells))]
    if not numeric:
        raise MarkovlandError(
            f"{shell.source}: no {shell.unit} near the top holds both a genotype and a number. "
            "Check that this is the right table."
        )
    for k, (_, cells) in enumerate(head[:20]):
        if (labels := label_columns(cells, [row for _, row in head[k + 1 :]])) is not None:
            return turned_table(shell, cells, labels, chain(head[k + 1 :], rows))
        if len(cells) >= max(map(len, numeric)):
            break  # the table has begun, and a row of its data is no list of genotypes

    body = _Body(numeric[len(numeric) // 3 :])
    header = _header_position(head, body)
    if header is None:
        first = next((k for k, (_, cells) in enumerate(head) if body.may_begin_with(cells)), 0)
        above, names = head[:first], _commented_header(comments, head[first][0], body)
        if not names:
            shell.notes.append("There is no header.")
    else:
        above, first = head[:header], header + 1
        names = _fitted_header(head[header][1], body, aligned)
        if first < len(head) and body.gives_units(head[first][1]):
            first += 1
            shell.notes.append("Skipped a row of units below the header.")
    if above:
        shell.notes.append(f"Skipped {counted(len(above), shell.unit)} above the table.")
    names = names or [""] * body.widest
    data: Iterator[Row] = chain(head[first:], rows)
    if aligned:
        data = _unshifted(shell, data, len(names))
    return gather(
        replace(shell, wild_type=_stated_wild_type(sorted(above + comments))), names, data
    )


def _read_head(rows: Iterator[Row]) -> tuple[list[Row], list[Row]]:
    """Take the first rows that hold anything, with the comments among them apart."""
    head: list[Row] = []
    comments: list[Row] = []
    size = 0
    for line, raw in rows:
        cells = [trimmed(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            (comments if is_comment(cells[0]) else head).append((line, cells))
            size += len(cells)
        if len(head) >= _SAMPLE_ROWS or (size > _SAMPLE_CELLS and len(head) > 8):
            break
    return head, comments


class _Body:
    """What the data rows look like, judged from rows well below the top."""

    def __init__(self, rows: list[list[str]]) -> None:
        widths = Counter(map(len, rows))
        self.width = max(widths, key=lambda width: (widths[width], width))
        self.widest = max(
            width for width in widths if widths[width] >= len(rows) / 4 or width == self.width
        )
        self._numeric: dict[int, Counter[str]] = {}
        self._text: dict[int, list[str]] = {}
        for k in range(self.width):
            cells = [row[k] for row in rows if k < len(row) and row[k]]
            numbers = sum(map(looks_numeric, cells))
            if numbers and 2 * numbers >= sum(not is_missing(cell) for cell in cells):
                self._numeric[k] = Counter(cells)
            elif cells:
                self._text[k] = cells
        firsts = [row[0] for row in rows]
        steps = pairwise(firsts)
        self.has_row_numbers = all(_counts_up(before, after) for before, after in steps)

    def _stray_words(self, cells: list[str]) -> int:
        return sum(
            not (is_missing(cells[k]) or looks_numeric(cells[k]) or cells[k] in seen)
            for k, seen in self._numeric.items()
            if k < len(cells)
        )

    def _text_fits(self, cells: list[str]) -> bool:
        def fits(cell: str, others: list[str]) -> bool:
            if is_variant(cell) or is_wild_type(cell):
                return True
            return len(cell) in map(len, others) and set(cell) <= set("".join(others))

        return all(fits(cells[k], others) for k, others in self._text.items() if k < len(cells))

    def may_begin_with(self, cells: list[str]) -> bool:
        """Tell whether a row is data, sound or damaged, rather than a title."""
        if self._text and len(cells) == 1:
            return self._text_fits(cells) and 0 in self._text
        if len(cells) == 1:
            return looks_numeric(cells[0]) and len(cells[0]) in map(len, self._numeric.get(0, ()))
        numbers = any(looks_numeric(cells[k]) for k in self._numeric if k < len(cells))
        return numbers or not self._numeric or (bool(self._text) and self._text_fits(cells))

    def gives_units(self, cells: list[str]) -> bool:
        """Tell whether a row holds only dashes and words in brackets, and is no genotype."""
        blank = all(cell[:1] in "([" or is_missing(cell) for cell in cells)
        return blank and not (self._text and self._text_fits(cells) and cells[0])

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is a sound row of data."""
        fits = self.width <= len(cells) <= self.widest and any(map(looks_numeric, cells))
        return (
            fits
            and not self._stray_words(cells)
            and not self.names_columns(cells)
            and self._text_fits(cells)
        )

    def names_columns(self, cells: list[str]) -> bool:
        """Tell whether a row holds a word like 'genotype' or 'fitness' that is no cell of data."""
        has_number = any(map(looks_numeric, cells))
        return any(
            name_words(cell) & (GENOTYPE_WORDS | FITNESS_WORDS)
            and not (has_number and (cell.isupper() or self._is_wordy(k)))
            for k, cell in enumerate(cells)
        )

    def _is_wordy(self, k: int) -> bool:
        others = self._text.get(k, [])
        return any(name_words(other) & (GENOTYPE_WORDS | FITNESS_WORDS) for other in others)

    def is_header(self, cells: list[str]) -> bool:
        """Tell whether a row could name the columns."""
        if len(cells) < max(2, self.width - 1):
            return False
        if self.names_columns(cells):
            return True
        numbers = any(looks_numeric(cells[k]) for k in self._numeric if k < len(cells))
        like_data = bool(self._text) and self._text_fits(cells)
        return bool(self._stray_words(cells)) and not numbers and not like_data


def _counts_up(before: str, after: str) -> bool:
    return bool(re.fullmatch(r"(0|[1-9][0-9]{0,11})", before)) and str(int(before) + 1) == after


def _header_position(head: list[Row], body: _Body) -> int | None:
    """Return the last row that could be a header and has no run of data above it."""
    header, data_rows = None, 0
    for k, (_, cells) in enumerate(head):
        if body.is_data(cells):
            data_rows += 1
            if header is not None or data_rows > 1:
                break
        elif body.is_header(cells) and (not data_rows or body.names_columns(cells)):
            settled = header is not None and body.names_columns(head[header][1])
            # Below a header in plain words, only another such row can take its place.
            if not settled or len(head[header or 0][1]) != body.width or body.names_columns(cells):
                header, data_rows = k, 0
    return header


def _fitted_header(names: list[str], body: _Body, aligned: bool) -> list[str]:
    names = list(names)
    if aligned and len(names) > body.width:  # a last name with spaces in it
        return [*names[: body.width - 1], " ".join(names[body.width - 1 :])]
    if len(names) == body.width - 1 and body.has_row_numbers:  # as R writes its tables
        return ["", *names]
    return names


def _commented_header(comments: list[Row], first_line: int, body: _Body) -> list[str]:
    """Return the names in a comment just above the data, as NumPy writes them."""
    for line, cells in comments:
        names = [trimmed(cells[0].lstrip("#")), *cells[1:]]
        names = names[1:] if len(names) > body.width and not names[0] else names
        if line == first_line - 1 and len(names) == body.width and body.is_header(names):
            return names
    return []


def _unshifted(shell: Table, rows: Iterator[Row], width: int) -> Iterator[Row]:
    """Refuse a short row of space-aligned text, unless only its last cell can be the empty one."""
    for line, cells in rows:
        short = 1 < len(cells) < width and not is_comment(cells[0])
        if short and (len(cells) < width - 1 or any(len(cell) > 1 for cell in cells[1:])):
            raise MarkovlandError(
                f"{shell.source}, line {line}: there are {len(cells)} cells for {width} "
                "columns, and spaces do not show which are empty. Write NA in those."
            )
        yield line, cells


def _stated_wild_type(above: list[Row]) -> str | None:
    """Return the sequence that follows the words 'WT' or 'wild type' above the table."""
    text = " ".join(" ".join(cells) for _, cells in above[:50])
    found = re.search(r"(?i:\b(?:wt|wild.?type))[\s:=]+([A-Z0-9*+-]+)(?!\S)", text)
    return found[1] if found else None
