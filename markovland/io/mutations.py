"""Genotypes written as lists of mutations: A12C:D15E, p.[Arg172His;Arg179Pro], c.5A>G or WT."""

import re
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from markovland._base.arrays import Mask
from markovland._base.errors import MarkovlandError
from markovland.io.cells import is_missing
from markovland.landscape.genotypes import Genotypes
from markovland.landscape.sites import Site

_THREE_LETTERS = (
    "ala arg asn asp cys gln glu gly his ile leu lys met phe pro ser thr trp tyr val sec pyl xaa"
)
_LETTER = dict(zip(_THREE_LETTERS.split(), "ARNDCQEGHILKMFPSTWYVUOX", strict=True))
_LETTER |= {"ter": "*", "stop": "*", "_": "*"}
_ALLELE = "|".join([*_LETTER, "[a-z*]"])
_BREAK = r"(?:[\s:;,+/|_-]+|$)"
_SUBSTITUTION = re.compile(
    rf"(?:p\.)?(?P<old>{_ALLELE})(?P<place>\d{{1,9}})>?(?P<new>{_ALLELE}|=){_BREAK}", re.IGNORECASE
)
_BASE_CHANGE = re.compile(
    rf"(?:[cgnrm]\.)?(?P<place>[-*]?\d{{1,12}}(?:[-+]\d{{1,9}})?)"
    rf"(?:(?P<old>[acgtu])>(?P<new>[acgtu])|[acgtu]?=){_BREAK}",
    re.IGNORECASE,
)
_PREFIX = re.compile(r"^(?:[\w.]{1,40}:)?[pcgnrm]\.", re.IGNORECASE)
_BRACKETS = str.maketrans("", "", "[]()")
_OTHER_CHANGE = re.compile(
    r"\d[a-z*]{0,4}(?:fs|del|ins|dup|ext|inv)|\b(?:del|ins|Δ)[a-z]{0,3}\d|\d[?Δ]|[a-z]\d+-(?![a-z\d])"
    r"|^p\.[?0]$",
    re.IGNORECASE,
)
_WILD_TYPE = re.compile(
    r"_?wt|_sy|wild.?type|ref|reference|parent|ancestor|none|(?:[pcgnrm]\.)?\(?=\)?", re.IGNORECASE
)

Change = tuple[str, str, str]
"""A position, the wild type's allele there (empty if unstated), and the new one."""


def is_wild_type(cell: str) -> bool:
    """Tell whether a cell is one of the usual names of the wild type."""
    return _WILD_TYPE.fullmatch(cell) is not None


def is_variant(cell: str) -> bool:
    """Tell whether a cell lists mutations of any kind."""
    return bool(_changes(cell) or _OTHER_CHANGE.search(cell))


def _changes(cell: str) -> list[Change] | None:
    """Return the substitutions that make up a cell, or None if it is anything else."""
    text, changes, place = _PREFIX.sub("", cell).translate(_BRACKETS), [], 0
    while place < len(text):
        found = _SUBSTITUTION.match(text, place) or _BASE_CHANGE.match(text, place)
        if found is None:
            return None
        old, new = (
            _LETTER.get(a.lower(), a.upper()) for a in (found["old"] or "", found["new"] or "=")
        )
        changes.append((found["place"].lstrip("0") or "0", old, old if new == "=" else new))
        place = found.end()
    return changes or None


def read_mutation_lists(
    cells: Sequence[str], error: Callable[[int, str], MarkovlandError]
) -> tuple[Genotypes, Mask]:
    """Return a genotype per cell, and which cells are substitution variants at all.

    An empty cell is the wild type, unless another cell names it or the notation is HGVS.
    """
    wild_alleles: dict[str, str] = {}
    mutated: dict[str, tuple[array[int], list[str]]] = {}
    kept, wild_rows = np.ones(len(cells), dtype=bool), []
    empty_is_wild = not any(is_wild_type(cell) or _PREFIX.match(cell) for cell in cells)
    for row, cell in enumerate(cells):
        changes = [] if is_wild_type(cell) or (not cell and empty_is_wild) else _changes(cell)
        if changes is None:
            if not (is_missing(cell) or _OTHER_CHANGE.search(cell)):
                raise error(row, "is not a list of mutations like A12C:D15E or WT. Correct it.")
            kept[row] = False
            continue
        if len({place for place, _, _ in changes}) < len(set(changes)):
            raise error(row, "changes one position twice. Keep one of the changes.")
        for place, old, new in set(changes):
            if old and wild_alleles.setdefault(place, old) != old:
                raise error(
                    row,
                    f"has {old} at position {place} of the wild type, where an earlier row has "
                    f"{wild_alleles[place]}. Correct it, or split the file by wild type.",
                )
            if new != old:
                rows, alleles = mutated.setdefault(place, (array("i"), []))
                rows.append(row)
                alleles.append(new)
        if all(old == new for _, old, new in changes):
            wild_rows.append(row)
    if not wild_alleles:
        raise error(0, "begins a column in which no row holds a substitution. Check the column.")
    sites = []
    for place in sorted(wild_alleles, key=lambda place: (len(place), place)):
        rows, alleles = mutated.get(place, (array("i"), []))
        names, codes = np.unique(np.array(alleles, dtype="U1"), return_inverse=True)
        numbers = np.array(rows, dtype=np.int32)
        sites.append(
            Site((wild_alleles[place], *names.tolist()), numbers, (codes + 1).astype(np.uint8))
        )
    labels = np.array(cells, dtype=object)
    if len(wild_rows) > 1 or "" in labels[wild_rows]:
        labels[wild_rows] = "WT"
    return Genotypes(len(cells), sites, labels), kept
