"""Genetic codes, and whether a landscape's alleles are amino acids."""

import itertools
import re
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

from markovland._base.errors import MarkovlandError, listed, quoted
from markovland.genotypes.alphabet import (
    AMINO_ACIDS,
    BASES,
    BOTH,
    NUCLEOTIDES,
    PROTEIN,
    are_bases,
    as_base,
)

STOP = "*"
CODONS = tuple(map("".join, itertools.product(BASES, repeat=3)))
_STOP_NAMES = ("*", "_", "TER", "STOP")
_FILLER_WORDS = {"the", "and", "genetic", "code", "ncbi", "transl", "translation", "table"}
# NCBI's web page has these names where Biopython, which follows NCBI's data file, has others.
_FURTHER_NAMES = {
    15: "Blepharisma Nuclear",
    24: "Rhabdopleuridae Mitochondrial",
    33: "Cephalodiscidae Mitochondrial UAA-Tyr",
}


class GeneticCode(NamedTuple):
    """`meanings` has a letter for each of `CODONS`."""

    name: str
    meanings: str


def genetic_code(code: Any) -> GeneticCode:
    """Return the code of an NCBI name or number, or that of a mapping, whose gaps are stops."""
    if isinstance(code, Mapping):
        return GeneticCode("a genetic code of your own", _meanings(code))

    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    if isinstance(code, Integral | str) and not isinstance(code, bool):
        for number, table in tables.items():
            if _is_name_of(str(code), number, [name for name in table.names if name]):
                name = f"the {table.names[0].lower()} genetic code (NCBI {number})"
                return GeneticCode(name, _meanings(table.forward_table))
    raise MarkovlandError(
        f"There is no genetic code {quoted(code)}. Give 'standard', or an NCBI table's name or "
        f"number: {', '.join(map(str, tables))}."
    )


def _is_name_of(text: str, number: int, names: list[str]) -> bool:
    """Tell whether a text is a table's number, one of its names, or NCBI's title that joins them.

    An example of such a title is "The Bacterial, Archaeal and Plant Plastid Code".
    """

    def words(name: str) -> set[str]:
        return set(re.findall(r"^-\d+|[a-z\d]+", name.lower())) - _FILLER_WORDS

    title = " ".join(name for name in names if not name.startswith("SGC"))
    known = [words(name) for name in (*names, title, _FURTHER_NAMES.get(number, title))]
    return words(text) == {str(number)} or words(text) - {str(number)} in known


def _meanings(code: Mapping[Any, Any]) -> str:
    table = {as_base(codon): amino_acid(str(meaning)) for codon, meaning in code.items()}
    for codon, meaning in code.items():
        if as_base(codon) not in CODONS or not table[as_base(codon)]:
            raise MarkovlandError(
                f"The genetic code maps {quoted(codon)} to {quoted(meaning)}. Map three bases to "
                "an amino acid, or to '*' for a stop."
            )
    return "".join(table.get(codon, STOP) for codon in CODONS)


def amino_acid(allele: str) -> str:
    """Return the letter of an amino acid or a stop, or "" for anything else."""
    if allele.upper() in _STOP_NAMES:
        return STOP
    if len(allele) == 3:
        from Bio.Data.IUPACData import protein_letters_3to1

        return str(protein_letters_3to1.get(allele.capitalize(), ""))
    return allele.upper() if len(allele) == 1 and allele.upper() in AMINO_ACIDS else ""


def why_no_protein(alleles: Sequence[Sequence[str]], molecule: str = "") -> str:
    """Say what speaks against these sites being amino acids, if anything does.

    `molecule` is what the source says that they are. If it says nothing, the letters decide.
    """
    known = sorted({allele for site in alleles for allele in site})
    if not known:
        return "the nodes of an arbitrary graph have no sites"
    if molecule == BOTH:
        return "some of its mutations are between nucleotides"
    if molecule == NUCLEOTIDES or (molecule != PROTEIN and len(known) > 2 and are_bases(known)):
        return "its alleles are nucleotides already"
    if others := [allele for allele in known if not amino_acid(allele)]:
        return f"its alleles {listed(others, 6)} are no amino acids"
    if any(len({amino_acid(allele) for allele in site}) < len(site) for site in alleles):
        return "two alleles of a site would be the same amino acid"
    return ""
