"""Tables whose header lists the genotypes, with a row per condition."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markovland.io.cells import have_neighbours, is_missing, looks_numeric
from markovland.io.mutations import is_variant, is_wild_type
from markovland.io.table import Row, Table, gather, make_column

_MOST_LABEL_COLUMNS = 3


def _are_genotypes(names: list[str]) -> bool:
    if len(set(names)) < max(3, len(names)) or not all(names):
        return False
    if all(is_variant(name) or is_wild_type(name) for name in names):
        return True
    if not "".join(names).strip("01"):
        names = [name.zfill(max(map(len, names))) for name in names]
    if len(set(map(len, names))) > 1 or not re.fullmatch(r"[\w*+'-]+", "".join(names)):
        return False
    numbered = all(re.fullmatch(r"[^\W\d]+\d+", name) for name in names)  # like rep1, or t12
    varying = sum(len(set(place)) > 1 for place in zip(*names, strict=True))
    return not numbered and varying > 1 and have_neighbours(names)


def label_columns(cells: list[str], below: list[list[str]]) -> int | None:
    """Return the number of columns before the genotypes, if this row lists genotypes."""
    if 2 * sum(2 * len(row) > len(cells) + 1 for row in below) <= len(below):
        return None  # most rows would have no value under it
    for labels in range(min(_MOST_LABEL_COLUMNS, len(cells) - 3) + 1):
        if _are_genotypes(cells[labels:]):
            values = {cell for row in below for cell in row[labels:] if not is_missing(cell)}
            numbers = {cell for cell in values if looks_numeric(cell)}
            as_rows = any(
                _are_genotypes([r[k] for r in below if len(r) > k]) for k in range(labels)
            )
            binary = not "".join(cells[labels:]).strip("01") and "0" in {
                c[0] for c in cells[labels:] if len(c) > 1
            }
            if numbers - {"0", "1"} and 2 * len(numbers) > len(values) and (binary or not as_rows):
                return labels
    return None


def turned_table(shell: Table, header: list[str], labels: int, rows: Iterator[Row]) -> Table:
    """Turn a table with a column per genotype into one with a row per measurement."""
    wide = gather(shell, header, rows)
    tags = [column.labels[column.codes] for column in wide.columns[:labels]]
    conditions = [
        " ".join(tag[row] for tag in tags).strip() or f"{shell.unit} {line}"
        for row, line in enumerate(wide.lines)
    ]
    values = np.stack([column.labels[column.codes] for column in wide.columns[labels:]], axis=1)
    genotypes = header[labels:]
    columns = [
        make_column("genotype", genotypes * len(conditions)),
        make_column("condition", [name for name in conditions for _ in genotypes]),
        make_column("fitness", values.ravel().tolist()),
    ]
    shell.notes.append("The header lists the genotypes, and each row is a condition.")
    return replace(shell, columns=columns, lines=np.repeat(wide.lines, len(genotypes)))
