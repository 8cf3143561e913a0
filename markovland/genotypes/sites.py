"""Sites and their alleles, stored as differences from the wild type.

Long sequences of which few variants were measured so cost only what differs.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Ints, Mask

ALLELE_SEPARATOR = "|"
_CELLS_PER_BLOCK = 1 << 24


class Site(NamedTuple):
    """One position of the genotypes. Allele 0 is the wild type's; `rows` hold any other."""

    alleles: tuple[str, ...]
    rows: Ints
    codes: Ints

    def column(self, count: int) -> Ints:
        """Return the allele number of each of `count` genotypes."""
        column = np.zeros(count, dtype=self.codes.dtype)
        column[self.rows] = self.codes
        return column

    def at(self, rows: Ints) -> Ints:
        """Return the allele number of the given genotypes."""
        if not len(self.rows):
            return np.zeros(len(rows), dtype=self.codes.dtype)
        places = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return np.where(self.rows[places] == rows, self.codes[places], 0)

    def present(self, count: int) -> tuple[str, ...]:
        """Return the alleles that occur in any of `count` genotypes."""
        seen = np.bincount(self.codes, minlength=len(self.alleles))
        seen[0] = count - len(self.rows)
        return tuple(allele for allele, times in zip(self.alleles, seen, strict=True) if times)

    def keep(self, kept: Mask, new_row: Ints) -> "Site":
        """Return the site for the `kept` genotypes alone, renumbered by `new_row`."""
        stays = kept[self.rows]
        return Site(self.alleles, new_row[self.rows[stays]], self.codes[stays])


def site_from_column(labels: Sequence[str], codes: Ints, wild_type: str) -> Site:
    """Build a site from each genotype's position `codes` in `labels`."""
    alleles = (wild_type, *sorted(set(labels) - {wild_type}))
    number = {allele: k for k, allele in enumerate(alleles)}
    kind = np.min_scalar_type(len(alleles))
    column = np.array([number[label] for label in labels], dtype=kind)[codes]
    rows = np.flatnonzero(column).astype(np.int32)
    return Site(alleles, rows, column[rows])


def sites_from_sequences(sequences: Sequence[str] | Ints, wild_type: str) -> list[Site]:
    """Build one site per character of sequences that are all as long as `wild_type`."""
    length = len(wild_type)
    reference = _code_points(wild_type)
    rows: list[list[Ints]] = [[] for _ in range(length)]
    letters: list[list[Ints]] = [[] for _ in range(length)]
    step = max(1, _CELLS_PER_BLOCK // length)
    for first in range(0, len(sequences), step):
        block = sequences[first : first + step]
        if not isinstance(block, np.ndarray):
            block = _code_points("".join(block)).reshape(-1, length)
        differs = np.ascontiguousarray((block != reference).T)
        for position in np.flatnonzero(differs.any(axis=1)).tolist():
            found = np.flatnonzero(differs[position])
            rows[position].append((found + first).astype(np.int32))
            letters[position].append(block[found, position])
    sites = []
    for position, allele in enumerate(wild_type):
        if not rows[position]:
            sites.append(Site((allele,), np.empty(0, np.int32), np.empty(0, np.uint8)))
            continue
        points = np.concatenate(letters[position])
        seen = np.bincount(points) > 0
        alleles = (allele, *map(chr, np.flatnonzero(seen)))
        number = np.cumsum(seen).astype(np.min_scalar_type(len(alleles)))
        sites.append(Site(alleles, np.concatenate(rows[position]), number[points]))
        rows[position], letters[position] = [], []
    return sites


def _code_points(text: str) -> Ints:
    if text.isascii():
        return np.frombuffer(text.encode("ascii"), dtype=np.uint8)
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), dtype=np.uint32)


def conventional_wild_allele(alleles: Sequence[str]) -> str | None:
    """Return the allele that by custom is the wild type's: 0 among digits, '-' beside '+'."""
    distinct = set(alleles)
    if "0" in distinct and all(allele.isdigit() for allele in distinct):
        return "0"
    return "-" if distinct == {"+", "-"} else None


def presumed_wild_allele(alleles: Sequence[str], first: str) -> str:
    """Pick the wild type's allele where nobody named it: the customary one, or the first row's."""
    return conventional_wild_allele(alleles) or first


def genotype_name(key: Any) -> str:
    """Spell a string, a tuple of alleles or any other node as a name."""
    if isinstance(key, tuple):
        alleles = [str(allele) for allele in key]
        return ("" if all(len(a) == 1 for a in alleles) else ALLELE_SEPARATOR).join(alleles)
    return str(key)
