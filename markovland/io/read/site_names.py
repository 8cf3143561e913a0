"""What a table calls its sites: the headings of their columns, or their positions in a protein."""

import numpy as np
import pandas as pd

from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.notation import parse_changes
from markovland.io.read.row_genotypes import RowGenotypes
from markovland.io.tables.table import Table

_ROWS_COMPARED, _MUTANTS_TRIED = 2000, 20


def site_names(table: Table, rows: RowGenotypes) -> tuple[str, ...]:
    """Return a name per site, which is empty where the table has none, or no names at all.

    Lists of mutations and sets of genes need none, as each genotype's own name holds them.
    """
    count = len(rows.genotypes.alleles)
    if rows.genotypes.labels is not None:
        return ()
    if rows.lists is not None and any(names := _from_mutation_lists(rows)):
        return names
    names = rows.columns if rows.by_site else _from_other_columns(table, rows)
    headed = {column.name for column in table.columns if column.heading}
    names = tuple(name if name in headed else "" for name in names)
    return table.positions if len(table.positions) == count and not any(names) else names


def gene_names(genotypes: Genotypes) -> list[str]:
    """Name each site of a list of mutations or genes by its simplest mutant, for messages."""
    if genotypes.labels is None:
        return []
    distances = genotypes.distances()
    rows = [
        own.rows[distances[own.rows].argmin()] if len(own.rows) else 0 for own in genotypes.sites
    ]
    return genotypes.names(np.array(rows))


def _from_mutation_lists(rows: RowGenotypes) -> tuple[str, ...]:
    """Take each site's position, and its gene, from the lists that stand beside the sequences."""
    assert rows.lists is not None
    cell_of = np.full(rows.genotypes.count, -1)
    cell_of[rows.of_row[rows.kept]] = rows.lists.codes[rows.kept]
    distances, names = rows.genotypes.distances(), []
    for site in rows.genotypes.sites:
        listed = np.flatnonzero(cell_of[site.rows] >= 0)
        places: set[tuple[str, str]] | None = None
        for k in listed[np.argsort(distances[site.rows[listed]], kind="stable")[:_MUTANTS_TRIED]]:
            changes = parse_changes(rows.lists.labels[cell_of[site.rows[[k]]]][0]) or ()
            alleles = site.alleles[0], site.alleles[site.codes[k]]
            own = {(c.gene, c.position) for c in changes if (c.old, c.new) == alleles}
            if len(places := own if places is None else places & own) < 2:
                break
        names.append(":".join(filter(None, places.pop())) if places and len(places) == 1 else "")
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
