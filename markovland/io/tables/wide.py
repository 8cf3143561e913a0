"""Tables whose header lists the genotypes, with a row per condition."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from markovland.genotypes.gene_sets import split_gene_sets
from markovland.genotypes.notation import is_variant, is_wild_type, parse_changes
from markovland.io.tables.cells import R_NAME, have_neighbours, is_missing, looks_numeric
from markovland.io.tables.table import Table, make_column

_MOST_LABEL_COLUMNS = 3
_COLUMNS_JUDGED = 200


def label_column_count(cells: list[str], below: list[list[str]]) -> int | None:
    """Return the number of columns before the genotypes, if this row lists genotypes.

    Mutations and genes also name sites and conditions, so the cells below have the last word.
    """
    if 2 * sum(2 * len(row) > len(cells) + 1 for row in below) <= len(below):
        return None  # most rows would have no value under it
    for labels in range(min(_MOST_LABEL_COLUMNS, len(cells) - 3) + 1):
        if _are_genotypes(names := _without_prefix(cells[labels:])) and _are_values(below, labels):
            padded = any(len(name) > 1 and name[0] == "0" for name in names)
            is_binary = padded and not "".join(names).strip("01")
            if is_binary or not _rows_hold_genotypes(below, labels, any(map(is_wild_type, names))):
                return labels
    return None


def _without_prefix(names: list[str]) -> list[str]:
    return [name[1:] for name in names] if all(map(R_NAME.match, names)) else names


def _are_genotypes(names: list[str]) -> bool:
    if len(set(names)) < max(3, len(names)) or not all(names):
        return False
    if all(is_variant(name) or is_wild_type(name) for name in names):
        return _can_be_joined(names)
    if any(map(is_wild_type, names)) and split_gene_sets(names):
        return True
    names = _without_prefix(names)
    if not "".join(names).strip("01"):
        longest = max(map(len, names))
        names = [name.zfill(longest) for name in names]
    if len(set(map(len, names))) > 1 or not re.fullmatch(r"[\w*+'-]+", "".join(names)):
        return False
    numbered = all(re.fullmatch(r"[^\W\d]+\d+", name) for name in names)  # like rep1, or t12
    varying = sum(len(set(place)) > 1 for place in zip(*names, strict=True))
    return not numbered and varying > 1 and have_neighbours(names)


def _can_be_joined(names: list[str]) -> bool:
    """Single mutants at different positions, without their wild type, form no landscape."""
    changes = [parse_changes(name) or [] for name in names]
    positions = [change[:3] for own in changes for change in own]
    return any(map(is_wild_type, names)) or len(set(positions)) < len(positions)


def _mostly_genotypes(cells: list[str]) -> bool:
    """Tell whether a column's distinct cells are genotypes, allowing for a few damaged ones."""
    length = Counter(map(len, cells)).most_common(1)[0][0] if cells else 0
    variants = [cell for cell in cells if is_variant(cell) or is_wild_type(cell)]
    usual = [cell for cell in cells if len(cell) == length]
    return (
        _are_genotypes(cells)
        or len(variants) > max(2, len(cells) / 2)
        or (len(usual) > len(cells) / 2 and _are_genotypes(usual))
    )


def _are_values(rows: list[list[str]], labels: int) -> bool:
    cells = {cell for row in rows for cell in row[labels:] if not is_missing(cell)}
    numbers = {cell for cell in cells if looks_numeric(cell)}
    return bool(numbers - {"0", "1"}) and 2 * len(numbers) > len(cells)


def _rows_hold_genotypes(rows: list[list[str]], labels: int, names_wild_type: bool) -> bool:
    """Tell whether some column holds genotypes, or several hold the alleles of sites."""
    width = min(max(map(len, rows)), _COLUMNS_JUDGED)
    columns = [[row[k] if k < len(row) else "" for row in rows] for k in range(width)]
    for k, column in enumerate(columns):
        cells = [cell for cell in dict.fromkeys(column) if cell]
        is_text = not any(looks_numeric(cell) or is_missing(cell) for cell in cells)
        may_be = k < labels or is_text or any(re.fullmatch(r"0\d+", cell) for cell in cells)
        if may_be and _mostly_genotypes(cells):
            return True
    sites = [c for c in columns if set(map(len, c)) == {1} and 1 < len(set(c)) < len(c)]
    has_fitness = any(len(cell) > 1 and looks_numeric(cell) for row in rows for cell in row)
    # A header with a wild type is likely one of genotypes, unless the alleles are all alike.
    unlike = names_wild_type and len(set(map(frozenset, sites))) > 1
    if len(sites) < 2 or not has_fitness or unlike:
        return False
    spelled = ["".join(alleles) for alleles in zip(*sites, strict=True)]
    return len(set(spelled)) > 2 and have_neighbours(spelled)


def turned_table(wide: Table, labels: int) -> Table:
    """Turn a table with a column per genotype into one with a row per measurement."""
    tags, measured = wide.columns[:labels], wide.columns[labels:]
    conditions = [
        " ".join(tag.labels[tag.codes[row]] for tag in tags).strip() or f"{wide.unit} {line}"
        for row, line in enumerate(wide.lines)
    ]
    count, genotypes = len(measured), _without_prefix([column.heading for column in measured])
    values = np.stack([column.cells() for column in measured], axis=1)
    columns = [
        make_column("genotype", genotypes * len(conditions)),
        make_column("condition", [name for name in conditions for _ in measured], "condition"),
        make_column("fitness", values.ravel()),
    ]
    # The file's own labels stay, so that `where` can pick rows by them.
    columns += [
        replace(tag, codes=np.repeat(tag.codes, count), role="row label")
        for tag in tags
        if tag.name not in ("genotype", "condition", "fitness")
    ]
    roles = {tag.name: "condition" for tag in tags} | {c.name: "fitness" for c in measured}
    wide.notes.append("The header lists the genotypes, and each row is a condition.")
    return replace(wide, columns=columns, lines=np.repeat(wide.lines, count), stored_roles=roles)
