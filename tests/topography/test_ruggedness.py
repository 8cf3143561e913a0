import itertools
import math
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import markovland as ml
from tests import reference
from tests.support import B, build, tables


def test_an_additive_landscape_is_smooth():
    landscape = ml.models.RoughMountFuji(6, sd=0).sample(seed=0)
    found = ml.ruggedness(landscape)
    assert (found.magnitude_epistasis, found.sign_epistasis, found.reciprocal_sign_epistasis) == (
        0,
        0,
        0,
    )
    assert (found.gamma, found.gamma_star, found.fitness_distance_correlation) == pytest.approx(
        (1, 1, -1)
    )
    assert (found.peak_density, found.roughness_to_slope) == pytest.approx((1 / 64, 0), abs=1e-12)
    assert ml.fourier_spectrum(landscape).tolist() == pytest.approx([1, 0, 0, 0, 0, 0])


def test_a_multiplicative_landscape_is_additive_in_logarithms():
    landscape = ml.example("tradeoff", concentration=0)
    assert ml.ruggedness(landscape).magnitude_epistasis == 1
    assert ml.ruggedness(landscape, log=True).magnitude_epistasis == 0


def test_an_eggbox_is_as_rugged_as_can_be():
    found = ml.ruggedness(ml.models.Eggbox(6, sd=0).sample(seed=0))
    assert (found.peak_density, found.reciprocal_sign_epistasis) == (0.5, 1)
    assert (found.gamma, found.gamma_star, found.fitness_distance_correlation) == pytest.approx(
        (-1, -1, -1)
    )
    assert (
        math.isnan(found.roughness_to_slope) and "no slope" in found.undefined["roughness_to_slope"]
    )


def test_a_house_of_cards_has_its_expected_values():
    landscape = ml.models.HouseOfCards(14).sample(seed=0)
    found = ml.ruggedness(landscape)
    shares = found.magnitude_epistasis, found.sign_epistasis, found.reciprocal_sign_epistasis
    assert shares == pytest.approx([1 / 3] * 3, abs=0.01)
    assert (found.gamma, found.gamma_star, found.peak_density) == pytest.approx(
        (0, 0, 1 / 15), abs=0.01
    )
    binomial = [math.comb(14, order) / (2**14 - 1) for order in range(1, 15)]
    assert ml.fourier_spectrum(landscape).tolist() == pytest.approx(binomial, abs=0.02)


def test_lk_interactions_stop_at_order_k_plus_one():
    spectrum = ml.fourier_spectrum(ml.models.LK(8, 2).sample(seed=0))
    assert spectrum.loc[3] > 0.01 and spectrum.loc[4:].sum() < 1e-25


@given(tables())
def test_epistasis_matches_a_listing_of_squares(values):
    graph, f = reference.neighbour_graph(values), values
    squares = [
        ((f[b] - f[a], f[d] - f[c]), (f[c] - f[a], f[d] - f[b]))
        for a, d in itertools.combinations(graph, 2)
        if reference.distance(a, d) == 2
        for b, c in itertools.combinations(nx.common_neighbors(graph, a, d), 2)
    ]
    found = ml.ruggedness(build(values))
    if not squares:
        assert math.isnan(found.sign_epistasis) and "gamma" in found.undefined
        return
    flips = np.array([sum(x * y < 0 for x, y in square) for square in squares])
    bent = np.array([abs(square[0][0] - square[0][1]) > 1e-12 for square in squares])
    assert found.magnitude_epistasis == pytest.approx(np.mean((flips == 0) & bent))
    assert (found.sign_epistasis, found.reciprocal_sign_epistasis) == pytest.approx(
        (np.mean(flips == 1), np.mean(flips == 2))
    )
    for effects, gamma in ((np.array(squares), found.gamma), (np.sign(squares), found.gamma_star)):
        expected = (
            effects.prod(axis=2).sum() / (effects**2).sum() * 2 if effects.any() else math.nan
        )
        assert gamma == pytest.approx(expected, nan_ok=True)


def test_roughness_to_slope_is_that_of_a_least_squares_fit():
    design = np.array([[1, *map(int, name)] for name in B])
    fit, residual, *_ = np.linalg.lstsq(design, list(B.values()))
    found = ml.ruggedness(ml.example("B"))
    assert found.roughness_to_slope == pytest.approx(
        math.sqrt(residual[0] / 8) / np.abs(fit[1:]).mean()
    )
    distances = [reference.distance(name, "010") for name in B]
    assert found.fitness_distance_correlation == pytest.approx(
        np.corrcoef(distances, list(B.values()))[0, 1]
    )


def test_the_slope_does_not_depend_on_the_wild_type():
    fitness = ml.models.LK(3, 1, alleles=4).sample(seed=0).fitness
    first, second = (ml.Landscape.from_mapping(fitness, wild_type=wild) for wild in ("000", "25X"))
    assert ml.ruggedness(first).roughness_to_slope == pytest.approx(
        ml.ruggedness(second).roughness_to_slope
    )


def test_what_is_undefined_says_so():
    flat = ml.ruggedness(build(dict.fromkeys(B, 1.0)))
    assert set(flat.undefined) == {
        "gamma",
        "gamma_star",
        "roughness_to_slope",
        "fitness_distance_correlation",
    }
    assert all(math.isnan(getattr(flat, name)) for name in flat.undefined)
    plain = reference.neighbour_graph(B)
    nx.set_node_attributes(plain, B, "fitness")
    assert "no sites" in ml.ruggedness(plain).undefined["gamma"]
    for values in (B | {"111": None}, dict.fromkeys(B, 1.0), {"0": 1, "1": 2, "2": 3}):
        with pytest.raises(ml.MarkovlandError, match="undefined"):
            ml.fourier_spectrum(build(values))


@given(tables())
def test_the_additive_fit_by_iterating_and_by_factoring(values):
    factored = ml.ruggedness(build(values))
    with mock.patch("markovland.topography.ruggedness._FEW_EFFECTS", 0):
        iterated = ml.ruggedness(build(values))
    assert iterated.undefined == factored.undefined
    assert iterated.roughness_to_slope == pytest.approx(factored.roughness_to_slope, nan_ok=True)
