import math

import mpmath
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import markovland as ml
from markovland.solvers import absorption
from markovland.solvers.long_term import master_equation
from tests import reference
from tests.support import FAMILIES, B, build


def exact_generator(process, size):
    names, generator = list(B), mpmath.zeros(8)
    for a, b in reference.neighbour_graph(B).to_directed().edges:
        rate = reference.fixation(process, size, B[a], B[b]) / 3
        generator[names.index(a), names.index(b)] += rate
        generator[names.index(a), names.index(a)] -= rate
    return generator


@pytest.mark.slow
@pytest.mark.parametrize("process", FAMILIES)
@pytest.mark.parametrize("size", [1, 10, 300])
def test_steady_state_and_relaxation_match_high_precision(process, size):
    with mpmath.workdps(400):
        generator = exact_generator(process, size)
        balance = generator.T
        balance[0, :] = mpmath.ones(1, 8)
        steady = [float(p) for p in mpmath.lu_solve(balance, [1] + [0] * 7)]
        gap = sorted(-value.real for value in mpmath.eig(generator, left=False, right=False))[1]
    chain = ml.Chain(ml.example("B"), FAMILIES[process](size))
    assert_allclose(chain.stationary(), steady, rtol=1e-9)
    assert chain.stationary_fitness() == pytest.approx(np.dot(steady, list(B.values())))
    assert chain.relaxation_time() == pytest.approx(float(1 / gap), rel=1e-8)


def test_only_the_moran_walk_is_reversible():
    for family, reversible in ((ml.Moran, True), (ml.WrightFisher, False)):
        chain = ml.Chain(ml.example("B"), family(10))
        flow = chain.stationary().to_numpy()[:, None] * chain.transition_matrix().toarray()
        assert np.allclose(flow, flow.T, rtol=1e-9, atol=0) is reversible


def test_larger_chains_take_the_iterative_route():
    landscape = ml.models.LK(10, 1).sample(seed=0)
    chain = ml.Chain(landscape, ml.WrightFisher(5))
    steady = chain.stationary().to_numpy()
    assert_allclose(steady @ chain.transition_matrix(), steady, rtol=1e-8)
    assert ml.Chain(landscape, ml.RandomWalk()).relaxation_time() == pytest.approx(10 / 2)


@pytest.mark.parametrize("times", [[3, 0, 1], [5000, 7]], ids=["stepping", "squaring"])
def test_the_master_equation_is_the_matrix_power(times):
    chain = ml.Chain(ml.models.LK(7, 2).sample(seed=0), ml.Moran(20))
    matrix = chain.transition_matrix().toarray()
    expected = np.array([np.linalg.matrix_power(matrix, time)[5] for time in times])
    assert_allclose(chain.distribution(times, start="0000101"), expected, atol=1e-12)
    assert_allclose(chain.mean_fitness(times, start="0000101"), expected @ chain.landscape.fitness)


def test_mean_fitness_tends_to_that_of_the_steady_state():
    chain = ml.Chain(ml.example("B"), ml.WrightFisher(10))
    assert chain.mean_fitness([10**15]).item() == pytest.approx(chain.stationary_fitness())


@pytest.mark.parametrize("family", FAMILIES.values())
def test_each_unconnected_part_keeps_its_share(family):
    chain = ml.Chain(build({"000": 1, "001": 2, "110": 1, "120": 3, "233": 5}), family(3))
    with pytest.raises(ml.MarkovlandError, match="3 unconnected parts.*start"):
        chain.stationary()
    assert_allclose(chain.stationary(start="uniform"), chain.distribution([10**6]).iloc[0])
    assert chain.relaxation_time() == math.inf


def test_sizes_beyond_doubles_get_an_answer_or_an_error():
    assert ml.Chain(ml.example("B"), ml.Moran(1e12)).stationary()["010"] == 1
    with pytest.raises(ml.MarkovlandError, match="double precision"):
        ml.Chain(ml.example("B"), ml.WrightFisher(1e12)).stationary()
    with pytest.raises(ml.MarkovlandError, match="double precision"):
        ml.Chain(ml.example("B"), ml.Moran(1e12)).relaxation_time()
    with pytest.raises(ml.MarkovlandError, match="never leaves a peak"):
        ml.Chain(ml.example("B"), ml.Moran(math.inf)).stationary()


class ByFitness(ml.Walk):
    def weights(self, resident, mutant, indptr):
        return mutant


def test_a_walk_with_weights_moves_at_every_step():
    chain = ml.Chain(build({"A": 1, "C": 2, "G": 4, "T": 3}), ByFitness())
    steps = np.array([1.0, 2, 4, 3]) * (1 - np.eye(4))
    steps /= steps.sum(axis=1, keepdims=True)
    assert_allclose(chain.stationary(), [0.1286, 0.2286, 0.3429, 0.3], atol=5e-5)
    second = np.sort(np.linalg.eigvals(steps).real)[-2]
    assert chain.relaxation_time() == pytest.approx(1 / (1 - second))
    axis = chain.diffusion_axes(1).to_numpy()[:, 0]
    assert_allclose(steps @ axis, second * axis)


def ring(count, forward, backward):
    graph = nx.DiGraph()
    for k in range(count):
        graph.add_node(k, fitness=1.0)
    for k in range(count):
        graph.add_edge(k, (k + 1) % count, weight=forward)
        graph.add_edge((k + 1) % count, k, weight=backward)
    return ml.Landscape.from_networkx(graph, rate="weight")


def test_relaxation_follows_the_real_part_of_a_complex_eigenvalue():
    chain = ml.Chain(ring(5, 1.0, 0.01), ml.Moran(1))
    assert chain.relaxation_time() == pytest.approx(1 / (1 - math.cos(2 * math.pi / 5)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "backward", "time"),
    [(5001, 1.0, 10**5), (341, 1.0, 300_001), (340, 1.0, 300_001), (6, 1e-9, 200_000)],
)
def test_late_times_on_a_ring_where_every_mutation_fixes(count, backward, time, monkeypatch):
    monkeypatch.setattr(master_equation, "_SQUARING_UP_TO", 0)
    if count < 5000:  # these get the series, unless walks circle
        monkeypatch.setattr(master_equation, "_RESTLESS_SECONDS", 1.0)
    turns = np.exp(-2j * np.pi * np.arange(count) / count)
    expected = np.fft.ifft(((turns + backward / turns) / (1 + backward)) ** time).real
    found = ml.Chain(ring(count, 1.0, backward), ml.Moran(1)).distribution([time], start=0)
    assert np.abs(found.to_numpy()[0] - expected).sum() < 1e-8


def test_small_entries_of_the_steady_state_on_a_single_peak(monkeypatch):
    chain = ml.Chain(ml.models.LK(10, 0).sample(seed=0), ml.WrightFisher(300))
    found = chain.stationary()
    monkeypatch.setitem(absorption.Absorption.__init__.__kwdefaults__, "dense_up_to", 2000)
    assert 0 < found.min() < 1e-50
    assert_allclose(found, chain.stationary(), rtol=1e-7)


def test_the_peak_chain_on_codons_starts_from_all_codings_of_a_peak():
    values = dict.fromkeys("ACDEFGHIKLMNPQRSTVWY", 1.0) | {"L": 2.0, "T": 1.9, "D": 1.8}
    codons = ml.with_mutation(ml.with_codons(build(values)), ml.HKY(5, [0.1, 0.2, 0.3, 0.4]))
    chain, proteins = ml.Chain(codons, ml.Moran(5)), ml.peaks(codons)["protein"]
    graph, others = chain.peak_chain(), list(proteins.index[proteins != "L"])
    leaving = chain.absorbing(others).outcome(start="L")
    assert graph.nodes["L"]["stay"] == pytest.approx(leaving.time, rel=1e-9)
    for peak, chance in leaving.peak_probabilities.groupby(proteins).sum().items():
        assert graph["L"][peak]["probability"] == pytest.approx(chance, rel=1e-9)
