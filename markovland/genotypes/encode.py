"""Turning sequences, tuples and columns of alleles into `Genotypes`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints, number_keys
from markovland._base.errors import MarkovlandError, counted, option, quoted
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.site_neighbours import allele_weights, fingerprints
from markovland.genotypes.sites import (
    ALLELE_SEPARATOR,
    presumed_wild_allele,
    site_from_column,
    sites_from_sequences,
)

AlleleColumn = tuple[Sequence[str], Ints]
"""A site's distinct labels, and each row's position among them."""


def encode(keys: Any, wild_type: Any = None) -> Genotypes:
    """Encode strings, tuples of alleles, or a matrix with a column per site."""
    if not len(keys):
        raise MarkovlandError("A landscape needs at least one genotype, and none was given.")
    if isinstance(keys, np.ndarray) and keys.ndim == 2 and keys.shape[1]:
        return encode_columns([allele_column(column) for column in keys.T], wild_type)
    keys = list(keys)
    for row, key in enumerate(keys):
        if not isinstance(key, str | tuple | list | np.ndarray) or not len(key):
            raise MarkovlandError(
                f"Genotype {row + 1} is {key!r}. Give each genotype as a string such as '010', or "
                "as a tuple of alleles; in pandas, read the column with dtype=str."
            )
        if len(key) != len(keys[0]):
            raise MarkovlandError(
                f"Genotype {row + 1}, {quoted(key)}, has {counted(len(key), 'site')}, but "
                f"{quoted(keys[0])} has {len(keys[0])}. Give each genotype an allele at every "
                "site, or describe the neighbours with a networkx graph."
            )
    if all(isinstance(key, str) for key in keys):
        return encode_sequences(keys, wild_type)
    columns = [allele_column(np.array(column, dtype=object)) for column in zip(*keys, strict=True)]
    return encode_columns(columns, wild_type)


def allele_column(values: Any) -> AlleleColumn:
    """Read one site's alleles from an array; 1, 1.0 and True are the same allele."""
    codes, distinct = pd.factorize(values)
    if (codes < 0).any():
        raise MarkovlandError(
            f"Genotype {int(np.argmax(codes < 0)) + 1} lacks an allele. Fill it in or drop the row."
        )
    return [_allele_text(value) for value in distinct], codes


def _allele_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_ | float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def encode_sequences(sequences: Sequence[str] | Ints, wild_type: Any = None) -> Genotypes:
    """Encode strings of one length, or rows of their code points, a character per site."""
    first = "".join(map(chr, sequences[0])) if isinstance(sequences, np.ndarray) else sequences[0]
    if wild_type is not None:
        reference = "".join(_wild_alleles(wild_type, len(first)))
        if len(reference) != len(first):
            raise _bad_wild_type(wild_type, len(first))
        return Genotypes(len(sequences), sites_from_sequences(sequences, reference))
    genotypes = Genotypes(len(sequences), sites_from_sequences(sequences, first))
    return with_wild_type(genotypes, [presumed_wild_allele(s, s[0]) for s in genotypes.alleles])


def with_wild_type(genotypes: Genotypes, alleles: Sequence[str]) -> Genotypes:
    """Return the same genotypes, with mutations counted from another wild type."""
    count = genotypes.count
    sites = [
        site
        if wild == site.alleles[0]
        else site_from_column(site.alleles, site.column(count), wild)
        for site, wild in zip(genotypes.sites, alleles, strict=True)
    ]
    return Genotypes(count, sites)


def encode_columns(columns: Sequence[AlleleColumn], wild_type: Any = None) -> Genotypes:
    """Encode a column of alleles per site."""
    if wild_type is None:
        wild = [presumed_wild_allele(labels, labels[codes[0]]) for labels, codes in columns]
    else:
        wild = _wild_alleles(wild_type, len(columns))
    sites = [
        site_from_column(*column, allele) for column, allele in zip(columns, wild, strict=True)
    ]
    genotypes = Genotypes(len(columns[0][1]), sites)
    if genotypes.separator and any(ALLELE_SEPARATOR in a for site in sites for a in site.alleles):
        raise MarkovlandError(
            f"An allele holds {ALLELE_SEPARATOR!r}, which separates alleles in names. Rename it."
        )
    return genotypes


def _wild_alleles(wild_type: Any, length: int) -> list[str]:
    if isinstance(wild_type, str) and len(wild_type) != length:
        wild_type = wild_type.split(ALLELE_SEPARATOR)
    if not isinstance(wild_type, Sequence) or len(wild_type) != length:
        raise _bad_wild_type(wild_type, length)
    return [_allele_text(allele) for allele in wild_type]


def _bad_wild_type(wild_type: Any, length: int) -> MarkovlandError:
    return MarkovlandError(
        f"The wild type {quoted(wild_type)} does not match the genotypes, which have "
        f"{counted(length, 'site')}. Give {option('wild_type')} an allele for each."
    )


def merge_repeats(genotypes: Genotypes) -> tuple[Genotypes, Ints]:
    """Return the distinct genotypes in order of first appearance, and each row's number in them."""
    sums = fingerprints(genotypes.sites, allele_weights(genotypes.sites), genotypes.count)
    owners, is_first = number_keys(sums)
    return genotypes.keep(is_first), owners
