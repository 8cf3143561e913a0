"""A landscape stays whole through copies and files, or a warning says what was lost."""

import copy
import io
import itertools
import pickle
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import igraph
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovland as ml
from tests.support import SAMPLES, B, assert_same_landscape, build, quietly, read, tables

BIASED_B = ml.with_mutation(ml.example("B"), {("0", "1"): 1.0, ("1", "0"): 0.1})
HOLED = {"AAA": 1, "AAC": 1.2, "ACC": 1.5, "CAA": 0.9, "GAA": None, "CCC": 0}
TWO_DEAD = {"AA": 1, "AC": 1.1, "CA": 1.2, "CC": 1.3, "AG": 0, "GA": 0, "CG": 0, "GC": 0}
SUFFIXES = ("graphml", "gexf", "gml", "json", "cyjs", "csv")


def height(landscape):
    return ml.first_peak(landscape, ml.Moran(10)).height


def through_file(suffix):
    def write_and_read(landscape):
        with tempfile.TemporaryDirectory() as folder:
            ml.write_graph(landscape, path := Path(folder) / f"graph.{suffix}")
            return ml.read_landscape(path)

    return write_and_read


COPIES = {
    "copy": lambda g: ml.Landscape.from_networkx(g.copy()),
    "undirected": lambda g: ml.Landscape.from_networkx(g.to_undirected()),
    "reversed": lambda g: ml.Landscape.from_networkx(g.copy().reverse()),
    "DiGraph": lambda g: ml.Landscape.from_networkx(nx.DiGraph(g)),
    "annotated": lambda g: ml.Landscape.from_networkx(ml.annotated_graph(g, walk=ml.Moran(3))),
    "pickle": lambda g: pickle.loads(pickle.dumps(g)),
    "deepcopy": copy.deepcopy,
} | {suffix: through_file(suffix) for suffix in SUFFIXES}


def facts(landscape):
    outcome = ml.first_peak(landscape, ml.Moran(7))
    exact = landscape.fitness.to_dict(), landscape.mutations, landscape.alleles
    unmeasured = ml.peaks(landscape)["unmeasured"].to_dict()
    return (*exact, unmeasured), [outcome.height, outcome.time, outcome.unconfirmed]


def assert_same_facts(found, expected):
    (exact, numbers), (expected_exact, expected_numbers) = facts(found), facts(expected)
    assert exact == expected_exact
    assert numbers == pytest.approx(expected_numbers, rel=1e-9, abs=1e-12)


def attempt(step, landscape):
    try:
        return step(landscape)
    except ml.MarkovlandError:
        return None


CHANGES = {
    "HKY": lambda g: ml.with_mutation(g, ml.HKY(6, [0.1, 0.2, 0.3, 0.4])),
    "transitions": lambda g: ml.with_mutation(g, ml.HKY(10)),
    "equal": lambda g: ml.with_mutation(g, dict.fromkeys(itertools.permutations("ACGT", 2), 0.3)),
    "no C-G": lambda g: ml.with_mutation(
        g, {pair: 2.0 * (set(pair) != {"C", "G"}) for pair in itertools.permutations("ACGT", 2)}
    ),
    "codons": ml.with_codons,
}


@pytest.mark.slow
@settings(max_examples=3 * settings().max_examples)
@given(
    tables(most_sites=2),
    st.sampled_from("GK"),
    st.lists(st.sampled_from([*COPIES, *CHANGES, *CHANGES]), min_size=2, max_size=5),
)
def test_copies_among_any_steps_change_nothing(values, third_letter, steps):
    with quietly():
        plain = copied = build({k.replace("G", third_letter): v for k, v in values.items()})
        for name in steps:
            if name in COPIES:
                copied = COPIES[name](copied)
                continue
            changed = attempt(CHANGES[name], plain), attempt(CHANGES[name], copied)
            assert (changed[0] is None) == (changed[1] is None)
            plain, copied = (plain, copied) if changed[0] is None else changed
        assert_same_facts(copied, plain)


@pytest.mark.parametrize("way", COPIES)
def test_every_copy_of_biased_b_keeps_its_rates(way):
    assert height(COPIES[way](BIASED_B)) == pytest.approx(2.0984, abs=5e-5)


@pytest.mark.parametrize("suffix", ["gml", "graphml"])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # igraph's, about the attributes' names
def test_the_rates_survive_igraph(suffix, tmp_path):
    ml.write_graph(BIASED_B, path := tmp_path / f"b.{suffix}")
    igraph.Graph.Read(str(path)).write(str(path))
    with quietly():
        assert height(ml.read_landscape(path)) == pytest.approx(height(BIASED_B))


def test_the_record_survives_renaming_a_gexf_graph(tmp_path):
    ml.write_graph(BIASED_B, path := tmp_path / "b.gexf")
    graph = nx.read_gexf(path)
    graph.graph["name"] = "mine"
    nx.write_gexf(graph, path)
    assert_same_facts(ml.read_landscape(path), BIASED_B)


def test_numbering_the_nodes_does_not_turn_the_rates_round():
    graph = nx.convert_node_labels_to_integers(BIASED_B.to_undirected())
    with pytest.warns(ml.MarkovlandWarning, match="no longer fits its record"):
        assert height(graph) == pytest.approx(height(BIASED_B))


def test_a_lost_record_is_pointed_out_and_the_rates_are_still_followed():
    graph = BIASED_B.copy()
    graph.graph.clear()
    with pytest.warns(ml.MarkovlandWarning, match="has lost its attribute 'markovland'"):
        assert height(graph) == pytest.approx(height(BIASED_B))


def test_rates_that_are_not_followed_are_pointed_out():
    graph = nx.DiGraph([(0, 1, {"rate": 2.0})])
    nx.set_node_attributes(graph, {0: 1.0, 1: 2.0}, "fitness")
    with pytest.warns(ml.MarkovlandWarning, match="taken as equally likely"):
        ml.Landscape.from_networkx(graph)


@pytest.mark.parametrize("way", COPIES)
def test_edges_that_all_share_one_rate_keep_the_total(way):
    values = {"AA": 1, "AC": 1.1, "CA": 1.2, "CC": 1.3, "AG": 0, "GA": 0}
    landscape = ml.with_mutation(build(values), ml.HKY(10))
    assert ml.first_peak(COPIES[way](landscape), ml.Moran(10)).time == pytest.approx(134.2, 5e-4)


@pytest.mark.parametrize("way", COPIES)
def test_dead_genotypes_stay_dead_under_new_rates_or_codons(way):
    dna = ml.with_mutation(COPIES[way](build(TWO_DEAD)), ml.HKY(3))
    assert ml.first_peak(dna, ml.Moran(10)).unconfirmed == 0
    protein = build(dict.fromkeys("ACDEFGHIKLNPQRSTVY", 0) | {"M": 1.0, "W": 2.0})
    assert ml.first_peak(ml.with_codons(COPIES[way](protein)), ml.Moran(10)).unconfirmed == 0


@pytest.mark.parametrize("way", ["copy", "pickle", "graphml"])
def test_the_file_says_whether_it_is_dna_or_protein(way):
    dna = COPIES[way](read("variant,w\nWT,1\nc.2A>G,1.2\nc.5A>T,1.1"))
    protein = COPIES[way](read("variant,w\nWT,1\np.Ala2Gly,1.2\np.Ala5Thr,1.1"))
    assert len(ml.with_mutation(dna, ml.HKY(2))) == 3
    assert len(ml.with_codons(protein)) == 3 * 4 * 4
    with pytest.raises(ml.MarkovlandError, match="a genetic code is for protein"):
        ml.with_codons(dna)
    with pytest.raises(ml.MarkovlandError, match="HKY is for nucleotides"):
        ml.with_mutation(protein, ml.HKY(2))


def test_graphml_spells_truth_in_lower_case(tmp_path):
    ml.write_graph(build({"00": 1, "01": 1, "11": 2}), path := tmp_path / "ties.graphml")
    texts = {element.text for element in ElementTree.parse(path).iter()}
    assert {"true", "false"} <= texts and not {"True", "False"} & texts


def test_landscapes_pickled_by_the_second_release_still_open():
    stored = pickle.load(io.BytesIO((SAMPLES / "v2" / "landscapes.pickle").read_bytes()))
    edges = nx.DiGraph()
    edges.add_weighted_edges_from([(0, 1, 3), (1, 0, 1), (1, 2, 4)])
    nx.set_node_attributes(edges, {0: 2, 1: 1, 2: 3}, "fitness")
    proteins = build({"M": 1, "I": 2, "K": 3, "N": 0})
    expected = {
        "table": build(HOLED),
        "model": ml.models.LK(3, 1).sample(seed=0),
        "biased": BIASED_B,
        "equal": ml.with_mutation(build(B), {("0", "1"): 0.3, ("1", "0"): 0.3}),
        "codons": ml.with_mutation(ml.with_codons(proteins), ml.HKY(4)),
        "lists": read("mutant,w\nWT,1\nM1I,2\nK2N,3\nM1I:K2N,4"),
        "edges": ml.Landscape.from_networkx(edges, rate="weight"),
    }
    for name, landscape in expected.items():
        assert_same_facts(stored[name], landscape)
        assert_same_facts(COPIES["graphml"](stored[name]), landscape)
    assert stored["table"].name == "mine"
    assert_same_landscape(stored["recopied"], build(HOLED))
    assert facts(stored["recopied"])[1] == pytest.approx(facts(build(HOLED))[1])
    assert height(stored["copy"]) == pytest.approx(height(BIASED_B))


def test_a_file_of_format_2_keeps_its_counts_of_dead_mutants_and_says_when_they_lapse():
    stored = ml.read_landscape(SAMPLES / "v2" / "dead.gexf")
    expected = ml.with_mutation(build(HOLED), ml.HKY(4))
    assert facts(stored)[1] == pytest.approx(facts(expected)[1])
    assert ml.peaks(stored)["unmeasured"].equals(ml.peaks(expected)["unmeasured"])
    with pytest.warns(ml.MarkovlandWarning, match="stored by an earlier release"):
        ml.with_mutation(stored, {("A", "C"): 1, ("C", "A"): 2})


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_files_of_format_3_still_open(suffix):
    expected = ml.with_mutation(build(HOLED), ml.HKY(4))
    assert_same_facts(ml.read_landscape(SAMPLES / "v3" / f"dead.{suffix}"), expected)
