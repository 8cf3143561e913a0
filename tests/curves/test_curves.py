import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovland as ml
from tests import reference
from tests.support import FAMILIES, B, build, quietly, tables


@pytest.mark.parametrize("family", FAMILIES.values())
def test_the_papers_examples_have_their_shapes(family):
    a, b = (ml.size_curve(ml.example(name), family) for name in "AB")
    assert (a.shape, a.overall, a.best_size, a.overshoot) == (
        "increasing",
        "increasing",
        math.inf,
        0,
    )
    assert (b.shape, b.overall, b.extrema["kind"].tolist()) == (
        "maximum",
        "increasing",
        ["maximum"],
    )


def test_the_figures_of_a_curve_follow_their_definitions():
    heights = [reference.Solution(B, "moran", n).heights.mean() for n in (*range(1, 40), math.inf)]
    curve, top = ml.size_curve(ml.example("B")), max(heights)
    assert curve.best_size == 1 + heights.index(top) == curve.extrema["N"].item()
    assert (curve.change, curve.overshoot) == pytest.approx(
        (heights[-1] - heights[0], top - heights[-1])
    )
    assert curve.extrema["amplitude"].item() == pytest.approx(top - (heights[0] + heights[-1]) / 2)
    assert curve.table["N"].is_monotonic_increasing and curve.table["N"].iloc[-1] == math.inf


def dense_heights(landscape, family, sizes):
    """Solve at many sizes at once, from the public fixation probability."""
    fitness = landscape.fitness.to_numpy()
    linked = np.array([[reference.distance(a, b) == 1 for b in landscape] for a in landscape])
    peaks = ~(linked & (fitness > fitness[:, None])).any(axis=1)
    rates = np.array([family(n).fixation(fitness[:, None], fitness) for n in sizes]) * linked
    jumps = rates * ~peaks[:, None] / np.maximum(rates.sum(axis=2, keepdims=True), 1e-300)
    return np.linalg.solve(np.eye(len(fitness)) - jumps, (peaks * fitness)[:, None]).mean(
        axis=(1, 2)
    )


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.slow
def test_shapes_and_extrema_are_those_over_every_whole_size(family):
    sizes = [*range(1, 600), *np.geomspace(600, 1e8, 300).round(), math.inf]
    seen = set()
    for number in range(30):
        landscape = ml.models.LK(4, 2).sample(seed=5, number=number)
        shape, turns = reference.whole_n_shape(dense_heights(landscape, family, sizes), 1e-10)
        curve = ml.size_curve(landscape, family)
        assert curve.shape == shape
        assert [n for n in curve.extrema["N"] if n < 599] == [
            sizes[k] for k in turns if sizes[k] < 599
        ]
        seen.add(shape)
    assert len(seen) >= 4


def test_a_nearly_neutral_landscape_is_followed_to_large_sizes():
    faint = ml.size_curve(build({name: 1 + f * 1e-7 for name, f in B.items()}), tolerance=0)
    assert faint.shape == "maximum" and faint.best_size > 1e7


@pytest.mark.slow
@given(tables(most_sites=3), st.sampled_from(["stop", "cross"]))
def test_the_grid_runs_on_to_the_limit(values, plateaus):
    with quietly():
        curve = ml.size_curve(build(values), plateaus=plateaus)
    heights = curve.table["height"]
    assert heights.iloc[-2] == pytest.approx(heights.iloc[-1], rel=1e-10)
    assert heights.max() == pytest.approx(curve.best_height, rel=1e-9)
    np.testing.assert_allclose(curve.peak_probabilities.sum(axis=1), 1)


def test_given_sizes_and_a_coarse_tolerance():
    curve = ml.size_curve(ml.example("B"), sizes=[100, 10, 2.5])
    assert (curve.table["N"].tolist(), curve.best_size, curve.overall) == (
        [2.5, 10, 100],
        10,
        "increasing",
    )
    assert ml.size_curve(ml.example("B"), tolerance=0.05).shape == "increasing"


@pytest.mark.parametrize("values", [{"0": 1}, {"0": 1, "1": 2}, dict.fromkeys(B, 1.0)])
def test_one_level_of_peaks_is_flat(values):
    curve = ml.size_curve(build(values), tolerance=0)
    assert (curve.shape, curve.overall, curve.best_size, curve.change) == ("flat", "flat", None, 0)


def test_solver_noise_is_no_turn():
    hills = nx.disjoint_union_all(ml.models.LK(9, 0).sample(seed=seed) for seed in (0, 1))
    with quietly():  # the numbered nodes no longer spell the sites
        curve = ml.size_curve(hills, tolerance=0)
    assert curve.shape == "flat" and curve.table["height"].nunique() > 1


def test_threads_change_nothing():
    landscape = ml.models.LK(13, 1).sample(seed=0)
    one, two = (ml.size_curve(landscape, workers=count).table for count in (1, 2))
    assert one.equals(two)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walk": ml.Moran(5)}, "class itself"),
        ({"walk": ml.GreedyWalk}, "does not take a size"),
        ({"sizes": [0]}, "at least 1"),
        ({"sizes": []}, "empty"),
        ({"tolerance": -1}, "tolerance"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.size_curve(ml.example("B"), **options)
