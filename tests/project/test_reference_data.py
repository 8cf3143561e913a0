"""Real files against an independent solution, and against the authors' simulations."""

import functools
import math

import numpy as np
import pandas as pd
import pytest

import markovland as ml
from tests import reference
from tests.support import DATA, FAMILIES, assert_same_landscape, needs_data, quietly

pytestmark = needs_data
FILES = DATA / "landscapes"


def rows_of(name):
    if not DATA.is_dir():
        return []
    return pd.read_csv(DATA / name, dtype=str, keep_default_na=False).to_dict("records")


@functools.lru_cache(maxsize=2)
def load(name, options=""):
    if name in ("A", "B"):
        return ml.example(name)
    if name.startswith("tradeoff"):
        return ml.example("tradeoff", concentration=float(name.partition("=")[2]))
    with quietly():
        return ml.read_landscape(
            FILES / name, **dict(o.split("=") for o in options.split(";") if o)
        )


def two_peak_sd(landscape, row):
    """Recompute a σ_h that the table has only to the rounding of E[h²] − E[h]².

    These two peaks differ by 3e-5 of their height, which leaves that difference five digits.
    """
    plain = reference.Solution(landscape.fitness.to_dict(), row["walk"], float(row["N"]))
    (low, high), chances = plain.fitness[plain.is_peak], plain.hits.mean(axis=0)
    sd = abs(high - low) * math.sqrt(chances.prod())
    assert abs(sd**2 - float(row["height_sd"]) ** 2) < 1e-14 * high**2
    return sd


@pytest.mark.slow
@pytest.mark.parametrize("graph", rows_of("expected_graphs.csv"), ids=lambda row: row["landscape"])
def test_graph_and_walks_match_the_independent_solution(graph):
    landscape = load(graph["landscape"], graph["options"])
    peaks = ml.peaks(landscape)
    top = peaks.iloc[0]
    name = top.name if ":" not in top.name else "".join(m[-1] for m in top.name.split(":"))
    assert (len(landscape), landscape.mutations, len(peaks), top["paths"]) == tuple(
        int(graph[key]) for key in ("viable", "mutations", "peaks", "top_paths")
    )
    assert (name, top["basin"]) == (graph["top_peak"], float(graph["top_basin"]))

    walks = [row for row in rows_of("expected_walks.csv") if row["landscape"] == graph["landscape"]]
    assert walks
    for row in walks:
        with quietly():
            result = ml.first_peak(landscape, FAMILIES[row["walk"]](float(row["N"])))
        for key in ("height", "height_sd", "length", "time"):
            expected = float(row[key])
            if (row["landscape"], key) == ("Hall2020_NfsA_ec50_2039.csv", "height_sd"):
                expected = two_peak_sd(landscape, row)
            assert getattr(result, key) == pytest.approx(
                expected, rel=1e-7, abs=0 if expected else 1e-6
            )


def test_every_reference_walk_has_a_graph_row():
    names = [
        {row["landscape"] for row in rows_of(f"expected_{k}.csv")} for k in ("walks", "graphs")
    ]
    assert names[0] == names[1]


def test_published_single_landscapes():
    for row in rows_of("published/single_landscapes.csv"):
        result = ml.first_peak(load(row["landscape"]), FAMILIES[row["walk"]](float(row["N"])))
        for key, tolerance in (("height", 0.002), ("length", 0.003), ("time", 0.015)):
            if row[key]:
                assert getattr(result, key) == pytest.approx(float(row[key]), rel=tolerance), row


def test_published_star():
    for row in rows_of("published/star_landscape_B.csv"):
        deme, alpha = FAMILIES[row["walk"]], float(row["alpha"])
        star = ml.Star(int(row["demes"]), asymmetry=alpha, capacity=20, death_rate=0.01, deme=deme)
        result = ml.first_peak(ml.example("B"), star)
        for key, tolerance in (("height", 0.001), ("length", 0.002), ("time", 0.025)):
            assert getattr(result, key) == pytest.approx(float(row[key]), rel=tolerance), row


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "model", "count"),
    [
        ("LK L=3 K=1", ml.models.LK(3, 1), 100_000),
        ("LK L=5 K=1", ml.models.LK(5, 1), 10_000),
        ("tradeoff L=6 c=10", ml.models.Tradeoff(6, concentration=10), 5_000),
    ],
)
def test_published_ensembles(name, model, count):
    published = pd.read_csv(DATA / "published" / "ensembles.csv").query("model == @name")
    ours = ml.run_ensemble(
        model, list(FAMILIES.values()), count=count, seed=0, sizes=published["N"]
    )
    both = published.astype({"N": float}).merge(
        ours.curves, on=["walk", "N"], suffixes=("_paper", "")
    )
    assert len(both) == len(published)
    for key in ("height", "length"):
        error = both[f"{key}_se"] * math.sqrt(1 + count / 5e5)
        assert (np.abs(both[key] - both[f"{key}_paper"]) < 4 * error).all()


def test_franke_reads_alike_from_csv_and_ods():
    with pytest.warns(ml.MarkovlandWarning, match="'m' in 70 rows"):
        landscape = ml.read_landscape(FILES / "franke2011.ods")
    assert_same_landscape(landscape, load("franke2011.csv"))
    assert "Mutation number" not in landscape.reading.genotype_columns


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("hall2020_NfsA_2039_log10.csv", {"scale": "log10"}, "line 613"),
        ("gpmap_costanzo2011.json", {}, "29 of 29 fitness values are negative.*scale"),
        ("dms_ParD3_Ding_3site.csv", {}, "'E3', 'E2'.*fitness"),
        ("mira2015_means_15drugs.csv", {}, "15 candidates.*'ZOX 0.3'"),
        ("Johnston2024_TrpB3A.csv", {}, 'scale="log".*negative="nonviable"'),
        ("mavedb_00000001-a-1_scores.csv", {}, "negative"),
    ],
)
def test_files_that_need_a_choice_say_so(name, options, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.read_landscape(FILES / name, **options)


def test_files_without_reference_rows_load():
    assert len(load("gpmap_costanzo2011.json", "scale=log10")) == 29
    mave = load("mavedb_00000001-a-1_scores.csv", "negative=nonviable")
    assert (mave.reading.fitness_columns, mave.reading.error_column) == (("score",), "se")
    assert (mave.mutations, len(mave.replicates["WT"])) == (3021, 159)
    with pytest.warns(ml.MarkovlandWarning, match="wild type has no row"):
        assert len(ml.read_landscape(FILES / "dms_PABP_Melamed2013_head.csv")) == 500
    assert len(ml.read_landscapes(FILES / "mira2015_means_15drugs.csv")) == 15


def test_a_genotype_spelled_nan_is_a_peptide():
    assert "NAN" in load("Johnston2024_TrpB3A.csv", "scale=log")


def test_the_stated_wild_type_and_replicates_are_kept():
    miton = load("miton2020_PTE_2NH_log10.csv", "scale=log10")
    assert (miton.wild_type, len(miton.replicates)) == ("DHLLFI", 540)
