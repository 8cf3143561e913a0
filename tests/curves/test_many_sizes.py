"""The paths that large landscapes take, on small ones, against the dense solver."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovland as ml
from markovland.curves import solver
from markovland.landscape.graph import parts_of
from markovland.solvers import ordered, transitions
from markovland.solvers.absorption import Absorption
from markovland.solvers.fast import many_sizes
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
    fast = many_sizes.ManySizes(arrays, step_rule(family(size)).kernel, chain.stopped)
    expected = Absorption(chain, solver="dense").solve(start, transposed=True)[0]
    for guess in (None, np.ones(arrays.count)):
        visits, error, leaving = fast.solve(float(size), start, guess)
        assert error < 2e-12
        np.testing.assert_allclose(visits, expected, rtol=1e-9, atol=1e-10)
        np.testing.assert_allclose(leaving, chain.leaving, rtol=1e-11)


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize("make", [steep_proteins, codons])
def test_a_curve_agrees_with_one_size_at_a_time(family, make, monkeypatch):
    landscape, solved, solve = make(), [], many_sizes.ManySizes.solve

    def watched(self, size, start, guess):
        result = solve(self, size, start, guess)
        solved.append(guess is not None)
        return result

    plain = ml.size_curve(landscape, family)
    monkeypatch.setattr(solver, "_THREADS_FROM", 0)
    monkeypatch.setattr(solver, "DENSE_UP_TO", 0)
    monkeypatch.setattr(solver, "_MOST_KNOWN", 20)
    monkeypatch.setattr(many_sizes.ManySizes, "solve", watched)
    one, two = (ml.size_curve(landscape, family, workers=workers) for workers in (1, 2))
    assert set(solved) == {False, True}
    assert one.table.equals(two.table)
    assert (one.shape, one.best_size) == (plain.shape, plain.best_size)
    # How finely a flat extremum is sought depends on the error bound, so a size may be in one only.
    found, expected = one.table.set_index("N").align(plain.table.set_index("N"), join="inner")
    assert len(found) > 40
    np.testing.assert_allclose(found, expected, rtol=1e-9)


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
    fast = many_sizes.ManySizes(arrays, step_rule(walk).kernel, arrays.peak_mask())
    expected = ml.first_peak(landscape, walk, start=2).visits
    assert expected["0"] > 0.99
    np.testing.assert_allclose(fast.solve(50.0, np.eye(4)[2], None)[0], expected, rtol=1e-8)
