"""Small text tables of settings, which need none of the guessing that tables of fitness do."""

import csv
import io

from markovland.io.source import Source, decode


def numbered_rows(source: Source, *, by_spaces: bool = True) -> list[tuple[int, list[str]]]:
    """Return the line number and the cells of each row that holds any.

    If the first has no tab, semicolon or comma, spaces part the cells, unless `by_spaces` is off.
    """
    text = decode(source, None).open().read().lstrip("\ufeff")
    lines = [
        (number, line)
        for number, line in enumerate(io.StringIO(text, newline=None), 1)
        if line.strip(" \t\n,;") and not line.startswith("#")
    ]
    delimiter = next((mark for mark in "\t;," if lines and mark in lines[0][1]), None)
    if delimiter is None and by_spaces:
        return [(number, line.split()) for number, line in lines]
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or "\t", skipinitialspace=True))
        except csv.Error as error:
            raise source.error(f"line {number} cannot be read ({error}). Save it as CSV.") from None
        rows.append((number, [cell.strip() for cell in cells]))
    return rows
