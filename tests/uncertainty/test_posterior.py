"""Posterior draws: their algebra against dense matrices, and that their band holds the truth."""

import itertools
from functools import reduce

import networkx as nx
import numpy as np
import pytest

import markovland as ml
from markovland.uncertainty import posterior
from markovland.uncertainty.fourier_basis import FourierBasis
from markovland.uncertainty.noise import Noise, VarianceSampler
from tests.studies.test_verdict import SCAN
from tests.support import B, build


def dense_kernel(counts, variances):
    """Sum over every set of sites the projection on its interaction, times its order's variance."""
    means = [np.full((count, count), 1 / count) for count in counts]
    return sum(
        variances[sum(chosen)]
        * reduce(
            np.kron, [np.eye(len(m)) - m if c else m for c, m in zip(chosen, means, strict=True)]
        )
        for chosen in itertools.product([0, 1], repeat=len(counts))
    )


@pytest.mark.parametrize("counts", [(2, 2, 2, 2), (3, 2, 4), (9, 8)])
def test_the_regression_is_that_of_the_dense_process(counts, monkeypatch):
    monkeypatch.setattr(posterior, "_SOLVE_ERROR", 1e-10)
    basis, random = FourierBasis(counts), np.random.default_rng(0)
    rows = random.permutation(basis.size)[: basis.size * 2 // 3]
    data, noise = random.normal(size=len(rows)), random.uniform(0.01, 1, len(rows))
    variances = random.uniform(0.1, 5, len(counts) + 1)
    kernel = dense_kernel(counts, variances)
    expected = kernel[:, rows] @ np.linalg.solve(kernel[np.ix_(rows, rows)] + np.diag(noise), data)
    sampler = posterior.PosteriorSampler(basis, rows, data, lambda _: noise, random)
    assert sampler._regress(variances[basis.orders], noise, data) == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("spread", [0, 1])
def test_variances_from_three_replicates_hold_the_true_errors(spread):
    random = np.random.default_rng(0)
    values = random.normal(size=(3, 2000)) * np.exp(spread * random.normal(size=2000))
    errors, missed = values.std(axis=0, ddof=1) / 3**0.5, np.abs(values.mean(axis=0))
    sampler = VarianceSampler(Noise(errors, "", np.full(2000, 3.0)))
    drawn = [np.abs(random.normal(size=2000)) * sampler.draw(random) ** 0.5 for _ in range(400)]
    assert np.mean(missed < 1.96 * errors) < 0.84  # Student's t gives 0.81
    assert np.mean(missed < np.quantile(drawn, 0.95, axis=0)) > 0.92


@pytest.mark.parametrize("model", [ml.models.RoughMountFuji(6), ml.models.HouseOfCards(6)], ids=str)
@pytest.mark.slow
def test_where_noise_makes_peaks_the_posterior_holds_the_truth_and_perturbing_does_not(model):
    held = {"posterior": 0, "perturb": 0}
    for number in range(40):
        truth = model.sample(seed=1, number=number)
        height = ml.first_peak(truth, ml.Moran(100)).height
        values = np.log(truth.fitness) + np.random.default_rng(number).normal(0, 0.1, len(truth))
        measured = ml.Landscape.from_mapping(values.to_dict(), scale="log")
        for method in held:
            options = {"noise": 0.1, "resamples": 100, "seed": number, "sizes": [100]}
            band = ml.resample(measured, method=method, **options).band.iloc[0]
            held[method] += band["low"] <= height <= band["high"]
    assert held["posterior"] >= 31 > held["perturb"]  # at 90 %, fewer has a chance of 0.5 %


def test_a_hidden_top_is_imputed_without_any_noise():
    additive = {"".join(g): 1 + g.count("1") / 10 for g in itertools.product("01", repeat=6)}
    hidden = build(additive | {"111111": None})
    sure = ml.resample(hidden, missing="impute", resamples=50, seed=0, sizes=[100])
    assert sure.band["median"][0] == pytest.approx(1.6, abs=0.01)
    assert sure.held_out_r2 > 0.99 and "1 unmeasured genotype is" in sure.noise_model
    rough = ml.models.HouseOfCards(8).sample(seed=0)
    assert ml.resample(rough, missing="impute", resamples=2, seed=0, sizes=[1]).held_out_r2 < 0.1


def test_values_near_the_floor_are_drawn_on_both_sides_of_it():
    values = {"00": 1.0, "01": 0.49, "10": 0.1, "11": 2.0}
    landscape = ml.Landscape.from_mapping(values, floor=0.5)
    # Size matters only where 01 is drawn as viable, since walks from there have a choice.
    everywhere = ml.resample(landscape, noise=0.05, resamples=400, seed=0, sizes=[np.inf])
    assert 0.2 < (everywhere.table["shape"] != "flat").mean() < 0.8


def test_sparse_data_are_refused_or_perturbed_with_a_warning():
    scan = build({g + "AAA": f for g, f in SCAN.items()} | {"AAA" + g: f for g, f in SCAN.items()})
    for landscape in (scan, build(SCAN)):
        with pytest.raises(ml.MarkovlandError, match="too sparse"):
            ml.resample(landscape, missing="impute")
    with pytest.warns(ml.MarkovlandWarning, match='too narrow; method="perturb"'):
        assert ml.resample(scan, noise=0.1, resamples=3).method == "perturb"
    assert ml.resample(scan, noise=0.1, resamples=3, method="perturb").held_out_r2 is None


def test_an_arbitrary_graph_is_perturbed():
    path = nx.path_graph(4)
    nx.set_node_attributes(path, dict(enumerate([2.0, 1.0, 1.5, 3.0])), "fitness")
    assert ml.resample(path, noise=0.1, resamples=3).method == "perturb"
    with pytest.raises(ml.MarkovlandError, match="no sites"):
        ml.resample(path, missing="impute")


@pytest.mark.parametrize(
    "options",
    [{"method": "bootstrap"}, {"missing": "drop"}, {"missing": "impute", "method": "perturb"}],
)
def test_bad_options(options):
    with pytest.raises(ml.MarkovlandError, match="method|missing"):
        ml.resample(build(B), noise=0.1, **options)
