"""The arrays behind a landscape: all that numerical code needs, without names or a graph."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy, offsets_from
from markovland._base.checks import one_of
from markovland._base.jit import kernel
from markovland.landscape.neighbours import Neighbours, allocate_neighbours

PLATEAU_RULES = ("stop", "cross")
PEAK_KINDS = ("none", "strict", "plateau", "shelf", "isolated")
NO_PEAK, STRICT, PLATEAU, SHELF, ISOLATED = range(5)

_renumbering = threading.Lock()  # threads that solve one terrain share one copy of it


class Terrain:
    """Fitness and neighbours by genotype number, with what follows from them cached.

    `cube` is the number of sites of a complete binary landscape in counting order, else 0. Such a
    terrain is solved without ever listing its neighbours.
    """

    def __init__(
        self,
        fitness: Floats,
        neighbours: Neighbours | Callable[[], Neighbours],
        mutations: int,
        *,
        cube: int = 0,
    ) -> None:
        self.fitness = fitness
        self.count = len(fitness)
        self.mutations = mutations
        self.cube = cube
        self._source = neighbours
        self._renumbered: dict[int, tuple[Ints, Terrain]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Terrain, cube=self.cube), (self.fitness, self._source, self.mutations)

    @lazy
    def neighbours(self) -> Neighbours:
        return self._source() if callable(self._source) else self._source

    @property
    def arc_count(self) -> int:
        return self.count * self.cube if self.cube else len(self.neighbours.targets)

    @lazy
    def order(self) -> Ints:
        """The genotypes from least to most fit."""
        return np.argsort(self.fitness, kind="stable").astype(np.int32)

    def fittest_last(self, count: int) -> tuple[Ints, "Terrain"]:
        """Return an order that ends with the `count` fittest, ascending, and the terrain in it.

        The other genotypes keep their own order.
        """
        with _renumbering:
            if count not in self._renumbered:
                others = self.count - count
                order = np.concatenate([np.sort(self.order[:others]), self.order[others:]])
                rank = np.empty(self.count, dtype=np.int32)
                rank[order] = np.arange(self.count, dtype=np.int32)
                arcs = allocate_neighbours(self.neighbours.degrees()[order])
                _renumber.sized(self.arc_count)(*self.neighbours, order, rank, arcs.targets)
                self._renumbered[count] = order, Terrain(self.fitness[order], arcs, self.mutations)
        return self._renumbered[count]

    @lazy
    def below(self) -> Neighbours:
        """Each genotype's strictly less fit neighbours."""
        offsets, targets = (
            np.zeros(self.count + 1, np.int64),
            np.empty(self.arc_count // 2 + 1, np.int32),
        )
        _keep_downhill.sized(self.arc_count)(*self.neighbours, self.fitness, offsets, targets)
        return Neighbours(offsets, targets[: offsets[-1]])

    @lazy
    def kinds(self) -> Ints:
        """Each genotype's position in `PEAK_KINDS`."""
        kinds = np.empty(self.count, dtype=np.int8)
        if self.cube:
            _mark_cube_peaks.sized(3 * self.count)(self.fitness, self.cube, kinds)
        else:
            _mark_peaks.sized(3 * self.count)(*self.neighbours, self.fitness, kinds)
        if (kinds == PLATEAU).any():
            has_way_up = np.bincount(self.level_sets, weights=kinds == NO_PEAK) > 0
            kinds[(kinds == PLATEAU) & has_way_up[self.level_sets]] = SHELF
        return kinds

    @lazy
    def level_sets(self) -> Ints:
        """A label per genotype, shared by those that are joined through equal neighbours."""
        labels = np.full(self.count, -1, dtype=np.int32)
        stack = np.empty(self.count, dtype=np.int32)
        _label_level_sets.sized(self.arc_count)(*self.neighbours, self.fitness, labels, stack)
        return labels

    def peak_mask(self, plateaus: str = "stop") -> Mask:
        """Mark where walks end under a plateau rule."""
        if one_of("plateaus", plateaus, PLATEAU_RULES) == "cross":
            return (self.kinds != NO_PEAK) & (self.kinds != SHELF)
        return self.kinds != NO_PEAK

    def keep(self, kept: Mask) -> "Terrain":
        """Return the terrain in which only the `kept` genotypes are viable."""
        if kept.all():
            return self
        return Terrain(self.fitness[kept], self.neighbours.keep(kept), self.mutations)


def side_by_side(neighbours: Neighbours, mutations: int, fitness: Floats) -> Terrain:
    """Join a row of `fitness` per landscape into one terrain of unconnected parts.

    Genotypes that are not viable are left out.
    """
    copies, count = fitness.shape
    shifts = np.arange(copies, dtype=np.int32)[:, None] * np.int32(count)
    joined = Neighbours(
        offsets_from(np.tile(neighbours.degrees(), copies)), (neighbours.targets + shifts).ravel()
    )
    terrain = Terrain(fitness.ravel(), joined, mutations)
    # Only the order within a part matters, and sorting the parts apart is quicker.
    terrain.order = (np.argsort(fitness, axis=1).astype(np.int32) + shifts).ravel()
    return terrain.keep(terrain.fitness > 0)


@kernel()
def _renumber(offsets: Ints, targets: Ints, order: Ints, rank: Ints, renumbered: Ints) -> None:
    place = 0
    for row in order:
        for arc in range(offsets[row], offsets[row + 1]):
            renumbered[place] = rank[targets[arc]]
            place += 1


@kernel()
def _keep_downhill(offsets: Ints, targets: Ints, fitness: Floats, places: Ints, kept: Ints) -> None:
    place = 0
    for row in range(len(fitness)):
        for other in targets[offsets[row] : offsets[row + 1]]:
            kept[place] = other
            place += fitness[np.uint32(other)] < fitness[row]  # a branch would be a coin toss
        places[row + 1] = place


@kernel()
def _mark_peaks(offsets: Ints, targets: Ints, fitness: Floats, kinds: Ints) -> None:
    for row in range(len(fitness)):
        kind = ISOLATED if offsets[row] == offsets[row + 1] else STRICT
        for arc in range(offsets[row], offsets[row + 1]):
            if fitness[targets[arc]] > fitness[row]:
                kind = NO_PEAK
                break
            if fitness[targets[arc]] == fitness[row]:
                kind = PLATEAU
        kinds[row] = kind


@kernel()
def _mark_cube_peaks(fitness: Floats, length: int, kinds: Ints) -> None:
    for row in range(len(fitness)):
        kind = STRICT
        for site in range(length):
            if fitness[row ^ (1 << site)] > fitness[row]:
                kind = NO_PEAK
                break
            if fitness[row ^ (1 << site)] == fitness[row]:
                kind = PLATEAU
        kinds[row] = kind


@kernel()
def _label_level_sets(
    offsets: Ints, targets: Ints, fitness: Floats, labels: Ints, stack: Ints
) -> None:
    for seed in range(len(fitness)):
        if labels[seed] >= 0:
            continue
        labels[seed], stack[0], size = seed, seed, 1
        while size:
            size -= 1
            row = stack[size]
            for arc in range(offsets[row], offsets[row + 1]):
                other = targets[arc]
                if fitness[other] == fitness[row] and labels[other] < 0:
                    labels[other], stack[size] = seed, other
                    size += 1
