"""Judging a reading by the landscape that it gives.

Files vary without end, but a misreading nearly always gives a landscape that no experiment would.
These checks see only the result, and so work whatever the cause.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland._base.errors import listed
from markovland.genotypes.genotypes import Genotypes

ABOUT_AS_GOOD = 0.75  # the share of the best reading's merit from which another is its rival
_NEARLY_COMPLETE = 0.75  # the share of all possible genotypes that a designed experiment has
_FEWEST_FOR_A_DESIGN = 6  # genotypes; fewer can fill a space by chance
_MOST_SITES, _MOST_GENOTYPES = 40, 200_000  # of a design that is examined
_LIKE_A_MUTATION = re.compile(r"\d[-_>]*[A-Za-z*]{1,3}$|[A-Za-z]>[A-Za-z]")


class Quality(NamedTuple):
    """How many genotypes a reading gives, how many of them have a neighbour, and how many pairs."""

    distinct: int
    linked: int
    pairs: int

    @classmethod
    def of(cls, genotypes: Genotypes) -> "Quality":
        """Judge some distinct genotypes, or a sample of them if they are very many."""
        sample = genotypes.keep(np.arange(genotypes.count) < _MOST_GENOTYPES)
        degrees = sample.neighbours().degrees()
        return cls(sample.count, int(np.count_nonzero(degrees)), int(degrees.sum()) // 2)

    @property
    def merit(self) -> float:
        """Rows that are left out or averaged add nothing, and lone genotypes add little."""
        return self.linked + math.sqrt(self.distinct - self.linked) / 2

    @property
    def is_sound(self) -> bool:
        return self.linked > max(self.distinct / 2, 2)


def combinations(columns: Sequence[Ints]) -> Ints:
    """Number the rows of some columns of numbers from 0, so that equal rows get one number."""
    keys = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        keys = pd.factorize(keys * (int(column.max()) + 1) + column)[0]
    return keys


def distinct_rows(columns: Sequence[Ints]) -> int:
    """Count the combinations that occur in some such columns."""
    return int(combinations(columns).max()) + 1


def is_design(count: int, allele_counts: Sequence[int]) -> bool:
    """Tell whether genotypes are nearly all the combinations of the alleles of several sites."""
    is_complete = math.log(count / _NEARLY_COMPLETE) >= sum(map(math.log, allele_counts))
    return is_complete and count >= _FEWEST_FOR_A_DESIGN and len(allele_counts) > 1


def determined_sites(columns: Sequence[Ints]) -> list[int]:
    """Return the sites of which any one can go, leaving a complete design of the same genotypes."""
    sizes = [len(pd.unique(column)) for column in columns[:_MOST_SITES]]
    if len(columns) > _MOST_SITES or not is_design(len(columns[0]) * max(sizes), sizes):
        return []
    count = distinct_rows(columns)
    return [
        k
        for k, size in enumerate(sizes)
        if count * size <= math.prod(sizes)
        and is_design(count, sizes[:k] + sizes[k + 1 :])
        and distinct_rows([*columns[:k], *columns[k + 1 :]]) == count
    ]


class Doubt(NamedTuple):
    """What is odd about a landscape. A grave one is refused, unless the user chose its columns."""

    text: str
    is_grave: bool = False


def doubts_about(genotypes: Genotypes, site_names: Sequence[str], rows: int) -> Iterator[Doubt]:
    """Yield what no experiment would give, among the distinct genotypes of so many rows."""
    count, varying = genotypes.count, [k for k, own in enumerate(genotypes.sites) if len(own.rows)]
    if rows >= max(2 * count, 3) and count < 10 and not Quality.of(genotypes).pairs:
        what = "one genotype" if count == 1 else f"{count} genotypes, none beside another"
        yield Doubt(f"the {rows:,} rows hold only {what}.", is_grave=True)
    names = [site_names[k] if site_names and site_names[k] else f"site {k + 1}" for k in varying]
    are_genes = genotypes.labels is not None and genotypes.alleles[0][0] == "0"
    if are_genes and (odd := list(filter(_LIKE_A_MUTATION.search, names))):
        yield Doubt(
            f"{listed(odd, 3)} could not be read as mutations like A12C, and so as genes. Names "
            "that differ only after their last digit are alleles of one site."
        )
    space = math.prod(len(genotypes.alleles[k]) for k in varying[: _MOST_SITES + 1])
    if not 2 < len(varying) <= _MOST_SITES or count > min(
        _NEARLY_COMPLETE * space, _MOST_GENOTYPES
    ):
        return
    columns = [genotypes.sites[k].column(count) for k in varying]
    if groups := _exclusive_sites(columns):
        yield Doubt(
            f"{listed(names[k] for k in groups[0])} never occur together, and yet were read as "
            "separate sites. If they are alleles of one site, write them as mutations like A12C "
            "and A12D, or in one column.",
            is_grave=sum(len(group) - 1 for group in groups) > 1,
        )
    elif found := determined_sites(columns):
        yield Doubt(
            f"{names[found[0]]!r} never changes alone, as the other sites determine it. So the "
            "landscape falls apart. If it is a label, leave it out."
        )


def _exclusive_sites(columns: list[Ints]) -> list[list[int]]:
    """Group the sites that are never mutated together, if as alleles they make a full design."""
    mutated = np.array(columns, dtype=bool).astype(np.float32)
    together, groups = mutated @ mutated.T > 0, list[list[int]]()
    for k in range(len(columns)):
        if home := next((group for group in groups if not together[k, group].any()), None):
            home.append(k)
        else:
            groups.append([k])
    sizes = [1 + sum(int(columns[k].max()) for k in group) for group in groups]
    return [g for g in groups if len(g) > 1] if is_design(len(columns[0]), sizes) else []
