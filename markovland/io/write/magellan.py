"""Writing MAGELLAN's .fl files, which need two alleles per locus and a row for every genotype."""

import math
from collections.abc import Iterator

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.errors import warn
from markovland._base.files import PathLike, atomic_file
from markovland.genotypes.genotypes import Genotypes
from markovland.io.magellan_record import Record

_MOST_FILLED = 1 << 20  # genotypes, or four times those that have a row
_CELLS_PER_BLOCK = 1_000_000

Group = tuple[Genotypes, Floats]
"""Genotypes on the same sites as the other groups', and their fitness: NaN if unmeasured."""


def write_magellan(groups: list[Group], path: PathLike) -> None:
    """Write the groups' rows, and then rows of 0 for the genotypes without a value."""
    alleles = _present_alleles(groups)
    loci = Record(alleles).loci
    sizes = [len(alleles[k]) for k in loci]
    rows = sum(genotypes.count for genotypes, _ in groups)
    measured = sum(int((~np.isnan(fitness)).sum()) for _, fitness in groups)
    can_fill = sum(map(math.log2, sizes)) <= math.log2(max(_MOST_FILLED, 4 * rows))
    if not can_fill or sizes == [1]:
        why = "far too many genotypes have no row" if sizes != [1] else "no site has two alleles"
        warn(f"{path}: MAGELLAN cannot open this, since {why}. markovland reads it back.")
    total = math.prod(sizes) if can_fill else rows
    record = Record(alleles, total - measured)
    is_plain = not record.unmeasured and all(site == _numbers(len(site)) for site in alleles)
    has_row = np.zeros(total if can_fill else 0, dtype=bool)
    with atomic_file(path) as stream:
        if not is_plain or len(loci) < len(alleles):
            stream.write(f"{record}\n".encode())
        stream.write((" ".join(map(str, sizes)) + "\n").encode())
        for with_value in (True, False):
            for codes, fitness in _blocks(groups, alleles, loci, with_value):
                stream.write(_lines(codes, np.nan_to_num(fitness)))
                if can_fill:
                    has_row[np.ravel_multi_index(tuple(codes.T), sizes)] = True
        if len(absent := np.flatnonzero(~has_row)):
            stream.write(
                _lines(np.transpose(np.unravel_index(absent, sizes)), np.zeros(len(absent)))
            )


def _numbers(count: int) -> list[str]:
    return [str(k) for k in range(count)]


def _present_alleles(groups: list[Group]) -> list[list[str]]:
    """List each site's alleles that occur. Those that are numbers keep their number."""
    alleles = []
    for k, names in enumerate(groups[0][0].alleles):
        present = {
            a for genotypes, _ in groups for a in genotypes.sites[k].present(genotypes.count)
        }
        numbers = _numbers(len(present))
        alleles.append(numbers if present == set(numbers) else [a for a in names if a in present])
    return alleles


def _blocks(
    groups: list[Group], alleles: list[list[str]], loci: list[int], with_value: bool
) -> Iterator[tuple[Ints, Floats]]:
    """Yield the rows with a value, or those without, as the numbers of their alleles."""
    names = groups[0][0].alleles
    numbers = [
        np.array([alleles[k].index(a) if a in alleles[k] else 0 for a in names[k]]) for k in loci
    ]
    step = max(1, _CELLS_PER_BLOCK // len(names))
    for genotypes, fitness in groups:
        chosen = np.flatnonzero(np.isnan(fitness) != with_value)
        for rows in (chosen[first : first + step] for first in range(0, len(chosen), step)):
            codes = genotypes.codes(rows)
            columns = [own[codes[:, k]] for own, k in zip(numbers, loci, strict=True)]
            yield np.transpose(columns), fitness[rows]


def _lines(codes: Ints, fitness: Floats) -> bytes:
    pairs = zip(codes.tolist(), fitness.tolist(), strict=True)
    return "".join(f"{' '.join(map(str, row))} {value!r}\n" for row, value in pairs).encode()
