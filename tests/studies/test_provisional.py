"""Verdicts and sentences that must not be surer, or say more, than the data allow."""

import networkx as nx
import pytest

import markovland as ml
from markovland.report import answer, story, summary
from tests.support import DATA, ROOT, B, build, needs_data, quietly, read

HOLED = ml.models.LK(4, 2).sample(seed=1).fitness.to_dict()


def analyze(landscape, **options):
    with quietly():
        return ml.analyze(landscape, ml.Moran, seed=0, **options)


def test_errors_make_a_verdict_provisional_until_enough_resamples_test_them():
    landscape = ml.read_landscape(ROOT / "examples/growth.csv")
    tried = [{}, {"resamples": 39}, {"resamples": 40, "noise": 0}, {"resamples": 40}]
    assert [analyze(landscape, **own).provisional for own in tried] == [True, True, True, False]
    assert not analyze(ml.example("B")).provisional


def test_unmeasured_mutants_do_so_until_they_are_imputed():
    top = max(HOLED, key=HOLED.get)
    landscape = build({g: f for g, f in HOLED.items() if g != f"{1 - int(top[0])}{top[1:]}"})
    tried = [{}, {"resamples": 40, "noise": 0.01}, {"resamples": 40, "missing": "impute"}]
    assert [analyze(landscape, **own).provisional for own in tried] == [True, True, False]


def test_shelves_do_so_until_walks_may_cross_them():
    landscape = build({"00": 1, "01": 1, "10": 0.5, "11": 2})
    assert [analyze(landscape, plateaus=own).provisional for own in ("stop", "cross")] == [1, 0]


def test_few_resamples_never_change_a_verdict():
    few, many = (analyze(build(B), resamples=n, noise=1.0) for n in (39, 40))
    assert few.uncertainty["moran"].verdict_probabilities["finite-optimum"] < 0.8
    assert (few.verdict, many.verdict) == ("finite-optimum", "undetermined")


def test_a_landscape_without_neighbours_is_undetermined():
    apart = nx.empty_graph(2)
    nx.set_node_attributes(apart, {0: 1.0, 1: 2.0}, "fitness")
    with quietly():
        between_the_dead = build({"00": 1, "01": 0, "10": 0, "11": 2})
    for analysis in map(analyze, (apart, between_the_dead)):
        assert analysis.verdict == "undetermined"
        assert "one mutation apart" in summary.walk_summaries(analysis)["moran"].answer


def test_a_flat_height_says_that_the_time_differs():
    landscape = build({"00": 1, "01": 2, "10": 3, "11": 9})
    small, large = (ml.first_peak(landscape, ml.Moran(n)).generations(1e-9) for n in (1, 1000))
    text = summary.walk_summaries(analyze(landscape))["moran"].answer
    assert "no difference to the height" in text
    assert f"about {float(f'{small / large:.2g}'):,.0f} times as many generations" in text


def test_a_tie_names_no_likeliest_end():
    values = {"AA": 1.0, "CA": 2.0, "AC": 2.0, "CC": 0.5}
    sentences = story.wild_type_story(analyze(ml.Landscape.from_mapping(values))).sentences
    assert "no likeliest end: 2 peaks are each reached by 50 %" in sentences[1]


def test_routes_on_codons_are_summed_over_synonyms():
    codons = ml.with_codons(ml.read_landscape(ROOT / "examples/protein.csv", wild_type="AA"))
    routes = story.wild_type_story(analyze(codons)).routes[1]
    routes = routes[routes["size"] == "N = ∞"]
    assert routes["mutations, in order"].is_unique
    assert routes["probability"].is_monotonic_decreasing
    run = ml.simulate(
        codons, ml.Moran(float("inf")), start="AA", walks=20_000, seed=0, trajectories=True
    )
    protein, taken = dict(codons.nodes(data="protein")), []
    for walk in run.trajectories:
        names = [protein[coding] for coding in walk]
        steps = [(a, b) for a, b in nx.utils.pairwise(names) if a != b]
        taken.append(
            " → ".join(f"{a[k]}{k + 1}{b[k]}" for a, b in steps for k in (0, 1) if a[k] != b[k])
        )
    for route, chance in routes[["mutations, in order", "probability"]].to_numpy():
        assert taken.count(route) / 20_000 == pytest.approx(
            chance, abs=4 * (chance / 20_000) ** 0.5
        )


def test_peaks_go_by_their_genes_and_those_names_work_as_starts():
    landscape = read("gyrA,parC,w\n0,0,2.5\n0,1,1.5\n1,0,1.25\n1,1,3.5\n")
    assert summary.peak_rows(analyze(landscape), 5)["peak"].tolist() == ["gyrA+parC", "WT"]
    assert ml.first_peak(landscape, ml.Moran(5), start="gyrA+parC").height == 3.5


@needs_data
def test_real_files():
    with quietly():
        bridgham, franke, pare3 = (
            analyze(ml.read_landscape(DATA / "landscapes" / name, scale=scale))
            for name, scale in (
                ("Bridgham2009.csv", "linear"),
                ("franke2011.csv", "linear"),
                ("rozhonova2024_ParE3.csv", "log"),
            )
        )
    assert "(provisional: some mutants are unmeasured" in answer.verdict_line(bridgham)
    assert "so the verdict is large-is-best" in summary.walk_summaries(franke)["moran"].shape
    named = answer.decisive_peak(pare3, summary.lead_finding(pare3))
    assert named in summary.main_peaks(pare3, 4).index
