"""Demes on lines, cliques and graphs, against each other, mpmath and the published curves."""

import itertools
import json
import math

import mpmath
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import markovland as ml
from tests import reference
from tests.cli.test_cli import _in_a_scratch_folder, run  # noqa: F401
from tests.support import DATA, FAMILIES, needs_data

DEMES = {"capacity": 20, "death_rate": 0.01}
MUTANTS = np.concatenate([[1.0], np.exp(np.outer([-1, 1], np.logspace(-12, 0, 40)).ravel())])


def two_way(edges, forward):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(arc for a, b in edges for arc in ((a, b, forward), (b, a, 1)))
    return graph


@pytest.mark.slow
@pytest.mark.parametrize(("demes", "alpha"), [(1, 1), (2, 0.2), (5, 1), (6, 30), (10, 0.5)])
def test_any_graph_agrees_with_the_closed_families(demes, alpha):
    leaves, row = [(k, 0) for k in range(1, demes)], list(itertools.pairwise(range(demes)))
    pairs = [
        (two_way(leaves, alpha), ml.Star(demes, asymmetry=alpha, **DEMES)),
        (two_way(row, alpha), ml.Line(demes, asymmetry=alpha, **DEMES)),
        (nx.complete_graph(demes), ml.Clique(demes, **DEMES)),
        (nx.cycle_graph(demes, nx.DiGraph), ml.Clique(demes, **DEMES)),
    ]
    for graph, closed in pairs:
        graph.add_node(0)
        assert_allclose(
            ml.Demes(graph, **DEMES).fixation(1, MUTANTS), closed.fixation(1, MUTANTS), 1e-8
        )


def exact_line(demes, alpha, mutant):
    """Solve the chain on intervals of mutant demes."""
    rho = reference.fixation("moran", 20, 1, mutant)
    gamma, alpha = reference.fixation("moran", 20, mutant, 1) / rho, mpmath.mpf(alpha)
    states = [s for s in itertools.combinations(range(demes + 1), 2) if s != (0, demes)]
    system, ends = mpmath.zeros(len(states)), mpmath.zeros(len(states), 1)
    for k, (x, y) in enumerate(states):
        moves = [((x - 1, y), 1), ((x + 1, y), gamma * alpha)] if x else []
        for state, rate in moves + (
            [((x, y + 1), alpha), ((x, y - 1), gamma)] if y < demes else []
        ):
            system[k, k] += rate
            ends[k] += rate * (state == (0, demes))
            if state in states:
                system[k, states.index(state)] -= rate
    chances = mpmath.lu_solve(system, ends)
    return float(rho * sum(chances[states.index((k, k + 1))] for k in range(demes)) / demes)


@pytest.mark.parametrize("alpha", [1, 1 + 1e-9, 3, 1e-4])
def test_the_line_where_its_formula_cancels(alpha):
    singular = [alpha ** (sign / 19) * (1 + gap) for sign in (-1, 1) for gap in (0, 1e-9, 1e-3)]
    line = ml.Line(4, asymmetry=alpha, capacity=20, death_rate=0)
    with mpmath.workdps(120):
        for mutant in [*singular, 1 + 1e-14, 0.05, 40]:
            assert line.fixation(1, mutant) == pytest.approx(exact_line(4, alpha, mutant), rel=1e-9)


@pytest.mark.parametrize("alpha", [1e-3, 1, 10])
def test_a_long_line_neither_overflows_nor_jumps_at_its_limit(alpha):
    chances = ml.Line(100, asymmetry=alpha, **DEMES).fixation(1, np.sort(MUTANTS)[::3])
    assert (np.diff(chances) >= 0).all() and 0 <= chances[0] < chances[-1] < 1
    late, limit = (
        ml.first_peak(ml.example("B"), ml.Line(D, asymmetry=alpha, **DEMES))
        for D in (10**12, math.inf)
    )
    assert (late.height, late.length) == pytest.approx((limit.height, limit.length), rel=1e-8)


def test_the_graph_is_copied_and_an_ensemble_records_it(tmp_path):
    graph = nx.path_graph(3)
    walk = ml.Demes(graph, **DEMES)
    before = walk.fixation(1, 1.1)
    graph.add_edge(0, 2, weight=5)
    assert walk.fixation(1, 1.1) == before and walk != ml.Demes(graph, **DEMES)
    options = {"count": 3, "seed": 0, "sizes": [2], "out": tmp_path / "run"}
    for _ in range(2):
        ml.run_ensemble(ml.models.LK(3, 1), references=[walk], **options)
    with pytest.raises(ml.MarkovlandError, match="differ|other|another"):
        ml.run_ensemble(ml.models.LK(3, 1), references=[ml.Demes(graph, **DEMES)], **options)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.path_graph(3, nx.DiGraph), "strongly connected"),
        (nx.Graph([(0, 1, {"weight": -1})]), "from '0' to '1'"),
        (nx.cycle_graph(30), "Star, Line and Clique"),
        (nx.Graph(), "a node for each deme"),
    ],
)
def test_bad_graphs(graph, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.Demes(graph, **DEMES)


def test_the_commands_give_height_against_demes():
    flags = "--capacity 20 --death-rate 0.01 --deme wright-fisher"
    data = json.loads(
        run(f"analyze b.csv --walk line --walk clique --asymmetry 3 {flags} -D 4 --json").stdout
    )
    options = DEMES | {"deme": ml.WrightFisher}
    for walk in (ml.Line(4, asymmetry=3, **options), ml.Clique(4, **options)):
        (row,) = data["curves"][walk.name]["table"]
        assert (row["D"], row["height"]) == (
            4,
            pytest.approx(ml.first_peak(ml.example("B"), walk).height),
        )
    for command in (
        "classify b.csv",
        "longterm b.csv -D 2",
        "simulate b.csv -D 2",
        "ensemble lk -L 3 -K 1 --count 3 -D 2",
    ):
        assert " D " in run(f"{command} --walk star {flags}").stdout
    run(f"export b.csv -o b.gml --walk star -D 2 {flags}")
    for wrong, message in [
        ("--walk star", "--capacity 20"),
        ("--capacity 5", "--walk star"),
        (f"--walk star --walk moran {flags}", "apart"),
    ]:
        assert message in run(f"analyze b.csv {wrong}", status=2).stderr


@needs_data
def test_the_published_line():
    for row in pd.read_csv(DATA / "published/line_landscape_B.csv").itertuples():
        line = ml.Line(row.demes, asymmetry=row.alpha, deme=FAMILIES[row.walk], **DEMES)
        outcome = ml.first_peak(ml.example("B"), line)
        for name, tolerance in (("height", 0.001), ("length", 0.002), ("time", 0.015)):
            assert getattr(outcome, name) == pytest.approx(getattr(row, name), rel=tolerance)
