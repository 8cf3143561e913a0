"""Finding the genotypes that a user names."""

import re
from difflib import get_close_matches
from typing import Any

import numpy as np

from markovland._base.arrays import Ints
from markovland._base.errors import MarkovlandError, listed, option, quoted
from markovland.genotypes.sites import ALLELE_SEPARATOR, genotype_name
from markovland.landscape.graph import Landscape, parts_of, source_landscape
from markovland.landscape.mutation_names import MutationNames

_SUGGESTIONS_UP_TO = 5000
_WILD_TYPE_NAMES = ("wt", "wild type", "wild-type", "wildtype", "wild_type")


def named_rows(landscape: Landscape, genotype: Any, role: str) -> Ints:
    """Return the genotype named as a `role`, such as 'start', or the codings of a protein."""
    parts, name = parts_of(landscape), genotype_name(genotype)
    if parts.codings is None or _is_dna(landscape, name):
        return np.array([_row(landscape, genotype, role)])
    return parts.codings.rows_of(_row(source_landscape(landscape), genotype, role))


def is_wild_type_name(name: str) -> bool:
    """Tell whether a user means the wild type."""
    return name.strip().lower() in _WILD_TYPE_NAMES


def _is_dna(landscape: Landscape, name: str) -> bool:
    return len(name) == len(landscape.alleles) and set(name) <= set(landscape.alleles[0])


def genotype_row(landscape: Landscape, genotype: Any, role: str) -> int:
    """Return the one genotype that the user named as a `role`."""
    rows = named_rows(landscape, genotype, role)
    if len(rows) > 1:
        raise MarkovlandError(
            f"The {role} {quoted(genotype)} has {len(rows):,} codings. Name one, such as "
            f"{listed(parts_of(landscape).genotypes.names(rows[:3]))}."
        )
    return int(rows[0])


def _row(landscape: Landscape, genotype: Any, role: str) -> int:
    name, genotypes = genotype_name(genotype), parts_of(landscape).genotypes
    if isinstance(genotype, tuple) and len(genotype) > 1:
        _refuse_if_ambiguous(landscape, genotype, role)
    row = genotypes.find(name)
    if row is None and isinstance(genotype, tuple):
        row = genotypes.find(ALLELE_SEPARATOR.join(map(str, genotype)))
    if row is None and is_wild_type_name(name) and genotypes.has_sites:
        return _wild_type_row(landscape, role)
    if row is None and genotypes.has_sites and parts_of(landscape).codings is None:
        row = MutationNames(parts_of(landscape)).find(name)  # as summaries call it
    if row is not None:
        return row
    nonviable = parts_of(landscape).nonviable
    if nonviable is not None and nonviable.find(name) is not None:
        raise MarkovlandError(f"The {role} {quoted(name)} is not viable. Choose another genotype.")
    some = genotypes.names(np.arange(min(genotypes.count, _SUGGESTIONS_UP_TO)))
    if "," in name and all(genotypes.find(part.strip()) is not None for part in name.split(",")):
        raise MarkovlandError(
            f"The {role} {quoted(name)} is several genotypes. Repeat the flag for each, or in "
            "Python pass a list."
        )
    similar = [own for own in some if _loosely(own) == _loosely(name)]
    similar = similar or (get_close_matches(name[:200], some, n=3) if len(some[0]) < 200 else [])
    raise MarkovlandError(
        f"The {role} {quoted(name)} is not a viable genotype of this landscape. Name one such as "
        f"{listed(similar or some[:3])}."
    )


def _loosely(name: str) -> list[str]:
    """Forget the case, and the order of a list of mutations."""
    return sorted(re.split(r"[:;,+/ ]+", name.upper()))


def _refuse_if_ambiguous(landscape: Landscape, parts: tuple[Any, ...], role: str) -> None:
    """Raise if a tuple spells one genotype and also lists several, as (1, 2) does beside 12."""
    spelled = (genotype_name(parts), ALLELE_SEPARATOR.join(map(str, parts)))
    name = next((name for name in spelled if name in landscape), None)
    if name is not None and all(genotype_name(part) in landscape for part in parts):
        raise MarkovlandError(
            f"The {role} {parts!r} could be the genotype {name!r}, or several genotypes. Pass that "
            f"name, or for several the list {list(parts)!r}."
        )


def wild_type_rows(landscape: Landscape) -> Ints:
    """Return the wild type, guessed or not, or its codings; nothing if it is no viable genotype."""
    genotypes = parts_of(landscape).genotypes
    return np.flatnonzero(genotypes.distances() == 0) if genotypes.has_sites else np.empty(0, int)


def wild_type_title(landscape: Landscape) -> str:
    """Return what a figure calls the wild type."""
    return "wild type" + " (guessed)" * (landscape.reading.wild_type_origin == "guessed")


def _wild_type_row(landscape: Landscape, role: str) -> int:
    if landscape.reading.wild_type_origin == "guessed":
        raise MarkovlandError(
            f"The {role} is the wild type, but the source does not say which genotype that is. "
            f"Give its sequence with {option('wild_type')}, or name the {role} by its sequence."
        )
    distances = parts_of(landscape).genotypes.distances()
    nearest = int(distances.argmin())
    if distances[nearest]:
        raise MarkovlandError(
            f"The {role} is the wild type, which has no row or is not viable. Name another, such "
            f"as {listed(parts_of(landscape).genotypes.names(np.array([nearest])))}."
        )
    return nearest
