"""Many cells of ASCII text in one array, of which strings are made only on demand."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from markovland._base.arrays import Ints, Mask, number_keys

Bytes = NDArray[np.bytes_]

_BYTES_PER_BLOCK = 1 << 18
_CELLS_PER_BLOCK = 1000


class Packed:
    """Stands in for an array of strings. Indexing gives strings, and `take` stays packed."""

    def __init__(self, cells: Bytes) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, which: Any) -> Any:
        found = self._cells[which]
        if isinstance(found, bytes):
            return found.decode()
        return np.fromiter(map(bytes.decode, found.tolist()), dtype=object, count=len(found))

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), _CELLS_PER_BLOCK):
            yield from map(bytes.decode, self._cells[first : first + _CELLS_PER_BLOCK].tolist())

    def tolist(self) -> list[str]:
        return list(self)

    def take(self, rows: Ints) -> "Packed":
        return Packed(self._cells[rows])

    @property
    def characters(self) -> Ints:
        """The codes of the characters, a row per cell, which zeros fill up."""
        return self._cells.view(np.uint8).reshape(len(self), self._cells.itemsize)

    def lengths(self) -> Ints:
        """Return each cell's number of characters."""
        return np.strings.str_len(self._cells)

    def holds(self, cell: str) -> bool:
        """Tell whether any cell is this text."""
        return bool((self._cells == cell.encode(errors="backslashreplace")).any())

    def consist_of(self, alphabet: str) -> Mask:
        """Mark the cells that hold no other characters than these."""
        is_foreign = np.ones(256, dtype=bool)
        is_foreign[[0, *alphabet.encode("ascii", "ignore")]] = False
        return np.asarray(~is_foreign[self.characters].any(axis=1))

    def with_digits_zeroed(self) -> "Packed":
        """Return the forms of the cells, of which a column of numbers has few."""
        forms = self._cells.tobytes().translate(bytes.maketrans(b"123456789", b"0" * 9))
        return Packed(np.frombuffer(forms, dtype=self._cells.dtype))

    def numbered(self) -> tuple[Ints, "Packed"]:
        """Return each cell's number among the distinct cells, in order of appearance, and those."""
        codes, is_first = number_keys(_hashes(self._cells))
        if is_first.all():
            return codes, self
        distinct = self.take(is_first)
        if not np.array_equal(distinct.take(codes).characters, self.characters):  # a shared hash
            codes, is_first = number_keys(
                np.unique(self._cells, return_inverse=True)[1].astype(np.int64)
            )
            distinct = self.take(is_first)
        return codes.astype(np.min_scalar_type(-len(distinct))), distinct


def cut_cells(text: bytes, starts: Ints, lengths: Ints) -> Bytes:
    """Copy cells out of a text, which must go on for the longest length after each start."""
    width = max(int(lengths.max()), 1)
    cells = _windows(text, width)[starts]
    if lengths.min() < width:
        masks = _windows(b"\xff" * width + bytes(width), width)[width - lengths]
        characters = cells.view(np.uint8)
        characters &= masks.view(np.uint8)
    return cells


def _windows(text: bytes, width: int) -> Bytes:
    return np.ndarray(len(text) - width + 1, dtype=f"S{width}", buffer=text, strides=(1,))


def _hashes(cells: Bytes) -> Ints:
    words = -(-cells.itemsize // 4)
    factors = np.random.default_rng(0).integers(0, 2**64, words, dtype=np.uint64)
    hashes, step = np.empty(len(cells), dtype=np.uint64), max(1, _BYTES_PER_BLOCK // (4 * words))
    for first in range(0, len(cells), step):
        block = cells[first : first + step].astype(f"S{4 * words}").view(np.uint32)
        hashes[first : first + step] = block.reshape(-1, words) @ factors
    return hashes
