"""Monte Carlo walks, for landscapes too large to solve and as a check on those that are not."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland._base.checks import one_of, whole_number
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError, option, warn
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import Progress, map_threads, spans, worker_count
from markovland.chains.outcome import shelf_share, warn_of_shelves
from markovland.chains.records import NO_VIABLE_START, Records, make_records
from markovland.chains.starts import Start, start_weights
from markovland.chains.steps import find_steps, require_chain_memory
from markovland.landscape.genotypes import FullSpace
from markovland.landscape.graph import Landscape, LandscapeLike, as_landscape, genotype_index
from markovland.landscape.terrain import PLATEAU_RULES
from markovland.models.base import Model
from markovland.models.terms import make_state
from markovland.walks.base import Walk, as_walk

Trajectory = tuple[str, ...]
_Batch = tuple[Records, list[Trajectory]]
_Runner = Callable[[int, int], _Batch]  # runs the walks of a span of numbers
_MOST_PER_BATCH = 5000


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """Simulated walks. Means and standard errors (`_se`) cover those that reached a peak.

    Attributes
    ----------
    unfinished
        The number of walks that were cut off by `max_steps`, or could not move.
    table
        A row per walk: `arrived`, `height`, `length`, `time` and, on a landscape, `peak`.
    peak_probabilities
        The share of all walks that ended at each peak; None for a model.
    trajectories
        Each walk's genotypes, if they were asked for.
    """

    walk: Walk
    seed: int
    walks: int
    unfinished: int
    height: float
    height_se: float
    height_sd: float
    length: float
    length_se: float
    time: float
    time_se: float
    table: pd.DataFrame
    peak_probabilities: pd.Series | None
    trajectories: list[Trajectory] | None

    def _facts(self) -> dict[str, Any]:
        names = ("walks", "unfinished", "height", "height_se", "length", "time", "seed")
        return {"walk": str(self.walk)} | {name: getattr(self, name) for name in names}


def simulate(
    landscape: LandscapeLike | Model,
    walk: Walk,
    *,
    walks: int = 10_000,
    seed: int | None = None,
    start: Start = None,
    plateaus: str = "stop",
    max_steps: int = 10_000_000,
    trajectories: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate walks to their first peak.

    Given a model, walk k gets the landscape `model.sample(seed=seed, number=k)`. One seed gives
    the same landscapes and starts for every walk and N, so differences between runs are sharp.
    Those landscapes are evaluated along the way, whatever their size, unless a `start`,
    `plateaus="cross"`, a `Star` or a `FixationWalk` makes it necessary to build each one whole.

    Examples
    --------
    >>> run = simulate(ml.example("B"), ml.Moran(10), walks=2000, seed=0)
    >>> abs(run.height - 2.399139) < 4 * run.height_se
    True
    """
    walk, seed, threads = as_walk(walk), settle_seed(seed), worker_count(workers)
    count, limit = whole_number("walks", walks, 1), whole_number("max_steps", max_steps, 0, 2**60)
    require_memory(90.0 * count, f"Keeping {count:,} walks", f"Lower {option('walks')}.")
    plan = _Plan(
        walk, seed, start, one_of("plateaus", plateaus, PLATEAU_RULES), limit, trajectories
    )
    stored = None if isinstance(landscape, Model) else as_landscape(landscape)
    run = plan.on_model(landscape) if stored is None else plan.on_landscape(stored)

    batches = []
    pieces = spans(count, min(_MOST_PER_BATCH, -(-count // (16 * threads))))
    finished = map_threads(lambda span: run(*span), pieces, threads, long_calls=True)
    for (_, stop), batch in zip(pieces, finished, strict=True):
        batches.append(batch)
        if progress:
            progress(stop, count)
    return _summarise(plan, stored, *_concatenate(batches))


@dataclass(frozen=True)
class _Plan:
    walk: Walk
    seed: int
    start: Start
    plateaus: str
    limit: int
    keeps_trails: bool

    def on_landscape(self, landscape: Landscape) -> _Runner:
        from markovland.chains import walkers

        terrain = landscape._terrain
        require_chain_memory(terrain, 12, vectors=6)
        peaks = terrain.peak_mask(self.plateaus)
        jumps, totals = find_steps(terrain, self.walk, self.plateaus, peaks)
        chances = totals / max(terrain.mutations, 1)
        cumulative = np.cumsum(start_weights(landscape, self.start))
        chain = (*terrain.neighbours, jumps, chances, peaks, cumulative)

        def run(first: int, stop: int) -> _Batch:
            records, trails = self._record(
                lambda out: walkers.walk_landscape(*chain, self.seed, first, self.limit, out),
                stop - first,
                preamble=1,
            )
            records.heights[:] = terrain.fitness[records.ends]
            return records, [tuple(landscape._genotypes.names(trail)) for trail in trails]

        return run

    def on_model(self, model: Model) -> _Runner:
        from markovland.chains import walkers

        if self.walk._rule is None or self.start is not None or self.plateaus == "cross":
            return lambda first, stop: _concatenate(
                [
                    self.on_landscape(model.sample(seed=self.seed, number=k))(k, k + 1)
                    for k in range(first, stop)
                ]
            )
        recipe = model._recipe()
        space = FullSpace(recipe.length, recipe.alleles)
        rule = self.walk._rule, self.walk._size or math.inf

        def run(first: int, stop: int) -> _Batch:
            work = recipe, make_state(recipe), walkers.make_buffers(recipe)
            records, trails = self._record(
                lambda out: walkers.walk_model(*work, *rule, self.seed, first, self.limit, out),
                stop - first,
                preamble=recipe.length,
            )
            if (records.ends == NO_VIABLE_START).any():
                raise MarkovlandError(
                    f"Hardly any genotype of {model!r} has a positive fitness. Raise its offset."
                )
            return records, [_replay(space, trail) for trail in trails]

        return run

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


def _replay(space: FullSpace, trail: Ints) -> Trajectory:
    symbols = space.alleles[0]
    genotype = [symbols[allele] for allele in trail[: space.length]]
    names = ["".join(genotype)]
    for move in trail[space.length :].tolist():
        genotype[move // space.allele_count] = symbols[move % space.allele_count]
        names.append("".join(genotype))
    return tuple(names)


def _concatenate(batches: list[_Batch]) -> _Batch:
    columns = zip(*(records for records, _ in batches), strict=True)
    trails = [trail for _, some in batches for trail in some]
    return Records(*map(np.concatenate, columns)), trails


def _summarise(
    plan: _Plan, landscape: Landscape | None, records: Records, trails: list[Trajectory]
) -> Simulation:
    arrived, count = records.arrived, len(records.arrived)
    times = records.times if plan.walk._timed else np.full(count, np.nan)
    columns = {"height": records.heights, "length": records.lengths, "time": times}
    table = pd.DataFrame({"arrived": arrived} | columns).rename_axis("walk")
    table.loc[~arrived, "height"] = np.nan
    shares = None
    if landscape is not None:
        terrain = landscape._terrain
        peaks = np.flatnonzero(terrain.peak_mask(plan.plateaus))
        ends = np.bincount(records.ends[arrived], minlength=terrain.count) / count
        shares = pd.Series(ends[peaks], genotype_index(landscape, peaks), name="probability")
        codes = np.where(arrived, np.searchsorted(peaks, records.ends), -1)
        table["peak"] = pd.Categorical.from_codes(codes, shares.index.rename(None))
        warn_of_shelves(shelf_share(terrain, plan.plateaus, ends))
    finished = int(arrived.sum())
    if finished < count:
        warn(
            f"{count - finished:,} of {count:,} walks had not reached a peak after "
            f"{plan.limit:,} steps. The means leave them out, and so favour short walks. "
            f"Raise {option('max_steps')}."
        )
    facts = {}
    with np.errstate(invalid="ignore", over="ignore"):
        for name, values in columns.items():
            sd = float(values[arrived].std(ddof=1)) if finished > 1 else math.nan
            facts[name] = float(values[arrived].mean()) if finished else math.nan
            facts[f"{name}_se"] = sd / math.sqrt(max(finished, 1))
    return Simulation(
        walk=plan.walk,
        seed=plan.seed,
        walks=count,
        unfinished=count - finished,
        height_sd=facts["height_se"] * math.sqrt(finished),
        table=table,
        peak_probabilities=shares,
        trajectories=trails if plan.keeps_trails else None,
        **facts,
    )
