"""Genotypes written as the set of their mutated genes: anc, a, ab; or WT, "gyrA, parC"."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from markovland.genotypes.notation import is_wild_type

_SEPARATORS = (r"\s*[,;+&]\s*", r"[\s,;+&]+", r"[\s,;+&/|:]+", r"[\s,;+&/|:_.-]+")
_NO_GENES = ("", "-", "0", "∅", "{}", "()", "[]")
_ALLELE_AT_END = re.compile(r"(?<=\d)\D+$|\d+$")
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
    if names_wild_type and _are_numbered_alleles(filled):
        return [[cell] if cell else [] for cell in bare]
    for split in _ways_to_split(filled):
        sets = [split(cell) if cell else [] for cell in bare]
        if _are_sets(sets):
            return sets
    return None


def _are_numbered_alleles(cells: list[str]) -> bool:
    """Tell whether cells are like P1, P2, Q1, Q2: single mutants, several at each of some sites."""
    found = [re.fullmatch(r"([^\W\d_]+)\d+", cell) for cell in cells]
    stems = Counter(own and own[1] for own in found)
    return None not in stems and len(stems) > 1 and min(stems.values()) > 1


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


def sites_of_genes(sets: list[list[str]]) -> list[list[str]]:
    """Group the names that are alleles of one site, as P1 and P2, or 83L and 83W, may be.

    Such names have the same stem, and never occur together.
    """
    stem_of = {gene: _ALLELE_AT_END.sub("", gene) or gene for genes in sets for gene in genes}
    stems = ([stem_of[gene] for gene in genes] for genes in sets)
    together = {stem for own in stems for stem, times in Counter(own).items() if times > 1}
    sites: dict[str, list[str]] = {}
    for gene, stem in sorted(stem_of.items()):
        sites.setdefault(gene if stem in together else stem, []).append(gene)
    return list(sites.values())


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
