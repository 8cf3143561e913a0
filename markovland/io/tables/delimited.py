"""Splitting text into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from markovland._base.errors import MarkovlandError, option
from markovland.genotypes.notation import is_variant
from markovland.io import limits
from markovland.io.source import Text
from markovland.io.tables.cells import looks_numeric, trimmed
from markovland.io.tables.table import Row, is_comment

SPACES = " "
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", SPACES: "space", ",": "comma", "|": "bar"}
_SAMPLE_LINES = 300
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'(?:"([^"]*)"|([^ ]*)) ')
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


def choose_delimiter(text: Text, given: str | None) -> str:
    """Return the delimiter that was given, or the one that best splits the first lines."""
    if given is not None:
        by_name = {name: mark for mark, name in DELIMITER_NAMES.items()} | {"\\t": "\t"}
        if len(mark := by_name.get(given, given)) != 1 or mark in '"\r\n':
            raise MarkovlandError(f"{option('delimiter')} takes one character, 'tab' or 'space'.")
        return mark
    filled = (
        line for line in text.open() if line.strip(" \t\n,;") and not is_comment(line.lstrip())
    )
    sample = "\n".join(_both_ends(line.rstrip("\n")) for line in islice(filled, _SAMPLE_LINES))
    lines = _QUOTED.sub(lambda cell: re.sub(r"\s", "_", cell[0]), sample).splitlines()
    scores = {mark: sum(_splits_well(line, mark) for line in lines) for mark in DELIMITER_NAMES}
    best = max(scores.values())
    if not best:
        raise text.source.error(
            "no line holds both a genotype and a number. Check that this is the right file, or "
            f"name its {option('delimiter')}."
            if lines
            else "the file is empty. Check that it was saved."
        )
    # A decimal comma also splits every line, so the rarer marks go first.
    return next(mark for mark, score in scores.items() if score >= 0.7 * best)


def _both_ends(line: str) -> str:
    """Cut the middle out of a very long line, whose number may stand at either end."""
    return line if len(line) < 200_000 else line[:100_000] + line[-100_000:]


def _splits_well(line: str, mark: str) -> bool:
    if mark == SPACES:
        cells = line.split()
        marked = [cell for cell in cells if re.search("[,;]", cell)]
        if any(cell[-1] in ",;" for cell in marked):  # that mark parts the cells, before a space
            return False
        if not all(re.fullmatch(r"\W?\d+,\d+([eE]\W?\d+)?", c) or is_variant(c) for c in marked):
            return False
    else:
        cells = line.split(mark)
    return len(cells) > 1 and any(looks_numeric(trimmed(cell).strip('"')) for cell in cells)


def split_rows(text: Text, mark: str) -> Iterator[Row]:
    """Yield each row with the number of the line on which it begins."""
    if mark == SPACES:
        yield from _split_at_spaces(text)
        return
    reader = csv.reader(text.open(), delimiter=mark, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num != number:
                _check_quotes(text, number, cells, mark)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise MarkovlandError(
            f"{text.source.name}, line {number}: a cell runs on too far ({error}). Close any open "
            f"quote; the limit for a sequence is {limits.MAX_SEQUENCE_LENGTH:,} sites."
        ) from error


def _split_at_spaces(text: Text) -> Iterator[Row]:
    width = _single_space_width(text)
    for number, line in enumerate(text.open(), 1):
        cells = _words(line)
        if len(cells) < width and len(with_empty := _between_single_spaces(line)) == width:
            cells = with_empty
        yield number, cells


def _words(line: str) -> list[str]:
    return [a or b for a, b in _TOKEN.findall(line)] if '"' in line else line.split()


def _between_single_spaces(line: str) -> list[str]:
    return [a or b for a, b in _SPACED_CELL.findall(line.rstrip("\n") + " ")]


def _single_space_width(text: Text) -> int:
    """Return the number of columns if exactly one space parts the cells, as R writes, else 0.

    Two spaces in a row then hold an empty cell. In aligned text they are only padding.
    """
    filled = (line for line in text.open() if line.strip() and not is_comment(line))
    rows = [_between_single_spaces(line) for line in islice(filled, _SAMPLE_LINES)]
    rows = [cells for cells in rows if len(cells) > 1]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    header = next((k for k, cells in enumerate(rows) if len(cells) == width and all(cells[1:])), -1)
    data = [cells for cells in rows[header:] if any(map(looks_numeric, cells))]
    return width if header >= 0 and all(len(cells) == width for cells in data) else 0


def _check_quotes(text: Text, number: int, cells: list[str], mark: str) -> None:
    """Refuse a cell of several lines that seems to have swallowed rows."""
    inner = [line for cell in cells for line in cell.split("\n")[1:]]
    if any(_splits_well(line, mark) for line in inner):
        raise MarkovlandError(
            f"{text.source.name}, line {number}: a quote opens here and runs over the next rows. "
            "Close it or remove it."
        )
