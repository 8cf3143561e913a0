"""Does an interference of 0.01 keep h̄ within 1 % of the range of peak heights?

Each case is simulated at the mutation rate that gives this interference. A Moran population is
compared with the exact chain. The Wright-Fisher walk is itself an approximation, so a Wright-Fisher
population is compared with the same population at a hundredth of the rate.

The worst of many rough estimates is partly bad luck. So the three worst cases of each group are run
again, with more lines and other seeds, and the worst of those is reported.
"""

import bisect
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple
from unittest import mock

import numpy as np

import markovland as ml
from benchmarks import jobs
from benchmarks.measure import Clock, duration, measure, print_header, print_row
from markovland.report.conditions_text import condition
from markovland.solvers import interference

_BIAS = {("0", "1"): 1.0, ("1", "0"): 0.1}
_ROUGH, _FINE = 0.003, 0.001  # the standard errors that are aimed at, as shares of the range


def _small() -> Iterator[tuple[str, "ml.Landscape"]]:
    yield from ((name, ml.example(name)) for name in "AB")
    for seed in range(3):
        yield f"LK(5, 2), seed {seed}", ml.models.LK(5, 2).sample(seed=seed)
        yield f"House of Cards, seed {seed}", ml.models.HouseOfCards(4).sample(seed=seed)


class _Case(NamedTuple):
    name: str
    landscape: "ml.Landscape"
    start: str | None = None


def _groups() -> Iterator[tuple[str, list[_Case], dict[type, list[int]]]]:
    small, sizes = list(_small()), {ml.Moran: [3, 10, 100], ml.WrightFisher: [3, 30, 300, 10**5]}
    yield "Small landscapes", [_Case(*case) for case in small], sizes
    biased = [_Case(name, ml.with_mutation(landscape, _BIAS)) for name, landscape in small]
    yield "The same, with a tenfold bias", biased, sizes
    starts = [
        _Case(f"{name}, from {start}", landscape, start)
        for name, landscape in small[:4]
        for start in landscape.genotypes.difference(ml.peaks(landscape).index)
    ]
    yield "Four of them, from each start", starts, {ml.WrightFisher: [10**4, 10**8]}
    codons = ml.with_mutation(ml.with_codons(ml.read_landscape("examples/protein.csv")), ml.HKY(4))
    sizes = {ml.Moran: [30], ml.WrightFisher: [30, 300]}
    yield "Codons with HKY", [_Case("protein.csv", codons)], sizes
    if jobs.GB1.is_file():
        yield "GB1", [_Case("GB1", jobs.gb1())], {ml.Moran: [30, 100], ml.WrightFisher: [30, 10**5]}


def _deviation(case: _Case, population: "ml.Moran", error: float, seed: int) -> tuple[float, float]:
    """Return by how much h̄ is off, and the standard error of that, as shares of the range."""
    _, landscape, start = case
    if not (spread := np.ptp(ml.peaks(landscape)["fitness"])):
        return 0.0, 0.0
    exact, rates = ml.first_peak(landscape, population, start=start), np.geomspace(1e-18, 1, 4000)
    rates *= 0.01 / landscape.mutations
    rate = rates[bisect.bisect(rates, 0.01, key=exact.interference) - 1]
    lines = math.ceil((max(exact.height_sd / spread, 0.1) / error) ** 2)
    run = partial(ml.evolve, landscape, population, until="peak", start=start, lines=lines)
    found, height, error = run(mutation_rate=rate, seed=seed), exact.height, 0.0
    if isinstance(population, ml.WrightFisher):
        rare = run(mutation_rate=rate / 100, seed=seed + 1)
        height, error = rare.height, rare.height_se
    return (found.height - height) / spread, math.hypot(found.height_se, error) / spread


def threshold() -> None:
    """Print the worst deviation in each group of cases."""
    print_header("Landscapes", "Population", "Cases", "Worst deviation", "Where")
    for title, landscapes, sizes in _groups():
        for family in sizes:
            cases = {
                f"{case.name}, N = {size:,}": partial(_deviation, case, family(size))
                for case in landscapes
                for size in sizes[family]
            }
            ranked = sorted(cases, key=lambda case: abs(cases[case](_ROUGH, 0)[0]))
            found = {case: cases[case](_FINE, 2) for case in ranked[-3:]}
            where = max(found, key=lambda case: abs(found[case][0]))
            worst = "{:+.2%} ± {:.2%}".format(*found[where])
            print_row(title, family.__name__, len(cases), worst, where)


def _analysis_and_conditions(clock: Clock) -> float:
    with clock.running():
        analysis = ml.analyze(jobs.gb1())
    with (further := Clock()).running():
        condition(analysis)
    return further.seconds


def on_gb1() -> None:
    """Print what the verdict's conditions cost on GB1, and the error of sampling its genotypes."""
    seconds, _, further, _ = measure(_analysis_and_conditions)
    print_header("`analyze` on GB1", "Its conditions", "Ratio")
    print_row(duration(seconds), duration(further), f"{further / seconds:.3f}")
    print_header("N", "Interference from the sample, over that from all genotypes")
    landscape = jobs.gb1()
    for size in (10, 10_000):
        sampled = ml.first_peak(landscape, ml.Moran(size)).interference(1e-9)
        with mock.patch.object(interference, "_MOST_PATHS", 1e18):
            whole = ml.first_peak(landscape, ml.Moran(size)).interference(1e-9)
        print_row(size, f"{sampled / whole:.4f}")
