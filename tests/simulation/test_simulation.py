import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import markovland as ml
from markovland.models.base import draw_fitness
from tests import reference
from tests.models.test_models import MODELS
from tests.support import ADAPTIVE, DATA, FAMILIES, SHELF, build, needs_data, quietly

WALKS = [
    ml.RandomWalk(),
    ml.Moran(10),
    ml.WrightFisher(4),
    ml.Moran(math.inf),
    *ADAPTIVE,
    ml.Star(5, asymmetry=0.5, capacity=10, death_rate=1e-4),
    ml.FixationWalk(lambda resident, mutant: np.minimum(1, mutant / resident) ** 4),
]
MEANS = ("height", "length", "time")


@pytest.mark.parametrize("walk", WALKS, ids=str)
def test_simulation_agrees_with_the_exact_solution(walk):
    landscape = ml.models.LK(3, 2, alleles=3).sample(seed=0)
    run, exact = ml.simulate(landscape, walk, walks=50_000, seed=0), ml.first_peak(landscape, walk)
    for name in MEANS:
        error = 4 * np.nan_to_num(getattr(run, f"{name}_se"))
        assert getattr(run, name) == pytest.approx(getattr(exact, name), abs=error, nan_ok=True)
    assert run.table["time"].std() == pytest.approx(exact.time_sd, rel=0.05, nan_ok=True)
    np.testing.assert_allclose(run.peak_probabilities, exact.peak_probabilities, atol=0.01)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize(
    "walk", [ml.Moran(6), ml.WrightFisher(math.inf), ml.ReluctantWalk(), ml.NaturalWalk()], ids=str
)
@pytest.mark.slow
def test_walks_on_a_model_agree_with_its_solved_landscapes(model, walk):
    with quietly():
        run = ml.simulate(model, walk, walks=4000, seed=3)
        exact = ml.run_ensemble(model, count=4000, seed=3, sizes=[1], references=[walk])
    for name in MEANS:
        error = 4 * np.nan_to_num(getattr(run, f"{name}_se"))
        expected = exact.references[name].iloc[0]
        assert getattr(run, name) == pytest.approx(expected, abs=error, nan_ok=True)


@pytest.mark.slow
def test_heights_on_a_model_tell_a_small_population_from_a_neutral_walk():
    """Pairing each walk with its own landscape takes out the spread between landscapes."""
    model, count = ml.models.HouseOfCards(4), 100_000
    fitness = draw_fitness(model, 3, 0, count)
    mutants = fitness[:, np.arange(16)[:, None] ^ (1 << np.arange(4))]
    is_peak = (mutants < fitness[:, :, None]).all(axis=2)

    def exact_heights(size):
        ratios = fitness[:, :, None] / mutants
        rates = (1 - ratios) / (1 - ratios**size) * ~is_peak[:, :, None]
        system = np.tile(np.eye(16), (count, 1, 1))
        shares = rates / np.maximum(rates.sum(axis=2, keepdims=True), 1e-300)
        system[:, np.arange(16)[:, None], np.arange(16)[:, None] ^ (1 << np.arange(4))] = -shares
        return np.linalg.solve(system, (fitness * is_peak)[:, :, None]).mean(axis=(1, 2))

    heights = ml.simulate(model, ml.Moran(6), walks=count, seed=3).table["height"]
    right, neutral = heights - exact_heights(6), heights - exact_heights(1)
    assert abs(right.mean()) < 4 * right.sem() < abs(neutral.mean()) / 3


@pytest.mark.parametrize("model", [ml.models.LK(5, 1, alleles=3), MODELS[5]], ids=repr)
@pytest.mark.parametrize(
    ("walk", "options"),
    [
        (ml.Star(3, asymmetry=1, capacity=20, death_rate=0), {}),
        (ml.Moran(5), {"plateaus": "cross"}),
        (ml.Moran(5), {"start": "uniform"}),
        (WALKS[-1], {}),
    ],
    ids=["star", "cross", "uniform", "own"],
)
def test_a_seed_gives_the_same_starts_however_the_walk_is_run(model, walk, options):
    plain, other = (
        ml.simulate(model, own, walks=40, seed=2, trajectories=True, **more).trajectories
        for own, more in ((ml.Moran(50), {}), (walk, options))
    )
    assert [t[0] for t in plain] == [t[0] for t in other] and len({t[0] for t in plain}) > 5


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize(
    "options", [{}, {"plateaus": "cross"}], ids=["along the way", "built whole"]
)
def test_walk_k_runs_on_landscape_k_and_stops_at_its_first_peak(model, options):
    with quietly():
        run = ml.simulate(model, ml.Moran(3), walks=12, seed=1, trajectories=True, **options)
    for k, trajectory in enumerate(run.trajectories):
        landscape = model.sample(seed=1, number=k)
        peaks = ml.peaks(landscape, **options)["fitness"]
        assert (run.table["height"][k], run.table["length"][k]) == (
            peaks[trajectory[-1]],
            len(trajectory) - 1,
        )
        assert all(name in landscape and name not in peaks for name in trajectory[:-1])
        assert all(reference.distance(a, b) == 1 for a, b in itertools.pairwise(trajectory))


def test_every_size_gets_the_same_starts_and_threads_change_nothing():
    small, large, threaded = (
        ml.simulate(
            ml.models.LK(12, 1),
            ml.Moran(size),
            walks=300,
            seed=0,
            trajectories=True,
            workers=workers,
        )
        for size, workers in ((20, 1), (500, 1), (500, 2))
    )
    assert [t[0] for t in small.trajectories] == [t[0] for t in large.trajectories]
    assert large.table.equals(threaded.table) and large.trajectories == threaded.trajectories


def test_a_thousand_additive_sites_need_half_as_many_steps():
    run = ml.simulate(ml.models.LK(1000, 0), ml.Moran(1e12), walks=100, seed=0)
    assert run.length == pytest.approx(500, abs=4 * run.length_se)
    assert run.height == pytest.approx(2000 / 3, abs=4 * run.height_se)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize("partners", [5, 19])
def test_published_heights_at_twenty_sites(partners):
    published = pd.read_csv(DATA / "published" / "lk20_versus_k.csv").query("K == @partners")
    for row in published.itertuples():
        run = ml.simulate(
            ml.models.LK(20, partners), FAMILIES[row.walk](10_000), walks=20_000, seed=0
        )
        assert run.height == pytest.approx(row.height_at_10000, abs=4.2 * run.height_se)


@pytest.mark.parametrize(
    "ground", [ml.example("tradeoff"), ml.models.LK(6, 1)], ids=["landscape", "model"]
)
def test_walks_that_are_cut_off_are_reported_and_left_out(ground):
    with pytest.warns(ml.MarkovlandWarning, match="had not reached a peak after 3 steps"):
        run = ml.simulate(ground, ml.RandomWalk(), walks=500, seed=0, max_steps=3)
    arrived = run.table[run.table["arrived"]]
    assert 0 < run.unfinished == 500 - len(arrived) == run.table["height"].isna().sum()
    assert (run.height, run.length) == pytest.approx(
        (arrived["height"].mean(), arrived["length"].mean())
    )


def test_crossing_a_shelf_in_the_limit_takes_forever():
    with quietly():
        run = ml.simulate(build(SHELF), ml.Moran(math.inf), start="000", plateaus="cross", seed=0)
    assert (run.height, run.time) == (3, math.inf)
    assert run.length == pytest.approx(5, abs=4 * run.length_se)


@pytest.mark.slow
def test_a_seed_gives_the_same_walks_on_a_model_without_the_compiler():
    script = """
import warnings
import markovland as ml
warnings.simplefilter("error", RuntimeWarning)
for model in (ml.models.LK(5, 2), ml.models.LK(3, 1, alleles=3), ml.models.RoughMountFuji(4)):
    for walk in (ml.Moran(5), ml.NaturalWalk()):
        print(ml.simulate(model, walk, walks=15, seed=3).table.round(9).to_csv())
"""
    outputs = [
        subprocess.run(
            [sys.executable, "-c", script],
            env=os.environ | {"NUMBA_DISABLE_JIT": disabled},
            capture_output=True,
            check=True,
        ).stdout
        for disabled in "01"
    ]
    assert outputs[0] == outputs[1] and outputs[0].count(b"\n") > 90
