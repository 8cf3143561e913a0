"""A table of files, with the options that each is read with."""

import math
import re
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from markovland._base.errors import MarkovlandError, quoted
from markovland._base.files import PathLike
from markovland.io.read.options import ReadOptions
from markovland.io.source import Source, load
from markovland.io.tables import spreadsheets
from markovland.io.tables.cells import looks_numeric
from markovland.io.tables.settings import numbered_rows

_COLUMNS = ("file", "name", *(own.name for own in fields(ReadOptions)), "noise", "notes")
_REMARKS = ("note", "comment", "comments")
_REPEATABLE = ("genotype", "fitness", "replicates", "condition", "where", "notes")
_NUMBERS = ("floor", "noise")
_TRUTH = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
_LAYOUT = f"Begin with a header that has the column file, and any of {', '.join(_COLUMNS[1:])}."
_LONGEST_GUESSED = 1 << 20  # bytes


class ListedFile(NamedTuple):
    """A file, what its rows are called, and the options that are its own."""

    path: str
    name: str
    options: dict[str, Any]  # of `read_landscape`
    noise: float | None = None
    has_own_name: bool = False  # as against its path


def read_file_list(path: PathLike) -> list[ListedFile]:
    """Read a row per file. Paths start from the table's folder, and an empty cell sets nothing."""
    source = load(path)
    rows = _rows(source)
    header = _keys(rows[0][1]) if rows else []
    if "file" not in header:
        raise source.error(f"there is no column named file. {_LAYOUT}")
    for key, cell in zip(header, rows[0][1], strict=True):
        if key and key not in _COLUMNS:
            raise source.error(f"the column {quoted(cell)} is no reading option. {_LAYOUT}")
        if key and header.count(key) > 1 and key not in _REPEATABLE:
            raise source.error(f"there are two columns named {quoted(cell)}. Keep one.")
    if len(rows) < 2:
        raise source.error("no file is listed below the header. Add a row for each.")
    files = {line: _listed(source, Path(path).parent, header, line, c) for line, c in rows[1:]}
    first_line: dict[str, int] = {}
    for line, file in files.items():
        if (first := first_line.setdefault(file.name, line)) != line:
            raise source.error(
                f"lines {first} and {line} are both called {quoted(file.name)}. Give each a "
                "name of its own, in the column name."
            )
    return list(files.values())


def is_file_list(path: str) -> bool:
    """Tell whether a file has the header of such a table, and no values of fitness below it."""
    with suppress(MarkovlandError, OSError, ValueError):
        if Path(path).is_file() and Path(path).stat().st_size < _LONGEST_GUESSED:
            header, *body = (cells for _, cells in _rows(load(path)))
            keys = _keys(header)
            cells = (pair for row in body for pair in zip(keys, row, strict=False))
            has_values = any(key == "fitness" and looks_numeric(cell) for key, cell in cells)
            return "file" in keys and set(keys) <= {*_COLUMNS, ""} and not has_values
    return False


def _rows(source: Source) -> list[tuple[int, list[str]]]:
    if not spreadsheets.is_workbook(source):
        return numbered_rows(source, holds_names=True)
    sheets = list(spreadsheets.read_sheets(source, None).values())
    if len(sheets) > 1:
        raise source.error("there are several sheets. Keep the one that lists the files.")
    return [(line, list(cells)) for rows in sheets for line, cells in rows if any(cells)]


def _keys(header: list[str]) -> list[str]:
    keys = (re.sub(r"[- ]", "_", cell.lower().lstrip("-")) for cell in header)
    return ["notes" if key in _REMARKS else key for key in keys]


def _listed(
    source: Source, folder: Path, header: list[str], line: int, cells: list[str]
) -> ListedFile:
    values: dict[str, Any] = {}
    for key, cell in zip([*header, *[""] * len(cells)], cells, strict=False):
        if cell and not key:
            raise source.error(
                f"line {line}: {quoted(cell)} has no column. Put quotes round a cell with commas."
            )
        if cell and key in _REPEATABLE:
            values.setdefault(key, []).append(cell)
        elif cell:
            values[key] = _number(source, line, key, cell) if key in _NUMBERS else cell
    if "file" not in values:
        raise source.error(f"line {line} names no file. Fill that cell, or remove the line.")
    file, noise = values.pop("file"), values.pop("noise", None)
    name, _ = values.pop("name", ""), values.pop("notes", None)
    values |= {key: values[key].lower() for key in ("scale", "negative") if key in values}
    if "invert" in values:
        values["invert"] = _TRUTH.get(values["invert"].lower(), values["invert"])
    try:
        ReadOptions(**values)
    except MarkovlandError as error:
        raise source.error(f"line {line}: {error}") from None
    return ListedFile(
        str(folder / Path(file).expanduser()), name or file, values, noise, bool(name)
    )


def _number(source: Source, line: int, key: str, cell: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        raise source.error(f"line {line}: the comma in {quoted(cell)} is ambiguous. Use a point.")
    with suppress(ValueError):
        number = float(cell.replace(",", "."))
        if math.isfinite(number) and (number >= 0 or key != "noise"):
            return number
    wanted = "a number of at least 0" if key == "noise" else "a number"
    raise source.error(f"line {line}: the {key} is {quoted(cell)}. Write {wanted}, or nothing.")
