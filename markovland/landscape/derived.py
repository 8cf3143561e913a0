"""Landscapes made from another: with mutation rates, or on its codons."""

from dataclasses import replace
from typing import Any

import numpy as np

from markovland._base.errors import MarkovlandError, counted, listed, warn
from markovland.genotypes.genetic_code import STOP, amino_acid, genetic_code, why_no_protein
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    landscape_from_parts,
    parts_of,
)
from markovland.landscape.mutation import allele_rates
from markovland.landscape.parts import Parts


def with_mutation(landscape: LandscapeLike, rates: Any) -> Landscape:
    """Return the landscape in which one allele mutates into another at a relative rate μ.

    A step's probability per mutation event is μ P_fix / M, where M sums, over the sites, the
    greatest total rate out of any one allele there. Every function follows the rates, except the
    greedy and reluctant walks, paths and basins. Edges carry `rate` and `reverse_rate`.

    Parameters
    ----------
    landscape
        A landscape with sites. Rates that it had are replaced.
    rates
        An `HKY`; or a rate for each ordered pair of alleles that share a site, as
        `{(from, to): rate}` or as a DataFrame with a row per `from`. A pair with rate 0 both ways
        are no neighbours, and 0 one way only is an error.

    Returns
    -------
    Landscape
        With the same genotypes and fitness.

    See Also
    --------
    Landscape.from_networkx : For a rate per edge.
    with_codons : For the nucleotides behind a protein.

    Examples
    --------
    >>> biased = with_mutation(ml.example("B"), {("0", "1"): 1.0, ("1", "0"): 0.1})
    >>> biased.edges["100", "000"]["rate"]
    0.1
    """
    parts = parts_of(as_landscape(landscape))
    if not parts.genotypes.has_sites:
        raise MarkovlandError(
            "The nodes of an arbitrary graph have no alleles. Give each edge a rate, and name that "
            "attribute in Landscape.from_networkx(graph, rate=...)."
        )
    pairs = zip(parts.genotypes.alleles, parts.present_alleles, strict=True)
    sites = [tuple(alleles[k] for k in present) for alleles, present in pairs]
    checked = allele_rates(rates, sites, parts.molecule)
    lacks_alleles = parts.arrays.mutations > sum(len(site) - 1 for site in sites)
    if lacks_alleles and len(set(checked.pairs.values())) > 1:
        warn(
            f"{parts.reading.source}: this was stored by an earlier release, which did not record "
            "the alleles that no viable genotype has. Mutations to them no longer count, so times "
            "are too short. To keep them, read the original table."
        )
        parts = replace(parts, dead_mutants=None)
    if checked.forbids_some or (parts.mutation and parts.mutation.forbids_some):
        parts = _without_counts_of_dead(parts)
    return landscape_from_parts(parts.with_rates(checked))


def with_codons(landscape: LandscapeLike, code: Any = "standard") -> Landscape:
    """Return the landscape of all nucleotide sequences that code for a landscape's proteins.

    Each has its protein's fitness, and that protein's name as the attribute `protein`. Stop codons
    are not viable unless they were measured. Synonyms are equally fit, so a peak is a plateau, and
    walks cross shelves unless told otherwise. As a start or a target, a protein means its codings.

    Parameters
    ----------
    landscape
        A landscape whose alleles are amino acids.
    code
        "standard", the name or number of an NCBI table, or `{codon: amino acid}`, in which a codon
        that is left out is a stop. Tables 27, 28 and 31 read every codon inside a gene as an amino
        acid, so with them the proteins that have a stop are left out, with a warning.

    Returns
    -------
    Landscape
        With three sites of four bases for each amino acid, so that m is 9 per codon.

    See Also
    --------
    with_mutation : To add a mutation bias afterwards.

    Examples
    --------
    >>> dna = with_codons(ml.Landscape.from_mapping({"M": 1.0, "K": 1.2, "W": 2.0}))
    >>> ml.peaks(dna)["protein"].to_dict()
    {'TGG': 'W', 'AAA': 'K', 'AAG': 'K'}
    """
    parts = parts_of(as_landscape(landscape))
    if why := why_no_protein(parts.genotypes.alleles, parts.molecule):
        raise MarkovlandError(
            f"{parts.reading.source}: a genetic code is for protein, and {why}. Leave the code out."
        )
    if parts.arrays.rates.stated:
        raise MarkovlandError(
            "This landscape has mutation rates between amino acids, which its codons would lose. "
            "Take the codons first, and then give rates between bases."
        )
    table, parts = genetic_code(code), _without_counts_of_dead(parts)
    if STOP not in table.meanings:
        parts = _without_stops(parts, table.name)
    genotypes = parts.genotypes
    viable = {allele for site in genotypes.sites for allele in site.present(genotypes.count)}
    if lacking := sorted(a for a in viable if amino_acid(a) not in table.meanings):
        raise MarkovlandError(f"This genetic code has no codon for {listed(lacking)}. Add one.")
    return landscape_from_parts(parts.on_codons(table))


def _without_counts_of_dead(parts: Parts) -> Parts:
    """Drop what format 2 kept of the dead genotypes, which holds for its own neighbours alone."""
    if parts.dead_mutants:
        warn(
            f"{parts.reading.source}: this was stored by an earlier release, which did not record "
            "which genotypes were measured as dead. They now count as unmeasured. To keep them, "
            "read the original table."
        )
    return replace(parts, dead_mutants=None)


def _without_stops(parts: Parts, code_name: str) -> Parts:
    """Leave out the proteins with a stop, for a code in which no mutation can make one."""
    genotypes, kept = parts.genotypes, np.ones(parts.arrays.count, dtype=bool)
    for site in genotypes.sites:
        kept &= np.array([amino_acid(a) != STOP for a in site.alleles])[site.column(len(kept))]
    if kept.all():
        return parts
    cause = f"{parts.reading.source}: in {code_name}, no codon inside a gene is a stop"
    if not kept.any():
        raise MarkovlandError(
            f"{cause}, and every protein has one. Leave out the site of the stop."
        )
    message = f"{cause}, so {counted(int((~kept).sum()), 'protein')} with a stop cannot arise."
    warn(message)
    return replace(
        parts,
        genotypes=genotypes.keep(kept),
        arrays=parts.arrays.keep(kept),
        measurements=parts.viable_measurements().keep(kept),
        warnings=(*parts.warnings, ("reading", message)),
    )
