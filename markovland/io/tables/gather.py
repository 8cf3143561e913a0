"""Collecting rows of cells into the columns of a table."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from markovland._base.arrays import Ints, Mask, Texts
from markovland._base.errors import MarkovlandError, counted
from markovland._base.memory import require_memory
from markovland.io import limits
from markovland.io.tables.cells import trimmed
from markovland.io.tables.packed import Packed
from markovland.io.tables.table import Column, Row, Table, is_comment, numbered

_CELLS_PER_BATCH = 100_000
_FEWEST_ROWS_PER_BATCH = 64  # each batch costs a call per column
_FEWEST_PACKED_LABELS = 1000
_MOST_FOOTER_ROWS = 20
_SUMMARY_WORDS = frozenset(
    {"Total", "total", "TOTAL", "Totals", "Sum", "Mean", "Average", "average", "Median"}
)


def gather(
    shell: Table, headings: Sequence[str], rows: Iterator[Row], groups: Sequence[str] = ()
) -> Table:
    """Fill a table with its rows of data. `groups` holds what stands above each heading."""
    width, lines, count = len(headings), [], 0
    pieces: list[list[tuple[Ints, Texts]]] = [[] for _ in headings]
    for numbers, cells in _batches(shell, rows, width):
        lines.append(np.array(numbers))
        for piece, column in zip(pieces, cells.reshape(-1, width).T, strict=True):
            # Numbering each batch saves memory only in a column whose cells repeat.
            is_varied = (
                len(piece) > 0 and len(piece[0][1]) == len(piece[0][0]) > _FEWEST_ROWS_PER_BATCH
            )
            piece.append(
                (np.arange(len(column), dtype=np.int32), column.copy())
                if is_varied
                else numbered(column)
            )
        count += len(numbers)
        if len(lines) % 100 == 0:
            check_height(shell.source, count, width)
    if count:
        pieces.reverse()  # each column's pieces are freed as it is merged
        columns = _named([_merged(pieces.pop()) for _ in headings], headings, groups)
        table = replace(shell, columns=columns, lines=np.concatenate(lines))
        if (has_data := ~_rows_without_data(table)).any():
            return _without_footer(table.keep(has_data))
    raise MarkovlandError(f"{shell.source}: there are no rows below the header. Check the file.")


def gather_packed(
    shell: Table,
    headings: Sequence[str],
    cells: list[Packed],
    groups: Sequence[str],
    first_line: int,
) -> Table:
    """Do the same from the columns of consecutive lines, which are trimmed and all hold data."""
    lines = np.arange(first_line, first_line + len(cells[0]), dtype=np.int32)
    contents = [
        (labels if len(labels) >= _FEWEST_PACKED_LABELS else labels[:], codes)
        for codes, labels in (column.numbered() for column in cells)
    ]
    return _without_footer(replace(shell, columns=_named(contents, headings, groups), lines=lines))


def _named(
    contents: Sequence[tuple[Texts | Packed, Ints]], headings: Sequence[str], groups: Sequence[str]
) -> list[Column]:
    """Make columns of labels and codes, but for the empty and nameless ones at the right."""
    groups = groups or [""] * len(headings)
    names = unique_names(headings, groups)
    columns = [
        Column(name, *own, heading, group)
        for name, own, heading, group in zip(names, contents, headings, groups, strict=True)
    ]
    while len(columns) > 1 and not columns[-1].heading and not any(columns[-1].labels):
        columns.pop()
    return columns


def unique_names(headings: Sequence[str], groups: Sequence[str]) -> list[str]:
    """Name each column by its heading. A repeated one gains its group, or else its number."""
    times, names = Counter(headings), {}
    for number, (heading, group) in enumerate(zip(headings, groups, strict=True), 1):
        name = f"{group} {heading}".strip() if times[heading] > 1 else heading
        name = name or f"column {number}"
        while name in names:
            name = f"{name} (column {number})"
        names[name] = number
    return list(names)


def check_width(source: str, width: int, *, of_genotypes: bool = False) -> None:
    """Refuse a table with too many columns."""
    limit = limits.MAX_GENOTYPE_COLUMNS if of_genotypes else limits.MAX_COLUMNS
    if width > limit:
        raise MarkovlandError(
            f"{source}: there are {width:,} columns, past the limit of {limit:,}. "
            "Give each genotype a row, and write its sites as one sequence."
        )


def check_height(source: str, rows: int, width: int) -> None:
    """Refuse a table with more rows than the limit or the memory allows."""
    advice = "Keep fewer rows, or only the genotype and fitness columns."
    if rows > limits.MAX_ROWS:
        raise MarkovlandError(f"{source}: the limit is {limits.MAX_ROWS:,} rows. {advice}")
    require_memory(rows * (100.0 + 2 * width), f"Reading {rows:,} rows of {source}", advice)


def _batches(shell: Table, rows: Iterator[Row], width: int) -> Iterator[tuple[list[int], Texts]]:
    """Yield line numbers and cells in flat lists; a list per row would keep the collector busy."""
    size = max(_CELLS_PER_BATCH, _FEWEST_ROWS_PER_BATCH * width)
    while True:
        numbers: list[int] = []
        cells: list[str] = []
        for number, row in rows:
            if row:
                numbers.append(number)
                cells += row if len(row) == width else _fitted(shell, number, row, width)
                if len(cells) >= size:
                    break
        if not numbers:
            return
        yield numbers, np.fromiter(cells, dtype=object, count=len(cells))


def _fitted(shell: Table, line: int, cells: list[str], width: int) -> list[str]:
    if any(map(trimmed, cells[width:])) and not is_comment(trimmed(cells[0])):
        raise MarkovlandError(
            f"{shell.source}, {shell.unit} {line}: there are {len(cells)} cells, but the table has "
            f"{counted(width, 'column')}. Name every column in the header, or remove the extra "
            "cells, or quote any that hold the delimiter, such as numbers with a decimal comma."
        )
    return cells[:width] + [""] * (width - len(cells))


def _merged(pieces: list[tuple[Ints, Texts]]) -> tuple[Texts, Ints]:
    """Join the batches of a column, in which cells that differ only by spaces become one."""
    cells = np.concatenate([own for _, own in pieces])
    numbers, labels = numbered([trimmed(cell) for cell in cells])
    codes, first = [], 0
    for own_codes, own_labels in pieces:
        codes.append(numbers[first:][own_codes])
        first += len(own_labels)
    return labels, codes[0] if len(codes) == 1 else np.concatenate(codes)


def _rows_without_data(table: Table) -> Mask:
    """Mark the empty rows, the comments and the repeats of the header."""
    first, count = table.columns[0], len(table.lines)
    empty, repeats = np.ones(count, dtype=bool), np.ones(count, dtype=bool)
    for column in table.columns:
        empty &= column.rows_with("")
        repeats &= column.rows_with(column.heading)
        if not (empty.any() or repeats.any()):
            break
    comments = np.array([cell[:1] == "#" and is_comment(cell) for cell in first.labels])
    comments = comments[first.codes]
    if skipped := int((comments | (repeats & ~empty)).sum()):
        table.notes.append(f"Skipped {counted(skipped, 'comment or header row')} among the data.")
    return np.asarray(empty | repeats | comments)


def _without_footer(table: Table) -> Table:
    """Drop closing remarks: last rows whose one cell is a phrase, and totals."""
    kept, first = np.ones(len(table.lines), dtype=bool), table.columns[0]
    for row in range(len(kept) - 1, max(len(kept) - 1 - _MOST_FOOTER_ROWS, 0), -1):
        cell = first.labels[first.codes[row]]
        alone = not any(column.labels[column.codes[row]] for column in table.columns[1:])
        is_phrase = alone and " " in cell and not any(" " in text for text in first.labels[:2])
        if not is_phrase and cell.rstrip(":") not in _SUMMARY_WORDS:
            break
        kept[row] = False
    if not kept.all():
        table.notes.append(f"Skipped {counted(int((~kept).sum()), 'row')} of remarks or totals.")
    return table.keep(kept)
