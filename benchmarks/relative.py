"""What the larger jobs cost beside a simpler one of our own, on one thread."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import markovland as ml
from benchmarks import jobs
from benchmarks.measure import Clock, duration, measure, print_header, print_row


def _long_protein() -> "ml.Landscape":
    """Return 20,000 variants of 242 residues, with up to three mutations each."""
    random = np.random.default_rng(0)
    codes = np.zeros((20_000, 242), dtype=np.int8)
    for _ in range(3):
        codes[np.arange(1, len(codes)), random.integers(0, 242, len(codes) - 1)] = random.integers(
            0, 20, len(codes) - 1
        ) * (random.random(len(codes) - 1) < 0.6)
    codes[1 : 1 + 242 * 19] = 0
    codes[1 + np.arange(242 * 19), np.repeat(np.arange(242), 19)] = np.tile(np.arange(1, 20), 242)
    return ml.Landscape.from_arrays(codes, random.uniform(0.5, 1.5, len(codes)))


def _first_peak(size: int, landscape: "ml.Landscape") -> Any:
    return ml.first_peak(landscape, ml.Moran(size), workers=1).time


def _to_the_top(size: int, solver: str, landscape: "ml.Landscape") -> Any:
    chain = ml.Chain(landscape, ml.Moran(size))
    return chain.absorbing(landscape.fitness.idxmax(), solver=solver, workers=1).outcome().time


def _late(landscape: "ml.Landscape") -> Any:
    return ml.Chain(landscape, ml.Moran(100)).mean_fitness([10**9], workers=1).item()


def _curve(landscape: "ml.Landscape") -> Any:
    return ml.size_curve(landscape, workers=1).shape


def _ruggedness(landscape: "ml.Landscape") -> Any:
    assert np.isfinite(ml.ruggedness(landscape).roughness_to_slope)


def _on_codons(landscape: "ml.Landscape") -> Any:
    return _first_peak(100, ml.with_mutation(ml.with_codons(landscape), ml.HKY(4)))


def _timed(source: Callable[[], "ml.Landscape"], job: Callable[..., Any], clock: Clock) -> Any:
    landscape = source()
    _first_peak(100, landscape)  # its neighbours and their order are no part of either job
    with clock.running():
        return job(landscape)


_ROWS = [
    (
        "Time to the top of GB1, N = 100",
        "one first-peak solve",
        jobs.gb1,
        partial(_to_the_top, 100, "auto"),
        partial(_first_peak, 100),
    ),
    (
        "The same at N = 10",
        "likewise",
        jobs.gb1,
        partial(_to_the_top, 10, "auto"),
        partial(_first_peak, 10),
    ),
    (
        "Time to the top of Poelwijk et al. 2019, N = 100",
        "the dense solver",
        jobs.poelwijk,
        partial(_to_the_top, 100, "auto"),
        partial(_to_the_top, 100, "dense"),
    ),
    (
        "Its mean fitness after 1e9 events",
        "one first-peak solve",
        jobs.poelwijk,
        _late,
        partial(_first_peak, 100),
    ),
    (
        "Ruggedness of 20,000 variants of 242 residues",
        "their curve",
        _long_protein,
        _ruggedness,
        _curve,
    ),
    (
        "Making GB1's codons with HKY, and one solve",
        "one on its proteins",
        jobs.gb1,
        _on_codons,
        partial(_first_peak, 100),
    ),
]


def costs() -> None:
    """Print each job's time, and its ratio to that of the job beside it."""
    if not jobs.GB1.is_file():
        print("\nskipped: set MARKOVLAND_DATA")
        return
    print_header("Job", "Time", "Peak MB", "Beside", "Time over that one's")
    for title, beside, source, *both in _ROWS:
        own, other = (measure(partial(_timed, source, job), one_thread=True) for job in both)
        ratio = own.seconds / other.seconds
        text = f"1/{1 / ratio:,.0f}" if ratio < 0.1 else f"{ratio:,.{int(ratio < 10)}f}"
        print_row(title, duration(own.seconds), f"{own.megabytes:,.0f}", beside, text)
