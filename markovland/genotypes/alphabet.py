"""The letters of DNA and of protein, and what a source says about which of the two it holds.

A, C, G and T are amino acids too, so the letters alone cannot always tell.
"""

import re
from collections.abc import Iterable, Sequence

from markovland.genotypes.notation import names_amino_acids, parse_changes

BASES, AMINO_ACIDS = "ACGT", "ACDEFGHIKLMNPQRSTVWY*"
NUCLEOTIDES, PROTEIN, BOTH = MOLECULES = ("nucleotides", "protein", "both")

_LABELS_JUDGED = 2000
_HEADING_WORDS = {
    NUCLEOTIDES: {"nt", "dna", "rna", "nucleotide", "base"},
    PROTEIN: {"aa", "amino", "aminoacid", "pro", "prot", "protein", "peptide", "residue"},
}
_NEUTRAL_WORDS = {"acid", "genotype", "hgvs", "seq", "sequence", "site", "pos", "position", "wt"}
_NEUTRAL_WORDS |= {"mut", "mutant", "mutated", "mutation", "substitution", "variant", "ref"}


def as_base(allele: object) -> str:
    """Spell a nucleotide in upper case, with U as T."""
    return str(allele).upper().replace("U", "T")


def are_bases(alleles: Iterable[str]) -> bool:
    """Tell whether all these alleles could be nucleotides."""
    return set(map(as_base, alleles)) <= set(BASES)


def molecule_in_labels(labels: Sequence[str]) -> str:
    """Return the molecule that lists of mutations name, as c.2A>G and p.Ala2Gly do, or ""."""
    sample = labels[:: -(-len(labels) // _LABELS_JUDGED)]
    kinds = {change.coordinates for label in sample for change in parse_changes(label) or ()}
    is_protein = "p" in kinds and any(map(names_amino_acids, sample))
    if kinds - {"p"}:
        return BOTH if is_protein else NUCLEOTIDES
    return PROTEIN if is_protein else ""


def molecule_in_headings(headings: Iterable[str]) -> str:
    """Return the molecule that the genotypes' columns name, as aa_seq and nt_seq do, or "".

    Any further word makes a heading count for nothing: "protein binding site" is usually DNA.
    """
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", " ".join(headings))
    words = {word.removesuffix("s") for word in {*map(str.lower, found)} - _NEUTRAL_WORDS}
    words -= _NEUTRAL_WORDS  # now in the singular
    return next((name for name, own in _HEADING_WORDS.items() if words and words <= own), "")
