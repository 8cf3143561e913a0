"""Binding data that list each DNA sequence beside its reverse complement."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from markovland.io.tables.table import Column, Table, make_column

OTHER_STRAND = "reverse complement"
_COMPLEMENT = str.maketrans("ACGTacgt", "TGCAtgca")


def with_both_strands(table: Table) -> Table:
    """Give the other strand's sequences rows of their own, with the same values."""
    pair = next((own for own in pairwise(table.columns[:20]) if _are_strands(*own)), None)
    if pair is None:
        return table
    forward, reverse = (column.cells() for column in pair)
    listed = set(forward)
    added = np.flatnonzero([sequence not in listed for sequence in reverse])
    rows = np.concatenate([np.arange(len(forward)), added])
    columns = {column: replace(column, codes=column.codes[rows]) for column in table.columns}
    both = make_column("", np.concatenate([forward, reverse[added]]))
    columns[pair[0]] = replace(pair[0], labels=both.labels, codes=both.codes)
    columns[pair[1]] = replace(columns[pair[1]], role=OTHER_STRAND)
    table.notes.append(f"The reverse complements in {pair[1].name!r} have the same values.")
    return replace(table, columns=list(columns.values()), lines=table.lines[rows])


def _are_strands(first: Column, second: Column) -> bool:
    pairs = list(zip(first.sample, second.sample, strict=True))
    if not all(len(a) > 1 and not a.strip("ACGTacgt") for a, _ in pairs):
        return False
    if not all(a[::-1].translate(_COMPLEMENT) == b for a, b in pairs):
        return False
    # The two strands of a cloning oligo differ in their constant ends, and form no one landscape.
    sites = list(map(set, zip(*first.sample, strict=False)))
    return 2 * sum(all(map(set.__contains__, sites, b)) for _, b in pairs) > len(pairs)
