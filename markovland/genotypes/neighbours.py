"""Who neighbours whom: genotypes that differ at one site, or the ends of a graph's edges."""

from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Ints, Mask, offsets_from
from markovland._base.jit import kernel
from markovland._base.memory import require_memory

TOO_LARGE_ADVICE = (
    "Keep fewer genotypes or sites, or use a larger machine; for a model, `simulate` needs no "
    "whole landscape."
)


class Neighbours(NamedTuple):
    """Compressed rows: genotype i's neighbours are `indices[indptr[i]:indptr[i + 1]]`.

    Each such entry is an arc, so a pair of neighbours has two.
    """

    indptr: Ints
    indices: Ints

    def degrees(self) -> Ints:
        """Return each genotype's number of neighbours."""
        return np.diff(self.indptr)

    def sources(self) -> Ints:
        """Return the genotype that each arc leaves."""
        return np.repeat(np.arange(len(self.indptr) - 1, dtype=np.int32), self.degrees())

    def of(self, row: int) -> Ints:
        """Return one genotype's neighbours."""
        return self.indices[self.indptr[row] : self.indptr[row + 1]]

    def keep(self, kept: Mask) -> "Neighbours":
        """Return the neighbours among the `kept` genotypes, renumbered."""
        within, new_row = self.only(self.among(kept)), (np.cumsum(kept) - 1).astype(np.int32)
        return Neighbours(offsets_from(within.degrees()[kept]), new_row[within.indices])

    def among(self, kept: Mask) -> Mask:
        """Mark the arcs between `kept` genotypes."""
        return np.repeat(kept, self.degrees()) & kept[self.indices]

    def only(self, arcs: Mask) -> "Neighbours":
        """Return the same genotypes with some of their arcs."""
        return Neighbours(offsets_from(arcs)[self.indptr], self.indices[arcs])

    def arcs_of(self, rows: Ints) -> Ints:
        """Return the numbers of the arcs that leave some genotypes."""
        firsts = self.indptr[rows]
        degrees = self.indptr[rows + 1] - firsts
        places = offsets_from(degrees)
        return np.arange(places[-1]) + np.repeat(firsts - places[:-1], degrees)


def allocate_neighbours(degrees: Ints) -> Neighbours:
    """Make room for arcs, if memory allows."""
    indptr = offsets_from(degrees)
    task = f"A landscape of {len(degrees):,} genotypes and {indptr[-1] // 2:,} edges"
    require_memory(4.0 * indptr[-1], task, TOO_LARGE_ADVICE)
    return Neighbours(indptr, np.empty(indptr[-1], dtype=np.int32))


def neighbours_from_edges(count: int, sources: Ints, indices: Ints) -> Neighbours:
    """Join the ends of each edge both ways, once, and drop loops."""
    proper = sources != indices
    first, second = sources[proper].astype(np.int64), indices[proper].astype(np.int64)
    arcs = np.unique(np.concatenate([first * count + second, second * count + first]))
    degrees = np.bincount(arcs // count, minlength=count)
    return Neighbours(offsets_from(degrees), (arcs % count).astype(np.int32))


def neighbours_in_full_space(length: int, alleles: int) -> Neighbours:
    """Join all genotypes of `length` sites, listed in counting order."""
    neighbours = allocate_neighbours(np.full(alleles**length, length * (alleles - 1)))
    _join_full_space.sized(len(neighbours.indices))(length, alleles, neighbours.indices)
    return neighbours


@kernel()
def _join_full_space(length: int, alleles: int, indices: Ints) -> None:
    arc = 0
    for row in range(alleles**length):
        place = 1
        for _ in range(length):
            own = row // place % alleles
            for other in range(alleles):
                if other != own:
                    indices[arc] = row + (other - own) * place
                    arc += 1
            place *= alleles
