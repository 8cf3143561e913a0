"""Running a span of walks: on a stored landscape, or each on a model landscape of its own."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.errors import MarkovlandError
from markovland._base.jit import KernelError
from markovland._base.memory import require_memory
from markovland.chains.starts import Start, start_weights
from markovland.genotypes.genotypes import FullSpace
from markovland.genotypes.neighbours import neighbours_in_full_space
from markovland.landscape.arrays import SHELF, FitnessArrays
from markovland.landscape.graph import Landscape, parts_of
from markovland.models.base import Model, compiled_terms, draw_fitness, model_landscape, model_space
from markovland.models.terms import ModelTerms, make_state
from markovland.simulation.draws import draw_start_row
from markovland.simulation.landscape_walker import walk_chain
from markovland.simulation.records import NO_VIABLE_START, Records, make_records
from markovland.solvers.fast.fast_paths import has_fast_path
from markovland.solvers.transitions import find_transitions
from markovland.walks.base import Walk, step_rule

Trajectory = tuple[str, ...]
Walked = tuple[Records, list[Trajectory]]
Runner = Callable[[int, int], Walked]
"""Runs the walks whose numbers lie in a span."""

_PLATEAUS_SEARCHED = 200
_LARGEST_PLATEAU = 256  # genotypes; a larger one without a way up is taken for no shelf


@dataclass(frozen=True)
class Plan:
    """The options of a simulation."""

    walk: Walk
    seed: int
    start: Start
    plateaus: str
    limit: int
    keeps_trails: bool

    def on_landscape(
        self,
        landscape: Landscape,
        weights: Floats | None = None,
        arrays: FitnessArrays | None = None,
    ) -> Runner:
        """Prepare walks that start by `weights`, or else as the plan says.

        `arrays` may hold the same landscape with its arcs in another order.
        """
        parts = parts_of(landscape)
        chain = find_transitions(arrays or parts.arrays, self.walk, self.plateaus)
        chain.require_memory(12, vectors=6)
        chain.jumps  # noqa: B018 (weighed once, before threads share it)
        cumulative = np.cumsum(start_weights(landscape, self.start) if weights is None else weights)

        def run(first: int, stop: int) -> Walked:
            walker = partial(walk_chain, chain, cumulative, self.seed, first, self.limit)
            records, trails = self._record(walker, stop - first, preamble=1)
            records.heights[:] = parts.arrays.fitness[records.ends]
            records.on_shelf[:] = records.arrived & (parts.arrays.kinds[records.ends] == SHELF)
            return records, [tuple(parts.genotypes.names(trail)) for trail in trails]

        return run

    def on_model(self, model: Model) -> Runner:
        """Prepare walks of which the k-th runs on landscape k."""
        terms = self._terms_along_the_way(model)
        whole = partial(self._built_whole, model, terms is not None)
        if terms is None or not has_fast_path(step_rule(self.walk), adaptive_too=True):
            return whole

        def run(first: int, stop: int) -> Walked:
            try:
                return self._along_the_way(model, terms, first, stop)
            except KernelError:
                return whole(first, stop)

        return run

    def _terms_along_the_way(self, model: Model) -> ModelTerms | None:
        is_plain = self.start is None and self.plateaus == "stop"
        is_built_in = step_rule(self.walk).kernel is not None
        return compiled_terms(model) if is_plain and is_built_in else None

    def _built_whole(self, model: Model, as_along_the_way: bool, first: int, stop: int) -> Walked:
        space, walked = model_space(model), []
        for number in range(first, stop):
            fitness = draw_fitness(model, self.seed, number, 1)[0]
            weights = None
            if self.start is None:  # drawn as along the way, so that a seed keeps its starts
                row = draw_start_row(self.seed, number, space.length, space.allele_count, fitness)
                if row < 0:
                    raise _hardly_viable(model)
                weights = (np.arange(space.count) == row)[fitness > 0].astype(np.float64)
            landscape = model_landscape(model, fitness, self.seed, number)
            arrays = _in_order_of_sites(space, fitness) if as_along_the_way else None
            walked.append(self.on_landscape(landscape, weights, arrays)(number, number + 1))
        return concatenate(walked)

    def _along_the_way(self, model: Model, terms: ModelTerms, first: int, stop: int) -> Walked:
        from markovland.simulation.model_walker import make_buffers, walk_model

        rule, work = step_rule(self.walk), (terms, make_state(terms), make_buffers(terms))
        walker = partial(walk_model, *work, rule.kernel or 0, rule.size or math.inf, self.seed)
        records, trails = self._record(
            partial(walker, first, self.limit), stop - first, preamble=terms.length
        )
        if (records.ends == NO_VIABLE_START).any():
            raise _hardly_viable(model)
        space = FullSpace(terms.length, terms.alleles)
        return records, [_replay(space, trail) for trail in trails]

    def _record(
        self, run: Callable[[Records], None], count: int, preamble: int
    ) -> tuple[Records, list[Ints]]:
        """Run walks; for their trails run them again, now that the room they need is known."""
        records = make_records(count)
        run(records)
        if not self.keeps_trails:
            return records, []
        ends = np.cumsum(records.lengths + preamble)
        advice = "Ask for fewer walks, or for no trajectories."
        require_memory((70.0 + preamble) * records.lengths.sum(), "Keeping trajectories", advice)
        run(again := make_records(count, int(ends[-1])))
        return records, np.split(again.trail, ends[:-1])

    def shelf_share(self, model: Model | None, records: Records) -> float:
        """Return the share of walks that stopped on a shelf.

        Along the way a walker only sees that its peak has an equal neighbour. Some of those
        plateaus are then searched for a way up.
        """
        tied = np.flatnonzero(records.on_plateau)
        terms = None if model is None or not len(tied) else compiled_terms(model)
        if model is None or terms is None:
            return float(records.on_shelf.mean())
        again = Plan(self.walk, self.seed, None, "stop", self.limit, keeps_trails=True).on_model(
            model
        )
        symbols = FullSpace(1, terms.alleles).alleles[0]
        found = [
            _has_way_up(model, (self.seed, k), np.array([symbols.index(a) for a in end]))
            for k in tied[:_PLATEAUS_SEARCHED].tolist()
            for end in [again(k, k + 1)[1][0][-1]]
        ]
        return float(records.on_shelf.mean() + records.on_plateau.mean() * np.mean(found))


def _in_order_of_sites(space: FullSpace, fitness: Floats) -> FitnessArrays:
    """List each genotype's mutations from the first site on, as the walker on models does.

    The same random number then picks the same step, whether or not that walker can be compiled.
    """
    full = neighbours_in_full_space(space.length, space.allele_count)
    indices = full.indices.reshape(space.count, space.length, -1)[:, ::-1].ravel()
    mutations = space.length * (space.allele_count - 1)
    return FitnessArrays(fitness, full._replace(indices=indices), mutations).keep(fitness > 0)


def _has_way_up(model: Model, seed: tuple[int, int], peak: Ints) -> bool:
    """Tell whether steps between equal genotypes lead from a peak to one with a fitter mutant."""
    alleles, level = getattr(model, "alleles", 2), np.asarray(model.fitness(peak[None], seed))[0]
    shifts = np.concatenate([k * np.eye(len(peak), dtype=np.int8) for k in range(1, alleles)])
    seen, pending = {peak.astype(np.int8).tobytes()}, [peak.astype(np.int8)]
    while pending and len(seen) < _LARGEST_PLATEAU:
        mutants = (pending.pop() + shifts) % alleles
        fitness = np.asarray(model.fitness(mutants, seed))
        if (fitness > level).any():
            return True
        fresh = [row for row in mutants[fitness == level] if row.tobytes() not in seen]
        seen.update(row.tobytes() for row in fresh)
        pending += fresh
    return False


def _hardly_viable(model: Model) -> MarkovlandError:
    return MarkovlandError(
        f"Hardly any genotype of {model!r} has a positive fitness. Raise its offset."
    )


def _replay(space: FullSpace, trail: Ints) -> Trajectory:
    symbols = space.alleles[0]
    genotype = [symbols[allele] for allele in trail[: space.length]]
    names = ["".join(genotype)]
    for move in trail[space.length :].tolist():
        genotype[move // space.allele_count] = symbols[move % space.allele_count]
        names.append("".join(genotype))
    return tuple(names)


def concatenate(batches: list[Walked]) -> Walked:
    """Join the walks of consecutive spans."""
    columns = zip(*(records for records, _ in batches), strict=True)
    trails = [trail for _, some in batches for trail in some]
    return Records(*map(np.concatenate, columns)), trails
