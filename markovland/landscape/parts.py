"""All that a landscape stores, and what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy
from markovland.genotypes.alphabet import (
    BASES,
    NUCLEOTIDES,
    are_bases,
    molecule_in_headings,
    molecule_in_labels,
)
from markovland.genotypes.codings import MUTATIONS_PER_CODON, Codings
from markovland.genotypes.genetic_code import GeneticCode
from markovland.genotypes.genotypes import Genotypes, concatenated
from markovland.genotypes.neighbours import Neighbours
from markovland.genotypes.sites import conventional_wild_allele
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.measurements import Measurements
from markovland.landscape.mutation import AlleleRates, rated_arcs
from markovland.landscape.reading import Reading


@dataclass(frozen=True)
class Parts:
    """Everything that a landscape stores."""

    genotypes: Genotypes
    arrays: FitnessArrays
    reading: Reading
    measurements: Measurements | None = None
    nonviable: Genotypes | None = None
    nonviable_measurements: Measurements | None = None  # whose mean is NaN without a value
    is_data: bool = True  # as against a model's, whose values are fitness by definition
    warnings: tuple[tuple[str, str], ...] = ()  # the kind and text of those that reading gave
    mutation: AlleleRates | None = None  # where the arcs' rates follow from their alleles
    proteins: "Parts | None" = None  # that the genotypes code for, with the measurements
    dead_mutants: Mapping[str, int] | None = None  # by peak; see `Record.dead`
    plateaus: str = "stop"  # the rule that walks follow unless they are told another
    site_names: tuple[str, ...] = ()  # the source's, if it has any; empty for a site without one
    recorded_molecule: str = ""  # in a copy, the `molecule` of the original

    @property
    def codings(self) -> Codings | None:
        return self.genotypes if isinstance(self.genotypes, Codings) else None

    @property
    def source(self) -> "Parts":
        """The parts whose genotypes are those of the source."""
        return self.proteins or self

    @lazy
    def molecule(self) -> str:
        """Which of `MOLECULES` the source says that the alleles are, or "" if it does not say."""
        if self.codings:
            return NUCLEOTIDES
        labels = self.genotypes.labels if self.genotypes.has_sites else None
        stated = self.recorded_molecule or (
            "" if labels is None else molecule_in_labels(labels.tolist())
        )
        if not stated and are_bases(a for site in self.genotypes.alleles for a in site):
            return molecule_in_headings(self.reading.genotype_columns)
        return stated

    @lazy
    def present_alleles(self) -> list[Ints]:
        """The numbers of each site's alleles that count towards m: those of any row."""
        if self.codings:
            return [np.arange(len(site)) for site in self.codings.alleles]
        groups = [self.genotypes] + ([self.nonviable] if self.nonviable else [])
        found = (
            {allele for group in groups for allele in group.sites[k].present(group.count)}
            for k in range(len(self.genotypes.alleles))
        )
        pairs = zip(self.genotypes.alleles, found, strict=True)
        return [np.flatnonzero([allele in own for allele in site]) for site, own in pairs]

    @property
    def has_holes(self) -> bool:
        """Whether some combination of the alleles was not measured."""
        space = math.prod(len(alleles) for alleles in self.present_alleles)
        return self.arrays.count + int(self.nonviable_is_measured().sum()) < space

    def summary_names(self, rows: Ints) -> list[str]:
        """Return the names of some genotypes, or on codons those of their proteins."""
        return self.codings.protein_names(rows) if self.codings else self.genotypes.names(rows)

    def arrays_for(self, genotypes: Genotypes, fitness: Floats) -> FitnessArrays:
        """Join other genotypes on the same sites as this landscape's are joined."""
        if self.mutation is None:
            return FitnessArrays(fitness, genotypes.neighbours, self.arrays.mutations)
        neighbours, rates, mutations = rated_arcs(genotypes, self.present_alleles, self.mutation)
        return FitnessArrays(fitness, neighbours, mutations, rates=rates)

    def with_rates(self, mutation: AlleleRates) -> "Parts":
        """Return the same landscape under other mutation rates."""
        parts, values = replace(self, mutation=mutation), set(mutation.pairs.values())
        was_cut = self.mutation is not None and self.mutation.forbids_some
        if len(values) <= 1 and not was_cut:  # which keeps the fast paths
            return replace(parts, arrays=self.arrays.with_equal_rates(max(values, default=1.0)))
        return replace(parts, arrays=parts.arrays_for(self.genotypes, self.arrays.fitness))

    def on_codons(self, code: GeneticCode) -> "Parts":
        """Return the landscape of these proteins' codings."""
        codings = Codings(self.genotypes, code)
        mutations = MUTATIONS_PER_CODON * len(codings.codons)
        arrays = FitnessArrays(self.arrays.fitness[codings.owners], codings.neighbours, mutations)
        same = {"is_data": self.is_data, "warnings": self.warnings, "proteins": self}
        return Parts(codings, arrays.with_equal_rates(1.0), self.reading, plateaus="cross", **same)  # type: ignore[arg-type]

    @lazy
    def unmeasured(self) -> Ints:
        """For each peak, the number of its possible mutants that have no row or no value."""
        counts, rows = (
            np.zeros(self.arrays.count, np.int64),
            np.flatnonzero(self.arrays.peak_mask()),
        )
        counts[rows] = self.unmeasured_around(rows)
        return counts

    def unmeasured_around(self, rows: Ints) -> Ints:
        """Return the same for any genotypes, in ascending order."""
        counts = self._count_unmeasured(rows)
        for name, dead in (self.dead_mutants or {}).items():
            if (row := self.genotypes.find(name)) is not None:
                counts[row] = max(counts[row] - dead, 0)
        return counts[rows]

    def _count_unmeasured(self, rows: Ints) -> Ints:
        counts = np.zeros(self.arrays.count, dtype=np.int64)
        if self.arrays.cube or not self.genotypes.has_sites:
            return counts
        if self.codings:
            base = np.arange(len(BASES))
            allowed = (
                self.mutation.matrix(BASES, base) > 0 if self.mutation else base != base[:, None]
            )
            counts[rows] = self.codings.count_unmeasured(rows, self.source.measured()[0], allowed)
            return counts
        counts[rows] = self.possible_mutants(rows) - self.arrays.neighbours.degrees()[rows]
        if (
            self.nonviable is not None
            and (dead := self.nonviable_is_measured()).any()
            and counts.any()
        ):
            both = concatenated([self.genotypes.keep(counts > 0), self.nonviable.keep(dead)])
            arcs = self.arrays_for(both, np.ones(both.count)).neighbours
            counts[counts > 0] -= _neighbours_past(arcs, int((counts > 0).sum()))
        return counts

    def possible_mutants(self, rows: Ints) -> Ints:
        """Count the mutations of some genotypes: m, unless the rates forbid some."""
        if self.mutation is None or not self.mutation.forbids_some:
            return np.full(len(rows), self.arrays.mutations)
        pairs = zip(self.genotypes.sites, self.present_alleles, strict=True)
        ways = (
            (self.mutation.matrix(s.alleles, own) > 0).sum(axis=1)[s.at(rows)] for s, own in pairs
        )
        return np.sum(list(ways), axis=0)

    def possible_rates(self) -> Floats | None:
        """Return the total rate μ of each genotype's mutations, viable or not.

        This is None for a graph with rates on its edges, which knows of no other mutations.
        """
        rates = self.arrays.rates
        if self.mutation is None:
            is_known = self.genotypes.has_sites or not rates.stated
            return np.full(self.arrays.count, rates.total) if is_known else None
        totals = np.zeros(self.arrays.count)
        for site, present in zip(self.genotypes.sites, self.present_alleles, strict=True):
            totals += self.mutation.matrix(site.alleles, present).sum(axis=1)[
                site.column(len(totals))
            ]
        return totals

    def mostly_unmeasured(self, rows: Ints) -> Mask:
        """Mark, among some peaks, those that have most of their mutants unmeasured."""
        return 2 * self.unmeasured[rows] > self.possible_mutants(rows)

    def viable_measurements(self) -> Measurements:
        """Return the values behind the viable genotypes; a model has its fitness, once."""
        fitness = self.arrays.fitness
        return self.measurements or Measurements(
            "linear", fitness, np.arange(len(fitness)), fitness, None
        )

    def measured(self) -> tuple[Genotypes, Measurements]:
        """Return the viable genotypes and then those measured as dead, with the values."""
        dead = self.nonviable_is_measured()
        if self.nonviable is None or self.nonviable_measurements is None or not dead.any():
            return self.genotypes, self.viable_measurements()
        values = self.viable_measurements().followed_by(self.nonviable_measurements.keep(dead))
        return concatenated([self.genotypes, self.nonviable.keep(dead)]), values

    def nonviable_is_measured(self) -> Mask:
        """Mark the non-viable genotypes that were measured so, as against having no value."""
        if self.nonviable_measurements is None:
            return np.zeros(self.nonviable.count if self.nonviable else 0, dtype=bool)
        return ~np.isnan(self.nonviable_measurements.means)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also take a pickle of version 1.0, which had other names and fewer fields."""
        vars(self).update(state)
        if "terrain" in state:
            reading = Reading(
                **vars(self.reading), wild_type_origin=unstated_origin(self.genotypes)
            )
            vars(self).update(arrays=vars(self).pop("terrain"), reading=reading)


def unstated_origin(genotypes: Genotypes) -> str:
    """Say what a wild type that nobody named rests on."""
    if not genotypes.has_sites:
        return ""
    varying = [site for site in genotypes.alleles if len(site) > 1]
    is_usual = all(site[0] == conventional_wild_allele(site) for site in varying)
    return "convention" if is_usual else "guessed"


def _neighbours_past(arcs: Neighbours, count: int) -> Ints:
    """Count, for each of the first genotypes, its neighbours among the others."""
    before = np.concatenate([[0], np.cumsum(arcs.indices[: arcs.indptr[count]] >= count)])
    return np.diff(before[arcs.indptr[: count + 1]])
