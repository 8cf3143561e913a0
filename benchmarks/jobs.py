"""The jobs, as users would run them, and the same jobs done by the peers.

Our clock includes building the transition weights. A peer is handed its matrix for free.
"""

import gc
import io
import os
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

import markovland as ml
from benchmarks.measure import Clock

GB1 = Path(os.environ.get("MARKOVLAND_DATA", "../shared/data")) / "landscapes" / "Wu2016_GB1.csv"
ENSEMBLE_SIZES = (1, 2, 3, 4, 5, 8, 10, 15, 20, 30, 40, 50, 60, 80, 100, 125, 150, 175, 200, 300)
ENSEMBLE_SIZES += (400, 600, 1000, 2000, 3000, 5500, 10_000)
SIZE = 50
# The targets at L = 20 are set for about 12 peaks; this is the first landscape that has 12.
_NUMBERS = {(20, 1): 7}

warnings.simplefilter("ignore", ml.MarkovlandWarning)


def _lk(sites: int, partners: int, clock: Clock, number: int | None = None) -> "ml.Landscape":
    model = ml.models.LK(10 if clock.warming_up else sites, partners)
    number = _NUMBERS.get((sites, partners), 0) if number is None else number
    return model.sample(seed=0, number=number)


def _absorbing_jumps(landscape: "ml.Landscape", walk: "ml.Walk") -> tuple[Any, Any]:
    """Return the jump matrix, which converges faster than the transition matrix, and the peaks."""
    peaks = landscape.genotypes.isin(ml.Chain(landscape, walk).absorbing().targets)
    return ml.Chain(landscape, walk).jump_matrix(), peaks


def our_probabilities(sites: int, partners: int, clock: Clock, number: int | None = None) -> Any:
    landscape = _lk(sites, partners, clock, number)
    with clock.running():
        return ml.first_peak(landscape, ml.Moran(SIZE)).peak_probabilities.to_numpy()


def pydtmc_probabilities(sites: int, partners: int, clock: Clock) -> Any:
    chain = ml.Chain(_lk(sites, partners, clock), ml.Moran(SIZE)).absorbing().to_pydtmc()
    with clock.running():
        hits = chain.absorption_probabilities()
    return (hits.sum(axis=1) + 1) / chain.size


def gpvolve_probabilities(sites: int, partners: int, clock: Clock) -> Any:
    from gpvolve.paths.tpt import forward_committor

    jumps, peaks = _absorbing_jumps(_lk(sites, partners, clock), ml.Moran(SIZE))
    rows = np.flatnonzero(peaks)
    with clock.running():
        # The last peak gets what the others leave.
        ends = [forward_committor(jumps, rows[rows != row], row).mean() for row in rows[:-1]]
    return np.array([*ends, 1 - sum(ends)])


def _scipy_ends(landscape: "ml.Landscape", walk: "ml.Walk", clock: Clock) -> tuple[Any, Any]:
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import bicgstab

    jumps, peaks = _absorbing_jumps(landscape, walk)
    moving = jumps[~peaks]
    system = (eye_array(moving.shape[0]) - moving[:, ~peaks]).T.tocsr()
    exits, start = moving[:, peaks].T.tocsr(), np.full(moving.shape[0], 1 / len(peaks))
    with clock.running():
        visits, failure = bicgstab(system, start, rtol=1e-10)
        while failure:  # a breakdown, which a restart gets past
            visits, failure = bicgstab(system, start, x0=visits, rtol=1e-10)
        return exits @ visits + 1 / len(peaks), peaks


def scipy_probabilities(sites: int, partners: int, clock: Clock) -> Any:
    return _scipy_ends(_lk(sites, partners, clock), ml.Moran(SIZE), clock)[0]


def our_gb1_curve(clock: Clock) -> Any:
    landscape = ml.read_landscape(GB1)
    with clock.running():
        table = ml.size_curve(landscape, sizes=[20] if clock.warming_up else None).table
    return table["height"].to_numpy()


def scipy_gb1_curve(clock: Clock) -> Any:
    landscape = ml.read_landscape(GB1)
    fitness, heights = landscape.fitness.to_numpy(), []
    for size in [20] if clock.warming_up else ml.size_curve(landscape).table["N"]:
        ends, peaks = _scipy_ends(landscape, ml.Moran(size), clock)
        heights.append(ends @ fitness[peaks])
    return np.array(heights)


def _gb1_without_ties() -> io.StringIO:
    """GraphFLA settles ties in its own way, so the answers are compared on a copy without any."""
    import pandas as pd

    table = pd.read_csv(GB1, keep_default_na=False, usecols=["sequences", "fitness"])
    table["fitness"] = table["fitness"].rank(method="first").where(table["fitness"] > 0, 0)
    return io.StringIO(table.to_csv(index=False))


def our_gb1_basins(clock: Clock) -> Any:
    def basins(source: Any) -> Any:
        landscape = ml.read_landscape(source)
        ml.basins(landscape)
        return ml.peaks(landscape)["basin"].to_numpy()

    with clock.running():
        basins(GB1)
    return basins(_gb1_without_ties())


def graphfla_gb1_basins(clock: Clock) -> Any:
    import pandas as pd
    from graphfla.landscape import ProteinLandscape

    def build(source: Any) -> Any:
        table = pd.read_csv(source, keep_default_na=False, usecols=["sequences", "fitness"])
        table = table[table["fitness"] > 0]
        landscape = ProteinLandscape()
        landscape.build_from_data(table["sequences"], table["fitness"], verbose=False)
        landscape.basins  # noqa: B018  (computed on first access)
        return landscape

    with clock.running():
        build(GB1)
    gc.collect()
    peaks = build(_gb1_without_ties()).get_data(lo_only=True)
    return peaks.sort_values("fitness", ascending=False)["size_basin_greedy"].to_numpy()


def our_ensemble(sites: int, count: int, clock: Clock) -> Any:
    model = ml.models.LK(sites, 1)
    with clock.running():
        ensemble = ml.run_ensemble(model, count=count, seed=0, sizes=ENSEMBLE_SIZES)
    return ensemble.curves["height"].to_numpy()


def numpy_ensemble(sites: int, count: int, with_weights: bool, clock: Clock) -> Any:
    from markovland.models.base import draw_fitness

    genotypes, batch = 2**sites, 2**19 // 4**sites
    others = np.arange(genotypes)[:, None] ^ (1 << np.arange(sites))
    totals = np.zeros(len(ENSEMBLE_SIZES))
    for first in range(0, batch if clock.warming_up else count, batch):
        fitness = draw_fitness(ml.models.LK(sites, 1), 0, first, min(batch, count - first))
        peaks = (fitness[:, others] <= fitness[:, :, None]).all(axis=2)
        start = np.full((len(fitness), genotypes, 1), 1 / genotypes)
        system = np.tile(np.eye(genotypes), (len(fitness), 1, 1))
        ratios = fitness[:, :, None] / fitness[:, others]
        for k, size in enumerate(ENSEMBLE_SIZES):
            with clock.running() if with_weights else nullcontext(), np.errstate(over="ignore"):
                rates = (1 - ratios) / (1 - ratios**size)
                rates /= np.where(peaks, np.inf, rates.sum(axis=2))[:, :, None]
                system[:, others, np.arange(genotypes)[:, None]] = -rates
            with clock.running():
                visits = np.linalg.solve(system, start)
            totals[k] += (visits[:, :, 0] * peaks * fitness).sum()
    return totals / count


def our_steps(clock: Clock) -> Any:
    with clock.running():
        run = ml.simulate(ml.models.LK(20, 1), ml.Moran(10), walks=2000, seed=0)
    clock.seconds /= run.table["length"].sum()
    return run.table["height"].to_numpy()


def numpy_steps(clock: Clock) -> Any:
    random, sites = np.random.default_rng(0), np.arange(20)
    flips, heights, steps = np.vstack([np.zeros(20, int), np.eye(20, dtype=int)]), [], 0
    with clock.running():
        for _ in range(1 if clock.warming_up else 60):
            partners = (sites + random.integers(1, 20, 20)) % 20
            table, genotype = random.random((20, 2, 2)), random.integers(0, 2, 20)
            while True:
                around = genotype ^ flips
                fitness = table[sites, around, around[:, partners]].sum(axis=1)
                ratios = fitness[0] / fitness[1:]
                if ratios.min() >= 1:
                    break
                rates = np.cumsum((1 - ratios) / (1 - ratios**10))
                genotype = around[1 + rates.searchsorted(random.random() * rates[-1])]
                steps += 1
            heights.append(fitness[0])
    clock.seconds /= steps
    return np.array(heights)
