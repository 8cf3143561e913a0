"""When a verdict holds for a real population, and what happens at the sizes where it does not."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.threads import Progress, map_threads
from markovland.chains.solution import Solution
from markovland.curves.trace_record import TraceRecord
from markovland.curves.verdict import FINITE_OPTIMUM
from markovland.populations.draws import LARGEST_COUNT
from markovland.populations.process import MORAN, process_of
from markovland.populations.result import Evolution, lines_of
from markovland.populations.run import Setting, Sharing
from markovland.solvers.interference import LITTLE_INTERFERENCE
from markovland.studies.findings import Finding
from markovland.walks.base import plain_size
from markovland.walks.population import Moran, WrightFisher

CHECKED_SIZES = (1, 2, 5, 10, 20, 50, *(10**power for power in range(2, 10)))
_EXAMPLE_SIZE = 1000  # for a verdict that names no size
_MOST_MUTANTS = 0.01  # per birth; with more, the load of mutants matters even without rivals
_TRIAL_LINES, _FEWEST_LINES, _MOST_LINES = 8, 50, 10_000
_WORK_PER_SIZE = 5e7  # about two seconds on one core
_MOST_WORK_PER_LINE = {True: 1e5, False: 5e6}  # by whether the population is Moran's
_STANDARD_ERRORS = 3.3  # among some twenty sizes, chance alone exceeds this once in a hundred runs
_SIMULATED = ("lines", "unfinished", "height", "height_se", "generations", "seed")


class Conditions(NamedTuple):
    """At the size that a verdict names: up to which rate it holds, and the time at that rate."""

    size: float
    highest_rate: float  # infinite if all walks start on a peak
    generations: float
    solution: Solution


def named_size(finding: Finding) -> float:
    """Return the finite size that a verdict's sentences are about."""
    record = finding.record
    if finding.verdict == FINITE_OPTIMUM:
        return record.top_size
    if finding.verdict == "large-is-best":  # the least size that is as good as a very large one
        return min(record.near_best(finding.margin)[0], plain_size(record.sizes[-2]) or 1)
    return 1 if finding.verdict == "small-is-best" else _EXAMPLE_SIZE


def find_conditions(finding: Finding) -> Conditions | None:
    """Return a verdict's conditions, or None if its walk is not that of one mixed population."""
    if not finding.record.limit.is_well_mixed:
        return None
    solution = finding.record.at(size := named_size(finding))
    if not solution.summary.length:
        return Conditions(size, math.inf, 0.0, solution)
    rate = min(solution.interference.highest_rate(), _MOST_MUTANTS / solution.landscape.mutations)
    rate = _rounded_down(max(rate, 1e-300))
    return Conditions(size, rate, solution.generations(rate), solution)


def _rounded_down(value: float) -> float:
    digits, power = f"{value:.12e}".split("e")
    return float(f"{digits[:3]}e{power}")


def check_sizes(
    findings: Mapping[str, Finding],
    asked: Floats | None,
    rate: float,
    seed: int,
    sharing: Sharing,
    progress: Progress | None,
) -> pd.DataFrame:
    """Return `Analysis.populations`: the interference at some sizes, and simulations if needed."""
    lead = next(iter(findings.values()))
    sizes = {named_size(lead), *(CHECKED_SIZES if asked is None else asked[np.isfinite(asked)])}
    cases = [
        (walk, finding.record, plain_size(size) or size)
        for walk, finding in findings.items()
        if finding.record.limit.is_well_mixed
        for size in sorted(sizes)
    ]

    def solve(case: tuple[str, TraceRecord, float]) -> dict[str, Any]:
        walk, record, size = case
        solution = record.at(size)
        return {
            "walk": walk,
            "N": size,
            "interference": solution.interference.at(rate),
            "exact_height": solution.summary.height,
        }

    record = lead.record
    simulator = _Simulator(
        Setting.checked(record.landscape, rate, record.start, record.plateaus), seed, sharing
    )
    rows = list(map_threads(solve, cases, sharing.workers))
    for k, (row, (_, record, size)) in enumerate(zip(rows, cases, strict=True)):
        if row["interference"] > LITTLE_INTERFERENCE and (run := simulator.run(record, size)):
            row["population"] = getattr(run.population, "name", "")
            row |= {name: getattr(run, name) for name in _SIMULATED}
        if progress:
            progress(k + 1, len(rows))
    columns = ["walk", "N", "interference", "exact_height", "population", *_SIMULATED]
    whole = dict.fromkeys(("lines", "unfinished", "seed"), "Int64")
    return pd.DataFrame(rows, columns=columns).astype(whole | {"height": float, "height_se": float})


class _Simulator:
    """Runs populations to their first peak, with as many lines as a fixed amount of work allows."""

    def __init__(self, setting: Setting, seed: int, sharing: Sharing) -> None:
        self._setting, self._seed, self._sharing = setting, seed, sharing
        self._runs: dict[Moran | WrightFisher, Evolution | None] = {}

    def run(self, record: TraceRecord, size: float) -> Evolution | None:
        """Simulate a curve's own kind of population, or Wright-Fisher if Moran is too slow."""
        kind = type(record.family(math.inf))
        if kind not in (Moran, WrightFisher) or not isinstance(size, int) or size > LARGEST_COUNT:
            return None
        return (kind is Moran and self._once(Moran(size))) or self._once(WrightFisher(size))

    def _once(self, population: Moran | WrightFisher) -> Evolution | None:
        if population not in self._runs:
            self._runs[population] = self._within_budget(population)
        return self._runs[population]

    def _within_budget(self, population: Moran | WrightFisher) -> Evolution | None:
        process = process_of(population)
        most = _MOST_WORK_PER_LINE[process.kind == MORAN]
        stop = self._setting.stop(process, None, at_peak=True)
        if process.kind == MORAN and process.size > most:  # a single sweep takes more births
            return None
        here = Sharing(self._sharing.workers, None)
        trial = self._setting.run(
            population, stop._replace(work=most), _TRIAL_LINES, self._seed, here
        )
        work = lines_of(trial).work
        if (work > most).mean() > 0.25:
            return None
        lines = int(np.clip(_WORK_PER_SIZE / max(work.mean(), 1.0), _FEWEST_LINES, _MOST_LINES))
        return self._setting.run(
            population, stop._replace(work=20 * most), lines, self._seed, self._sharing
        )


def simulated_runs(populations: pd.DataFrame | None) -> pd.DataFrame:
    """Return each simulation in `Analysis.populations` once, by population and size."""
    if populations is None:
        return pd.DataFrame(columns=["population", "N", "height", "height_se"])
    runs = populations.dropna(subset="height").drop_duplicates(["population", "N"])
    return runs.sort_values(["population", "N"])


def is_rare(populations: pd.DataFrame, walk: str, size: float) -> bool:
    """Tell whether mutations count as rare at a size, going by the next one that was checked."""
    from_there = populations[(populations["walk"] == walk) & (populations["N"] >= size)]
    return bool(len(from_there) and from_there["interference"].iloc[0] <= LITTLE_INTERFERENCE)


def higher_than_best(finding: Finding, populations: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    """Return the best h̄ of the verdict, and the larger populations that clearly end higher."""
    size, runs = named_size(finding), simulated_runs(populations)
    runs = runs[runs["unfinished"] <= 0.01 * runs["lines"]]  # or quick lines would be favoured
    best, error = float(finding.record.heights.max()), 0.0
    if len(at_size := runs[runs["N"] == size]) and at_size["height"].iloc[0] > best:
        best, error = at_size[["height", "height_se"]].iloc[0]
    needed = np.maximum(
        _STANDARD_ERRORS * np.hypot(runs["height_se"], error), finding.margin * best
    )
    return best, runs[(runs["N"] > size) & (runs["height"] - best > needed)].sort_values("N")
