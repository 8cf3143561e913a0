"""Following one sequence through a world, and saying how far the result can be trusted."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.display import percent_text
from markovland.chains.solution import MANY_WALKS, shelf_share, shelves_text
from markovland.environments.goals import Goal
from markovland.environments.long_run import long_run
from markovland.environments.results import Course
from markovland.environments.states import States
from markovland.environments.world import Rules, World
from markovland.landscape.graph import parts_of
from markovland.studies.caveats import (
    Caveat,
    schedule_caveats,
    untested_doubts,
    why_resamples_test_nothing,
)


class Followed(NamedTuple):
    """A row per period and a column per copy, and for the first copy its whole `distribution`."""

    entry: Floats
    fitness: Floats
    distribution: Floats
    values: Floats  # of the goal, per copy


class Further(NamedTuple):
    """The fitness at the end of each period, with a column per resample."""

    fitness: Floats
    seed: int
    is_noisy: bool  # false if every resample is the measured world


def central_interval(values: Floats) -> Floats:
    """Return the ends of the range that holds 95 % of the resamples, along the last axis."""
    return np.quantile(values, [0.025, 0.975], axis=-1)


def _periods(sequence: Sequence[int], repeat: float) -> list[int]:
    return list(sequence) * (1 if math.isinf(repeat) else int(repeat))


def follow(
    world: World, sequence: Sequence[int], start: Floats, repeat: float, goal: Goal | None = None
) -> Followed:
    """Follow a repeated sequence in each of a world's copies."""
    state, periods = np.tile(start, world.copies), _periods(sequence, repeat)
    if math.isinf(repeat):
        state = long_run(world, sequence, state)
    entry, fitness = np.empty((2, len(periods), world.copies))
    distribution = np.empty((len(periods), len(start)))
    for t, number in enumerate(periods):
        stage = world.stages[number]
        entry[t] = world.per_copy(state * stage.fitness)
        state = stage.follow(state)
        fitness[t], distribution[t] = world.per_copy(state * stage.fitness), state[: len(start)]
    ends = state.reshape(world.copies, -1)
    values = fitness[-1] if goal is None else goal.value(entry, fitness, ends)
    return Followed(entry, fitness, distribution, values)


def describe_course(
    states: States,
    rules: Rules,
    world: World,
    sequence: Sequence[int],
    start: Floats,
    repeat: float,
    further: Further | None,
    was_chosen: bool = False,
) -> Course:
    """Return a sequence's course on the measured values, beside that on any resamples."""
    followed, periods = follow(world, sequence, start, repeat), _periods(sequence, repeat)
    names = [states.environments[number] for number in periods]
    index = pd.RangeIndex(1, len(periods) + 1, name="period")
    columns = {"entry": followed.entry[:, 0], "fitness": followed.fitness[:, 0]}
    table = pd.DataFrame({"environment": pd.Series(names, index, object)} | columns, index)
    table["extinct"] = followed.distribution[:, -1]
    resamples = 0 if further is None else further.fitness.shape[1]
    if further is not None:
        table["expected"] = further.fitness.mean(axis=1)
        table["low"], table["high"] = central_interval(further.fitness)
    # A choice among environments rests on all of them, and not only on those that were chosen.
    used = states.landscapes if was_chosen else {name: states.landscapes[name] for name in names}
    is_noisy = further is not None and further.is_noisy
    weakness = why_resamples_test_nothing(resamples, is_noisy, "to test the answer")
    caveats = _where_populations_stop(states, world, periods, followed.distribution)
    caveats += schedule_caveats(used, rules.walk, not weakness)
    if resamples and weakness:
        caveats.append(Caveat("band", weakness))
    return Course(
        sequence=tuple(names[: len(sequence)]),
        repeat=repeat,
        table=table,
        distribution=pd.DataFrame(followed.distribution[:, states.shown], index, states.genotypes),
        provisional=bool(untested_doubts(caveats)),
        caveats=caveats,
        resamples=resamples,
        seed=None if further is None else further.seed,
    )


def _where_populations_stop(
    states: States, world: World, periods: list[int], distribution: Floats
) -> list[Caveat]:
    """Say if many populations end a period on a shelf, or beside an unmeasured mutant."""
    on_shelves = unconfirmed = 0.0
    for number in set(periods):
        stage = world.stages[number]
        parts = parts_of(states.landscapes[stage.name])
        for ends in distribution[np.equal(periods, number)][:, stage.places]:
            on_shelves = max(on_shelves, shelf_share(parts.arrays, stage.plateaus, ends))
            unconfirmed = max(unconfirmed, float(ends[parts.unmeasured > 0].sum()))
    text = (
        f"Up to {percent_text(unconfirmed)} of populations end a period on a peak with an "
        "unmeasured mutant, which could be fitter. Such mutants are taken as non-viable. Only "
        "measuring them can settle this."
    )
    texts = {"unmeasured": text * (unconfirmed > MANY_WALKS), "shelves": shelves_text(on_shelves)}
    return [Caveat(kind, text) for kind, text in texts.items() if text]
