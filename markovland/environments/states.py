"""One numbering for the genotypes of several landscapes, which list them in different orders."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import real_number
from markovland._base.errors import MarkovlandError, counted, listed, option, quoted
from markovland.chains.starts import Fittest, genotype_rows
from markovland.genotypes.codings import Codings
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.mutation_names import mutation_set
from markovland.landscape.parts import Parts

_SAME_SITES = "All environments need the same sites and alleles."


class States:
    """Every genotype that any environment measured, and after them one state for extinction.

    Attributes
    ----------
    of_row
        For each environment, the states of its viable genotypes and then of its dead ones.
    measured, viable
        A row of marks per environment. The state for extinction counts as measured.
    """

    def __init__(self, landscapes: Mapping[Any, Landscape]) -> None:
        self.landscapes, self.environments = dict(landscapes), list(landscapes)
        parts = [parts_of(landscape) for landscape in landscapes.values()]
        names = [_measured_names(own) for own in parts]
        keys = [_keys(own, spelled) for own, spelled in zip(parts, names, strict=True)]
        for name, own in zip(self.environments[1:], parts[1:], strict=True):
            if difference := _difference(parts[0], own):
                raise MarkovlandError(
                    f"{quoted(self.environments[0])} and {quoted(name)} {difference}"
                )
        numbers = pd.factorize(np.concatenate(keys))[0]
        self.of_row = np.split(numbers, np.cumsum([len(own) for own in keys])[:-1])
        self.names = np.concatenate(names)[np.unique(numbers, return_index=True)[1]]
        self.count = len(self.names) + 1
        self.measured, self.viable = np.zeros((2, len(parts), self.count), dtype=bool)
        self.measured[:, -1] = True
        for k, own in enumerate(parts):
            self.measured[k, self.of_row[k]] = True
            self.viable[k, self.of_row[k][: own.arrays.count]] = True
        self.shown = np.flatnonzero(self.viable.any(axis=0))
        if not self.measured[:, self.shown].all(axis=0).any():
            raise MarkovlandError(f"No genotype was measured in every environment. {_SAME_SITES}")

    @property
    def genotypes(self) -> pd.Index:
        """The names of the `shown` states, which are viable in some environment."""
        return pd.Index(self.names[self.shown], name="genotype")

    def find(self, genotypes: Any, role: str) -> Ints:
        """Return the states of one genotype, or of several."""
        if isinstance(genotypes, str | tuple) or not isinstance(genotypes, Iterable):
            return self._find_one(genotypes, role)
        if not (found := [self._find_one(genotype, role) for genotype in genotypes]):
            raise MarkovlandError(f"The list of {role}s is empty. Name at least one genotype.")
        return np.concatenate(found)

    def _find_one(self, genotype: Any, role: str) -> Ints:
        meanings, failures = [], []
        for landscape, states in zip(self.landscapes.values(), self.of_row, strict=True):
            try:
                meanings.append(np.sort(states[genotype_rows(landscape, genotype, role)]))
            except MarkovlandError as failure:
                failures.append(failure)
        if not meanings:
            raise failures[0]
        if not all(np.array_equal(own, meanings[0]) for own in meanings):
            raise MarkovlandError(
                f"The {role} {quoted(genotype)} is another genotype in each environment: "
                f"{listed(dict.fromkeys(self.names[own[0]] for own in meanings))}. Name one."
            )
        return meanings[0]

    def start_weights(self, start: Any) -> Floats:
        """Return each state's probability at the start."""
        weights = np.zeros(self.count)
        if start is None or (isinstance(start, str) and start == "uniform"):
            weights[self.viable.any(axis=0) & self.measured.all(axis=0)] = 1.0
        elif isinstance(start, Fittest):
            raise MarkovlandError(
                "Each environment has its own fittest genotypes. Name the starts, in a list."
            )
        elif isinstance(start, Mapping | pd.Series):
            for genotype, weight in start.items():
                if real_number(f"The start weight of {quoted(genotype)}", weight, 0):
                    states = self._find_one(genotype, "start")
                    weights[states] += weight / len(states)
        else:
            np.add.at(weights, self.find(start, "start"), 1.0)
        if not weights.any():
            raise MarkovlandError("No genotype has any start weight. Name at least one start.")
        return weights / weights.sum()


def _source_names(parts: Parts) -> list[str]:
    """Name the viable genotypes and then the dead ones, in the order of `Parts.measured`."""
    dead = np.flatnonzero(parts.nonviable_is_measured())
    return parts.genotypes.all_names + (parts.nonviable.names(dead) if parts.nonviable else [])


def _measured_names(parts: Parts) -> Any:
    if parts.codings is None:
        return np.array(_source_names(parts), dtype=object)
    codings = Codings(parts.source.measured()[0], parts.codings.code)
    return np.array(codings.all_names, dtype=object)


def _lists_mutations(parts: Parts) -> bool:
    return parts.genotypes.has_sites and parts.genotypes.labels is not None


def _keys(parts: Parts, names: Any) -> Any:
    """Make equal the names that differ only in the order or the notation of their mutations."""
    if not _lists_mutations(parts):
        return names
    is_wild = parts.measured()[0].distances() == 0
    sets = (() if wild else mutation_set(name) for name, wild in zip(names, is_wild, strict=True))
    return np.array([" ".join(sorted(own)) for own in sets], dtype=object)


def _difference(first: Parts, second: Parts) -> str:
    """Say how two landscapes differ in their sites, if they do."""
    codes: list[Hashable] = [own.codings and own.codings.code.name for own in (first, second)]
    if codes[0] != codes[1]:
        return "do not mutate by the same genetic code. Use with_codons on all, or on none."
    first, second = first.source, second.source
    ours, theirs = first.genotypes.alleles, second.genotypes.alleles
    if len(ours) != len(theirs):
        return f"have {counted(len(ours), 'site')} and {len(theirs):,}. {_SAME_SITES}"
    if _lists_mutations(first) != _lists_mutations(second):
        return "name their genotypes by sequence and by mutations. Use one way for both."
    if _lists_mutations(first):
        known = [set(" ".join(_keys(p, _source_names(p))).split()) for p in (first, second)]
        odd = sorted(known[0] ^ known[1])
        return f"do not share the mutations {listed(odd, 5)}. {_SAME_SITES}" if odd else ""
    for site, (own, other) in enumerate(zip(ours, theirs, strict=True), 1):
        if set(own) != set(other):
            return f"have {'/'.join(own)} and {'/'.join(other)} at site {site}. {_SAME_SITES}"
    for site, names in enumerate(zip(first.site_names, second.site_names, strict=False), 1):
        if all(names) and names[0].casefold() != names[1].casefold():
            return (
                f"call site {site} {names[0]!r} and {names[1]!r}. {_SAME_SITES} If only their "
                f"order differs, list the columns in one order with {option('genotype')}."
            )
    return ""
