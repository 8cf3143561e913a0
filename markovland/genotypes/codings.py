"""All the nucleotide sequences that code for a list of proteins."""

import numpy as np

from markovland._base.arrays import Floats, Ints, lazy, offsets_from
from markovland._base.memory import require_memory
from markovland.genotypes.alphabet import BASES
from markovland.genotypes.genetic_code import CODONS, STOP, GeneticCode, amino_acid
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.sites import Site, site_from_column

MUTATIONS_PER_CODON = 9
_BYTES_PER_ARC, _BYTES_PER_CODING = 17, 260  # of the landscape and one solve


class Codings(Genotypes):
    """The codings of the first protein, then those of the second, and so on.

    `owners` has each one's protein, and `codons` a row per site, of positions in `CODONS`.
    """

    def __init__(self, proteins: Genotypes, code: GeneticCode) -> None:
        self.proteins, self.code, self.labels = proteins, code, None
        choices = _choices(proteins, code)
        counts = _counts(proteins, choices)
        require_memory(
            memory_of_codings(proteins, code),
            f"A landscape of {_spelled_count(counts.sum())} codings",
            "Keep fewer sites, leaving out those that do not vary, or leave the genetic code out.",
        )
        self.firsts = offsets_from(counts.astype(np.int64))
        self.count = int(self.firsts[-1])
        self.owners = np.repeat(np.arange(proteins.count, dtype=np.int32), np.diff(self.firsts))
        self.codons = np.empty((len(choices), self.count), dtype=np.uint8)
        rest = np.arange(self.count) - self.firsts[self.owners]
        for k in reversed(range(len(choices))):
            alleles = proteins.sites[k].column(proteins.count)[self.owners]
            sizes = np.array([len(own) for own in choices[k]])
            rest, place = np.divmod(rest, sizes[alleles])
            self.codons[k] = np.concatenate(choices[k])[offsets_from(sizes)[alleles] + place]
        wild_type = "".join(CODONS[own[0][0] if len(own[0]) else 0] for own in choices)
        self.alleles = tuple((base, *BASES.replace(base, "")) for base in wild_type)

    @property
    def has_sites(self) -> bool:
        return True

    @lazy
    def sites(self) -> tuple[Site, ...]:  # type: ignore[override]
        columns = (codons >> shift & 3 for codons in self.codons for shift in (4, 2, 0))
        pairs = zip(columns, self.alleles, strict=True)
        return tuple(site_from_column(BASES, column, own[0]) for column, own in pairs)

    def names(self, rows: Ints) -> list[str]:
        letters = np.array(CODONS, dtype="S3")[self.codons[:, rows].T].copy(order="C")
        return letters.view(f"S{len(self.alleles)}").ravel().astype(str).tolist()

    def protein_names(self, rows: Ints) -> list[str]:
        """Return the protein of each of some rows."""
        owners, places = np.unique(self.owners[rows], return_inverse=True)
        return np.array(self.proteins.names(owners), dtype=object)[places].tolist()

    def rows_of(self, protein: int) -> Ints:
        """Return the codings of a protein."""
        return np.arange(self.firsts[protein], self.firsts[protein + 1])

    def find(self, name: str) -> int | None:
        numbers = [_CODON_NUMBERS.get(name[k : k + 3]) for k in range(0, len(name), 3)]
        if len(numbers) != len(self.codons) or None in numbers:
            return None
        protein = self._by_translation.get("".join(self.code.meanings[k or 0] for k in numbers))
        if protein is None:
            return None
        place = 0
        for number in numbers:
            rank, size = self._among_synonyms[number or 0]
            place = place * size + rank
        return int(self.firsts[protein]) + place

    @lazy
    def _among_synonyms(self) -> list[tuple[int, int]]:
        """Each codon's rank among those of its amino acid, and their number."""
        meanings = self.code.meanings
        return [(meanings[:k].count(own), meanings.count(own)) for k, own in enumerate(meanings)]

    @lazy
    def _by_translation(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(translations(self.proteins))}

    def distances(self, row: int | None = None) -> Ints:
        """Count nucleotides from a row; from the wild type, which is a protein, amino acids."""
        return self.proteins.distances()[self.owners] if row is None else super().distances(row)

    def count_unmeasured(self, rows: Ints, measured: Genotypes, allowed: np.ndarray) -> Ints:
        """Count the mutants whose protein is not among the `measured`, other than stops.

        `allowed[a, b]` says whether one of `BASES` can mutate into another.
        """
        meanings = np.frombuffer(self.code.meanings.encode(), dtype=np.uint8)
        # A protein is known by a sum of random numbers, one for each of its letters.
        weights = np.random.default_rng(0).integers(0, 2**64, (len(self.codons), 128), np.uint64)
        known = np.zeros(measured.count, dtype=np.uint64)
        for site, own in zip(measured.sites, weights, strict=True):
            known += own[[ord(amino_acid(a)) for a in site.alleles]][site.column(measured.count)]
        known, codons, counts = np.sort(known), self.codons[:, rows], np.zeros(len(rows), np.int64)
        terms = np.take_along_axis(weights, meanings[codons], axis=1)
        for old, term, own in zip(codons, terms, weights, strict=True):
            others = terms.sum(axis=0) - term
            for shift, flip in ((shift, flip) for shift in (0, 2, 4) for flip in (1, 2, 3)):
                new = old ^ flip << shift
                keys = others + own[meanings[new]]
                is_known = known[np.minimum(np.searchsorted(known, keys), len(known) - 1)] == keys
                can_arise = allowed[old >> shift & 3, new >> shift & 3]
                counts += can_arise & ~is_known & (meanings[new] != ord(STOP))
        return counts


_CODON_NUMBERS = {codon: number for number, codon in enumerate(CODONS)}


def translations(proteins: Genotypes) -> list[str]:
    """Spell each protein with a letter per site, whatever its own name is."""
    sites = [s._replace(alleles=tuple(map(amino_acid, s.alleles))) for s in proteins.sites]
    return Genotypes(proteins.count, sites).all_names


def memory_of_codings(proteins: Genotypes, code: GeneticCode) -> float:
    """Estimate the bytes that the codings and one solve on them take."""
    each = _BYTES_PER_CODING + _BYTES_PER_ARC * MUTATIONS_PER_CODON * len(proteins.sites)
    return float(_counts(proteins, _choices(proteins, code)).sum()) * each


def _choices(proteins: Genotypes, code: GeneticCode) -> list[list[Ints]]:
    """Return the codons of each allele of each site."""
    meanings = np.array(list(code.meanings))
    return [[np.flatnonzero(meanings == amino_acid(a)) for a in own] for own in proteins.alleles]


def _counts(proteins: Genotypes, choices: list[list[Ints]]) -> Floats:
    counts = np.ones(proteins.count)
    for site, own in zip(proteins.sites, choices, strict=True):
        sizes = np.array([len(codons) for codons in own])
        counts = np.minimum(counts * sizes[site.column(proteins.count)], 1e300)
    return counts


def _spelled_count(count: float) -> str:
    return f"{count:,.0f}" if count < 1e12 else f"{count:.2g}" if count < 1e300 else "over 1e300"
