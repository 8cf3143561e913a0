"""Long-term answers on large landscapes, against the dense solver, mpmath and published values."""

import math

import mpmath
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import markovland as ml
from markovland.solvers import absorption, ordered
from markovland.solvers.long_term import diffusion, master_equation
from tests import reference
from tests.solvers.test_longterm import exact_generator
from tests.support import DATA, FAMILIES, B, build, needs_data, tables

RUGGED = ml.models.LK(10, 3).sample(seed=2)


def both_solvers(landscape, walk, targets=None):
    chain = ml.Chain(landscape, walk)
    return [chain.absorbing(targets, solver=solver) for solver in ("iterative", "dense")]


def assert_same_answers(swept, dense, start):
    underflow = 1e-270 * max(dense.lengths().replace(math.inf, 0).max(), 1)  # may hit each step
    assert_allclose(swept.hitting_probabilities(), dense.hitting_probabilities(), 1e-7, underflow)
    ours, theirs = swept.outcome(start=start), dense.outcome(start=start)
    for name in ("visits", "by_peak"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-7, 1e20 * underflow)
    columns = ["arrival", "height", "length", "time"]
    assert_allclose(ours.by_start[columns], theirs.by_start[columns], 1e-7)
    assert (ours.time, ours.time_sd) == pytest.approx((theirs.time, theirs.time_sd), rel=1e-6)


@given(tables(), st.sampled_from(list(FAMILIES.values())), st.sampled_from([1, 8, 60]), st.data())
def test_any_targets_on_small_landscapes(values, family, size, data):
    landscape = build(values)
    names = st.sampled_from(list(landscape))
    targets = data.draw(st.lists(names, min_size=1, max_size=3))
    assert_same_answers(*both_solvers(landscape, family(size), targets), data.draw(names))


@pytest.mark.slow
@pytest.mark.parametrize("walk", [ml.Moran(30), ml.Moran(3000), ml.WrightFisher(1500)], ids=str)
@pytest.mark.parametrize("ranks", [[0], [5, 300, 1023], None], ids=["top", "slopes", "peaks"])
def test_a_rugged_landscape_to_each_entrys_own_size(walk, ranks):
    by_rank = RUGGED.fitness.sort_values(ascending=False).index
    swept, dense = both_solvers(RUGGED, walk, ranks and list(by_rank[ranks]))
    assert_same_answers(swept, dense, by_rank[40])
    signed = np.random.default_rng(0).normal(size=len(swept.transient))
    expected = dense.jump_fundamental @ signed
    assert_allclose(swept.jump_fundamental @ signed, expected, atol=1e-7 * np.abs(expected).max())


def test_the_block_kernel_and_the_plain_sweeps_agree(monkeypatch):
    table = ml.Chain(RUGGED, ml.Moran(200)).absorbing().hitting_probabilities()
    monkeypatch.setattr(ordered, "lanes_work", lambda: False)
    assert_allclose(
        ml.Chain(RUGGED, ml.Moran(200)).absorbing().hitting_probabilities(), table, 1e-8
    )


def test_a_mean_near_the_end_of_doubles():
    path = nx.path_graph(5)
    fitness = [2.0, 1.5, 1.0, 1.7, 3.0]
    nx.set_node_attributes(path, dict(enumerate(fitness)), "fitness")
    with mpmath.workdps(400):  # the birth-and-death formula
        rate = lambda a, b: reference.fixation("moran", 990, fitness[a], fitness[b]) / 2  # noqa: E731
        total, step = 0, 0
        for k in range(4):
            step = (1 + (rate(k, k - 1) * step if k else 0)) / rate(k, k + 1)
            total += step
    assert total > 1e297
    for chain in both_solvers(path, ml.Moran(990), 4):
        outcome = chain.outcome(start=0)
        found = chain.times()["0"], outcome.time, outcome.time_sd
        assert found == pytest.approx([float(total)] * 3, rel=1e-8)


def test_the_shares_of_routes_to_an_unlikely_peak():
    walk, start = ml.Moran(3000), RUGGED.fitness.nlargest(40).index[-1]
    exact = ml.first_peak(RUGGED, walk, start=start, solver="dense").peak_probabilities
    assert exact.min() < 1e-40
    for peak in exact.nsmallest(3).index:
        routes = ml.likely_routes(RUGGED, walk, peak, k=2, start=start)
        assert_allclose(routes["share"], routes["probability"] / exact[peak], rtol=1e-7)


def test_a_share_is_known_even_if_the_probabilities_underflow():
    path = nx.path_graph(6)
    nx.set_node_attributes(path, dict(enumerate([9.0, 4.0, 2.0, 1.0, 0.5, 3.0])), "fitness")
    routes = ml.likely_routes(path, ml.Moran(450), 5, start=1)
    assert routes["probability"].item() == 0 and routes["share"].item() == pytest.approx(1)


def test_the_steady_state_and_the_relaxation_of_a_stiff_chain(monkeypatch):
    chain = ml.Chain(RUGGED, ml.WrightFisher(400))
    found = chain.stationary(), chain.relaxation_time()
    monkeypatch.setitem(absorption.Absorption.__init__.__kwdefaults__, "dense_up_to", 2000)
    assert_allclose(found[0], chain.stationary(), rtol=1e-7)
    assert found[1] == pytest.approx(chain.relaxation_time(), rel=1e-7) and found[1] > 1e15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("walk", "holes"),
    [(ml.Moran(50), 0), (ml.WrightFisher(300), 3), (ml.Moran(math.inf), 0), (ml.Moran(1), 0)],
    ids=str,
)
def test_late_times_by_the_series_and_by_squaring(walk, holes, monkeypatch):
    fitness = ml.models.LK(8, 3).sample(seed=0).fitness
    chain, calls = ml.Chain(build(fitness[holes:].to_dict()), walk), []
    times, start = [7, 5001, 30_000, 10**9, 10**9 + 1, 10**40], fitness[holes:].idxmin()
    squared = chain.distribution(times, start=start)
    monkeypatch.setattr(master_equation, "_SQUARING_UP_TO", 0)
    found = chain.distribution(times, start=start, progress=lambda *call: calls.append(call))
    assert (found - squared).abs().sum(axis=1).max() < 1e-9
    assert len(calls) > 20 and calls[-1][0] >= 0.99 * calls[-1][1]


def test_an_adaptive_walk_comes_to_rest():
    chain = ml.Chain(ml.models.LK(13, 2).sample(seed=0), ml.NaturalWalk())
    height = ml.first_peak(chain.landscape, chain.walk).height
    assert chain.mean_fitness([10**12]).item() == pytest.approx(height)


def test_endless_work_is_refused_at_once_with_the_estimate():
    chain = ml.Chain(ml.models.HouseOfCards(18).sample(seed=0), ml.Moran(10))
    with pytest.raises(ml.MarkovlandError, match=r"would take about [\d.]+ hours"):
        chain.mean_fitness([10**k for k in range(4, 200)])


@given(tables(), st.sampled_from([1, 6, 25]))
def test_the_peak_chain_follows_its_definition(values, size):
    chain = ml.Chain(build(values), ml.Moran(size))
    graph = chain.peak_chain()
    assert set(graph) == set(reference.peak_kinds(values))
    for peak in list(graph)[:3]:
        part = nx.node_connected_component(reference.neighbour_graph(values), peak)
        if not (others := [other for other in graph if other != peak and other in part]):
            assert (graph.out_degree(peak), graph.nodes[peak]["stay"]) == (0, math.inf)
            continue
        outcome = chain.absorbing(others).outcome(start=peak)
        found = {other: data["probability"] for other, data in graph[peak].items()}
        assert found == pytest.approx(outcome.peak_probabilities.loc[lambda p: p > 0].to_dict())
        assert graph.nodes[peak] == pytest.approx({"fitness": values[peak], "stay": outcome.time})


def test_the_peak_chain_of_a_large_landscape_and_its_export(tmp_path):
    chain = ml.Chain(RUGGED, ml.Moran(800))
    graph = chain.peak_chain()
    peak, *others = graph
    outcome = chain.absorbing(others, solver="dense").outcome(start=peak)
    found = [graph[peak][other]["probability"] for other in others]
    assert_allclose(found, outcome.peak_probabilities, rtol=1e-7)
    assert graph.nodes[peak]["stay"] == pytest.approx(outcome.time, rel=1e-7)
    for suffix in ("graphml", "gexf", "gml", "json", "cyjs", "dot", "csv"):
        ml.write_graph(graph, tmp_path / f"peaks.{suffix}")
    stored = nx.read_graphml(tmp_path / "peaks.graphml")
    assert dict(stored.edges) == dict(graph.edges)
    assert dict(stored.nodes(data="stay")) == dict(graph.nodes(data="stay"))
    with pytest.warns(ml.MarkovlandWarning, match="not the whole landscape"):
        ml.read_landscape(tmp_path / "peaks.graphml")


@pytest.mark.parametrize("size", [1.5, 10, 40])
def test_diffusion_axes_match_high_precision(size):
    chain = ml.Chain(ml.example("B"), ml.Moran(size))
    with mpmath.workdps(100):
        values, vectors = mpmath.eig(exact_generator("moran", size))
        weights = [mpmath.mpf(f) ** (size - 1) for f in B.values()]
        for name, k in zip(
            ["axis 1", "axis 2"], np.argsort([-v.real for v in values])[1:3], strict=True
        ):
            r = [(x / max(vectors[:, k], key=abs)).real for x in vectors[:, k]]
            norm = mpmath.fdot(weights, [x**2 for x in r]) / sum(weights) * -values[k].real
            exact = np.array([float(x / mpmath.sqrt(norm)) for x in r])
            assert_allclose(chain.diffusion_axes()[name], exact, atol=1e-6 * exact.max())


def test_diffusion_axes_by_lanczos_and_what_is_refused(monkeypatch):
    chain = ml.Chain(RUGGED, ml.Moran(40))
    dense = chain.diffusion_axes(3)
    monkeypatch.setattr(diffusion, "_DENSE_UP_TO", 0)
    assert_allclose(chain.diffusion_axes(3), dense, atol=1e-6 * dense.max().max())
    for landscape, walk, message in [
        (ml.example("B"), ml.WrightFisher(10), "not reversible"),
        (ml.example("B"), ml.Moran(5000), "smaller size"),
        (build({"00": 1, "01": 2, "22": 1}), ml.Moran(2), "unconnected"),
    ]:
        with pytest.raises(ml.MarkovlandError, match=message):
            ml.Chain(landscape, walk).diffusion_axes()


@needs_data
@pytest.mark.parametrize(
    ("file", "size"), [("Poelwijk2019.csv", 10), ("Poelwijk2019.csv", 100), ("Wu2016_GB1.csv", 100)]
)
@pytest.mark.slow
def test_the_time_to_the_top_of_real_landscapes(file, size):
    rows = pd.read_csv(DATA / "expected_crossing.csv", dtype={"target": str})
    rows = rows[(rows["landscape"] == file) & (rows["N"] == size)]
    landscape = ml.read_landscape(DATA / "landscapes" / file, negative="nonviable")
    chain = ml.Chain(landscape, ml.Moran(size)).absorbing(rows["target"].iloc[0])
    for row in rows.itertuples():
        outcome = chain.outcome(start=row.start)
        assert (outcome.time, outcome.length) == pytest.approx((row.time, row.length), rel=1e-6)
