"""Splitting a table's body at once, without a string per cell, if it is a plain grid."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from markovland._base.arrays import Ints
from markovland._base.errors import MarkovlandError
from markovland.io.source import Text
from markovland.io.tables.gather import check_height
from markovland.io.tables.packed import Bytes, Packed, cut_cells

_CHARACTERS_PER_BATCH = 1 << 20
_CHARACTERS_PER_COLUMN = 512  # of a batch at least, as each batch costs some calls per column
_FEWEST_BYTES = 1 << 16  # below this, rows are quick enough one by one
_LONGEST_CELL = 100_000
_MOST_PADDING = 16  # times the file's size; packed cells are as wide as their column's longest
_PRINTABLE = bytes(range(32, 127))
_NEWLINE, _QUOTE, _SPACE, _HASH = b'\n" #'


class IrregularError(Exception):
    """Some row may be a title, a remark or a fault, so all must be read one by one."""


def regular_columns(text: Text, mark: str, first_line: int, width: int) -> list[Packed]:
    """Return, by column, the cells of all lines from `first_line` on.

    Each line must be printable ASCII, with `width` cells that need no trimming, and be neither
    empty nor a comment. Quotes may only enclose a whole cell.
    """
    size = len(text.source.data)
    if size < _FEWEST_BYTES or not mark.isascii():
        raise IrregularError
    pieces: list[list[Bytes]] = [[] for _ in range(width)]
    count, longest = 0, np.zeros(width, dtype=np.int64)
    for batch in _batches(text, first_line, width):
        starts, lengths = _cell_spans(batch, mark, width)
        count, longest = count + starts.shape[1], np.maximum(longest, lengths.max(axis=1))
        if longest.max() > _LONGEST_CELL or count * longest.sum() > _MOST_PADDING * size:
            raise IrregularError
        try:
            check_height(text.source.name, count, int(longest.sum()))
        except MarkovlandError:
            raise IrregularError from None  # one by one, repeated cells take less room
        padded = batch + bytes(int(longest.max()))
        for piece, own_starts, own_lengths in zip(pieces, starts, lengths, strict=True):
            piece.append(cut_cells(padded, own_starts, own_lengths))
    if not count:
        raise IrregularError
    pieces.reverse()  # each column's pieces are freed as they are joined
    return [Packed(np.concatenate(pieces.pop())) for _ in range(width)]


def _batches(text: Text, first_line: int, width: int) -> Iterator[bytes]:
    """Yield whole lines, without the empty ones that end the text."""
    stream, size = text.open(), max(_CHARACTERS_PER_BATCH, _CHARACTERS_PER_COLUMN * width)
    for _ in islice(stream, first_line - 1):
        pass
    has_ended = False
    while batch := stream.read(size) + stream.readline():
        if lines := batch.rstrip("\n"):
            if has_ended or not lines.isascii():
                raise IrregularError
            yield lines.encode() + b"\n"
        has_ended = not lines or batch.endswith("\n\n")


def _cell_spans(batch: bytes, mark: str, width: int) -> tuple[Ints, Ints]:
    """Return where the cells begin and how long they are, a row per column."""
    if batch.translate(None, _PRINTABLE + f"\n{mark}".encode()):
        raise IrregularError
    codes = np.frombuffer(batch, dtype=np.uint8)
    ends_line = codes == _NEWLINE
    ends = np.flatnonzero(ends_line | (codes == ord(mark)))
    is_grid = len(ends) == width * np.count_nonzero(ends_line)
    if not is_grid or not ends_line[ends[width - 1 :: width]].all():
        raise IrregularError
    starts = np.concatenate([[0], ends[:-1] + 1])
    if _QUOTE in batch:
        is_quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE) & (ends - starts > 1)
        if np.count_nonzero(codes == _QUOTE) != 2 * np.count_nonzero(is_quoted):
            raise IrregularError
        starts, ends = starts + is_quoted, ends - is_quoted
    if _SPACE in batch and ((codes[starts] == _SPACE) | (codes[ends - 1] == _SPACE)).any():
        raise IrregularError
    lengths = (ends - starts).reshape(-1, width).T.copy()
    if (codes[starts[::width]] == _HASH).any() or not lengths.any(axis=0).all():
        raise IrregularError
    return starts.reshape(-1, width).T, lengths
