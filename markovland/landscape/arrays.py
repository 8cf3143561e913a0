"""The arrays behind a landscape: all that numerical code needs, without names or a graph."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask, lazy, offsets_from
from markovland._base.checks import one_of
from markovland._base.jit import kernel
from markovland.genotypes.neighbours import Neighbours, allocate_neighbours
from markovland.landscape.rates import ArcRates, equal_rates

PLATEAU_RULES = ("stop", "cross")
PEAK_KINDS = ("none", "strict", "plateau", "shelf", "isolated")
NO_PEAK, STRICT, PLATEAU, SHELF, ISOLATED = range(5)

_renumbering = threading.Lock()  # threads that solve one landscape share one copy of it


class FitnessArrays:
    """Fitness and neighbours by genotype number, with what follows from them cached.

    `cube` is the number of sites of a complete binary landscape in counting order, else 0. Such a
    landscape is solved without ever listing its neighbours. Without `rates`, all mutations are
    equally likely.
    """

    def __init__(
        self,
        fitness: Floats,
        neighbours: Neighbours | Callable[[], Neighbours],
        mutations: int,
        *,
        cube: int = 0,
        rates: ArcRates | None = None,
    ) -> None:
        self.rates = rates or equal_rates(1.0, mutations, stated=False)
        self.fitness = fitness
        self.count = len(fitness)
        self.mutations = mutations
        self.cube = cube
        self._source = neighbours
        self._renumbered: dict[int, tuple[Ints, FitnessArrays]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(FitnessArrays, cube=self.cube, rates=self.rates)
        return rebuild, (self.fitness, self._source, self.mutations)

    @property
    def bias(self) -> ArcRates | None:
        """The rates, if they differ between arcs."""
        return None if self.rates.kinds is None else self.rates

    @lazy
    def log_neutral_weights(self) -> Floats | None:
        """ln of the steady state without selection, or None if mutation is not reversible."""
        if self.bias is None:  # answering here spares a hypercube from listing its neighbours
            return np.zeros(self.count)
        return self.bias.log_neutral_weights(self.neighbours)

    def with_fitness(self, fitness: Floats) -> "FitnessArrays":
        """Return the same genotypes and arcs with other values."""
        return FitnessArrays(
            fitness, self.neighbours, self.mutations, cube=self.cube, rates=self.rates
        )

    def with_equal_rates(self, rate: float) -> "FitnessArrays":
        """Return the same arrays, with a rate to show on the edges."""
        rates = equal_rates(rate, rate * self.mutations)
        return FitnessArrays(
            self.fitness, self._source, self.mutations, cube=self.cube, rates=rates
        )

    @lazy
    def neighbours(self) -> Neighbours:
        return self._source() if callable(self._source) else self._source

    @property
    def arc_count(self) -> int:
        return self.count * self.cube if self.cube else len(self.neighbours.indices)

    def sampled_arcs(self, count: int) -> tuple[Ints, Ints]:
        """Return the two ends of about `count` evenly spaced arcs."""
        arcs = np.arange(0, self.arc_count, max(self.arc_count // count, 1))
        sources = np.searchsorted(self.neighbours.indptr, arcs, side="right") - 1
        return sources, self.neighbours.indices[arcs]

    @lazy
    def order(self) -> Ints:
        """The genotypes from least to most fit."""
        return np.argsort(self.fitness, kind="stable").astype(np.int32)

    def fittest_last(self, count: int) -> tuple[Ints, "FitnessArrays"]:
        """Return an order that ends with the `count` fittest, ascending, and the arrays in it.

        The other genotypes keep their own order.
        """
        with _renumbering:
            if count not in self._renumbered:
                others = self.count - count
                order = np.concatenate([np.sort(self.order[:others]), self.order[others:]])
                rank = np.empty(self.count, dtype=np.int32)
                rank[order] = np.arange(self.count, dtype=np.int32)
                arcs = allocate_neighbours(self.neighbours.degrees()[order])
                _renumber.sized(self.arc_count)(*self.neighbours, order, rank, arcs.indices)
                rates = self.rates.reordered(self.neighbours, order)
                ranked = FitnessArrays(self.fitness[order], arcs, self.mutations, rates=rates)
                self._renumbered[count] = order, ranked
        return self._renumbered[count]

    @lazy
    def below(self) -> Neighbours:
        """Each genotype's strictly less fit neighbours."""
        indptr, indices = (
            np.zeros(self.count + 1, np.int64),
            np.empty(self.arc_count // 2 + 1, np.int32),
        )
        _keep_downhill.sized(self.arc_count)(*self.neighbours, self.fitness, indptr, indices)
        return Neighbours(indptr, indices[: indptr[-1]])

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

    def on_arcs(self, arcs: Ints) -> "FitnessArrays":
        """Return the same genotypes and peaks, with only the arcs of these ascending numbers."""
        indptr, indices = self.neighbours
        few = Neighbours(np.searchsorted(arcs, indptr), indices[arcs])
        arrays = FitnessArrays(self.fitness, few, self.mutations, rates=self.rates.select(arcs))
        arrays.kinds = self.kinds
        return arrays

    def keep(self, kept: Mask) -> "FitnessArrays":
        """Return the arrays in which only the `kept` genotypes are viable."""
        if kept.all():
            return self
        rates = self.bias.select(self.neighbours.among(kept)) if self.bias else self.rates
        return FitnessArrays(
            self.fitness[kept], self.neighbours.keep(kept), self.mutations, rates=rates
        )


def selection_coefficient(resident: Any, mutant: Any) -> Any:
    """Return s = mutant / resident − 1, without the rounding that hides small differences."""
    return (mutant - resident) / resident


def side_by_side(shared: FitnessArrays, fitness: Floats) -> FitnessArrays:
    """Join a row of `fitness` per landscape into one landscape of unconnected parts.

    Genotypes that are not viable are left out.
    """
    (copies, count), neighbours, rates = fitness.shape, shared.neighbours, shared.rates
    if shared.bias is not None:
        rates = rates.select(np.tile(np.arange(shared.arc_count), copies))
    shifts = np.arange(copies, dtype=np.int32)[:, None] * np.int32(count)
    joined = Neighbours(
        offsets_from(np.tile(neighbours.degrees(), copies)), (neighbours.indices + shifts).ravel()
    )
    arrays = FitnessArrays(fitness.ravel(), joined, shared.mutations, rates=rates)
    # Only the order within a part matters, and sorting the parts apart is quicker.
    arrays.order = (np.argsort(fitness, axis=1).astype(np.int32) + shifts).ravel()
    return arrays.keep(arrays.fitness > 0)


@kernel()
def _renumber(indptr: Ints, indices: Ints, order: Ints, rank: Ints, renumbered: Ints) -> None:
    place = 0
    for row in order:
        for arc in range(indptr[row], indptr[row + 1]):
            renumbered[place] = rank[indices[arc]]
            place += 1


@kernel()
def _keep_downhill(indptr: Ints, indices: Ints, fitness: Floats, places: Ints, kept: Ints) -> None:
    place = 0
    for row in range(len(fitness)):
        for other in indices[indptr[row] : indptr[row + 1]]:
            kept[place] = other
            place += fitness[np.uint32(other)] < fitness[row]  # quicker than an unpredictable if
        places[row + 1] = place


@kernel()
def _mark_peaks(indptr: Ints, indices: Ints, fitness: Floats, kinds: Ints) -> None:
    for row in range(len(fitness)):
        kind = ISOLATED if indptr[row] == indptr[row + 1] else STRICT
        for arc in range(indptr[row], indptr[row + 1]):
            if fitness[indices[arc]] > fitness[row]:
                kind = NO_PEAK
                break
            if fitness[indices[arc]] == fitness[row]:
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
    indptr: Ints, indices: Ints, fitness: Floats, labels: Ints, stack: Ints
) -> None:
    for seed in range(len(fitness)):
        if labels[seed] >= 0:
            continue
        labels[seed], stack[0], size = seed, seed, 1
        while size:
            size -= 1
            row = stack[size]
            for arc in range(indptr[row], indptr[row + 1]):
                other = indices[arc]
                if fitness[other] == fitness[row] and labels[other] < 0:
                    labels[other], stack[size] = seed, other
                    size += 1
