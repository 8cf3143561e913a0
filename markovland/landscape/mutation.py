"""Mutation rates between alleles, and what they mean for a list of genotypes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import real_number
from markovland._base.errors import MarkovlandError, listed, option, quoted
from markovland.genotypes.alphabet import AMINO_ACIDS, BASES, BOTH, PROTEIN, are_bases, as_base
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.neighbours import Neighbours
from markovland.genotypes.site_neighbours import neighbours_by_kind
from markovland.landscape.rates import GREATEST_RATE, LEAST_RATE, ArcRates, equal_rates

_TRANSITIONS = ({"A", "G"}, {"C", "T"})


@dataclass(frozen=True)
class HKY:
    """Mutation between nucleotides, with a bias towards transitions and towards some bases.

    The rate from one base to another, b, is μ = π_b, times κ for a transition (A↔G or C↔T) [1]_.
    U is T. Pass it to `with_mutation`.

    Parameters
    ----------
    kappa
        κ, the rate of a transition over that of a transversion to the same base.
    frequencies
        π, by base or as a list for A, C, G and T; they sum to 1, and are equal by default.

    References
    ----------
    .. [1] Hasegawa, Kishino & Yano (1985), J. Mol. Evol. 22, 160-174.

    Examples
    --------
    >>> dna = ml.Landscape.from_mapping({"A": 1.0, "C": 1.1, "G": 1.2})
    >>> ml.with_mutation(dna, HKY(kappa=4)).edges["A", "G"]["rate"]
    1.0
    """

    kappa: float = 1.0
    frequencies: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        real_number("kappa", self.kappa, LEAST_RATE, GREATEST_RATE)
        given: Any = self.frequencies
        given = [0.25] * 4 if given is None else given
        if isinstance(given, list | tuple | np.ndarray) and len(given) == len(BASES):
            given = dict(zip(BASES, given, strict=True))
        if not isinstance(given, Mapping | pd.Series) or sorted(map(as_base, given.keys())) != [
            *BASES
        ]:
            raise MarkovlandError("The base frequencies need one value each for A, C, G and T.")
        shares = {
            as_base(base): real_number(f"The frequency of {base}", share, LEAST_RATE, 1)
            for base, share in given.items()
        }
        if abs(sum(shares.values()) - 1) > 0.02:
            raise MarkovlandError(
                f"The base frequencies sum to {sum(shares.values()):g}. Make them sum to 1."
            )
        object.__setattr__(self, "frequencies", dict(sorted(shares.items())))

    def __hash__(self) -> int:
        return hash((self.kappa, *(self.frequencies or {}).values()))

    def __str__(self) -> str:
        shares = ", ".join(f"{base} {share:g}" for base, share in (self.frequencies or {}).items())
        return f"HKY with κ = {self.kappa:g} and base frequencies {shares}"


class AlleleRates(NamedTuple):
    """The rate of each change that some site allows."""

    pairs: dict[tuple[str, str], float]
    description: str

    @property
    def forbids_some(self) -> bool:
        return 0 in self.pairs.values()

    def matrix(self, alleles: Sequence[str], present: Ints) -> Floats:
        """Return the rates between a site's alleles, of which only the `present` ones count."""
        matrix = np.zeros((len(alleles), len(alleles)))
        for a in present.tolist():
            matrix[a, present] = [self.pairs.get((alleles[a], alleles[b]), 0.0) for b in present]
        return matrix


def allele_rates(rates: Any, sites: list[tuple[str, ...]], molecule: str) -> AlleleRates:
    """Check a user's rates against each site's alleles, and the molecule that the source names."""
    needed = sorted({(a, b) for site in set(sites) for a in site for b in site if a != b})
    known = sorted({allele for site in sites for allele in site})
    is_dna = are_bases(known) and molecule not in (PROTEIN, BOTH)
    if isinstance(rates, HKY):
        if not is_dna:
            raise _no_nucleotides(known)
        return AlleleRates(_hky_pairs(rates, needed), str(rates))
    table = _as_pairs(rates)
    if is_dna:
        own = {as_base(allele): allele for allele in known}
        table = {(own.get(as_base(a), a), own.get(as_base(b), b)): r for (a, b), r in table.items()}
    _refuse_unknown({allele for pair in table for allele in pair}, known, is_dna)
    if missing := [f"{a} to {b}" for a, b in needed if (a, b) not in table]:
        raise MarkovlandError(
            f"There is no mutation rate for {listed(missing, 6)}. Give one for each direction, or "
            "0 for both if the two are no neighbours."
        )
    for a, b in needed:
        if table[a, b] and not table[b, a]:
            raise one_way_error(a, b)
    if needed and not any(table[pair] for pair in needed):
        raise MarkovlandError("Every mutation rate is 0. Give some pair a positive one.")
    return AlleleRates({pair: table[pair] for pair in needed}, "rates from a table")


def one_way_error(a: object, b: object) -> MarkovlandError:
    """Return the error for a mutation from a to b that cannot be undone."""
    return MarkovlandError(
        f"The rate from {quoted(b)} to {quoted(a)} is 0, but that of the reverse is not. Make both "
        "0, or both positive, however small."
    )


def checked_rate(rate: Any, a: object, b: object) -> float:
    """Return a valid rate from a to b."""
    name = f"The mutation rate from {quoted(a)} to {quoted(b)}"
    rate = real_number(name, rate, 0)
    return rate and real_number(f"{name}, unless it is 0,", rate, LEAST_RATE, GREATEST_RATE)


def _no_nucleotides(known: list[str]) -> MarkovlandError:
    others = [allele for allele in known if not are_bases([allele])]
    why = (
        f"has the alleles {listed(others, 6)}" if others else "has amino acids, as its source says"
    )
    return MarkovlandError(
        f"HKY is for nucleotides, and this landscape {why}. For protein, take its codons with "
        f"{option('genetic_code', 'standard', 'with_codons')}."
    )


def _hky_pairs(model: HKY, needed: list[tuple[str, str]]) -> dict[tuple[str, str], float]:
    shares = model.frequencies or {}
    return {
        (a, b): shares[as_base(b)]
        * (model.kappa if {as_base(a), as_base(b)} in _TRANSITIONS else 1)
        for a, b in needed
    }


def _as_pairs(rates: Any) -> dict[tuple[str, str], float]:
    """Take rates by pair, as a mapping of mappings, or as a DataFrame; the diagonal is not read."""
    if isinstance(rates, pd.DataFrame):
        rates = {a: row.dropna().to_dict() for a, row in rates.iterrows()}
    items = list(rates.items()) if isinstance(rates, Mapping | pd.Series) else []
    if items and all(isinstance(row, Mapping) for _, row in items):
        items = [((a, b), rate) for a, row in items for b, rate in row.items()]
    if not items or not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in items):
        raise MarkovlandError(
            "Give the rates as HKY(...), as {(from, to): rate}, or as a DataFrame with a row for "
            "each allele that mutates."
        )
    return {(str(a), str(b)): checked_rate(r, a, b) for (a, b), r in items if str(a) != str(b)}


def _refuse_unknown(named: set[str], known: list[str], is_dna: bool) -> None:
    """A table may cover the whole alphabet of which a landscape uses a part."""
    fits_alphabet = are_bases(named) if is_dna else named | set(known) <= set(AMINO_ACIDS)
    if (unknown := sorted(named - set(known))) and not fits_alphabet:
        raise MarkovlandError(
            f"The mutation rates name {listed(unknown, 6)}, which no genotype has. Name the "
            f"landscape's alleles: {listed(known, 24)}."
        )


def rated_arcs(
    genotypes: Genotypes, present: list[Ints], rates: AlleleRates
) -> tuple[Neighbours, ArcRates, int]:
    """Return the neighbours, their rates, and m, which counts the mutations that can happen."""
    matrices = [rates.matrix(*site) for site in zip(genotypes.alleles, present, strict=True)]
    total = math.fsum(matrix.sum(axis=1).max() for matrix in matrices)
    mutations = sum(int((matrix > 0).sum(axis=1).max()) for matrix in matrices)
    # A complex number holds a rate and its reverse, so that the distinct pairs are easily found.
    pairs = np.unique([0, *(rate + 1j * rates.pairs[b, a] for (a, b), rate in rates.pairs.items())])
    kind = np.min_scalar_type(len(pairs))
    tables = [np.searchsorted(pairs, matrix + 1j * matrix.T).astype(kind) for matrix in matrices]
    neighbours, kinds = neighbours_by_kind(genotypes.sites, genotypes.count, tables)
    if rates.forbids_some:
        neighbours, kinds = neighbours.only(kinds > 0), kinds[kinds > 0]
    if len(pairs) <= 2:
        return neighbours, equal_rates(pairs.real[-1], total), mutations
    return neighbours, ArcRates(kinds, pairs.real.copy(), pairs.imag.copy(), total), mutations
