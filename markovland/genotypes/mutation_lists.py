"""Genotypes written as what differs from the wild type: lists of mutations, or sets of genes."""

from array import array
from collections.abc import Callable, Sequence

import numpy as np

from markovland._base.arrays import Mask, Texts
from markovland._base.errors import MarkovlandError, option
from markovland.genotypes.gene_sets import sites_of_genes, split_gene_sets
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.notation import is_hgvs, is_other_change, is_wild_type, parse_changes
from markovland.genotypes.sites import Site

CellError = Callable[[int, str], MarkovlandError]
"""Makes an error from a cell's number and what is wrong with it."""

Place = tuple[str, str, str]
"""A gene, its kind of coordinates, and a position in them."""


def read_mutation_lists(
    cells: Sequence[str],
    error: CellError,
    is_missing: Callable[[str], bool] = lambda cell: not cell,
) -> tuple[Genotypes, Mask]:
    """Return a genotype per cell, and which cells are substitution variants at all.

    An empty cell is the wild type, unless another cell names it or the notation is HGVS.
    """
    wild_alleles: dict[Place, str] = {}
    mutated: dict[Place, tuple[array[int], list[str]]] = {}
    kept, wild_rows = np.ones(len(cells), dtype=bool), []
    empty_is_wild = "" in cells and not any(is_wild_type(c) or is_hgvs(c) for c in cells)
    for row, cell in enumerate(cells):
        changes = [] if is_wild_type(cell) or (not cell and empty_is_wild) else parse_changes(cell)
        if changes is None:
            if not (is_missing(cell) or is_other_change(cell)):
                raise error(row, "is not a list of mutations like A12C:D15E or WT. Correct it.")
            kept[row] = False
            continue
        by_place = {change[:3]: change for change in changes}
        if len(by_place) < len(set(changes)):
            raise error(row, "changes one position twice. Keep one of the changes.")
        for place, (_, _, position, old, new) in by_place.items():
            if old and wild_alleles.setdefault(place, old) != old:
                raise error(
                    row,
                    f"has {old} at position {position} of the wild type, where an earlier row has "
                    f"{wild_alleles[place]}. Correct it; or if a column tells several wild types "
                    f"apart, name it with {option('condition')}.",
                )
            if new != old:
                rows, alleles = mutated.setdefault(place, (array("i"), []))
                rows.append(row)
                alleles.append(new)
        if all(change.old == change.new for change in changes):
            wild_rows.append(row)
    if not wild_alleles:
        raise error(0, "begins a column in which no row holds a substitution. Check the column.")
    sites = []
    for place in sorted(wild_alleles, key=lambda place: (*place[:2], len(place[2]), place[2])):
        rows, alleles = mutated.get(place, (array("i"), []))
        names, codes = np.unique(np.array(alleles, dtype="U1"), return_inverse=True)
        numbers = np.array(rows, dtype=np.int32)
        sites.append(
            Site((wild_alleles[place], *names.tolist()), numbers, (codes + 1).astype(np.uint8))
        )
    return Genotypes(len(cells), sites, _names(cells, wild_rows)), kept


def read_gene_sets(cells: Sequence[str]) -> Genotypes | None:
    """Return a genotype per cell, with a site per gene, or None if the cells are no such sets."""
    if (sets := split_gene_sets(cells)) is None:
        return None
    rows_of: dict[str, list[int]] = {}
    for row, genes in enumerate(sets):
        for gene in genes:
            rows_of.setdefault(gene, []).append(row)
    sites = []
    for genes in sites_of_genes(sets):
        rows = np.concatenate([rows_of[gene] for gene in genes], dtype=np.int32)
        codes = np.arange(1, len(genes) + 1, dtype=np.min_scalar_type(len(genes)))
        codes, order = np.repeat(codes, [len(rows_of[gene]) for gene in genes]), np.argsort(rows)
        sites.append(Site(("0", *(genes if len(genes) > 1 else "1")), rows[order], codes[order]))
    return Genotypes(len(cells), sites, _names(cells, [k for k, g in enumerate(sets) if not g]))


def _names(cells: Sequence[str], wild_rows: list[int]) -> Texts:
    """Keep the file's names, but give the wild type one that is single and not empty."""
    labels = np.array(cells, dtype=object)
    if len(wild_rows) > 1 or set(labels[wild_rows]) & {"", "-"}:
        labels[wild_rows] = "WT"
    return labels
