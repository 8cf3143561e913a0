"""Genotypes written as the set of their mutated genes: anc, a, ab; or WT, "gyrA, parC"."""

import re
from collections.abc import Callable, Iterator, Sequence

from markovland.genotypes.notation import is_wild_type

_SEPARATORS = (r"\s*[,;+&]\s*", r"[\s,;+&]+", r"[\s,;+&/|:]+", r"[\s,;+&/|:_.-]+")
_NO_GENES = ("", "-", "0", "∅", "{}", "()", "[]")
_LONGEST_CELL = 2000
_MOST_JOINED_GENES = 64


def split_gene_sets(cells: Sequence[str]) -> list[list[str]] | None:
    """Return the genes of each cell, or None if the cells are not sets of genes.

    Sets differ in size, name no gene twice, and mostly lie one gene away from another set.
    """
    bare = [
        "" if cell in _NO_GENES or is_wild_type(cell) else re.sub(r"[][{}()'\"]", "", cell)
        for cell in cells
    ]
    filled = [cell for cell in bare if cell]
    names_wild_type = any(map(is_wild_type, cells))
    if len(filled) < 2 or max(map(len, filled)) > _LONGEST_CELL:
        return None
    if not names_wild_type and all(re.fullmatch(r"[-+\d.,eE]*\d", cell) for cell in filled):
        return None  # numbers, or sequences of digits that lost their leading zeros
    for split in _ways_to_split(filled):
        sets = [split(cell) if cell else [] for cell in bare]
        if _are_sets(sets):
            return sets
    return None


def _ways_to_split(cells: list[str]) -> Iterator[Callable[[str], list[str]]]:
    for separator in map(re.compile, _SEPARATORS):
        if any(map(separator.search, cells)):
            yield separator.split
    if all(cell.isalnum() for cell in cells):
        if genes := _joined_genes(cells):
            yield genes.findall
        yield list


def _joined_genes(cells: list[str]) -> re.Pattern[str] | None:
    """Find the genes of names like gyrAparC: the cells that no shorter cells add up to."""
    genes: list[str] = []
    pattern = re.compile("$^")
    for cell in sorted(set(cells), key=lambda cell: (len(cell), cell)):
        if "".join(pattern.findall(cell)) != cell:
            genes.insert(0, re.escape(cell))
            pattern = re.compile("|".join(genes))
            if len(genes) > _MOST_JOINED_GENES:
                return None
    # A longer name with a short one inside it, as 'bc' beside 'b', is no gene of its own.
    return None if any(a != b and a in b for a in genes for b in genes) else pattern


def _are_sets(lists: list[list[str]]) -> bool:
    if any(len(set(genes)) < len(genes) or not all(genes) for genes in lists):
        return False
    sets = set(map(frozenset, lists))
    singles, sizes = sum(len(genes) == 1 for genes in sets), set(map(len, sets))
    if max(sizes) < 2 or not (singles > 1 or (len(sizes) > 2 and min(sizes) < 2)):
        return False
    steps = [(genes, genes - {gene}) for genes in sets for gene in genes]
    joined = {end for step in steps if step[1] in sets for end in step}
    has_double = any(len(genes) > 1 for genes in joined)
    return has_double and 2 * len(joined) > len(sets)
