"""Does an interference of 0.01 keep h̄ within 1 % of the range of peak heights?

Each case is simulated at the mutation rate that gives this interference. A Moran population is
compared with the exact chain. The Wright-Fisher walk is itself an approximation, so a Wright-Fisher
population is compared with the same population at a hundredth of the rate.

The worst of many rough estimates is partly bad luck. So the three worst cases of each group are run
again, with more lines and other seeds, and the worst of those is reported.
"""

import math
from collections.abc import Iterator
from functools import partial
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


def _groups() -> Iterator[tuple[str, list[tuple[str, "ml.Landscape"]], dict[type, list[int]]]]:
    sizes = {ml.Moran: [3, 10, 100], ml.WrightFisher: [3, 30, 300, 10**5]}
    yield "Small landscapes", list(_small()), sizes
    yield (
        "The same, with a tenfold bias",
        [(n, ml.with_mutation(g, _BIAS)) for n, g in _small()],
        sizes,
    )
    if jobs.GB1.is_file():
        yield "GB1", [("GB1", jobs.gb1())], {ml.Moran: [30, 100], ml.WrightFisher: [30, 10**5]}
    codons = ml.with_mutation(ml.with_codons(ml.read_landscape("examples/protein.csv")), ml.HKY(4))
    yield "Codons with HKY", [("protein.csv", codons)], {ml.Moran: [30], ml.WrightFisher: [30, 300]}


def _deviation(
    landscape: "ml.Landscape", population: "ml.Moran", error: float, seed: int
) -> tuple[float, float]:
    """Return by how much h̄ is off, and the standard error of that, as shares of the range."""
    exact, spread = ml.first_peak(landscape, population), np.ptp(ml.peaks(landscape)["fitness"])
    if not spread:
        return 0.0, 0.0
    rate = min(0.01 * 1e-9 / exact.interference(1e-9), 0.01 / landscape.mutations)
    lines = math.ceil((exact.height_sd / spread / error) ** 2) + 1000
    run = partial(ml.evolve, landscape, population, until="peak", lines=lines)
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
                f"{name}, N = {size:,}": partial(_deviation, landscape, family(size))
                for name, landscape in landscapes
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
    seconds, _, further = measure(_analysis_and_conditions)
    print_header("`analyze` on GB1", "Its conditions", "Ratio")
    print_row(duration(seconds), duration(further), f"{further / seconds:.3f}")
    print_header("N", "Interference from the sample, over that from all genotypes")
    landscape = jobs.gb1()
    for size in (10, 10_000):
        sampled = ml.first_peak(landscape, ml.Moran(size)).interference(1e-9)
        with mock.patch.object(interference, "_MOST_PATHS", 1e18):
            whole = ml.first_peak(landscape, ml.Moran(size)).interference(1e-9)
        print_row(size, f"{sampled / whole:.4f}")
