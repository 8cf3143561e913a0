"""The verdict, the caveats, and that every sentence about them is true."""

import itertools
import json
import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import markovland as ml
from markovland.cli.app import app
from markovland.report import answer
from markovland.report.results import analysis_data
from markovland.report.summary import lead_finding, walk_summaries
from tests import reference
from tests.support import DATA, ROOT, SHELF, B, build, needs_data, quietly, read, tables

GROWTH = ml.read_landscape(ROOT / "examples/growth.csv")
SCAN = {"AAA": 1.0, "CAA": 1.4, "ACA": 1.2, "AAC": 0.8, "GAA": 1.1, "AGA": 0.7, "AAG": 1.3}


def analyze(landscape, walk=ml.Moran, **options):
    with quietly():
        return ml.analyze(landscape, walk, **options)


def said(analysis):
    lead = next(iter(walk_summaries(analysis).values()))
    return f"{lead.answer} {lead.shape} {answer.why(analysis, lead_finding(analysis))}"


def kinds(analysis):
    return [caveat.kind for caveat in analysis.caveats]


def plain_heights(values, sizes, plateaus="stop"):
    solutions = (reference.Solution(values, "moran", size, plateaus) for size in sizes)
    return np.array([solution.heights.mean() for solution in solutions])


@pytest.mark.slow
@pytest.mark.parametrize("margin", [0, 1e-4, 1e-3, 0.01, 0.03, 0.5])
def test_near_best_agrees_with_every_whole_size(margin):
    sizes = np.array([*range(1, 150), math.inf])
    heights = plain_heights(B, sizes)
    close = sizes[heights >= heights.max() * (1 - margin)]
    assert ml.size_curve(ml.example("B")).near_best(margin) == (close[0], close[-1])


@pytest.mark.slow
@given(tables(3), st.sampled_from(["stop", "cross"]), st.sampled_from([1e-3, 0.02]))
def test_the_verdict_and_its_words_follow_the_definition(values, plateaus, margin):
    landscape = build(values)
    analysis = analyze(landscape, plateaus=plateaus, margin=margin, sizes=[3, 70])
    with quietly():
        table = ml.size_curve(landscape, plateaus=plateaus).table
    sizes, heights = table["N"].to_numpy(), table["height"].to_numpy()
    close = heights >= heights.max() * (1 - margin)
    at_limit = reference.Solution(values, "moran", math.inf, plateaus)
    holes = analysis.peaks["unmeasured"][[g for g in at_limit.names if g in at_limit.peaks]]
    blind = at_limit.hits.mean(axis=0) @ (2 * holes > landscape.mutations)
    if abs(blind - 0.5) < 1e-9:
        return
    rules = {
        "undetermined": blind > 0.5,
        "no-difference": close.all(),
        "large-is-best": close[-1],
        "small-is-best": close[0],
        "finite-optimum": True,
    }
    assert analysis.verdict == next(name for name, applies in rules.items() if applies)
    best = re.findall(r"best population size is N = ([\d,]+),", said(analysis))
    is_finite = analysis.verdict == "finite-optimum"
    assert best == ([f"{sizes[heights.argmax()]:,.0f}"] if is_finite else [])
    for low, high in re.findall(r"Every N from ([\d,]+) (?:on|to ([\d,]+))", said(analysis)):
        ends = [float(end.replace(",", "") or "inf") for end in (low, high)]
        assert plain_heights(values, ends, plateaus).min() >= heights.max() * (1 - margin) - 1e-12


@pytest.mark.parametrize(
    ("options", "verdict", "phrase"),
    [
        ({}, "finite-optimum", "N = 23, where h̄ is 1.5363. That is 0.45 % more"),
        ({"sizes": [100, 1000]}, "finite-optimum", "best population size is N = 23"),
        ({"margin": 0.01}, "large-is-best", "by more than 1 %"),
        ({"margin": 0.05}, "no-difference", "height of the first peak, beyond 5 %"),
        ({"start": "AKTS"}, "small-is-best", "At N = 1, h̄ is 1.4737"),
        ({"start": "AKMS"}, "no-difference", "The start is itself a peak"),
        ({"start": ["AKMS", "AKTS"]}, "small-is-best", "50 % of walks start on a peak"),
        ({"noise": 0.3, "resamples": 200, "seed": 0}, "undetermined", "Measure more replicates"),
    ],
)
def test_each_verdict_in_words(options, verdict, phrase):
    analysis = analyze(GROWTH, **options)
    assert analysis.verdict == verdict and phrase in said(analysis)
    assert ("Accessible paths" in said(analysis)) == (
        "start" not in options and verdict != "undetermined"
    )


def test_a_start_on_a_shelf_is_a_peak_only_if_walks_stop_there():
    assert "itself a peak" in said(analyze(build(SHELF), start="000"))
    crossing = analyze(build(SHELF), start="000", plateaus="cross")
    assert "itself a peak" not in said(crossing) and "shelves" not in kinds(crossing)


def test_demes_are_not_called_individuals():
    text = said(
        analyze(ml.example("B"), lambda D: ml.Star(D, asymmetry=1, capacity=5, death_rate=0.1))
    )
    assert "D = " in text and "N = " not in text


@pytest.mark.parametrize(
    "options", [{}, {"noise": 0.3, "resamples": 100, "seed": 0}], ids=["sparse", "noisy"]
)
def test_an_undetermined_answer_names_no_best_size_anywhere(options, tmp_path):
    analysis = analyze(GROWTH if options else build(SCAN), (ml.Moran, ml.WrightFisher), **options)
    assert analysis.verdict == "undetermined" and "Measure" in said(analysis)
    page = ml.write_report(analysis, tmp_path / "report.html").read_text(encoding="utf-8")
    legend = ml.plots.curve(analysis.curves, uncertainty=analysis.uncertainty).get_legend()
    labels = " ".join(text.get_text() for text in legend.get_texts())
    for text in (page, labels, repr(analysis), analysis_data(analysis)["answer"]):
        assert not re.search(r"best (population )?size|best at|>best<", text)


def test_a_legend_marks_a_best_size_only_for_a_finite_optimum():
    slight = build({name: 100 + f for name, f in B.items()})
    for landscape, marked in ((ml.example("B"), True), (slight, False)):
        curve = ml.size_curve(landscape)
        assert curve.shape == "maximum"
        assert ("best at" in ml.plots.curve(curve).get_legend_handles_labels()[1][0]) == marked


def test_each_kind_of_caveat_comes_from_its_cause():
    assert kinds(analyze(ml.example("B"))) == []
    assert kinds(analyze(build(B))) == ["scale"]
    assert kinds(analyze(GROWTH)) == ["errors-unused", "scale", "genetic-code"]
    assert kinds(analyze(GROWTH, resamples=40)) == ["scale", "genetic-code"]
    assert "band" in kinds(analyze(GROWTH, resamples=5))
    assert kinds(analyze(build(B | {"000": None}))) == ["unmeasured", "scale"]
    assert kinds(analyze(build(B | {"000": 0}))) == ["discarded", "scale"]
    assert "shelves" in kinds(analyze(build(SHELF)))
    apart = {"".join(g): 0.0 for g in itertools.product("01", repeat=2)} | {"00": 1, "11": 2}
    assert "disconnected" in kinds(analyze(build(apart)))
    with quietly():
        assert "reading" in kinds(analyze(read("g,w\n00,1\n01,m\n10,m\n11,2\n")))


def test_the_same_caveats_reach_every_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = SHELF | {"010": 0}
    (tmp_path / "a.csv").write_text("g,w\n" + "".join(f"{g},{f}\n" for g, f in values.items()))

    def run(command):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == 0
        return " ".join(result.stdout.split())

    printed = run("analyze a.csv --walk moran -o out")
    saved = json.loads((tmp_path / "out/analysis.json").read_text(encoding="utf-8"))
    assert printed.startswith(f"Verdict: {saved['verdict']}")
    assert {c["kind"] for c in saved["caveats"]} == {"unmeasured", "shelves", "discarded", "scale"}
    row = json.loads(run("classify a.csv --json -o all.csv"))["landscapes"][0]
    assert (row["verdict"], row["caveats"]) == (saved["verdict"], saved["caveats"])
    page, table = (
        (tmp_path / name).read_text(encoding="utf-8") for name in ("out/report.html", "all.csv")
    )
    for text in (printed, run("classify a.csv"), table):
        assert all(caveat["text"] in text for caveat in saved["caveats"])
    assert all(own in page for caveat in saved["caveats"] for own in caveat["text"].split(". "))
    assert saved["provisional"] and row["provisional"]
    for text in (printed, run("classify a.csv"), page):
        assert f"{saved['verdict']} (provisional" in text


@needs_data
@pytest.mark.parametrize(
    ("file", "options", "verdict", "caveat"),
    [
        ("mavedb_00000001-a-1_scores.csv", {"scale": "log2"}, "undetermined", "Up to 100 %"),
        ("Phillips2021_CR6261_h1.csv", {}, "large-is-best", "relative growth rates"),
        ("miton2020_PTE_2NH_log10.csv", {"scale": "log10"}, "large-is-best", "have replicates"),
        ("Johnston2024_TrpB3A.csv", {"negative": "nonviable"}, "finite-optimum", "(84 %)"),
    ],
)
def test_real_files(file, options, verdict, caveat):
    analysis = analyze(ml.read_landscape(DATA / "landscapes" / file, **options))
    assert analysis.verdict == verdict
    assert any(caveat in own.text for own in analysis.caveats)


def test_caveats_say_what_would_test_the_verdict():
    cube = {f"{k:03b}": 1.0 + 0.1 * k for k in range(7)}
    with quietly():
        landscape = ml.Landscape.from_mapping(cube)
        plain, imputed, exact = (
            " ".join(caveat.text for caveat in ml.analyze(landscape, ml.Moran, **own).caveats)
            for own in ({}, {"resamples": 9, "missing": "impute"}, {"resamples": 40, "noise": 0})
        )
    assert 'missing="impute"' in plain and 'missing="impute"' not in imputed
    assert "to test the verdict" in imputed and "they test nothing" in exact


def test_the_sizes_that_are_shown_do_not_change_the_resampled_verdict():
    landscape, options = ml.models.LK(4, 2).sample(seed=44), {"noise": 0.05, "seed": 0}
    whole = analyze(landscape, resamples=100, **options)
    few = analyze(landscape, resamples=100, sizes=[1000], **options)
    shares = [own.uncertainty["moran"].verdict_probabilities for own in (whole, few)]
    assert few.verdict == whole.verdict and shares[0].equals(shares[1])
    assert shares[0]["finite-optimum"] > 0  # which the sizes 1, 1000 and ∞ alone would miss


@pytest.mark.parametrize(("noise", "is_outside"), [(0.001, False), (1.0, True)])
def test_a_curve_outside_its_band_has_a_caveat(noise, is_outside):
    # Much noise added to 64 nearly equal values makes peaks that are far higher than any measured.
    landscape = ml.Landscape.from_arrays(
        [f"{k:06b}" for k in range(64)], np.random.default_rng(0).normal(10, 0.1, 64)
    )
    options = {"resamples": 40, "noise": noise, "method": "perturb", "seed": 0}
    caveats = ml.analyze(landscape, ml.Moran, **options).caveats
    assert any("outside the band" in caveat.text for caveat in caveats) == is_outside
