"""Splitting text into rows of cells."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from markovland._base.errors import MarkovlandError, option
from markovland.io import limits
from markovland.io.cells import looks_numeric, trimmed
from markovland.io.mutations import is_variant
from markovland.io.source import Text
from markovland.io.table import Row, is_comment

SPACES = " "
DELIMITER_NAMES = {"\t": "tab", ";": "semicolon", SPACES: "space", ",": "comma", "|": "bar"}
_SAMPLE_LINES = 300
_QUOTED = re.compile(r'"[^"]*"')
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
    sample = "\n".join(line[:200_000].rstrip("\n") for line in islice(filled, _SAMPLE_LINES))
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


def _splits_well(line: str, mark: str) -> bool:
    if mark == SPACES:
        cells = line.split()
        marked = [cell for cell in cells if re.search("[,;]", cell)]
        if not all(re.fullmatch(r"\W?\d+,\d+([eE]\W?\d+)?", c) or is_variant(c) for c in marked):
            return False
    else:
        cells = line.split(mark)
    return len(cells) > 1 and any(looks_numeric(trimmed(cell).strip('"')) for cell in cells)


def split_rows(text: Text, mark: str) -> Iterator[Row]:
    """Yield each row with the number of the line on which it begins."""
    if mark == SPACES:
        for number, line in enumerate(text.open(), 1):
            yield number, [a or b for a, b in _TOKEN.findall(line)] if '"' in line else line.split()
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


def _check_quotes(text: Text, number: int, cells: list[str], mark: str) -> None:
    """Refuse a cell of several lines that seems to have swallowed rows."""
    inner = [line for cell in cells for line in cell.split("\n")[1:]]
    if any(_splits_well(line, mark) for line in inner):
        raise MarkovlandError(
            f"{text.source.name}, line {number}: a quote opens here and runs over the next rows. "
            "Close it or remove it."
        )
