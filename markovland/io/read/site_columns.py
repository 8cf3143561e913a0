"""Deciding which columns of alleles are sites.

A column that completes the genotypes is a site, whatever its name, unless that name plainly says
'replicate' or a condition. A column that the others determine is a site only if it is like them.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland.genotypes.encode import encode_columns, merge_repeats
from markovland.io.read import names
from markovland.io.read.contents import Contents
from markovland.io.read.plausibility import Quality, determined_sites, is_design
from markovland.io.tables.cells import MINUS_SIGNS, looks_numeric, name_words


class SiteColumns(NamedTuple):
    """Each list of columns that could be the sites, and the columns of which that is in doubt."""

    groups: list[list[Contents]]
    doubtful: list[Contents]


def site_columns(columns: list[Contents], *, has_fitness: bool) -> SiteColumns:
    """Return the columns that each hold one site. `has_fitness` says that it was named."""
    candidates = [c for c in columns if c.alleles and not c.row_numbers and not _plainly_other(c)]
    if not has_fitness and _last_must_be_fitness(columns, candidates):
        candidates.pop()
    stretch = _main_stretch(columns, candidates)
    # A constant column changes nothing but the genotypes' names.
    constant = {c for c in stretch if c.is_constant and not _name_objects(c)}
    varying = [c for c in candidates if not c.is_constant]
    if not varying:
        is_one_row = bool(constant) and len(candidates[0].column.codes) == 1
        return SiteColumns([[c for c in candidates if c in constant]] * is_one_row, [])
    sites, doubtful = _sites_among(varying, stretch)
    spare = [sites[k] for k in determined_sites([c.column.codes for c in sites])] if sites else []
    every = constant | set(sites)
    kept = [every - {left_out} for left_out in spare[::-1]] or [every]
    groups = [[c for c in candidates if c in own] for own in kept]
    return SiteColumns(groups if sites else [], doubtful + spare)


def _sites_among(
    varying: list[Contents], stretch: set[Contents]
) -> tuple[list[Contents], list[Contents]]:
    """Leave out the columns that are unlike sites. Also return those that may be labels."""
    alphabets = {column: _alphabet(column) for column in varying}
    placed = [column for column in varying if column in stretch] or varying
    votes = Counter(alphabets[c] for c in [c for c in placed if not _name_objects(c)] or placed)
    usual, times = votes.most_common(1)[0]
    unlike = {column for column in varying if alphabets[column] != usual}
    columns_with = Counter(label for c in placed if c not in unlike for label in c.column.labels)
    digits = {c: min(columns_with[a] for a in c.column.labels) for c in varying if c.numbers}
    rare = {column for column, shared_by in digits.items() if shared_by < max(2, times / 2)}
    named = {c for c in varying if _name_objects(c)}
    labels = {c for c in named if not names.may_be_symbol(c.name) or names.WILD_TYPE in c.hints}
    sites = [c for c in varying if c not in (named & unlike) | (labels & rare)]
    strangers = labels | (set(varying) - stretch) | (unlike if times > 1 else set())
    sites = _without_determined(sites, strangers)
    # Among few of the possible genotypes, even a true site may tell no two rows apart.
    fewer = _without_determined(sites, rare | named | unlike)
    if len(fewer) < len(sites):
        quality, sizes = _quality(fewer), [len(c.column.labels) for c in fewer]
        if is_design(quality.distinct, sizes) or quality.pairs > 2 * _quality(sites).pairs:
            sites = fewer
    is_uniform = sum(votes.values()) - 1 <= times >= 2
    odd = [c for c in sites if _is_named_as_a_label(c) or (is_uniform and c in unlike)]
    return sites, [column for column in odd if _is_crossed(column, sites)]


def _plainly_other(column: Contents) -> bool:
    """Tell whether the layout, or a word that is no gene's symbol, gives the column a role."""
    return bool(column.column.role or (column.hints and names.is_plain_label(column.name)))


def _name_objects(column: Contents) -> bool:
    return bool(column.hints - {names.GENOTYPE})


def _is_named_as_a_label(site: Contents) -> bool:
    is_gene = names.may_be_symbol(site.name) and len(name_words(site.name)) > 1  # repA, not rep
    return bool(site.hints & {names.REPLICATE, names.CONDITION}) and not is_gene


def _last_must_be_fitness(columns: list[Contents], candidates: list[Contents]) -> bool:
    """Tell whether the last column holds small whole numbers, and no other could be fitness."""
    if not candidates or candidates[-1] is not columns[-1]:
        return False
    taken = set(candidates)
    has_values = any(
        names.FITNESS in c.hints
        or (c.reals and not c.has_few_values)
        or not (c.hints or c.row_numbers)
        for c in columns
        if c not in taken and c.numbers and not c.sequences
        if names.SPREAD not in c.hints or c is columns[0]
    )
    return columns[-1].numbers and not columns[-1].flags and not has_values


def _main_stretch(columns: list[Contents], candidates: list[Contents]) -> set[Contents]:
    """Return the most candidates that stand together, with no column of real values between."""
    stretches: list[set[Contents]] = [set()]
    wanted = set(candidates)
    for column in columns:
        if column in wanted:
            stretches[-1].add(column)
        elif column.reals:
            stretches.append(set())
    return max(stretches, key=len)


def _alphabet(column: Contents) -> str:
    """Name the kind of a column's alleles. Digits from 0 and digits from 1 are two kinds."""
    cells = [cell.translate(MINUS_SIGNS).lower() for cell in column.column.labels if cell]
    if all(map(looks_numeric, cells)):
        return f"digits from {min(cell.removesuffix('.0') for cell in cells)}"
    if set(cells) <= {"true", "false", "yes", "no"}:
        return "truth"
    return "signs" if max(map(len, cells)) == 1 else "words"


def _hashes(column: Contents) -> Ints:
    """Give each allele of a column a number at random, so that rows are known by their sums."""
    salted = np.array([f"{column.name}\0{label}" for label in column.column.labels], dtype=object)
    return pd.util.hash_array(salted, categorize=False)[column.column.codes]


def _without_determined(sites: list[Contents], suspects: set[Contents]) -> list[Contents]:
    """Leave out each suspect that tells no rows apart, beginning with those of most alleles."""
    if not (asked := [column for column in sites if column in suspects]):
        return sites
    keys, left_out = sum(map(_hashes, sites)), set()
    count = len(pd.unique(keys))
    for column in sorted(asked, key=lambda column: -len(column.column.labels)):
        if len(pd.unique(without := keys - _hashes(column))) == count:
            keys = without
            left_out.add(column)
    return [column for column in sites if column not in left_out]


def _is_crossed(column: Contents, sites: list[Contents]) -> bool:
    """Tell whether most genotypes occur with most of a column's values."""
    keys = sum(map(_hashes, sites))
    without = len(pd.unique(keys - _hashes(column)))
    return len(pd.unique(keys)) >= 0.75 * without * len(column.column.labels)


def _quality(sites: list[Contents]) -> Quality:
    alleles = [(list(map(str, range(len(c.column.labels)))), c.column.codes) for c in sites]
    return Quality.of(merge_repeats(encode_columns(alleles))[0])
