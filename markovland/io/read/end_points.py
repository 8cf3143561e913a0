"""A file of observed end points: a genotype per row, perhaps with a count and a population size.

The landscape is known by now, so the file is judged by it. Of all ways to split the rows and to
choose the genotype's column, the one that names most of the landscape's genotypes is taken.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from markovland._base.errors import MarkovlandError, counted, quoted
from markovland._base.files import PathLike
from markovland.genotypes.sites import ALLELE_SEPARATOR
from markovland.io.source import Source, decode, load
from markovland.io.tables import parquet, spreadsheets
from markovland.io.tables.cells import GENOTYPE_WORDS, is_missing, name_words, trimmed, unguarded
from markovland.io.tables.delimited import DELIMITER_NAMES, split_rows
from markovland.io.tables.table import Row, is_comment
from markovland.landscape.graph import Landscape, parts_of
from markovland.populations.end_points import EndPointFinder

_END_WORDS = {"end", "endpoint", "endpoints", "final", "evolved", "observed"}
_START_WORDS = {"start", "ancestor", "founder", "initial", "parent"}
_SIZE_WORDS = {"size", "bottleneck", "popsize"}
_COUNT_WORDS = {"count", "counts", "lines", "wells", "populations", "replicates", "clones", "times"}
_COUNT_HEADINGS = {"number", "num", "total", "observed", "frequency", "freq", "occurrences"}
_ROWS_JUDGED = 200
_SURELY_A_SIZE = 100  # smaller numbers could count or label the lines

Columns = tuple[int, ...]
"""The one column that holds a genotype, or a column for each of its sites."""


class ObservedEnds(NamedTuple):
    """The number of lines on each end point, by size, and in words how the file was read."""

    counts: dict[int | None, Counter[str]]
    reading: str


class _Match(NamedTuple):
    """The genotype that a cell names."""

    name: str
    lacked_zeros: bool


_Find = Callable[[str], _Match | None]


def read_end_points(path: PathLike, landscape: Landscape, sizes: Sequence[int]) -> ObservedEnds:
    """Read a file of end points on a landscape, for populations of some sizes."""
    source, finder = load(path), EndPointFinder(landscape)
    find = _finding(landscape, finder)
    readings = [
        (rows, columns)
        for rows in _splittings(source)
        for columns in _candidate_columns(rows, landscape)
    ]
    if not readings:
        raise source.error("the file is empty. Give the genotype of one line in each row.")
    rows, columns = max(readings, key=lambda reading: _score(reading[0], reading[1], find))
    if not any(find(_genotype(cells, columns)) for _, cells in rows):
        raise source.error(finder.not_found([" ".join(cells) for _, cells in rows[:3]]))
    header, body = _header_and_body(rows, columns, find)
    names = {line: _genotype(cells, columns) for line, cells in body}
    matches = {line: match for line, name in names.items() if (match := find(name))}
    if unknown := [line for line in names if line not in matches and not is_missing(names[line])]:
        wrong = list(dict.fromkeys(names[line] for line in unknown))
        raise source.error(f"line {unknown[0]}: {finder.not_found(wrong)}")
    body = [row for row in body if row[0] in matches]
    roles = _roles(source, header, body, columns, sizes)
    counts: dict[int | None, Counter[str]] = {}
    for line, cells in body:
        numbers = {role: _number_at(source, line, cells, k, role) for role, k in roles.items()}
        if (size := numbers.get("size")) is not None and size not in sizes:
            raise source.error(
                f"line {line} is of the size {size:,}, which is not among those that are "
                "simulated. Add it to --sizes."
            )
        if lines := numbers.get("count", 1):
            counts.setdefault(size, Counter())[matches[line].name] += lines
    if not counts:
        raise source.error("every count is 0. Give at least one observed line.")
    words = f"{source.name} gave {_columns_used(header, _width(body), columns, roles)}"
    if any(match.lacked_zeros for match in matches.values()):
        words += " Leading zeros, which spreadsheets drop, were put back."
    if len(matches) < len(names):
        words += f" Left out {counted(len(names) - len(matches), 'row')} without a genotype."
    return ObservedEnds(counts, words)


def _finding(landscape: Landscape, finder: EndPointFinder) -> _Find:
    genotypes = parts_of(landscape).source.genotypes

    @cache
    def find(name: str) -> _Match | None:
        padded = name.zfill(len(genotypes.alleles)) if name.isdecimal() else name
        for spelling in filter(None, (name, re.sub(r"[\s|,;:]", "", name), padded)):
            if (row := finder.find(spelling)) is not None:
                return _Match(genotypes.names(np.array([row]))[0], len(spelling) > len(name))
        return None

    return find


def _splittings(source: Source) -> Iterator[list[Row]]:
    """Yield the rows of each sheet, or of the text under each delimiter."""
    ways: list[list[Row]] = []
    if spreadsheets.is_workbook(source):
        ways += spreadsheets.read_sheets(source, None).values()
    elif parquet.is_parquet(source):
        columns = parquet.parquet_table(source).columns
        cells = zip(*([column.name, *column.cells()] for column in columns), strict=True)
        ways.append([(number, list(row)) for number, row in enumerate(cells)])
    else:
        text = decode(source, None)
        for mark in DELIMITER_NAMES:
            with suppress(MarkovlandError):  # a wrong delimiter can make the quotes look broken
                ways.append(list(split_rows(text, mark)))
    for rows in ways:
        tidy = [(line, [unguarded(trimmed(cell)) for cell in cells]) for line, cells in rows]
        if filled := [row for row in tidy if any(row[1]) and not is_comment(row[1][0])]:
            yield filled


def _width(rows: list[Row]) -> int:
    return max(len(cells) for _, cells in rows)


def _candidate_columns(rows: list[Row], landscape: Landscape) -> list[Columns]:
    width, sites = _width(rows[:_ROWS_JUDGED]), len(parts_of(landscape).source.genotypes.alleles)
    singles = [(k,) for k in range(width)]
    # The landscape's own site columns may stand in another order here.
    headings, wanted = rows[0][1], landscape.reading.genotype_columns
    if len(wanted) > 1 and set(wanted) <= set(headings):
        return [tuple(headings.index(name) for name in wanted)]
    return singles + [tuple(range(k, k + sites)) for k in range(width - sites + 1) if sites > 1]


def _genotype(cells: list[str], columns: Columns) -> str:
    alleles = [cells[k] if k < len(cells) else "" for k in columns]
    return ("" if max(map(len, alleles)) <= 1 else ALLELE_SEPARATOR).join(alleles)


def _score(rows: list[Row], columns: Columns, find: _Find) -> tuple[int, ...]:
    """Rank a reading by its heading, by the genotypes found, and by the columns that it parts."""
    matches = [m for _, cells in rows[:_ROWS_JUDGED] if (m := find(_genotype(cells, columns)))]
    if not matches:
        return (0,)
    header, _ = _header_and_body(rows, columns, find)
    words = name_words(_genotype(header, columns)) if len(columns) == 1 else set()
    # A count such as 10 could be a genotype without its zeros, so such finds count for less.
    in_full = sum(not match.lacked_zeros for match in matches)
    is_named = bool(words & GENOTYPE_WORDS) or bool(words & _END_WORDS and in_full)
    return 1, not words & _START_WORDS, is_named, in_full, len(matches), _width(rows)


def _header_and_body(rows: list[Row], columns: Columns, find: _Find) -> tuple[list[str], list[Row]]:
    """Split off the header. A first row that is only a mistyped genotype must not pass for one."""
    first = next(k for k, (_, cells) in enumerate(rows) if find(_genotype(cells, columns)))
    example = _genotype(rows[first][1], columns)
    for k in range(first - 1, -1, -1):
        cells, cell = rows[k][1], _genotype(rows[k][1], columns)
        is_alike = (len(cell) == len(example) and cell.isupper()) or bool(re.search(r"\d", cell))
        has_numbers = any(_whole(other) is not None for other in cells)
        could_be_data = has_numbers or is_missing(cell) or (is_alike and len(columns) == 1)
        if name_words(cell) & (GENOTYPE_WORDS | _END_WORDS) or not could_be_data:
            return cells, rows[k + 1 :]
    return [], rows


def _whole(cell: str) -> int | None:
    """Read 1000, 1e3, 1000.0, 1,000, 1 000 or 10^3."""
    if power := re.fullmatch(r"10\^(\d\d?)", cell):
        return int(10 ** int(power[1]))
    if re.fullmatch(r"[1-9]\d{0,2}(?:[,.' \u00a0\u202f]\d{3})+", cell):
        cell = re.sub(r"\D", "", cell)
    with suppress(ValueError):
        if (number := float(cell.replace(",", "."))).is_integer() and number >= 0:
            return int(number)
    return None


def _number_at(source: Source, line: int, cells: list[str], column: int, role: str) -> int:
    cell = cells[column] if column < len(cells) else ""
    if (number := _whole(cell)) is None:
        raise source.error(
            f"line {line}: the {role} {quoted(cell)} is no whole number. Correct it."
        )
    return number


def _roles(
    source: Source, header: list[str], body: list[Row], columns: Columns, sizes: Sequence[int]
) -> dict[str, int]:
    """Find the columns of the count and the size."""
    roles: dict[str, int] = {}
    for k in sorted(set(range(_width(body))) - set(columns)):
        values = [_whole(cells[k]) if k < len(cells) else None for _, cells in body]
        heading = (header[k] if k < len(header) else "") if header else None
        numbers_the_rows = k < columns[0] and values == list(range(1, len(values) + 1))
        role = "" if heading is None and numbers_the_rows else _role(heading, values, set(sizes))
        if role and roles.setdefault(role, k) != k:
            raise source.error(
                f"either of the {_column_names(header, [roles[role], k])} could be the {role}. "
                "Give the file a header with the names genotype, count and size, and add any "
                "further size to --sizes."
            )
    return roles


def _role(heading: str | None, values: list[int | None], sizes: set[int]) -> str:
    """Tell a count or a size by its heading, or where that leaves it open, by its values."""
    words, has_sizes = name_words(heading or ""), bool(sizes & set(values))
    if words & _SIZE_WORDS or (has_sizes and (heading == "N" or words & {"population", "cells"})):
        return "size"
    if words & _COUNT_WORDS or ((heading or "").lower() in _COUNT_HEADINGS and None not in values):
        return "count"
    if (heading is None or heading.lower() == "n") and set(values) != {None}:
        return "size" if set(values) <= sizes else "count"
    # Whatever its heading, such as 'arm', a column of the sizes that were simulated holds sizes.
    return "size" if set(values) <= sizes and max(filter(None, values)) >= _SURELY_A_SIZE else ""


def _columns_used(header: list[str], width: int, columns: Columns, roles: dict[str, int]) -> str:
    used = {"genotype": columns} | {role: (k,) for role, k in roles.items()}
    words = ", ".join(f"the {role} in {_column_names(header, own)}" for role, own in used.items())
    words += "." if "count" in roles else ". Each row counts as one line."
    unused = sorted(set(range(width)) - {*columns, *roles.values()})
    if not unused:
        return words
    advice = " To use a column, call it count or size." * (len(roles) < 2)
    return f"{words} Not used: {_column_names(header, unused)}.{advice}"


def _column_names(header: list[str], columns: Sequence[int]) -> str:
    names = [quoted(header[k]) if k < len(header) and header[k] else str(k + 1) for k in columns]
    return f"column{'s' * (len(names) > 1)} {', '.join(names[:12])}"
