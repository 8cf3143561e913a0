"""Lists of genotypes: their names, their alleles and the distances between them."""

from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Ints, Mask, Texts, lazy
from markovland.genotypes.neighbours import Neighbours, neighbours_in_full_space
from markovland.genotypes.site_neighbours import neighbours_from_sites
from markovland.genotypes.sites import ALLELE_SEPARATOR, Site

_CELLS_PER_BLOCK = 1 << 22
_SYMBOLS = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
MAX_MODEL_ALLELES = len(_SYMBOLS)


class Genotypes:
    """Genotypes in a fixed order. Names are spelled from the sites unless `labels` are given.

    The nodes of an arbitrary graph have labels and no sites.
    """

    def __init__(self, count: int, sites: Sequence[Site], labels: Texts | None = None) -> None:
        self.count = count
        self.sites = tuple(sites)
        self.labels = labels

    @property
    def has_sites(self) -> bool:
        return bool(self.sites)

    @lazy
    def alleles(self) -> tuple[tuple[str, ...], ...]:
        """Each site's alleles, the wild type's first."""
        return tuple(site.alleles for site in self.sites)

    @lazy
    def separator(self) -> str:
        single = all(len(allele) == 1 for site in self.alleles for allele in site)
        return "" if single else ALLELE_SEPARATOR

    @lazy
    def all_names(self) -> list[str]:
        return self.names(np.arange(self.count))

    @lazy
    def row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.all_names)}

    def find(self, name: str) -> int | None:
        """Return the row of a name, if it has one."""
        return self.row_of.get(name)

    def names(self, rows: Ints) -> list[str]:
        """Return the names of some rows."""
        if self.labels is not None:
            return self.labels[rows].tolist()
        names: list[str] = []
        step = max(1, _CELLS_PER_BLOCK // len(self.alleles))
        for first in range(0, len(rows), step):
            names += self._spell(self.codes(rows[first : first + step]))
        return names

    def _spell(self, codes: Ints) -> list[str]:
        if self.separator:
            columns = [np.array(a, dtype=object)[codes[:, k]] for k, a in enumerate(self.alleles)]
            return [self.separator.join(row) for row in zip(*columns, strict=True)]
        points = np.empty(codes.shape, dtype="<u4")
        for k, alleles in enumerate(self.alleles):
            points[:, k] = np.array([ord(allele) for allele in alleles])[codes[:, k]]
        text, length = points.tobytes().decode("utf-32-le", "surrogatepass"), codes.shape[1]
        return [text[first : first + length] for first in range(0, len(text), length)]

    def codes(self, rows: Ints) -> Ints:
        """Return the allele numbers of some rows, a column per site."""
        rows = np.asarray(rows, dtype=np.int32)
        return np.stack([site.at(rows) for site in self.sites], axis=1)

    def mutation_count(self) -> int:
        """Return m, the number of possible mutations among the alleles that occur."""
        return sum(len(site.present(self.count)) - 1 for site in self.sites if len(site.rows))

    def keep(self, kept: Mask) -> "Genotypes":
        """Return the `kept` genotypes, in their order."""
        if kept.all():
            return self
        new_row = (np.cumsum(kept) - 1).astype(np.int32)
        sites = [site.keep(kept, new_row) for site in self.sites]
        return Genotypes(int(kept.sum()), sites, None if self.labels is None else self.labels[kept])

    def neighbours(self) -> Neighbours:
        return neighbours_from_sites(self.sites, self.count)

    def distances(self, row: int | None = None) -> Ints:
        """Return each genotype's Hamming distance from a row, or from the wild type."""
        distances = np.zeros(self.count, dtype=np.int64)
        origin = np.zeros(len(self.sites), int) if row is None else self.codes(np.array([row]))[0]
        for site, code in zip(self.sites, origin, strict=True):
            if code:
                distances += site.column(self.count) != code
            elif len(site.rows):
                distances[site.rows] += 1
        return distances


class FullSpace(Genotypes):
    """Every genotype of `length` sites, in counting order, with nothing stored per genotype."""

    def __init__(self, length: int, allele_count: int) -> None:
        self.length = length
        self.allele_count = allele_count
        self.count = allele_count**length
        self.labels = None
        self.alleles = (tuple(_SYMBOLS[:allele_count]),) * length

    @property
    def has_sites(self) -> bool:
        return True

    @lazy
    def sites(self) -> tuple[Site, ...]:  # type: ignore[override]
        sites = []
        for k, alleles in enumerate(self.alleles):
            run = np.repeat(np.arange(self.allele_count, dtype=np.uint8), self._places[k])
            column = np.tile(run, self.count // len(run))
            rows = np.flatnonzero(column).astype(np.int32)
            sites.append(Site(alleles, rows, column[rows]))
        return tuple(sites)

    @lazy
    def _places(self) -> Ints:
        return self.allele_count ** np.arange(self.length - 1, -1, -1, dtype=np.int64)

    def find(self, name: str) -> int | None:
        if len(name) != self.length or not set(name) <= set(self.alleles[0]):
            return None
        return int(name, self.allele_count)

    def codes(self, rows: Ints) -> Ints:
        return np.asarray(rows, dtype=np.int64)[:, None] // self._places % self.allele_count

    def mutation_count(self) -> int:
        return self.length * (self.allele_count - 1)

    def neighbours(self) -> Neighbours:
        return neighbours_in_full_space(self.length, self.allele_count)


def concatenated(groups: Sequence[Genotypes]) -> Genotypes:
    """Join lists of genotypes on the same sites, without their labels."""
    firsts = np.cumsum([0, *(group.count for group in groups)]).tolist()
    sites = [
        Site(
            same[0].alleles,
            np.concatenate([site.rows + first for site, first in zip(same, firsts, strict=False)]),
            np.concatenate([site.codes for site in same]),
        )
        for same in zip(*(group.sites for group in groups), strict=True)
    ]
    return Genotypes(firsts[-1], sites)
