"""What a table calls its sites: the headings of their columns, or their positions in a protein."""

import numpy as np
import pandas as pd

from markovland.io.read.row_genotypes import RowGenotypes
from markovland.io.tables.table import Table
from markovland.landscape.notation import parse_changes

_ROWS_COMPARED = 2000


def site_names(table: Table, rows: RowGenotypes) -> tuple[str, ...]:
    """Return a name per site, which is empty where the table has none, or no names at all.

    Lists of mutations and sets of genes need none, as each genotype's own name holds them.
    """
    count = len(rows.genotypes.alleles)
    if rows.genotypes.labels is not None:
        return ()
    if rows.lists is not None and any(names := _from_single_mutants(rows)):
        return names
    if len(table.positions) == count:
        return table.positions
    return rows.columns if rows.by_site else _from_other_columns(table, rows)


def _from_single_mutants(rows: RowGenotypes) -> tuple[str, ...]:
    """Take positions from a column of mutation lists that stands beside the sequences."""
    assert rows.lists is not None
    cell_of = np.full(rows.genotypes.count, -1)
    cell_of[rows.of_row[rows.kept]] = rows.lists.codes[rows.kept]
    is_single = (rows.genotypes.distances() == 1) & (cell_of >= 0)
    names = []
    for site in rows.genotypes.sites:
        cells = rows.lists.labels[cell_of[site.rows[is_single[site.rows]][:1]]]
        changes = [c for cell in cells for c in parse_changes(cell) or () if c.old != c.new]
        fits = len(changes) == 1 and changes[0].old == site.alleles[0]
        names.append(changes[0].position if fits else "")
    return tuple(names)


def _from_other_columns(table: Table, rows: RowGenotypes) -> tuple[str, ...]:
    """Match each site of the sequences with a column that spells it again."""
    others = [column for column in table.columns if column.name in rows.redundant]
    others = [column for column in others if column.name not in rows.columns]
    if len(others) < 2:
        return ()
    kept = np.flatnonzero(rows.kept)
    sample = kept[:: -(-len(kept) // _ROWS_COMPARED)]
    named: dict[bytes, list[str]] = {}
    for column in others:
        named.setdefault(pd.factorize(column.codes[sample])[0].tobytes(), []).append(column.name)
    patterns = (pd.factorize(site.at(rows.of_row[sample]))[0] for site in rows.genotypes.sites)
    matches = (named.get(pattern.tobytes(), []) for pattern in patterns)
    return tuple(names[0] if len(names) == 1 else "" for names in matches)
