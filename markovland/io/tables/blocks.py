"""From a sheet's rows to one table. A sheet may hold several blocks, each under a title."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from markovland._base.errors import MarkovlandError, counted
from markovland.genotypes.notation import is_variant
from markovland.io.tables.cells import looks_numeric
from markovland.io.tables.gather import check_width, gather, gather_packed
from markovland.io.tables.header import (
    Header,
    could_be_header,
    find_header,
    has_number,
    stated_positions,
    stated_wild_type,
    tidied,
)
from markovland.io.tables.packed import Packed
from markovland.io.tables.regular import IrregularError
from markovland.io.tables.stacking import Block, stacked
from markovland.io.tables.table import Row, Table, is_comment
from markovland.io.tables.wide import turned_table

_SAMPLE_ROWS = 300
_SAMPLE_CELLS = 300_000
_ROWS_TO_JUDGE_A_BLOCK = 12
_MOST_UNNAMED_COLUMNS = 10  # beyond the sample's; a sheet pads its rows with many more

AtOnce = Callable[[int, int], list[Packed]]
"""`regular_columns` for one text."""


class _Rows:
    """Rows that can be looked at before they are taken, and put back."""

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows
        self._waiting: deque[Row] = deque()

    def __iter__(self) -> Iterator[Row]:
        while self._waiting:
            yield self._waiting.popleft()
        for row in self._rows:
            yield row
            while self._waiting:
                yield self._waiting.popleft()

    def put_back(self, rows: list[Row]) -> None:
        self._waiting.extendleft(reversed(rows))

    def close(self) -> None:
        """Drop the remaining rows, which were read in another way."""
        self._rows, self._waiting = iter(()), deque()

    def peek(self, count: int) -> list[Row]:
        """Return the next rows, up to `count` that are neither empty nor comments."""
        seen, filled, size = [], 0, 0
        for row in self:
            seen.append(row)
            cells = tidied(row[1])
            filled += bool(cells) and not is_comment(cells[0])
            size += len(cells)
            if filled >= count or (size > _SAMPLE_CELLS and filled > 8):
                break
        self.put_back(seen)
        return seen


def read_table(
    shell: Table, rows: Iterator[Row], *, aligned: bool = False, at_once: AtOnce | None = None
) -> Table:
    """Fill `shell` from all of a sheet's rows; `aligned` says that spaces separate the cells."""
    blocks: list[Block] = []
    sheet, header = _Rows(rows), None
    while top := sheet.peek(_SAMPLE_ROWS):
        check_width(shell.source, max(len(cells) for _, cells in top), of_genotypes=True)
        header = _next_header(top, header, aligned)
        if header is None:
            break
        blocks.append(_read_block(shell, sheet, header, top, aligned, None if blocks else at_once))
    if not blocks:
        raise MarkovlandError(
            f"{shell.source}: no {shell.unit} near the top holds both a genotype and a number. "
            "Check that this is the right table."
        )
    return stacked(blocks)


def _next_header(top: list[Row], before: Header | None, aligned: bool) -> Header | None:
    """Find the header of the first block in `top`. One without its own has the one `before`."""
    rows = [(line, tidied(cells)) for line, cells in top]
    header = find_header(_first_block(rows), aligned=aligned)
    if header is None or header.headings or before is None:
        return header
    return replace(before, first_data_line=header.first_data_line, above=header.above)


def _is_break(cells: list[str]) -> bool:
    """Tell whether a tidied row is empty, a comment, or a single cell as a title is."""
    return sum(map(bool, cells)) < 2 or is_comment(cells[0])


def _is_title(cells: list[str], header: Header) -> bool:
    """Tell whether a tidied row is one word or phrase that can be no genotype."""
    return _is_break(cells) and header.shape.labels_are_foreign(cells)


def _first_block(rows: list[Row]) -> list[Row]:
    """Cut the rows off where a second table opens. A list of settings on top is no table."""
    starts = [
        k
        for k in range(len(rows))
        if not _is_break(rows[k][1]) and (not k or _is_break(rows[k - 1][1]))
    ]
    first: Header | None = None
    for start, end in pairwise([*starts, len(rows)]):
        header = _opening_header(rows[start:end])
        if header is not None and first is not None and _is_block(first, header):
            return rows[:start]
        first = header or first
    return rows


def _opening_header(rows: list[Row]) -> Header | None:
    """Return the header with which some rows open, if data follow it."""
    header = find_header(rows[: _ROWS_TO_JUDGE_A_BLOCK + 1]) if len(rows) > 1 else None
    if header is None or not header.headings:
        return None
    has_data = any(line >= header.first_data_line and has_number(cells) for line, cells in rows)
    return header if has_data else None


def _is_block(first: Header, second: Header) -> bool:
    """Tell whether the first of two tables is like the second, or at least holds genotypes."""
    labels = first.shape.first_cells
    has_genotypes = len(labels) > 1 and (len(set(map(len, labels))) == 1 or is_variant(labels[-1]))
    return has_genotypes or _share_a_name(first, second)


def _share_a_name(first: Header, second: Header) -> bool:
    return bool(set(first.headings) & set(second.headings) - {""})


def _read_block(
    shell: Table,
    sheet: _Rows,
    header: Header,
    top: list[Row],
    aligned: bool,
    at_once: AtOnce | None,
) -> Block:
    """Take the rows of one block off the sheet."""
    above = list(header.above)
    for line, cells in sheet:
        if line >= header.first_data_line:
            row = tidied(cells)
            if row and (is_comment(row[0]) or not _is_title(row, header)):
                sheet.put_back([(line, cells)])
                break
            above += [(line, row)] if row else []  # a title below the header
    headings = header.headings or [""] * header.shape.widest
    if header.label_columns is None and not aligned:
        headings = headings + [""] * _unnamed_columns(header, top)
    check_width(shell.source, len(headings), of_genotypes=header.label_columns is not None)
    rows = _rows_of_block(sheet, header, is_titled=bool(above))
    rows = _unshifted(shell, rows, len(headings)) if aligned else rows
    own = replace(
        shell, wild_type=stated_wild_type(above), positions=stated_positions(above), notes=[]
    )
    groups = header.groups and header.groups + [""] * (len(headings) - len(header.groups))
    table = None
    if (
        at_once
        and not aligned
        and len(headings) == header.shape.width > 1
        and (ahead := sheet.peek(1))
    ):
        with suppress(IrregularError):
            body = at_once(first_line := ahead[0][0], len(headings))
            if _is_one_block(body, header, is_titled=bool(above)):
                table = gather_packed(own, headings, body, groups, first_line)
                sheet.close()
    table = table or gather(own, headings, rows, groups)
    if header.label_columns is not None:
        table = turned_table(table, header.label_columns)
    if not header.headings:
        table.notes.append("There is no header.")
    if header.has_units:
        table.notes.append("Skipped a row of units below the header.")
    if titles := sum(not is_comment(cells[0]) for _, cells in above):
        table.notes.append(f"Skipped {counted(titles, shell.unit)} above the table.")
    return Block(table, [" ".join(filter(None, cells)).lstrip("# ") for _, cells in above])


def _unnamed_columns(header: Header, top: list[Row]) -> int:
    """Count the empty cells at the end of the header, under which there may be data."""
    own = next((cells for _, cells in top if tidied(cells) == header.headings), [])
    widest = max(len(tidied(cells)) for _, cells in top) + _MOST_UNNAMED_COLUMNS
    return max(min(len(own), widest) - len(header.headings), 0) if header.headings else 0


def _rows_of_block(sheet: _Rows, header: Header, *, is_titled: bool) -> Iterator[Row]:
    """Yield rows until the sheet ends, or another block opens after a break."""
    held: list[Row] = []  # a break, until the next row shows whether it is a title
    last = header.shape.width - 1
    last_heading = header.headings[-1] if header.headings else None
    for row in sheet:
        cells = row[1]
        # Most rows are full and follow another; this much must be quick.
        is_full = len(cells) > last and cells[last] and cells[0] and cells[0][0] != "#"
        if is_full and not held and cells[last] != last_heading:
            yield row
            continue
        if _is_break(cells := tidied(cells)):
            held.append(row)
            continue
        titles = _titles(held, header, is_titled)
        if not header.shape.is_data(cells) or titles:
            sheet.put_back([row])
            if _opens_block(sheet, header, cells, held, titles, is_titled):
                sheet.put_back(titles)
                yield from (own for own in held if own not in titles)
                return
            next(iter(sheet))
        yield from held
        yield row
        held = []
    yield from held


def _is_one_block(body: list[Packed], header: Header, *, is_titled: bool) -> bool:
    """Tell whether `_rows_of_block` would yield every row of a regular body.

    Only a repeat of the header can stop it, or a break and the row after it.
    """
    count, shape = len(body[0]), header.shape
    if header.headings and body[-1].holds(header.headings[-1]):
        return False
    is_break = np.array([column.characters[:, 0] > 0 for column in body]).sum(axis=0) < 2
    if not len(breaks := np.flatnonzero(is_break)):
        return True
    if header.label_columns is not None:
        return False
    followers = np.flatnonzero(is_break[:-1] & ~is_break[1:]) + 1
    is_doubtful = np.zeros(count, dtype=bool)
    is_doubtful[breaks] = ~shape.surely_fit([column.take(breaks) for column in body])
    is_doubtful[followers] = ~shape.surely_data([column.take(followers) for column in body])
    firsts = np.flatnonzero(is_break & np.append(True, ~is_break[:-1]))
    runs = np.searchsorted(firsts, np.flatnonzero(is_doubtful), side="right") - 1
    for run in np.unique(runs).tolist():
        first, last = firsts[run], followers[run] if run < len(followers) else count - 1
        sheet = _Rows((row, [column[row] for column in body]) for row in range(first, count))
        if all(row < last for row, _ in _rows_of_block(sheet, header, is_titled=is_titled)):
            return False
    return True


def _titles(held: list[Row], header: Header, is_titled: bool) -> list[Row]:
    """Return the rows of a break that are no genotypes without a value."""
    titles, after_empty_row = [], False
    for row in held:
        if not (cells := tidied(row[1])):
            after_empty_row = True
        elif is_comment(cells[0]) or not header.shape.may_be_data(cells):
            titles.append(row)
        elif is_titled and after_empty_row and row is held[-1]:
            titles.append(row)  # a drug's code may look like a peptide
    return titles


def _opens_block(
    sheet: _Rows,
    header: Header,
    cells: list[str],
    held: list[Row],
    titles: list[Row],
    is_titled: bool,
) -> bool:
    """Tell whether the sheet's next row, which holds `cells`, is the first of another block."""
    if len(cells) > 1 and cells[1:] == header.headings[1:] and not header.shape.is_data(cells):
        return bool(titles) or cells[0] != header.headings[0]
    if not held:
        return False
    if header.label_columns is not None and cells[1:] == header.headings[1:]:
        return True
    shape = header.shape
    if shape.may_be_data(cells) and not could_be_header(cells, shape):
        # One header may serve all the blocks, if the first has a title as this one has.
        names = [tidied(own) for _, own in titles if not is_comment(tidied(own)[0])]
        if is_titled and any(_is_title(name, header) for name in names):
            return True
        if shape.is_data(cells):
            return False
    rows = [(line, tidied(own)) for line, own in sheet.peek(_ROWS_TO_JUDGE_A_BLOCK)]
    other = _opening_header(_first_block(rows))
    if other is None or len([row for row in other.above if not _is_break(row[1])]) > 1:
        return False
    in_words = not any(map(looks_numeric, other.headings))
    return bool(titles) or in_words or _share_a_name(header, other)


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
