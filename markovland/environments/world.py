"""All the environments on their shared states: as they were measured, or as several resamples.

A vector here has an entry for every state of every copy, one copy after another.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Mask, lazy
from markovland._base.errors import MarkovlandError, listed, quoted
from markovland.environments.periods import Duration, Entries, Period, make_period
from markovland.environments.states import States
from markovland.landscape.arrays import FitnessArrays, side_by_side
from markovland.landscape.graph import parts_of, plateau_rule
from markovland.uncertainty.draws import has_noise, make_draws
from markovland.walks.base import Walk

NEGLIGIBLE = 1e-12  # a smaller chance of meeting an unmeasured genotype counts as extinction
_ARCS_AT_ONCE = 1 << 21  # of one environment's resamples


class Rules(NamedTuple):
    """How populations move, whatever the fitness values are."""

    walk: Walk
    duration: Duration
    plateaus: str | None


class Stage:
    """One environment: its fitness and its period, extended to all the states."""

    def __init__(
        self, states: States, number: int, rules: Rules, arrays: FitnessArrays, values: Floats
    ) -> None:
        """`values` has a row of fitness per copy, in which 0 means dead."""
        self.name, self._states, self._rules = states.environments[number], states, rules
        self.plateaus = plateau_rule(states.landscapes[self.name], rules.plateaus)
        self._arrays, self._values = arrays, values
        self._copy_of, rows = np.nonzero(values > 0)
        self.places = self._copy_of * states.count + states.of_row[number][rows]
        self.fitness = np.zeros(len(values) * states.count)
        self.fitness[self.places] = values[values > 0]
        self.unmeasured = np.tile(~states.measured[number], len(values))

    @lazy
    def _period(self) -> Period:
        is_measured = np.array_equal(self._values, self._arrays.fitness[None])
        arrays = self._arrays if is_measured else side_by_side(self._arrays, self._values)
        rules = self._rules
        return make_period(arrays, self._copy_of, rules.walk, self.plateaus, rules.duration)

    def forward(self, distributions: Floats) -> Floats:
        """Move a distribution, or a column of each of several, through one period."""
        block = distributions.reshape(len(distributions), -1)
        moved, size = np.zeros_like(block), self._states.count
        dying = (block * (self.fitness == 0)[:, None]).reshape(-1, size, block.shape[1])
        moved[size - 1 :: size] = dying.sum(axis=1)
        if len(self.places):
            moved[self.places] = self._period.forward(block[self.places])
        return moved.reshape(distributions.shape)

    def follow(self, state: Floats) -> Floats:
        """Move one distribution forward, and raise if it holds an unmeasured genotype."""
        self.require_measured(state)
        return self.forward(state)

    def backward(self, values: Floats) -> Floats:
        """Return the value that each state expects at the period's end. Extinction is worth 0."""
        block = values.reshape(len(values), -1)
        expected = np.zeros_like(block)
        if len(self.places):
            expected[self.places] = self._period.backward(block[self.places])
        return expected.reshape(values.shape)

    def entries(self, starts: Mask) -> Iterator[Entries]:
        """Yield the chances of going from some states to each viable one."""
        if len(rows := np.flatnonzero(starts[self.places])):
            for begins, ends, chances in self._period.entries(rows):
                yield self.places[begins], self.places[ends], chances

    def entries_per_row(self) -> float:
        """Estimate how many states one period can lead to."""
        return self._period.entries_per_row() if len(self.places) else 0.0

    def require_measured(self, chances: Floats) -> None:
        """Raise if a population may enter with a genotype that was never measured here."""
        met = np.flatnonzero(self.unmeasured & (chances > NEGLIGIBLE))
        if len(met):
            likeliest = met[np.argsort(-chances[met], kind="stable")] % self._states.count
            names = dict.fromkeys(self._states.names[likeliest])
            raise MarkovlandError(
                f"A population can enter {quoted(self.name)} as {listed(names, 5)}, which was "
                "never measured there. Give it a value there (0 if it is dead), or leave it out "
                "of the other environments, or do without this environment."
            )


class World(NamedTuple):
    """A stage per environment, each with the same number of copies."""

    stages: Sequence[Stage]
    copies: int

    def per_copy(self, values: Floats) -> Floats:
        """Sum a vector over the states of each copy."""
        return values.reshape(self.copies, -1).sum(axis=1)


def measured_world(states: States, rules: Rules) -> World:
    """Return the environments as they were measured."""
    arrays = [parts_of(landscape).arrays for landscape in states.landscapes.values()]
    return World([Stage(states, k, rules, a, a.fitness[None]) for k, a in enumerate(arrays)], 1)


class Resampler:
    """Draws worlds from the posterior. Environments are independent, as their errors are."""

    def __init__(
        self, states: States, rules: Rules, noise: float | None, method: str, seed: int
    ) -> None:
        self._states, self._rules, self.seed = states, rules, seed
        parts = [id(parts_of(landscape)) for landscape in states.landscapes.values()]
        seeds = np.random.SeedSequence(seed).generate_state(len(parts)).tolist()
        # A landscape that stands under two names has one truth, and so one seed.
        self._draws: list[Any] = [
            make_draws(parts_of(landscape), noise, method, "nonviable", seeds[parts.index(own)])
            for landscape, own in zip(states.landscapes.values(), parts, strict=True)
        ]
        self.is_noisy = any(has_noise(parts_of(own), noise) for own in states.landscapes.values())
        arcs = max(arrays.arc_count + states.count for arrays, _ in self._draws)
        self.batch_size = max(_ARCS_AT_ONCE // arcs, 1)

    def draw(self, copies: int, needed: Sequence[int] | None = None) -> World:
        """Return the next draws as one world. Environments that are not `needed` are all dead."""
        stages = []
        for k, (arrays, draws) in enumerate(self._draws):
            values = np.zeros((copies, arrays.count))
            if needed is None or k in needed:
                values[:] = list(itertools.islice(draws.rows, copies))
                # The dead stay dead. A draw just above 0 would let a population survive and climb.
                values[:, self._states.viable[k].sum() :] = 0.0
            stages.append(Stage(self._states, k, self._rules, arrays, values))
        return World(stages, copies)
