"""The wild type's story, and the names of its mutations."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import given

import markovland as ml
from markovland.chains.solution import solve_to_peaks
from markovland.landscape.graph import parts_of
from markovland.landscape.mutation_names import MutationNames
from markovland.plots.network import choose_network
from markovland.report.results import analysis_data
from markovland.report.story import wild_type_story
from markovland.report.summary import peak_rows
from tests.support import build, quietly, read, tables


@pytest.mark.slow
@given(tables(most_sites=3))
def test_ends_and_routes_are_those_of_all_uphill_paths(values):
    with quietly():
        landscape = build(values)
        story = wild_type_story(ml.analyze(landscape, ml.Moran))
    start, fitness = landscape.wild_type, landscape.fitness
    uphill = nx.DiGraph((a, b) for a, b in landscape.edges if fitness[b] > fitness[a])
    if start not in uphill or not uphill.out_degree(start):
        assert story.routes is story.ends is None
        assert ("peak" if start in landscape else "not viable") in story.sentences[-1]
        return

    def step(a, b):
        return (1 - fitness[a] / fitness[b]) / sum(1 - fitness[a] / fitness[c] for c in uphill[a])

    peaks = [name for name in uphill if not uphill.out_degree(name)]
    paths = list(nx.all_simple_paths(uphill, start, peaks))
    chances = [math.prod(itertools.starmap(step, itertools.pairwise(path))) for path in paths]
    routes = story.routes[1].query("size == 'N = ∞'")
    assert routes["probability"].tolist() == pytest.approx(sorted(chances, reverse=True)[:5])
    for peak, found in story.ends[1].set_index("peak")["N = ∞"].items() if story.ends else ():
        total = sum(own for own, path in zip(chances, paths, strict=True) if path[-1] == peak)
        assert found == pytest.approx(total, abs=1e-12)


def csv(header, *rows):
    return "".join([f"{header},fitness\n", *(f"{row},{1.5 + k}\n" for k, row in enumerate(rows))])


SEQUENCES = ("AD", "VD", "AE", "VE")


@pytest.mark.parametrize(
    ("text", "there", "back"),
    [
        (csv("sequence", *SEQUENCES), ["A1V", "D2E"], "V1A"),
        (csv("genotype", "00", "10", "01", "11"), ["site 1", "site 2"], "site 1 reverts"),
        (csv("gyrA,parC", "0,0", "1,0", "0,1", "1,1"), ["gyrA", "parC"], "gyrA reverts"),
        (csv("A39,pos41", *map(",".join, SEQUENCES)), ["A39V", "D41E"], "V39A"),
        (csv("loop,helix", *map(",".join, SEQUENCES)), ["loop A>V", "helix D>E"], "loop V>A"),
        (csv("mutant", "WT", "A39V", "D41E", "A39V:D41E"), ["A39V", "D41E"], "V39A"),
        (
            csv("hgvs_nt", "c.=", "c.4A>G", "c.9C>T", "c.[4A>G;9C>T]"),
            ["c.4A>G", "c.9C>T"],
            "c.4G>A",
        ),
        (csv("genotype", "WT", "gyrA", "parC", "gyrA+parC"), ["gyrA", "parC"], "gyrA reverts"),
        ("Positions 39-40\n" + csv("sequence", *SEQUENCES), ["A39V", "D40E"], "V39A"),
        (
            "Positions 1 and 2\n" + csv("AA54,D39", *map(",".join, SEQUENCES)),
            ["A54V", "D39E"],
            "V54A",
        ),
        ("WT\nAD\nPositions\n39,41\n" + csv("sequence", *SEQUENCES), ["A39V", "D41E"], "V39A"),
        (
            csv("sequence,mutant", "AD,WT", "VD,A39V", "AE,D41E", "VE,A39V:D41E"),
            ["A39V", "D41E"],
            "V39A",
        ),
        (
            csv("sequence,p41,p39", *(f"{s},{s[1]},{s[0]}" for s in SEQUENCES)),
            ["A39V", "D41E"],
            "V39A",
        ),
    ],
)
def test_mutations_have_the_files_names(text, there, back):
    with quietly():
        names = MutationNames(parts_of(read(text)))
    assert (sorted(names.between(0, 3)), names.step(3, 2)) == (sorted(there), back)
    assert names.counts_sites == (there[0] in ("A1V", "site 1"))


def test_a_guessed_wild_type_and_unmeasured_ends_are_owned_up_to():
    with quietly():
        analysis = ml.analyze(read(csv("sequence", "AD", "VD", "AE", "CD")))
    text = " ".join(wild_type_story(analysis).sentences)
    assert "guessed from the first row" in text and "unmeasured mutant" in text


def test_the_json_has_fitness_by_distance():
    landscape = ml.example("B")
    expected = landscape.fitness.groupby(lambda name: name.count("1"))
    found = analysis_data(ml.analyze(landscape))["fitness_by_distance"]
    assert found["genotypes"].tolist() == [1, 3, 3, 1]
    for column in ("min", "median", "mean", "max"):
        assert found[column].to_dict() == pytest.approx(expected.agg(column).to_dict())


def test_a_site_without_a_single_mutant_has_its_position_and_gene():
    rows = "AD,WT", "VD,gyrA:A83V", "VE,gyrA:A83V parC:D83E", "CD,gyrA:A83C"
    with quietly():
        names = MutationNames(parts_of(read(csv("sequence,mutant", *rows))))
    assert names.between(0, 2) == ["gyrA:A83V", "parC:D83E"]


def test_long_sequences_go_by_their_mutations():
    flank = "MKLVINGKTLKGEITVEAPD"
    with quietly():
        landscape = read(
            csv("sequence", *(f"{flank}{own}{flank}" for own in ("AD", "VE", "VD", "AE")))
        )
        analysis = ml.analyze(landscape)
    assert peak_rows(analysis, 5)["peak"].tolist() == ["D22E", "A21V"]
    assert wild_type_story(analysis).ends[1]["peak"].tolist() == analysis.peaks.index.tolist()


def test_a_route_too_long_to_draw_leaves_its_start_marked():
    graph = nx.path_graph(1500)
    nx.set_node_attributes(graph, {node: 1.0 + node for node in graph}, "fitness")
    solution = solve_to_peaks(graph, ml.Moran(math.inf), start=[0])
    network = choose_network(solution, solution.arc_flux()[1])
    assert network.rows.tolist() == [0, *range(1495, 1500)] and network.starts[0]
    assert "the start is further" in network.x_label
