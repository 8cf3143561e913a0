"""The paths that large landscapes take, on small ones, against the dense solver."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovland as ml
from markovland.curves import guesses, solver
from markovland.landscape.graph import parts_of
from markovland.solvers import ordered, transitions
from markovland.solvers.absorption import Absorption
from markovland.solvers.fast import eight_sizes, many_sizes
from markovland.uncertainty import resampling
from markovland.walks.base import step_rule
from tests.support import FAMILIES, ROOT, build, quietly, tables

HKY = ml.HKY(5, [0.4, 0.1, 0.2, 0.3])


def steep_proteins():
    fitness = ml.models.LK(3, 1, alleles=10).sample(seed=0).fitness[7:] ** 9
    return ml.Landscape.from_mapping(fitness.to_dict())


def codons():
    return ml.with_mutation(ml.with_codons(ml.read_landscape(ROOT / "examples/protein.csv")), HKY)


@given(
    tables(),
    st.sampled_from(list(FAMILIES.values())),
    st.sampled_from([1, 1.5, 2, 30, 1024, 1025, 1e6, 1e15]),
    st.sampled_from(["stop", "cross"]),
    st.sampled_from([1, 1e-9, 40]),
    st.booleans(),
)
def test_visits_and_rates_are_those_of_the_dense_solver(values, family, size, rule, power, biased):
    with quietly():
        landscape = build({name: value and value**power for name, value in values.items()})
    if biased:
        letters = {letter for name in values for letter in name}
        rates = {(a, b): ord(a) % 5 + 0.1 * ord(b) for a in letters for b in letters - {a}}
        landscape = ml.with_mutation(landscape, rates) if rates else landscape
    arrays = parts_of(landscape).arrays
    chain = transitions.find_transitions(arrays, family(size), rule)
    start = np.full(arrays.count, 1 / arrays.count)
    fast = many_sizes.ManySizes(arrays, step_rule(family(size)).kernel, chain.stopped, 1e-12)
    by_eight = eight_sizes.EightSizes(arrays, step_rule(family(size)).kernel, chain.stopped)
    expected = Absorption(chain, solver="dense").solve(start, transposed=True)[0]
    solved = [fast.solve(float(size), start, guess) for guess in (None, np.ones(arrays.count))]
    solved += [by_eight.solve([size, *others], start, 1e-12)[0] for others in ([], [1, 77, 1e9])]
    solved += by_eight.solve([size, size], start, 1e-12, [None, np.ones(arrays.count)])
    for visits, error, leaving in solved:
        assert error < 2e-12
        np.testing.assert_allclose(visits, expected, rtol=1e-9, atol=1e-10)
        np.testing.assert_allclose(leaving, chain.leaving, rtol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize("make", [steep_proteins, codons])
@pytest.mark.parametrize("by_eight", [False, True])
def test_a_curve_agrees_with_one_size_at_a_time(family, make, by_eight, monkeypatch):
    landscape, solved, solve = make(), [], many_sizes.ManySizes.solve

    def watched(self, size, start, guess):
        result = solve(self, size, start, guess)
        solved.append(guess is not None)
        return result

    plain = ml.size_curve(landscape, lambda size: family(size))  # which no kernel knows
    monkeypatch.setattr(solver, "_THREADS_FROM", 0)
    monkeypatch.setattr(solver, "DENSE_UP_TO", 0)
    monkeypatch.setattr(guesses, "sizes_kept", lambda _: 20)
    monkeypatch.setattr(solver, "_EIGHT_UP_TO", 2e6 * by_eight)
    monkeypatch.setattr(many_sizes.ManySizes, "solve", watched)
    one, two = (ml.size_curve(landscape, family, workers=workers) for workers in (1, 2))
    assert set(solved) == (set() if by_eight else {False, True})
    assert one.table.equals(two.table)
    assert (one.shape, one.best_size) == (plain.shape, plain.best_size)
    # How finely a flat extremum is sought depends on the error bound, so a size may be in one only.
    found, expected = one.table.set_index("N").align(plain.table.set_index("N"), join="inner")
    assert len(found) > 40
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_guess_is_exact_for_a_polynomial_in_the_inverse_size(monkeypatch):
    def visits(size):
        return np.array([1 + 2 / size - 5 / size**3, 7 / size**2])

    monkeypatch.setattr(guesses, "sizes_kept", lambda _: 9)
    known = guesses.KnownVisits()
    for size in (math.inf, 2, 3, 5, 8, 13, 20, 50, 100, 200, 500):
        known.add(size, visits(size))
    assert known.sizes == [2, 3, 5, 8, 50, 100, 200, 500, math.inf]
    assert known.guess(1) is None
    for size in (4, 30, 1e4):
        np.testing.assert_allclose(known.guess(size), visits(size), rtol=1e-9)


def test_a_right_guess_leaves_eight_sizes_nothing_to_do():
    landscape = ml.models.LK(6, 2).sample(seed=0)
    arrays, start = parts_of(landscape).arrays, np.full(64, 1 / 64)
    chains = (transitions.find_transitions(arrays, ml.Moran(size), "stop") for size in (1, 5))
    exact = [Absorption(chain).solve(start, transposed=True)[0] for chain in chains]
    by_eight = eight_sizes.EightSizes(arrays, step_rule(ml.Moran(1)).kernel, arrays.peak_mask())
    # At so loose a target, only the guess can make the visits this precise.
    cold, warm = (by_eight.solve([1, 5], start, 1e-2, given) for given in ((), exact))
    assert cold[0][1] > 1e-6
    np.testing.assert_allclose([visits for visits, _, _ in warm], exact, rtol=1e-11)


@pytest.mark.parametrize("size", [1, 3, 8])
def test_settling_the_top_changes_no_answer(size, monkeypatch):
    landscape, inner, reduce_residual = steep_proteins(), [], ordered.reduce_residual
    monkeypatch.setattr(transitions, "_CACHED_GENOTYPES", 0)
    monkeypatch.setattr(
        ordered, "reduce_residual", lambda *call: inner.append(1) or reduce_residual(*call)
    )
    for start in (None, landscape.fitness.idxmin(), landscape.fitness.idxmax()):
        found, expected = (
            ml.first_peak(landscape, ml.Moran(size), start=start, solver=name)
            for name in ("iterative", "dense")
        )
        assert (found.height, found.time) == pytest.approx((expected.height, expected.time), 1e-10)
    assert inner


def test_a_far_step_down_counts_where_a_bias_makes_it_the_likeliest():
    path = nx.DiGraph()
    path.add_weighted_edges_from([(0, 1, 1), (1, 0, 1), (1, 2, 1e-3), (2, 1, 1), (2, 3, 1e-25)])
    nx.set_node_attributes(path, {0: 3.0, 1: 1 / np.e, 2: 1.0, 3: 2.0}, "fitness")
    landscape, walk = ml.Landscape.from_networkx(path, rate="weight"), ml.Moran(50)
    arrays = parts_of(landscape).arrays
    fast = many_sizes.ManySizes(arrays, step_rule(walk).kernel, arrays.peak_mask(), 1e-12)
    expected = ml.first_peak(landscape, walk, start=2).visits
    assert expected["0"] > 0.99
    np.testing.assert_allclose(fast.solve(50.0, np.eye(4)[2], None)[0], expected, rtol=1e-8)
    by_eight = eight_sizes.EightSizes(arrays, step_rule(walk).kernel, arrays.peak_mask())
    np.testing.assert_allclose(by_eight.solve([50], np.eye(4)[2], 1e-12)[0][0], expected, rtol=1e-8)


@pytest.mark.parametrize("family", FAMILIES.values())
def test_eight_sizes_need_no_help_from_the_general_path(family, monkeypatch):
    landscape = ml.models.LKp(10, 2, p=0.3).sample(seed=0)
    with quietly():
        expected = ml.first_peak(landscape, family(math.inf), solver="dense")
        monkeypatch.setattr(Absorption, "summary", None)
        limit = ml.size_curve(landscape, family).table.iloc[-1]
    assert [limit["height"], limit["time"]] == pytest.approx(
        [expected.height, expected.time], 1e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize("by_eight", [False, True])
@pytest.mark.parametrize("make", [steep_proteins, lambda: ml.models.LK(10, 3).sample(seed=0)])
def test_a_loose_tolerance_loosens_the_solves_and_their_bound_holds(make, by_eight, monkeypatch):
    monkeypatch.setattr(solver, "_EIGHT_UP_TO", 2e6 * by_eight)
    landscape, sizes = make(), [1, 3, 10, 30, 100, 300, 1000]
    exact = [ml.first_peak(landscape, ml.Moran(size), solver="dense").height for size in sizes]
    curve = ml.size_curve(landscape, sizes=sizes, tolerance=1e-4)
    heights, bounds = curve._record.points.values[0, :-1][:, [0, 3]].T
    assert (np.abs(heights - exact) <= bounds).all()
    assert 1e-9 < bounds.max() / heights.max() < 1e-4


def test_walks_share_their_draws_and_a_report_solves_no_size_again(monkeypatch):
    made, make_draws, options = [], resampling.make_draws, {"resamples": 4, "noise": 0.1, "seed": 0}
    monkeypatch.setattr(resampling, "make_draws", lambda *own: made.append(1) or make_draws(*own))
    analysis = ml.analyze(ml.example("B"), **options)
    assert len(made) == 1
    alone = ml.resample(ml.example("B"), ml.WrightFisher, **options)
    assert analysis.uncertainty["wright-fisher"].band.equals(alone.band)
    expected = ml.first_peak(ml.example("B"), ml.Moran(50))
    monkeypatch.setattr(solver.CurveSolver, "solve", None)
    kept = analysis.curves["moran"]._record.at(50)
    np.testing.assert_allclose(kept.visits, expected.visits)
    assert kept.interference.at(1e-6) == pytest.approx(expected.interference(1e-6))
