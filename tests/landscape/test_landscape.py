import copy
import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import markovland as ml
from tests import reference
from tests.support import SAMPLES, B, assert_same_landscape, build, neighbour_pairs, read, tables


@given(tables())
def test_graph_follows_the_definitions(values):
    landscape, plain = build(values), reference.neighbour_graph(values)
    assert list(landscape) == list(plain)
    assert neighbour_pairs(landscape) == neighbour_pairs(plain)
    assert landscape.mutations == reference.mutations(values)
    assert landscape.number_of_edges() == len(list(landscape.edges))
    for a, b in plain.to_directed().edges:
        assert landscape.has_edge(a, b) == (values[b] >= values[a]) == (a in landscape.pred[b])
        if values[b] >= values[a]:
            assert landscape[a][b]["s"] == pytest.approx(values[b] / values[a] - 1)
            assert landscape.pred[b][a]["neutral"] is (values[a] == values[b])


def test_all_constructors_agree():
    names, fitness = list(B), list(B.values())
    matrix = np.array([[int(c) for c in name] for name in names])
    cube = nx.hypercube_graph(3)
    nx.set_node_attributes(cube, dict(zip(map(tuple, matrix), fitness, strict=True)), "fitness")
    for landscape in (
        ml.Landscape.from_mapping({tuple(map(int, name)): f for name, f in B.items()}),
        ml.Landscape.from_mapping(pd.Series(B)),
        ml.Landscape.from_arrays(names, fitness),
        ml.Landscape.from_arrays(matrix, np.array(fitness)),
        ml.Landscape.from_arrays(matrix.astype(bool), fitness),
        ml.Landscape.from_dataframe(pd.DataFrame({"genotype": names, "fitness": fitness})),
        ml.Landscape.from_dataframe(pd.DataFrame({"fitness": fitness}, index=names)),
        ml.Landscape.from_dataframe(pd.DataFrame(matrix).assign(w=fitness), fitness="w"),
        ml.Landscape.from_networkx(cube),
        ml.Landscape.from_networkx(ml.example("B").reverse()),
    ):
        assert_same_landscape(landscape, ml.example("B"))


def test_long_alleles_are_joined_with_a_bar():
    landscape = ml.Landscape.from_mapping({("Ala", 1): 1, ("Gly", 1): 2, ("Gly", 12): 3})
    assert list(landscape.edges) == [("Ala|1", "Gly|1"), ("Gly|1", "Gly|12")]
    assert ml.first_peak(landscape, ml.GreedyWalk(), start=("Ala", 1)).length == 2


def test_long_sequences_cost_only_their_variants():
    generator = random.Random(0)
    wild = "".join(generator.choices("ACDEFGHIK", k=3000))
    values = {wild: 1.0}
    while len(values) < 200:
        parent, site = generator.choice(list(values)), generator.randrange(0, 3000, 20)
        values[parent[:site] + generator.choice("LMN") + parent[site + 1 :]] = generator.random()
    landscape = build(values)
    varying = {name[::20]: name for name in values}
    plain = nx.relabel_nodes(reference.neighbour_graph(dict.fromkeys(varying, 1)), varying)
    assert neighbour_pairs(landscape) == neighbour_pairs(plain)
    assert landscape.mutations == reference.mutations(values)


@pytest.mark.parametrize(
    "call",
    [
        lambda g: sorted(nx.ancestors(g, "010")),
        lambda g: sorted(nx.descendants(g, "001")),
        lambda g: sorted(nx.all_simple_paths(g, "001", "010")),
        lambda g: nx.shortest_path_length(g, "001", "010", weight="s"),
        lambda g: (nx.is_directed_acyclic_graph(g), len(list(nx.topological_sort(g)))),
        lambda g: (dict(g.in_degree), dict(g.out_degree(["000", "111"])), g.size(), g.size("s")),
        lambda g: sorted(g.subgraph(["000", "010", "001"]).edges(data="s")),
        lambda g: sorted(g.reverse().edges) + sorted(g.reverse(copy=False).edges),
        lambda g: sorted(map(sorted, g.to_undirected().edges)),
        lambda g: sorted(nx.relabel_nodes(g, lambda name: int(name, 2)).edges),
        lambda g: sorted(nx.compose(g, g).edges) + sorted(nx.transitive_closure(g).edges),
        lambda g: nx.to_scipy_sparse_array(g, weight="s").toarray().tolist(),
        lambda g: {name: round(rank, 9) for name, rank in nx.pagerank(g).items()},
        lambda g: nx.get_node_attributes(g, "fitness"),
        lambda g: len(nx.to_pandas_edgelist(g)) + len(nx.condensation(g)),
        lambda g: sorted(nx.parse_graphml("\n".join(nx.generate_graphml(g))).edges),
        lambda g: sorted(nx.parse_gml(nx.generate_gml(g)).edges),
        lambda g: len(list(nx.generate_gexf(g))),
        lambda g: sorted(nx.DiGraph(g).edges) + sorted(g.to_directed().edges),
        lambda g: sorted(nx.ego_graph(g, "000")) + sorted(nx.spring_layout(g, seed=0)),
        lambda g: ([1] in g, 5 in g, g.has_node("22"), g.get_edge_data("010", "000")),
    ],
)
def test_networkx_treats_it_as_any_digraph(call):
    landscape, plain = ml.example("B"), nx.DiGraph()
    plain.add_nodes_from((name, {"fitness": f}) for name, f in B.items())
    plain.add_edges_from((a, b, dict(data)) for a, b, data in landscape.edges(data=True))
    assert call(landscape) == call(plain)


def test_it_is_frozen_and_its_copy_is_not():
    landscape = ml.example("B")
    assert isinstance(landscape, nx.DiGraph) and nx.is_frozen(landscape)
    with pytest.raises(nx.NetworkXError, match="frozen"):
        landscape.add_edge("000", "111")
    with pytest.raises(nx.NetworkXError, match="frozen"):
        landscape.nodes["000"]["fitness"] = 9
    changed = landscape.copy()
    changed.nodes["000"]["fitness"] = 9
    assert ml.peaks(changed).index[0] == "000"
    assert landscape.nodes["000"]["fitness"] == 2.199


def test_it_pickles_and_does_not_share_the_callers_array():
    fitness = np.array(list(B.values()))
    landscape = ml.Landscape.from_arrays(list(B), fitness)
    fitness[:] = 1
    for twin in (landscape, pickle.loads(pickle.dumps(landscape)), copy.deepcopy(landscape)):
        assert isinstance(twin, ml.Landscape)
        assert_same_landscape(twin, ml.example("B"))


def test_an_arbitrary_graph_takes_its_largest_degree_for_m():
    star = nx.star_graph(4)
    nx.set_node_attributes(star, {node: node + 1 for node in star}, "fitness")
    star.add_edge(2, 2)
    landscape = ml.Landscape.from_networkx(star)
    assert (landscape.mutations, list(landscape), landscape.wild_type) == (4, list("01234"), None)


def test_a_node_without_fitness_is_told():
    graph = ml.example("B").copy()
    del graph.nodes["111"]["fitness"]
    with pytest.warns(ml.MarkovlandWarning, match="1 node.*'111'"):
        assert len(ml.Landscape.from_networkx(graph)) == 7


@pytest.mark.parametrize(("scale", "base"), [("log", np.e), ("log2", 2), ("log10", 10)])
def test_repeats_are_averaged_on_the_scale_of_the_source(scale, base):
    landscape = ml.Landscape.from_arrays(["0", "1", "1"], [0, -1, 4], scale=scale)
    assert landscape.fitness.tolist() == pytest.approx([1, base**1.5])
    assert landscape.replicates["1"].tolist() == [-1, 4]


def test_averaging_keeps_real_ties_and_real_zeros():
    names, values = ["0"] * 3 + ["1"] + ["2"] * 3, [0.1, 0.2, 0.3, 0.2, 0.1, 0.2, -0.3]
    landscape = ml.Landscape.from_arrays(names, values, negative="nonviable")
    assert landscape["0"]["1"]["neutral"] and "2" not in landscape


def test_few_negative_values_warn_and_many_are_an_error():
    names = [f"{k:06b}" for k in range(40)]
    with pytest.warns(ml.MarkovlandWarning, match="3 genotypes of 40.*scale"):
        assert len(ml.Landscape.from_arrays(names, [-1, -1, 0] + [1] * 37)) == 37
    with pytest.raises(ml.MarkovlandError, match='3 of 40.*scale.*negative="nonviable"'):
        ml.Landscape.from_arrays(names, [-1] * 3 + [1] * 37)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "at least one genotype"),
        ({"0": 0, "1": None}, "no genotype is viable"),
        ({"00": 1, "1": 2}, "has 1 site"),
        ({10: 1, 11: 2}, "as a string"),
        ({"0": 1, "1": "high"}, "'1' is 'high'"),
        ({"0": 1, "1": np.inf}, "finite"),
        ({"0": 1e-200, "1": 1e200}, "double precision"),
    ],
)
def test_bad_input_is_explained(values, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.Landscape.from_mapping(values)


def test_what_would_not_fit_is_refused_with_an_estimate(monkeypatch):
    with pytest.raises(ml.MarkovlandError, match=r"needs about .* GB.*simulate"):
        ml.models.LK(L=45, K=1).sample(seed=0)
    landscape = ml.models.LK(L=18, K=1).sample(seed=0)
    monkeypatch.setenv("MARKOVLAND_MEMORY_GB", "0.02")
    with pytest.raises(ml.MarkovlandError, match=r"needs about 0.0\d+ GB.*0.02 GB is free"):
        ml.first_peak(landscape, ml.Moran(10))


HOLED = {"AAA": 1.0, "AAC": 1.2, "ACC": 1.5, "CAA": 0.9, "GAA": None, "CCC": 0.0}


@pytest.mark.parametrize(
    "duplicate",
    [
        lambda g: g.copy(),
        lambda g: g.copy().copy(),
        lambda g: g.to_undirected(),
        lambda g: nx.DiGraph(g),
        lambda g: pickle.loads(pickle.dumps(g.copy())),
    ],
)
def test_a_copy_keeps_m_and_the_sites(duplicate):
    for landscape in (build(HOLED), read("mutant,w\nWT,1\nA1C,2\nA1D,\nD2E,0.5\nA1C:D2E,3")):
        again = ml.Landscape.from_networkx(duplicate(landscape))
        assert (again.mutations, again.wild_type) == (landscape.mutations, landscape.wild_type)
        assert len(again.alleles) == len(landscape.alleles)
        assert ml.first_peak(again, ml.Moran(5)).time == pytest.approx(
            ml.first_peak(landscape, ml.Moran(5)).time
        )


def test_an_edited_copy_keeps_m_and_follows_its_own_edges():
    graph = build(HOLED).copy()
    graph.add_edge("CAA", "ACC")
    with pytest.warns(ml.MarkovlandWarning, match="its edges are not the pairs"):
        edited = ml.Landscape.from_networkx(graph)
    assert (edited.mutations, edited.alleles, edited.has_edge("CAA", "ACC")) == (4, (), True)


def test_a_pickle_keeps_the_name_and_networkx_converts_it():
    landscape = build(HOLED)
    landscape.name = "mine"
    assert pickle.loads(pickle.dumps(landscape)).name == copy.deepcopy(landscape).name == "mine"
    assert nx.to_dict_of_dicts(landscape) == nx.to_dict_of_dicts(landscape.copy())


def test_landscapes_pickled_by_version_1_still_open():
    table, model, graph = pickle.loads((SAMPLES / "v1" / "landscapes.pickle").read_bytes())
    assert_same_landscape(table, build(HOLED))
    assert_same_landscape(model, ml.example("B"))
    assert (table.reading.columns, table.reading.missing, graph.mutations) == ({}, 1, 2)
    assert ml.peaks(table).index.tolist() == ["ACC"]
    assert_same_landscape(ml.Landscape.from_networkx(table.copy()), build(HOLED))


def test_the_neighbours_of_long_sequences_are_those_one_letter_apart():
    draw = random.Random(0)
    names = ["A" * 40]
    for _ in range(400):
        parent, site = draw.choice(names), draw.randrange(40)
        names.append(parent[:site] + draw.choice("ACGT") + parent[site + 1 :])
    values = dict.fromkeys(names, 1.0)
    assert neighbour_pairs(build(values)) == neighbour_pairs(reference.neighbour_graph(values))
