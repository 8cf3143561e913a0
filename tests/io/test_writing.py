import csv
import itertools
import json
import math
import re
import shutil
import subprocess
import tempfile
import warnings
from pathlib import Path
from xml.etree import ElementTree

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import mmread
from scipy.sparse import load_npz

import markovland as ml
from markovland._base.files import atomic_file
from tests.support import SAMPLES, B, assert_same_landscape, build, quietly, tables

NETWORKX_READERS = {
    ".graphml": nx.read_graphml,
    ".gexf": nx.read_gexf,
    ".gml": nx.read_gml,
    ".json": lambda path: nx.node_link_graph(json.loads(path.read_text()), edges="edges"),
    ".cyjs": lambda path: nx.cytoscape_graph(json.loads(path.read_text())),
}
ODD_NAMES = [
    'say "hi"',
    "<b>&amp;</b>",
    "é→ü",
    "+-+",
    "=x",
    "'q",
    "a\\",
    "a\\N",
    "0010",
    "NA",
    " x,y;z ",
    "[]",
    "#1",
    "$a$",
    "a\nb",
]


def odd_landscape():
    graph = nx.cycle_graph(ODD_NAMES)
    nx.set_node_attributes(
        graph, {n: 1e-7 * (1 + k * 7 % 5) / 3 for k, n in enumerate(graph)}, "fitness"
    )
    return ml.Landscape.from_networkx(graph)


@pytest.mark.parametrize("suffix", NETWORKX_READERS)
def test_networkx_reads_every_attribute_back(tmp_path, suffix):
    landscape, walk = ml.example("B"), ml.Moran(5)
    graph = NETWORKX_READERS[suffix](*ml.write_graph(landscape, tmp_path / f"b{suffix}", walk=walk))
    result, flux = ml.first_peak(landscape, walk), ml.edge_flux(landscape, walk)
    assert graph.is_directed() and set(graph.edges) == set(
        zip(flux["source"], flux["target"], strict=True)
    )
    for name, data in graph.nodes(data=True):
        assert (data["fitness"], data["visits"]) == (B[name], result.visits[name])
        assert (
            data["meanHeight" if suffix == ".gml" else "mean_height"]
            == result.by_start["height"][name]
        )
        assert data["basin"] == ml.basins(landscape)["peak"][name]
        assert data["kind"] == ("strict" if name in ("010", "101") else "none")
    assert len({(data["x"], data["y"]) for _, data in graph.nodes(data=True)}) == 8
    for a, b, probability, amount in flux.itertuples(index=False):
        assert (graph[a][b]["probability"], graph[a][b]["flux"]) == (probability, amount)
        assert graph[a][b]["s"] == pytest.approx(B[b] / B[a] - 1)


def test_types_and_keys_are_those_that_the_specifications_allow(tmp_path):
    texts = {
        suffix: ml.write_graph(ml.example("B"), tmp_path / f"b{suffix}", walk=ml.Moran(5))[
            0
        ].read_text()
        for suffix in (".graphml", ".gexf", ".gml")
    }
    assert set(re.findall(r'attr.type="(\w+)"', texts[".graphml"])) == {
        "double",
        "string",
        "boolean",
    }
    assert set(re.findall(r'<attribute [^>]*type="(\w+)"', texts[".gexf"])) == {
        "double",
        "string",
        "boolean",
    }
    assert all(
        re.fullmatch(r"[a-zA-Z]+|\]", line.split()[0]) for line in texts[".gml"].splitlines()
    )


@given(
    tables(),
    st.sampled_from([*NETWORKX_READERS, ".csv", "table.csv", "table.tsv", "table.fl"]),
    st.sampled_from(["ACG", "012", "+-=", "aAb", "é*'", "1Ol", '#",']),
)
def test_what_is_written_reads_back_equal(values, suffix, alleles):
    landscape = build(
        {name.translate(str.maketrans("ACG", alleles)): f for name, f in values.items()}
    )
    write = ml.write_landscape if suffix.startswith("table") else ml.write_graph
    with tempfile.TemporaryDirectory() as folder, quietly():
        write(landscape, path := Path(folder, f"x{suffix}"))
        again = ml.read_landscape(path)
    assert_same_landscape(again, landscape)
    assert list(again) == list(landscape) and len(again.alleles) == len(landscape.alleles)


@pytest.mark.parametrize("suffix", [".csv", ".fl", ".graphml"])
def test_long_alleles_read_back(tmp_path, suffix):
    landscape = build({("Ala", "1"): 1, ("Gly", "1"): 2, ("Gly", "12"): 3})
    (ml.write_graph if suffix == ".graphml" else ml.write_landscape)(
        landscape, tmp_path / f"x{suffix}"
    )
    assert_same_landscape(ml.read_landscape(tmp_path / f"x{suffix}"), landscape)


@pytest.mark.parametrize("suffix", [*NETWORKX_READERS, ".csv"])
def test_odd_names_survive(tmp_path, suffix):
    with quietly():
        ml.write_graph(odd_landscape(), path := tmp_path / f"odd{suffix}", walk=ml.Moran(3))
    assert_same_landscape(ml.read_landscape(path), odd_landscape())


def test_no_cell_of_a_csv_is_a_formula(tmp_path):
    for path in ml.write_graph(odd_landscape(), tmp_path / "odd.csv"):
        with path.open(newline="", encoding="utf-8") as stream:
            cells = [cell for row in csv.reader(stream) for cell in row]
        assert "'=x" in cells and not any(cell.startswith(("=", "+", "@")) for cell in cells)


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_the_dot_file_with_the_names_as_text(tmp_path):
    (path,) = ml.write_graph(odd_landscape(), tmp_path / "odd.dot", walk=ml.Moran(3))
    drawn = subprocess.run(["dot", "-Tsvg", path], capture_output=True, check=True)
    labels = {
        text.text.strip() for text in ElementTree.fromstring(drawn.stdout).findall(".//{*}text")
    }
    assert not drawn.stderr and labels == {
        line.strip() for name in ODD_NAMES for line in name.split("\n")
    }


def test_cuts_keep_the_numbers_of_the_whole(tmp_path):
    landscape, walk = ml.models.LK(7, 3).sample(seed=0), ml.Moran(20)
    whole, peaks = ml.annotated_graph(landscape, walk=walk), ml.peaks(landscape)
    basin = ml.annotated_graph(landscape, walk=walk, basin=peaks.index[1])
    assert set(basin) == set(ml.basins(landscape).query("peak == @peaks.index[1]").index)
    assert set(ml.annotated_graph(landscape, fittest=9)) == set(landscape.fitness.nlargest(9).index)
    busiest = ml.annotated_graph(landscape, walk=walk, top_edges=12)
    assert (
        sorted(f for *_, f in busiest.edges(data="flux"))
        == sorted(f for *_, f in whole.edges(data="flux"))[-12:]
    )
    assert all(data == whole[a][b] for a, b, data in basin.edges(data=True))

    summary, ends = (
        ml.annotated_graph(landscape, walk=walk, peak_graph=True),
        ml.first_peak(landscape, walk),
    )
    assert dict(summary.nodes(data="basin_size")) == peaks["basin"].to_dict()
    for peak, size in peaks["basin"].items():
        net = summary.in_degree(peak, "flux") - summary.out_degree(peak, "flux")
        assert size / len(landscape) + net == pytest.approx(ends.peak_probabilities[peak])
    ml.write_graph(landscape, tmp_path / "part.gexf", fittest=40)
    with pytest.warns(ml.MarkovlandWarning, match="cut-down"):
        ml.read_landscape(tmp_path / "part.gexf")


def test_a_value_that_is_undefined_is_left_out():
    never = ml.FixationWalk(lambda resident, mutant: 0 * mutant)
    graph = ml.annotated_graph(ml.example("B"), walk=never)
    assert [name for name, height in graph.nodes(data="mean_height") if height is not None] == [
        "010",
        "101",
    ]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("b.xyz", {}, "graphml"),
        ("b.gml", {"top_edges": 3}, "needs a walk"),
        ("b.gml", {"basin": "111"}, "no peak.*'101'"),
        ("file/b.gml", {}, "cannot write"),
    ],
)
def test_bad_exports_are_explained(tmp_path, name, options, message):
    (tmp_path / "file").touch()
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.write_graph(ml.example("B"), tmp_path / name, **options)


@pytest.mark.parametrize("matrix", ["transition", "jump"])
def test_matrices_load_in_scipy_with_their_labels(tmp_path, matrix):
    chain = ml.Chain(ml.example("B"), ml.WrightFisher(7))
    expected = getattr(chain, f"{matrix}_matrix")().toarray()
    for suffix, load in ((".npz", load_npz), (".mtx", mmread)):
        path, labels = ml.write_matrix(chain, tmp_path / f"m{suffix}", matrix=matrix)
        assert np.array_equal(load(path).toarray(), expected)
        assert pd.read_csv(labels, dtype=str)["genotype"].tolist() == list(B)
    assert np.load(tmp_path / "m.npz")["labels"].tolist() == list(B)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "kept.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_file(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


STORED = {"AA": 1.0, "AC": 0.1 + 0.2, "CA": 1.0, "CC": 2.5, "CG": None}


@pytest.mark.parametrize(
    "name",
    [
        "graph.graphml",
        "graph.gexf",
        "graph.gml",
        "graph.json",
        "graph.cyjs",
        "graph.csv",
        "table.csv",
        "table.fl",
    ],
)
def test_files_of_format_1_still_open(name):
    with quietly():
        assert_same_landscape(ml.read_landscape(SAMPLES / "v1" / name), build(STORED))


def test_matrices_of_format_1_are_what_is_written_today():
    expected = ml.Chain(build(STORED), ml.Moran(math.inf)).transition_matrix().toarray()
    for name, load in (("matrix.npz", load_npz), ("matrix.mtx", mmread)):
        np.testing.assert_allclose(load(SAMPLES / "v1" / name).toarray(), expected)


def test_a_later_format_is_refused(tmp_path):
    text = (SAMPLES / "v1" / "graph.graphml").read_text().replace('"format": 1', '"format": 4')
    (tmp_path / "later.graphml").write_text(text)
    with pytest.raises(ml.MarkovlandError, match="version 4. Upgrade"):
        ml.read_landscape(tmp_path / "later.graphml")


@pytest.mark.parametrize("suffix", [".graphml", ".gml"])
@pytest.mark.parametrize(
    ("landscape", "options"),
    [
        (ml.example("tradeoff"), {"walk": ml.Moran(1000)}),
        (ml.example("tradeoff"), {"walk": ml.WrightFisher(300), "peak_graph": True}),
        (ml.example("tradeoff"), {"walk": ml.Moran(50), "top_edges": 9}),
        (build({"00": 1e-5, "01": 1e22, "10": 3.0}), {}),
        (odd_landscape(), {"walk": ml.Moran(3)}),
    ],
    ids=["subnormal flux", "peaks", "cut", "round powers of ten", "odd names"],
)
def test_igraph_reads_every_export_in_its_formats(tmp_path, suffix, landscape, options):
    with quietly():
        (path,) = ml.write_graph(landscape, tmp_path / f"g{suffix}", **options)
        expected = ml.annotated_graph(landscape, **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*entit", RuntimeWarning)  # it leaves &#233; as it is
        graph = igraph.Graph.Read(str(path))
    assert graph.vs["fitness"] == [fitness for _, fitness in expected.nodes(data="fitness")]
    assert graph.ecount() == expected.number_of_edges()
    if "walk" in options:
        flux = [flux for *_, flux in expected.edges(data="flux")]
        assert graph.es["flux"] == pytest.approx(flux, rel=1e-15, abs=3e-308)


@given(tables())
def test_an_fl_file_is_as_magellan_needs_it(values):
    landscape = build({f"T{name}": fitness for name, fitness in values.items()})
    with tempfile.TemporaryDirectory() as folder, quietly():
        path = ml.write_landscape(landscape, Path(folder, "x.fl"))
        _, counts, *rows = (line.split() for line in path.read_text().splitlines())
        again = ml.read_landscape(path)
    space = itertools.product(*(map(str, range(int(count))) for count in counts))
    assert sorted(tuple(row[:-1]) for row in rows) == list(space)
    assert "1" not in counts or len(values) == 1
    assert_same_landscape(again, landscape)
    assert again.reading.zero == landscape.reading.zero


def test_an_fl_file_that_cannot_be_filled_says_so(tmp_path):
    landscape = build(
        {"A" * k + "C" + "A" * (29 - k): 1.0 + k for k in range(30)} | {"A" * 30: 0.5}
    )
    with pytest.warns(ml.MarkovlandWarning, match="MAGELLAN cannot open.*no row"):
        path = ml.write_landscape(landscape, tmp_path / "scan.fl")
    assert_same_landscape(ml.read_landscape(path), landscape)


def test_an_fl_file_of_format_2_opens():
    landscape = ml.read_landscape(SAMPLES / "v2" / "table.fl")
    assert_same_landscape(landscape, build({f"T{name}": f for name, f in STORED.items()}))
