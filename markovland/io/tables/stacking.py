"""Joining the blocks of a sheet into one table, with their titles as a condition."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from markovland.io.tables.table import Column, Table, make_column

BLOCK = "block"
_CONTINUED = re.compile(r"\W*\b(continued|cont'?d|cont\.)\W*$", re.IGNORECASE)
_REPLICATE = re.compile(r"(\w+ )?(rep|replicate|repeat|trial|run)[\s_#.]*\w{1,2}", re.IGNORECASE)


class Block(NamedTuple):
    """A table, and the lines of text above it."""

    table: Table
    titles: list[str]


def stacked(blocks: list[Block]) -> Table:
    """Put the blocks below each other. Columns of one name are joined, and others left empty."""
    if len(blocks) == 1:
        return blocks[0].table
    titles, tables = _titles(blocks), [block.table for block in blocks]
    if titles == [table.columns[0].name for table in tables]:
        tables = [_with_first_column_unnamed(table) for table in tables]
    first_with = {c.name: c for table in reversed(tables) for c in table.columns}
    names = dict.fromkeys(column.name for table in tables for column in table.columns)
    columns = [_joined(first_with[name], tables) for name in names]
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    if len(set(titles)) > 1:
        role = "replicate" if all(map(_REPLICATE.fullmatch, titles)) else "condition"
        cells = np.repeat(np.array(titles, dtype=object), [len(t.lines) for t in tables])
        name = BLOCK if BLOCK not in names else f"{BLOCK} title"
        columns.append(make_column(name, cells, role))
        notes = [note for note in notes if "above the table" not in note]
        notes.append(f"The {len(blocks)} blocks are told apart by their titles, as {name!r}.")
    wild_types = {table.wild_type for table in tables} - {None}
    positions = {table.positions for table in tables} - {()}
    roles = [table.stored_roles for table in tables]
    return replace(
        tables[0],
        columns=columns,
        lines=np.concatenate([table.lines for table in tables]),
        wild_type=wild_types.pop() if len(wild_types) == 1 else None,
        positions=positions.pop() if len(positions) == 1 else (),
        stored_roles={k: v for own in roles for k, v in (own or {}).items()} or None,
        notes=notes,
    )


def _titles(blocks: list[Block]) -> list[str]:
    """Name each block by the nearest line above it that not all blocks have.

    Without one, its header's first cell serves, or its number if the headers differ elsewhere.
    """
    lines = [[_CONTINUED.sub("", line) for line in block.titles] for block in blocks]
    shared = set.intersection(*map(set, lines)) | {""}
    titles = [next((line for line in reversed(own) if line not in shared), "") for own in lines]
    headers = [tuple(column.name for column in block.table.columns) for block in blocks]
    if any(titles[1:]):
        return [title or f"{BLOCK} {k}" for k, title in enumerate(titles, 1)]
    if len({header[0] for header in headers}) == len(blocks) and _alike(headers):
        return [header[0] for header in headers]
    number = {header: k for k, header in enumerate(dict.fromkeys(headers), 1)}
    return [f"{BLOCK} {number[header]}" for header in headers]


def _alike(headers: list[tuple[str, ...]]) -> bool:
    return bool(set.intersection(*(set(header[1:]) for header in headers)))


def _with_first_column_unnamed(table: Table) -> Table:
    first = replace(table.columns[0], name="column 1", heading="")
    return replace(table, columns=[first, *table.columns[1:]])


def _joined(column: Column, tables: list[Table]) -> Column:
    parts = [
        own.cells()
        if (own := table.by_name.get(column.name))
        else np.full(len(table.lines), "", object)
        for table in tables
    ]
    joined = make_column(column.name, np.concatenate(parts))
    return replace(column, labels=joined.labels, codes=joined.codes)
