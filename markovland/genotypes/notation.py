"""The notations for mutations. Each names a site, and the allele that it takes.

A site is a position, perhaps in a gene or chain (rpoB_S450L, SK3E), upstream of one (C-15T), or
with an insertion code (D100aE). MAVE-HGVS and Enrich2's c.7G>A (p.Ala3Thr) say the same.
"""

import re
from typing import NamedTuple

_THREE_LETTERS = (
    "ala arg asn asp cys gln glu gly his ile leu lys met phe pro ser thr trp tyr val sec pyl xaa"
)
_LETTER = dict(zip(_THREE_LETTERS.split(), "ARNDCQEGHILKMFPSTWYVUOX", strict=True))
_LETTER |= {"ter": "*", "stop": "*", "_": "*"}
_ALLELE = "|".join([*_LETTER, "[a-z*]"])
_BASE_POSITION = r"[-*]?\d{1,12}(?:[-+]\d{1,9})?"  # -12 is upstream, *5 downstream, 7+2 an intron
# A minus sign after another mark belongs to the next position, as in 5C>T;-18A>T.
_BREAK = r"(?:[\s:;,+/|_]+(?:-+(?!\d)\s*)?|-+\s*|$)"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_SUBSTITUTION = _pattern(
    rf"(?P<old>{_ALLELE})(?P<position>[-−]?\d{{1,9}}(?-i:[a-z](?=[A-Z*]))??)(?:-?>|→)?"
    rf"(?P<new>{_ALLELE}|=){_BREAK}"
)
_BASE_CHANGE = _pattern(
    rf"(?P<position>{_BASE_POSITION})(?:(?P<old>[acgtu])>(?P<new>[acgtu])|[acgtu]?=){_BREAK}"
)
_NO_CHANGE = _pattern(
    rf"(?:(?:{_ALLELE})\d+_(?:{_ALLELE})\d+|{_BASE_POSITION}_{_BASE_POSITION})?={_BREAK}"
)
_GENE = r"(?![pcgnmor]\.)(?P<gene>[\w.-]{1,200}):"
_HGVS_PREFIX = _pattern(rf"(?:{_GENE})?(?P<coordinates>[pcgnmor])\.")
_GENE_BEFORE_SUBSTITUTION = (
    # As in gyrA:S83L. A mistyped mutation such as A12:D15E is no gene.
    _pattern(rf"(?!(?:{_ALLELE})?\d){_GENE}(?=(?:{_ALLELE})-?\d)"),
    # As in rpoB_S450L, "rpoB S450L" and p53-R175H.
    re.compile(r"(?![A-Z]?\d)(?P<gene>\w{1,20}?)[-_. ](?=(?:[A-Z](?:[a-z]{2})?|[acgt])-?\d)"),
    # As in SK3E and rpoBS450L. In DA100A, the second letter is a chain's, so it is left unread.
    re.compile(r"(?P<gene>[A-Z]|[a-z]{3}[A-Z]?)(?=([A-Z])-?\d+[a-z]?(?!\2)[A-Z*])"),
)
_HAS_POSITION = _pattern(r"[a-z*Δ.]-?\d|\d[a-z=_?Δ]|p\.\?")
_PROTEIN_ANNOTATION = _pattern(
    r"(?<=\d[acgtu]>[acgtun]) *(?:\(p\.(?:\(=\)|[^()]*)\)|p\.\([^()]*\))"
)
_BRACKETS = str.maketrans("", "", "[](){}'\"")
_OTHER_CHANGE = _pattern(
    r"\d[a-z*]{0,4}(?:fs|del|ins|dup|ext|inv)|\b(?:del|ins|Δ)[a-z]{0,3}\d|\d[?Δ]|[a-z]\d+-(?![a-z\d])"
    r"|\d[acgtu]>n|(?:^|:)p\.[?0]$"
)
_THREE_LETTER_NAME = "|".join(_THREE_LETTERS.split())
_AMINO_ACID_NOTATION = _pattern(rf"(?<![\w.])p\.|(?<![a-z])(?:{_THREE_LETTER_NAME})\d+>?[a-z*=_]")
_WILD_TYPE = _pattern(
    r"_?wt|_sy|wild.?type|ref|reference|parent|anc|ancest(?:or|ral)|none|\[(?:'wt')?\]|(?:set)?\(\)"
)


class Change(NamedTuple):
    """One position of a variant. If nothing changed there, `new` is `old`, and may be empty."""

    gene: str
    coordinates: str  # HGVS's letter: "p" for a protein's positions, "c" for a coding sequence's
    position: str
    old: str
    new: str


def parse_changes(cell: str) -> list[Change] | None:
    """Return the substitutions that make up a cell, or None if it is anything else."""
    text = (_PROTEIN_ANNOTATION.sub("", cell) if "(" in cell else cell).translate(_BRACKETS)
    changes: list[Change] = []
    gene, coordinates, place = "", "", 0
    while True:
        # A gene and its coordinates hold until others are named.
        prefix = _HGVS_PREFIX.match(text, place) if "." in text else None
        if prefix and (not place or not _SUBSTITUTION.match(text, place)):
            gene, coordinates = prefix["gene"] or gene, prefix["coordinates"].lower()
            place = prefix.end()
        if found := _SUBSTITUTION.match(text, place):
            changes.append(_change(found, gene, coordinates or "p"))
        elif found := _BASE_CHANGE.match(text, place):
            changes.append(_change(found, gene, coordinates or "c"))
        elif not (found := _NO_CHANGE.match(text, place)):
            if not (found := _gene_at(text, place)) or is_other_change(text):
                return None
            gene = found["gene"]
        if (place := found.end()) == len(text):
            return changes


def _gene_at(text: str, place: int) -> re.Match[str] | None:
    return next(filter(None, (form.match(text, place) for form in _GENE_BEFORE_SUBSTITUTION)), None)


def _change(found: re.Match[str], gene: str, coordinates: str) -> Change:
    old, new = (found["old"] or "").lower(), (found["new"] or "=").lower()
    old = _LETTER.get(old) or old.upper()
    new = old if new == "=" else _LETTER.get(new) or new.upper()
    return Change(
        gene, coordinates, found["position"].replace("−", "-").lstrip("0") or "0", old, new
    )


def is_wild_type(cell: str) -> bool:
    """Tell whether a cell is one of the usual names of the wild type, such as WT or p.=."""
    return _WILD_TYPE.fullmatch(cell) is not None or ("=" in cell and parse_changes(cell) == [])


def is_other_change(cell: str) -> bool:
    """Tell whether a cell holds an insertion, a deletion, a frameshift or an unknown change."""
    return _OTHER_CHANGE.search(cell) is not None


def is_variant(cell: str) -> bool:
    """Tell whether a cell lists mutations of any kind."""
    return _HAS_POSITION.search(cell) is not None and bool(
        parse_changes(cell) or is_other_change(cell)
    )


def is_hgvs(cell: str) -> bool:
    """Tell whether a cell begins as HGVS does, with p. or c. and perhaps a gene."""
    return _HGVS_PREFIX.match(cell) is not None


def names_amino_acids(cell: str) -> bool:
    """Tell whether a cell says that it is about a protein, as p.A2G and Ala2Gly do."""
    return _AMINO_ACID_NOTATION.search(cell) is not None
