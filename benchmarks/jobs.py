"""Our side of each case, as users would run it, and the input that its peer gets.

Our clock includes building the transition weights.
"""

import array
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import markovland as ml
from benchmarks.measure import Clock
from benchmarks.peer_jobs import gb1_without_ties
from markovland.landscape.graph import parts_of
from markovland.models.base import draw_fitness

LANDSCAPES = Path(os.environ.get("MARKOVLAND_DATA", "../shared/data")) / "landscapes"
GB1, POELWIJK = LANDSCAPES / "Wu2016_GB1.csv", LANDSCAPES / "Poelwijk2019.csv"
ENSEMBLE_SIZES = (1, 2, 3, 4, 5, 8, 10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150, 175, 200, 300)
ENSEMBLE_SIZES += (400, 600, 1000, 2000, 3000, 5500, 10_000)
SIZE, SIZE_OF_AXES, SIZE_OF_CROSSING = 50, 10, 100
POPULATION, MUTATION_RATE = 10**6, 1e-6

Source = Callable[[int], "ml.Landscape"]
"""Makes the landscape of a seed."""

warnings.simplefilter("ignore", ml.MarkovlandWarning)


def lk(sites: int, partners: int, seed: int) -> "ml.Landscape":
    return ml.models.LK(sites, partners).sample(seed=seed)


def gb1(_seed: int = 0) -> "ml.Landscape":
    return ml.read_landscape(GB1)


def poelwijk(_seed: int = 0) -> "ml.Landscape":
    return ml.read_landscape(POELWIJK)


def phillips(_seed: int = 0) -> "ml.Landscape":
    return ml.read_landscape(LANDSCAPES / "Phillips2021_CR6261_h1.csv")


def pare3(_seed: int = 0) -> "ml.Landscape":
    return ml.read_landscape(LANDSCAPES / "rozhonova2024_ParE3.csv", scale="log")


def pare3_codons(_seed: int = 0) -> "ml.Landscape":
    codons = ml.with_codons(pare3())
    return ml.with_mutation(codons, ml.HKY(4, {"A": 0.3, "C": 0.2, "G": 0.2, "T": 0.3}))


def arrays_for_peer(source: Source, size: float | None, seed: int) -> dict[str, Any]:
    """Spell a landscape out. Without a `size`, the peer gets the finite ones of our curve."""
    landscape = source(seed)
    parts = parts_of(landscape)
    arrays = parts.arrays
    return arrays.neighbours._asdict() | {
        "fitness": arrays.fitness,
        "peaks": arrays.peak_mask(parts.plateaus),
        "mutations": arrays.mutations,
        "rates": 1.0 if arrays.bias is None else arrays.bias.of(slice(None)),
        "names": list(landscape) if size == SIZE_OF_AXES else None,
        "sizes": [size] if size else ml.size_curve(landscape).table["N"].tolist()[:-1],
    }


def peak_probabilities(source: Source, seed: int, workers: int | None, clock: Clock) -> Any:
    landscape = source(seed)
    with clock.running():
        return ml.first_peak(
            landscape, ml.Moran(SIZE), workers=workers
        ).peak_probabilities.to_numpy()


def height(source: Source, seed: int, workers: int | None, clock: Clock) -> Any:
    landscape = source(seed)
    with clock.running():
        return np.array([ml.first_peak(landscape, ml.Moran(SIZE), workers=workers).height])


def whole_table(source: Source, seed: int, workers: int | None, clock: Clock) -> Any:
    landscape = source(seed)
    with clock.running():
        table = (
            ml.Chain(landscape, ml.Moran(SIZE)).absorbing(workers=workers).hitting_probabilities()
        )
    return table.mean().to_numpy()


def curve(source: Source, seed: int, workers: int | None, clock: Clock) -> Any:
    landscape = source(seed)
    assert parts_of(landscape).arrays.neighbours  # the peer is handed these too
    with clock.running():
        return ml.size_curve(landscape, workers=workers).table["height"].to_numpy()[:-1]


def time_to_the_top(source: Source, seed: int, workers: int | None, clock: Clock) -> Any:
    fitness = (landscape := source(seed)).fitness
    with clock.running():
        chain = ml.Chain(landscape, ml.Moran(SIZE_OF_CROSSING))
        outcome = chain.absorbing(fitness.idxmax(), workers=workers).outcome(start=fitness.idxmin())
    return np.array(outcome.time)


def diffusion_axes(source: Source, seed: int, _workers: int | None, clock: Clock) -> Any:
    landscape = source(seed)
    with clock.running():
        return ml.Chain(landscape, ml.Moran(SIZE_OF_AXES)).diffusion_axes()["axis 1"].to_numpy()


def gb1_path(_seed: int) -> Path:
    return GB1


def gb1_basins(_seed: int, _workers: int | None, clock: Clock) -> Any:
    source = gb1_without_ties(GB1)
    with clock.running():
        ml.basins(landscape := ml.read_landscape(source))
        return ml.peaks(landscape)["basin"].to_numpy()


def long_table(seed: int) -> Path:
    """Return a file of 2 million 12-letter sequences, which is written once."""
    path = Path(tempfile.gettempdir(), f"markovland-benchmark-rows-{seed}.csv")
    if not path.exists():
        random, letters = np.random.default_rng(seed), np.frombuffer(b"ACGT", dtype=np.uint8)
        numbers = random.choice(4**12, 2_000_000, replace=False)
        names = letters[numbers[:, None] >> 2 * np.arange(12) & 3].view("S12").ravel().astype(str)
        rows = zip(names, random.random(len(names)).tolist(), strict=True)
        path.write_text("sequence,fitness\n" + "".join(f"{name},{f!r}\n" for name, f in rows))
    return path


def read_rows(seed: int, _workers: int | None, clock: Clock) -> Any:
    path = long_table(seed)
    with clock.running():
        arrays = parts_of(ml.read_landscape(path)).arrays
        assert arrays.arc_count
    return np.array([arrays.count, arrays.fitness.mean()])


def ensemble_for_peer(sites: int, count: int, with_weights: bool, seed: int) -> dict[str, Any]:
    fitness = draw_fitness(ml.models.LK(sites, 1), seed, 0, count)
    return {"fitness": fitness, "sizes": ENSEMBLE_SIZES, "with_weights": with_weights}


def ensemble(sites: int, count: int, seed: int, workers: int | None, clock: Clock) -> Any:
    options = {"count": count, "seed": seed, "sizes": ENSEMBLE_SIZES, "workers": workers}
    with clock.running():
        return ml.run_ensemble(ml.models.LK(sites, 1), **options).curves["height"].to_numpy()


def steps(seed: int, workers: int | None, clock: Clock) -> Any:
    with clock.running():
        run = ml.simulate(ml.models.LK(20, 1), ml.Moran(10), walks=2000, seed=seed, workers=workers)
    clock.seconds /= run.table["length"].sum()
    return run.table["height"].to_numpy()


def franke(_seed: int = 0) -> "ml.Landscape":
    return ml.read_landscape(LANDSCAPES / "franke2011.csv")


def population_for_peer(source: Source, generations: int, seed: int) -> dict[str, Any]:
    """Spell a landscape out in plain arrays, which any version of NumPy can read."""
    landscape = source(seed)
    arrays = parts_of(landscape).arrays
    tables = arrays.neighbours._asdict() | {"fitness": arrays.fitness}
    return {name: array.array(own.dtype.char, own.tobytes()) for name, own in tables.items()} | {
        "mutations": arrays.mutations,
        "names": list(landscape),
        "size": POPULATION,
        "rate": MUTATION_RATE,
        "generations": generations,
    }


def lines(source: Source, generations: int, seed: int, workers: int | None, clock: Clock) -> Any:
    landscape, options = source(seed), {"seed": seed, "workers": workers, "lines": 1000}
    ml.peaks(landscape)  # which finds the neighbours; the peers are handed those
    with clock.running():
        population = ml.WrightFisher(POPULATION)
        run = ml.evolve(
            landscape, population, mutation_rate=MUTATION_RATE, generations=generations, **options
        )
    clock.seconds /= run.lines
    return run.table["fitness"].to_numpy()
