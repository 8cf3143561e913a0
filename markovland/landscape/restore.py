"""Putting a record's sites, code and dead genotypes back on the nodes of a graph."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from markovland._base.errors import MarkovlandError
from markovland.genotypes.encode import encode, merge_repeats
from markovland.genotypes.genetic_code import GeneticCode, why_no_protein
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.mutation_lists import read_gene_sets, read_mutation_lists
from markovland.genotypes.notation import is_variant
from markovland.genotypes.sites import ALLELE_SEPARATOR, Site, site_from_column
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.measurements import Measurements, average
from markovland.landscape.mutation import AlleleRates
from markovland.landscape.parts import Parts, unstated_origin
from markovland.landscape.record import Record
from markovland.landscape.scales import NO_FITNESS


def restore(plain: Parts, record: Record, protein_of: dict[str, str]) -> Parts | None:
    """Return the landscape that a record makes of the nodes of `plain`, whatever its edges are.

    The result is None if the names of the nodes do not fit the record's sites.
    """
    model = record.mutation or {}
    source = _proteins(plain, protein_of) if "code" in model else plain
    if (parts := _on_sites(source, record)) is None:
        return None
    if "code" in model:
        if why_no_protein(parts.genotypes.alleles, parts.molecule):
            return None
        parts = parts.on_codons(GeneticCode(str(model.get("code_name")), model["code"]))
    if "rates" in model:
        pairs = {(a, b): rate for a, b, rate in model["rates"]}
        parts = parts.with_rates(AlleleRates(pairs, str(model.get("description"))))
    return replace(parts, dead_mutants=record.dead)


def _proteins(plain: Parts, protein_of: dict[str, str]) -> Parts:
    """Let the first coding of each protein stand for it."""

    def distinct(codings: Genotypes) -> tuple[Genotypes, np.ndarray]:
        names = pd.Index([protein_of[name] for name in codings.all_names], dtype=object)
        is_first = ~names.duplicated()
        return Genotypes(int(is_first.sum()), (), names.to_numpy()[is_first]), is_first

    proteins, is_first = distinct(plain.genotypes)
    parts = replace(
        plain,
        genotypes=proteins,
        arrays=plain.arrays.keep(is_first),
        measurements=plain.viable_measurements().keep(is_first),
    )
    if plain.nonviable is None or plain.nonviable_measurements is None:
        return parts
    proteins, is_first = distinct(plain.nonviable)
    measurements = plain.nonviable_measurements.keep(is_first)
    return replace(parts, nonviable=proteins, nonviable_measurements=measurements)


def _on_sites(plain: Parts, record: Record) -> Parts | None:
    """Give sites to the nodes, and to the genotypes that only the record knows of."""
    nodes = plain.genotypes.all_names + (plain.nonviable.all_names if plain.nonviable else [])
    absent, measurements = _absent_genotypes(record, set(nodes), plain.reading.scale)
    if (everything := _spelled(nodes + absent, record)) is None:
        return None
    is_viable = np.arange(everything.count) < plain.genotypes.count
    viable = everything.keep(is_viable)
    if plain.nonviable_measurements is not None:
        measurements = plain.nonviable_measurements.followed_by(measurements)
    was_stated = record.wild_type or record.names == "mutations"  # all that formats 1 and 2 say
    origin = record.wild_type_origin or ("stated" if was_stated else unstated_origin(viable))
    return Parts(
        viable,
        FitnessArrays(plain.arrays.fitness, viable.neighbours, everything.mutation_count()),
        replace(plain.reading, wild_type_origin=origin),
        plain.measurements,
        None if is_viable.all() else everything.keep(~is_viable),
        None if is_viable.all() else measurements,
        site_names=tuple(record.site_names or ()),
        recorded_molecule=record.molecule or "",
    )


def _absent_genotypes(
    record: Record, nodes: set[str], scale: str
) -> tuple[list[str], Measurements]:
    """Return the recorded genotypes that are no nodes, with 0 as the value of the dead ones."""
    # No logarithm stands for a fitness of 0, so on such a scale the dead ones have no value.
    values = dict.fromkeys(record.measured_dead or (), NO_FITNESS.get(scale, np.nan))
    values |= dict.fromkeys(record.without_value or (), np.nan)
    names = [name for name in values if name not in nodes]
    numbers = np.array([values[name] for name in names], dtype=np.float64)
    return names, average(np.arange(len(names)), len(names), numbers, None, scale)


def _spelled(names: list[str], record: Record) -> Genotypes | None:
    """Return the genotypes of these names, unless some name was edited into something else."""
    with suppress(MarkovlandError):
        read = _from_mutations if record.names == "mutations" else _from_sequences
        genotypes = read(names, record)
        if merge_repeats(genotypes)[0].all_names == names:
            return genotypes
    return None


def _from_sequences(names: list[str], record: Record) -> Genotypes:
    if record.alleles is None:  # formats 1 and 2 have the wild type at most
        examples = [str(record.wild_type)] if record.wild_type else names
        is_split = all(ALLELE_SEPARATOR in name for name in examples)
        return encode(_keys(names, is_split), record.wild_type)
    is_split = any(len(allele) > 1 for site in record.alleles for allele in site)
    found = encode(_keys(names, is_split), [site[0] for site in record.alleles])
    sites = [
        site
        if set(site.alleles) >= set(recorded)
        else site_from_column([*site.alleles, *recorded], site.column(found.count), recorded[0])
        for site, recorded in zip(found.sites, record.alleles, strict=True)
    ]
    return Genotypes(found.count, sites)


def _keys(names: list[str], is_split: bool) -> list[str] | list[list[str]]:
    return [name.split(ALLELE_SEPARATOR) for name in names] if is_split else names


def _from_mutations(names: list[str], record: Record) -> Genotypes:
    differences = record.differences or {}
    if record.alleles is None or not differences.keys() >= set(names):
        # The record is of format 1 or 2, or a node was added, so the names must be read again.
        if not any(map(is_variant, names)) and (sets := read_gene_sets(names)) is not None:
            return sets
        genotypes, usable = read_mutation_lists(names, lambda _, why: MarkovlandError(why))
        return genotypes.keep(usable)
    mutants: list[dict[int, int]] = [{} for _ in record.alleles]
    for row, name in enumerate(names):
        for site, allele in differences[name]:
            mutants[int(site)][row] = allele
    sites = [
        Site(
            tuple(alleles),
            np.array(list(own), dtype=np.int32),
            np.array(list(own.values()), dtype=np.min_scalar_type(len(alleles))),
        )
        for alleles, own in zip(record.alleles, mutants, strict=True)
    ]
    return Genotypes(len(names), sites, np.array(names, dtype=object))
