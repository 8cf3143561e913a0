"""Mutation rates, against a plain dense version of their definition."""

import itertools
import math
import pickle
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import markovland as ml
from tests import reference
from tests.support import ADAPTIVE, SAMPLES, B, build, process_of, quietly, tables, walks

LOPSIDED = {("0", "1"): 1.0, ("1", "0"): 0.1}
GRAPH_SUFFIXES = ("graphml", "gexf", "gml", "json", "cyjs", "csv")


@st.composite
def rate_tables(draw):
    rates = {pair: draw(st.floats(0.05, 5)) for pair in itertools.permutations("ACG", 2)}
    return rates | ({("C", "G"): 0, ("G", "C"): 0} if draw(st.booleans()) else {})


def step_rate(rates, a, b):
    changes = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
    return rates[changes[0]] if len(changes) == 1 else 0


def plain_rates(values, rates, walk):
    """Return the matrix of μ P_fix / M, or of an adaptive walk's weights."""
    fitness, (process, size) = reference.viable(values), process_of(walk)
    sites = [set(site) for site in zip(*values, strict=True)]
    total = sum(max(sum(rates.get((a, b), 0) for b in site) for a in site) for site in sites)
    matrix = pd.DataFrame(0.0, list(fitness), list(fitness))
    for a in fitness:
        others = [b for b in fitness if step_rate(rates, a, b)]
        weights = reference.rates(process, size, fitness[a], [fitness[b] for b in others])
        for b, weight in zip(others, weights, strict=True):
            is_blind = process in ("greedy", "reluctant")
            matrix.loc[a, b] = weight * (1 if is_blind else step_rate(rates, a, b) / total)
    return matrix


def is_usable(values, rates):
    """Whether some mutation is left."""
    sites = [set(site) for site in zip(*values, strict=True)]
    return any(rates[pair] for site in sites for pair in itertools.permutations(site, 2))


@given(tables(), rate_tables(), walks, st.sampled_from(["dense", "iterative"]))
def test_the_first_peak_follows_the_rates(values, rates, walk, solver):
    if not is_usable(values, rates):
        return
    landscape, moves = ml.with_mutation(build(values), rates), plain_rates(values, rates, walk)
    fitness = landscape.fitness
    fitter = [[step_rate(rates, a, b) and values[b] > values[a] for b in moves] for a in moves]
    peaks = ~np.any(fitter, axis=1)
    leaving = np.where(peaks, np.inf, moves.sum(axis=1))
    visits = np.linalg.inv(np.eye(len(moves)) - moves.to_numpy() / leaving[:, None]).mean(axis=0)
    with quietly():
        found = ml.first_peak(landscape, walk, solver=solver)
    assert found.height == pytest.approx(visits[peaks] @ fitness[peaks], rel=1e-9)
    time = math.nan if walk in ADAPTIVE else (visits / leaving).sum()
    assert found.time == pytest.approx(time, rel=1e-9, nan_ok=True)
    alleles = [set(site) for site in zip(*values, strict=True)]
    for peak, count in ml.peaks(landscape)["unmeasured"].items():
        mutants = {peak[:k] + a + peak[k + 1 :] for k, own in enumerate(alleles) for a in own}
        assert count == sum(
            values.get(m) is None and step_rate(rates, peak, m) > 0 for m in mutants
        )


@given(tables(), rate_tables(), st.sampled_from([ml.Moran(6), ml.WrightFisher(4)]))
def test_matrices_steady_states_and_copies(values, rates, walk):
    if not is_usable(values, rates):
        return
    landscape, moves = ml.with_mutation(build(values), rates), plain_rates(values, rates, walk)
    expected = moves + np.diag(1 - moves.sum(axis=1))
    for own in (landscape, landscape.copy(), pickle.loads(pickle.dumps(landscape))):
        assert_allclose(ml.Chain(own, walk).transition_matrix().toarray(), expected, atol=1e-14)
    steady = ml.Chain(landscape, walk).stationary(start="uniform")
    assert_allclose(steady @ moves, steady * moves.sum(axis=1), rtol=1e-8)
    for a, b, data in landscape.edges(data=True):
        assert (data["rate"], data["reverse_rate"]) == (
            step_rate(rates, a, b),
            step_rate(rates, b, a),
        )
        assert landscape.pred[b][a] == data


def dna(sites):
    names = ["".join(name) for name in itertools.product("ACGU", repeat=sites)]
    return ml.Landscape.from_arrays(names, np.random.default_rng(0).uniform(1, 1.5, len(names)))


def test_hky_gives_detailed_balance():
    shares = {"A": 0.4, "C": 0.1, "G": 0.2, "T": 0.3}
    landscape = ml.with_mutation(dna(3), ml.HKY(4, shares))
    neutral = [math.prod(shares[b] for b in g.replace("U", "T")) for g in landscape]
    chain, weights = ml.Chain(landscape, ml.Moran(12)), neutral * landscape.fitness**11
    assert_allclose(chain.stationary(), weights / weights.sum(), rtol=1e-12)
    flows = weights.to_numpy()[:, None] * chain.transition_matrix().toarray()
    assert_allclose(flows, flows.T, rtol=1e-12)
    steps = ml.Chain(landscape, ml.RandomWalk()).transition_matrix().toarray()[0, 1:4]
    assert_allclose(steps, np.array([0.1, 4 * 0.2, 0.3]) / (3 * (4 * 0.4 + 0.1 + 0.3)))
    axis = chain.diffusion_axes(1)["axis 1"]
    assert chain.stationary() @ axis**2 == pytest.approx(chain.relaxation_time())


def test_no_fast_path_ignores_the_rates():
    plain = ml.models.LK(10, 2).sample(seed=0)
    biased, walk = ml.with_mutation(plain, LOPSIDED), ml.Moran(20)
    exact = ml.first_peak(biased, walk, solver="dense")
    assert abs(exact.height - ml.first_peak(plain, walk).height) > 0.01
    found = ml.first_peak(biased, walk)
    assert (found.height, found.time) == pytest.approx((exact.height, exact.time), rel=1e-9)
    assert ml.size_curve(biased, sizes=[20]).table["time"][0] == pytest.approx(exact.time)
    run = ml.simulate(biased, walk, walks=20_000, seed=0)
    assert abs(run.height - exact.height) < 4 * run.height_se < 0.01
    assert abs(run.time - exact.time) < 4 * run.time_se
    top, large = plain.fitness.idxmax(), ml.Chain(biased, ml.Moran(400))
    assert_allclose(
        large.absorbing(top).times(), large.absorbing(top, solver="dense").times(), 1e-7
    )
    small = ml.with_mutation(ml.example("B"), LOPSIDED)
    for options in ({"noise": 0}, {"noise": 1e-9}, {"missing": "impute"}):
        band = ml.resample(small, resamples=3, sizes=[20], **options).band
        assert band["median"][0] == pytest.approx(ml.first_peak(small, walk).height)


def test_equal_rates_give_the_same_numbers_to_the_bit():
    plain = ml.models.LK(10, 2).sample(seed=0)
    equal = ml.with_mutation(plain, dict.fromkeys(LOPSIDED, 0.3))
    first, second = (ml.first_peak(own, ml.Moran(20)) for own in (plain, equal))
    assert (first.height, first.time) == (second.height, second.time)
    assert {rate for *_, rate in equal.edges(data="rate")} == {0.3}


def test_rates_per_edge():
    graph = nx.DiGraph([(0, 1, {"weight": 3}), (1, 0, {"weight": 1}), (1, 2, {"weight": 4})])
    graph.add_edge(0, 2, weight=0)
    nx.set_node_attributes(graph, dict(enumerate([2.0, 1.0, 3.0])), "fitness")
    rated = ml.Landscape.from_networkx(graph, rate="weight")
    expected = np.array([[2, 3, 0], [1, 0, 4], [0, 4, 1]]) / 5
    for own in (rated, rated.copy()):
        assert_allclose(ml.Chain(own, ml.RandomWalk()).transition_matrix().toarray(), expected)
    assert ml.first_peak(graph, ml.RandomWalk()).height == 3  # weights count only when asked for
    graph.add_edge(2, 0, weight=1)
    with pytest.raises(ml.MarkovlandError, match="from '0' to '2' is 0"):
        ml.Landscape.from_networkx(graph, rate="weight")
    with pytest.raises(ml.MarkovlandError, match="has no 'speed'"):
        ml.Landscape.from_networkx(graph, rate="speed")


def test_an_edited_copy_follows_its_own_edges():
    copy = ml.with_mutation(ml.example("B"), LOPSIDED).copy()
    copy.edges["100", "000"]["rate"] = 0.5
    with pytest.warns(ml.MarkovlandWarning, match="not the recorded rates"):
        chain = ml.Chain(copy, ml.RandomWalk())
    assert chain.transition_matrix()[4, 0] == pytest.approx(0.5 / 3)


@pytest.mark.parametrize("suffix", GRAPH_SUFFIXES)
@pytest.mark.parametrize("walk", [None, ml.Moran(5)], ids=["plain", "flux"])
def test_exports_keep_the_rates(suffix, walk, tmp_path):
    landscape, path = ml.with_mutation(build(B | {"011": 0}), LOPSIDED), tmp_path / f"b.{suffix}"
    ml.write_graph(landscape, path, walk=walk)
    stored = ml.read_landscape(path)
    assert dict(stored.edges) == dict(landscape.edges) and stored.alleles == landscape.alleles
    times = [ml.first_peak(own, ml.Moran(5)).time for own in (stored, landscape)]
    assert times[0] == pytest.approx(times[1], rel=1e-13)
    if suffix in ("graphml", "gml"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the stamp's character entities, which it keeps
            assert set(igraph.Graph.Read(str(path)).es["rate"]) == {0.1, 1.0}


def test_the_stored_sample_of_format_2():
    stored = ml.read_landscape(SAMPLES / "v2" / "codons.graphml")
    made = ml.with_mutation(ml.with_codons(build({"M": 1, "I": 2, "K": 3})), ml.HKY(4))
    assert dict(stored.edges) == dict(made.edges) and dict(stored.nodes) == dict(made.nodes)
    assert ml.first_peak(stored, ml.Moran(5), start="M").time == pytest.approx(
        ml.first_peak(made, ml.Moran(5), start="M").time
    )


def test_a_table_says_that_it_loses_the_rates(tmp_path):
    with pytest.warns(ml.MarkovlandWarning, match="no mutation rates"):
        ml.write_landscape(ml.with_mutation(ml.example("B"), LOPSIDED), tmp_path / "b.csv")


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (LOPSIDED | {("1", "0"): -1}, "from '1' to '0' must be"),
        (LOPSIDED | {("1", "0"): math.nan}, "from '1' to '0' must be"),
        (LOPSIDED | {("1", "0"): 0}, "both 0, or both positive"),
        ({("0", "1"): 1}, "no mutation rate for '1 to 0'"),
        (LOPSIDED | {("0", "2"): 1}, "name '2', which no genotype has"),
        (dict.fromkeys(LOPSIDED, 0), "Every mutation rate is 0"),
        (ml.HKY(2), "for nucleotides.*with_codons"),
        ([1, 2], "Give the rates as"),
    ],
)
def test_bad_rates(rates, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.with_mutation(ml.example("B"), rates)


@pytest.mark.parametrize(
    "options",
    [{"kappa": 0}, {"frequencies": {"A": 1}}, {"frequencies": dict.fromkeys("ACGT", 0.5)}],
)
def test_bad_hky(options):
    with pytest.raises(ml.MarkovlandError, match="kappa|frequencies"):
        ml.HKY(**options)


def test_turning_edges_round_leaves_the_rates_as_they_were():
    biased = ml.with_mutation(build(B | {"011": B["111"]}), LOPSIDED)
    expected = ml.Chain(biased, ml.Moran(5)).transition_matrix().toarray()
    for graph in (biased.to_undirected(), nx.Graph(biased), biased.reverse()):
        assert_allclose(ml.Chain(graph, ml.Moran(5)).transition_matrix().toarray(), expected)


def test_a_bias_that_traps_walks_far_from_the_peak():
    """By symmetry the number of mutations is a birth-and-death chain."""
    names = ["".join(name) for name in itertools.product("01", repeat=14)]
    slope = build({name: 20 - name.count("1") for name in names})
    biased = ml.with_mutation(slope, {("0", "1"): 1, ("1", "0"): 0.03})
    step = total = 0
    for k in range(14, 0, -1):
        step = (14 + (14 - k) * step) / (0.03 * k)
        total += step
    assert ml.first_peak(biased, ml.Moran(1), start="1" * 14).time == pytest.approx(total, rel=1e-6)
