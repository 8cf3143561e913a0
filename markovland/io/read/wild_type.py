"""Finding the wild type of a table of sequences in its other columns."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Ints, Mask
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.notation import Change, parse_changes
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.read.row_genotypes import RowGenotypes
from markovland.io.tables.cells import is_missing

_TRUE = ("true", "t", "1", "1.0", "yes", "y", "x", "wt", "wahr", "vrai")
_FALSE = ("false", "f", "0", "0.0", "no", "n", "falsch", "faux")
_ROWS_COMPARED = 20


class WildType(NamedTuple):
    """The wild type's allele at each site, and the column that gave it."""

    alleles: Sequence[str]
    column: str


def find_wild_type(rows: RowGenotypes, kept: Mask, others: list[Contents]) -> WildType | None:
    """Return the wild type of the `kept` rows, if a column that holds no genotypes gives it."""
    rules: tuple[Callable[[RowGenotypes, Mask, Contents], Sequence[str] | None], ...] = (
        _marked,
        _spelled_out,
        _without_mutations,
    )
    for rule in rules:
        for column in others:
            if (alleles := rule(rows, kept, column)) is not None:
                return WildType(alleles, column.name)
    if rows.lists is not None and (alleles := _with_mutations_undone(rows, kept)) is not None:
        return WildType(alleles, rows.lists.name)
    return None


def _alleles_of(genotypes: Genotypes, row: int) -> list[str]:
    codes = genotypes.codes(np.array([row]))[0]
    return [site[code] for site, code in zip(genotypes.alleles, codes, strict=True)]


def _the_one_genotype(rows: RowGenotypes, marked: Mask, kept: Mask) -> int | None:
    """Return the genotype that the marked rows hold, in these rows or else in the whole table."""
    for among in (kept, rows.kept):
        if len(found := np.unique(rows.of_row[marked & among])):
            return int(found[0]) if len(found) == 1 else None
    return None


def _marked(rows: RowGenotypes, kept: Mask, column: Contents) -> list[str] | None:
    """A column called WT says TRUE in the wild type's rows."""
    if names.WILD_TYPE not in column.hints:
        return None
    labels = column.column.labels
    marks = np.array([label.lower() in _TRUE for label in labels])
    row = _the_one_genotype(rows, marks[column.column.codes], kept)
    is_flag = all(label.lower() in _TRUE + _FALSE or is_missing(label) for label in labels)
    return _alleles_of(rows.genotypes, row) if is_flag and row is not None else None


def _spelled_out(rows: RowGenotypes, kept: Mask, column: Contents) -> str | None:
    """A column called wild type repeats its sequence in every row."""
    if names.WILD_TYPE not in column.hints or rows.genotypes.separator or column.alleles:
        return None
    found = set(column.column.labels[np.unique(column.column.codes[kept])]) - {""}
    sequence = found.pop() if len(found) == 1 else ""
    if len(sequence) != len(rows.genotypes.sites):
        return None
    return sequence.upper() if "".join(map("".join, rows.genotypes.alleles)).isupper() else sequence


def counts_mutations(column: Contents, rows: RowGenotypes, kept: Mask | None = None) -> bool:
    """Tell whether a column is every row's distance from the one where it is zero."""
    labels, kept = column.column.labels, rows.kept if kept is None else kept
    if names.FITNESS in column.hints or not 1 < len(labels) <= len(rows.genotypes.sites) + 1:
        return False
    if not all(label.isdecimal() and len(label) < 9 for label in labels):
        return False
    counts: Ints = labels[:].astype(int)[column.column.codes]
    distances = rows.genotypes.distances(_the_one_genotype(rows, counts == 0, kept))
    return np.array_equal(distances[rows.of_row[kept]], counts[kept])


def _without_mutations(rows: RowGenotypes, kept: Mask, column: Contents) -> list[str] | None:
    """A column that is called a count of mutations is zero in the wild type's rows."""
    is_named = names.COUNT in column.hints and names.counts_mutations(column.name)
    if not (is_named and counts_mutations(column, rows, kept)):
        return None
    row = _the_one_genotype(rows, column.column.rows_with("0"), kept)
    return None if row is None else _alleles_of(rows.genotypes, row)


def consensus(genotypes: Genotypes) -> list[str] | None:
    """Return each site's commonest allele, if as in a scan most genotypes have it."""
    alleles, varying = [], sum(len(site.rows) > 0 for site in genotypes.sites)
    for site in genotypes.sites:
        times = np.bincount(site.codes, minlength=len(site.alleles))
        times[0] = genotypes.count - len(site.rows)
        if varying < 3 or times.max() < 0.66 * genotypes.count:
            return None
        alleles.append(site.alleles[times.argmax()])
    return alleles


def _with_mutations_undone(rows: RowGenotypes, kept: Mask) -> list[str] | None:
    """Undoing each row's list of mutations in its sequence always gives the same sequence."""
    assert rows.lists is not None
    numbers = np.flatnonzero(kept)
    numbers = np.unique(numbers[np.linspace(0, len(numbers) - 1, _ROWS_COMPARED).astype(int)])
    cells = rows.lists.labels
    pairs = [
        (
            _alleles_of(rows.genotypes, rows.of_row[k]),
            parse_changes(cells[rows.lists.codes[k]]) or [],
        )
        for k in numbers
    ]
    mutations = (change for cell in cells for change in parse_changes(cell) or [])
    for site_of in _numberings(rows.genotypes, {c.position for c in mutations}):
        undone = [_undone(alleles, changes, site_of) for alleles, changes in pairs]
        if undone[0] is not None and all(own == undone[0] for own in undone):
            return undone[0]
    return None


def _numberings(genotypes: Genotypes, positions: set[str]) -> list[dict[str, int]]:
    """Return the ways to map positions to sites: from 1, from another start, or by their rank."""
    if not positions or not all(position.isdecimal() for position in positions):
        return []
    ordered = sorted(positions, key=int)
    varying = [k for k, site in enumerate(genotypes.alleles) if len(site) > 1] or [0]
    starts = dict.fromkeys([1, int(ordered[0]) - varying[0], int(ordered[-1]) - varying[-1]])
    shifted = [{position: int(position) - start for position in ordered} for start in starts]
    return [*shifted, {position: k for k, position in enumerate(ordered)}]


def _undone(alleles: list[str], changes: list[Change], site_of: dict[str, int]) -> list[str] | None:
    alleles = list(alleles)
    for change in (change for change in changes if change.old != change.new):
        site = site_of[change.position]
        if not 0 <= site < len(alleles) or alleles[site].upper().replace("_", "*") != change.new:
            return None
        alleles[site] = change.old.lower() if alleles[site].islower() else change.old
    return alleles
