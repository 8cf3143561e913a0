"""Small text tables of settings, which need none of the guessing that tables of fitness do."""

import csv
import io

from markovland.io.source import Source, decode


def numbered_rows(source: Source, *, holds_names: bool) -> list[tuple[int, list[str]]]:
    """Return the line number and the cells of each row that holds any.

    Lines that begin with # are comments, and failing any other mark, spaces part the cells. In a
    table that `holds_names`, which may have either, only the lines above the header are comments.
    """
    lines = io.StringIO(
        decode(source, None).open().read().lstrip("\ufeff"), newline=None
    ).readlines()
    is_row = [bool(line.strip(" \t\n,;")) and not line.startswith("#") for line in lines]
    if not any(is_row):
        return []
    first = is_row.index(True)
    lines = [
        own if is_row[k] or (holds_names and k > first) else "\n" for k, own in enumerate(lines)
    ]
    delimiter = next((mark for mark in "\t;," if mark in lines[first]), None)
    if delimiter is None and not holds_names:
        return [(number, line.split()) for number, line in enumerate(lines, 1) if line.strip()]
    reader = csv.reader(lines, delimiter=delimiter or "\t", skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                rows.append((number, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"line {number} cannot be read ({error}). Save it as CSV.") from None
    return rows
