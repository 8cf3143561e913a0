"""The genetic code, against a landscape that is spelled out with Biopython."""

import io
import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from Bio.Seq import translate
from hypothesis import given, settings
from hypothesis import strategies as st

import markovland as ml
from tests.cli.test_cli import _in_a_scratch_folder, run  # noqa: F401
from tests.landscape.test_mutation import GRAPH_SUFFIXES
from tests.support import DATA, ROOT, assert_same_landscape, build, needs_data

SMALL = {"MK": 1.0, "IK": 0.8, "MN": 1.2, "IN": 2.0, "SK": 1.5, "RK": 0.7, "SN": None, "RN": 0.0}


def spelled_out(values, table=1):
    every = map("".join, itertools.product("ACGT", repeat=3 * len(next(iter(values)))))
    proteins = {name: translate(name, table) for name in every}
    return proteins, build({name: values.get(protein) for name, protein in proteins.items()})


@pytest.mark.slow
@settings(max_examples=12)
@given(st.randoms(use_true_random=True), st.sampled_from([1, 2]))
def test_codings_have_their_proteins_fitness(random, table):
    sites = [random.sample("SLRMWKND*", 4) for _ in range(2)]
    values = {
        a + b: random.choice([None, 0.0, 1, 1, 2, 3, 4]) for a, b in itertools.product(*sites)
    }
    values[sites[0][0] + sites[1][0]] = 2.5
    codons, (proteins, plain) = ml.with_codons(build(values), table), spelled_out(values, table)
    assert_same_landscape(codons, plain)
    assert dict(codons.nodes(data="protein")) == {name: proteins[name] for name in plain}
    outcome, expected = (
        ml.first_peak(codons, ml.Moran(9)),
        ml.first_peak(plain, ml.Moran(9), plateaus="cross"),
    )
    assert (outcome.height, outcome.time) == pytest.approx((expected.height, expected.time))
    for peak, count in ml.peaks(codons)["unmeasured"].items():
        mutants = [proteins[peak[:k] + b + peak[k + 1 :]] for k in range(6) for b in "ACGT"]
        codon_of = [k // 3 for k in range(6) for _ in "ACGT"]
        is_new_stop = [m[k] == "*" for m, k in zip(mutants, codon_of, strict=True)]
        assert count == sum(
            values.get(m) is None and not stop for m, stop in zip(mutants, is_new_stop, strict=True)
        )


def test_a_protein_stands_for_its_codings():
    codons, walk = (
        ml.with_codons(ml.Landscape.from_mapping(SMALL, negative="nonviable", wild_type="IK")),
        ml.Moran(9),
    )
    by_start = ml.first_peak(codons, walk).by_start
    means = by_start.groupby("protein")["height"].mean()
    for start, height in [
        ("IK", means["IK"]),
        ("WT", means["IK"]),
        ({"RK": 1, "MK": 3}, (means["RK"] + 3 * means["MK"]) / 4),
        ("ATGAAA", by_start["height"]["ATGAAA"]),
    ]:
        assert ml.first_peak(codons, walk, start=start).height == pytest.approx(height)
    assert len(ml.Chain(codons, walk).absorbing("IN").targets) == 6
    routes = ml.likely_routes(codons, ml.Moran(math.inf), "IN", start="ATGAAA", k=50)
    assert routes["share"].sum() == pytest.approx(1) and len({r[-1] for r in routes["route"]}) == 6
    with pytest.raises(ml.MarkovlandError, match="6 codings. Name one"):
        ml.count_paths(codons, "ATGAAA", "IN")
    with pytest.raises(ml.MarkovlandError, match="'RN' is not viable"):
        ml.first_peak(codons, walk, start="RN")


def test_lists_of_mutations_three_letter_names_and_a_code_of_ones_own():
    listed = ml.read_landscape(io.StringIO("mutant,w\nWT,1\nM1I,2\nK2N,3\nM1I:K2N,4\n"))
    assert ml.with_codons(listed).nodes["ATAAAC"] == {"fitness": 4, "protein": "M1I:K2N"}
    named = ml.Landscape.from_mapping({("Met", "Lys"): 1, ("Ile", "Lys"): 2})
    assert len(ml.with_codons(named)) == 8
    own = ml.with_codons(build({"M": 1, "K": 2}), {"AUG": "M", "aaa": "Lys", "AAG": "M"})
    assert own.fitness.to_dict() == {"AAG": 1, "ATG": 1, "AAA": 2}


@pytest.mark.parametrize("suffix", [*GRAPH_SUFFIXES, "copy", "pickle"])
def test_a_stored_landscape_of_codons_is_still_one(suffix, tmp_path):
    codons = ml.with_mutation(ml.with_codons(build(SMALL)), ml.HKY(3))
    if suffix in GRAPH_SUFFIXES:
        stored = ml.read_landscape(ml.write_graph(codons, tmp_path / f"c.{suffix}")[0])
    else:
        stored = codons.copy() if suffix == "copy" else pickle.loads(pickle.dumps(codons))
    found, expected = (ml.first_peak(own, ml.Moran(9), start="RK") for own in (stored, codons))
    pd.testing.assert_frame_equal(found.by_peak, expected.by_peak)


@pytest.mark.parametrize("options", [{"method": "perturb"}, {}, {"missing": "impute"}])
def test_noise_belongs_to_the_protein(options):
    codons = ml.with_codons(build(SMALL))
    sure = ml.resample(codons, noise=0.3, resamples=30, seed=0, sizes=[9], **options)
    often = sure.peak_frequency[[g for g, p in codons.nodes(data="protein") if p == "IN"]]
    assert (
        often.nunique() == 1 and often.iloc[0] > 0.5 and sure.band["low"][0] < sure.band["high"][0]
    )


@pytest.mark.parametrize(
    ("values", "code", "message"),
    [
        ({"00": 1, "01": 2}, "standard", "for protein.*'0', '1'"),
        ({"AC": 1, "GT": 2}, "standard", "nucleotides already"),
        (SMALL, "martian", "no genetic code 'martian'"),
        (SMALL, {"AT": "M"}, "three bases"),
        (SMALL, {"ATG": "M"}, "no codon for"),
        ({"L" * 20: 1, "L" * 19 + "K": 2}, 1, r"codings needs about .* GB"),
        ({"L" * 900: 1, "L" * 899 + "K": 2}, 1, r"codings needs more than"),
    ],
)
def test_what_is_refused(values, code, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.with_codons(build(values), code)


@pytest.mark.slow
def test_the_commands_state_the_model_and_list_proteins(tmp_path):
    file = ROOT / "examples/protein.csv"
    plain = json.loads(run(f"analyze {file} --walk moran -N 5 --json").stdout)
    assert (
        "--genetic-code standard"
        in {c["kind"]: c["text"] for c in plain["caveats"]}["genetic-code"]
    )
    flags = "--genetic-code standard --kappa 4 --base-frequencies 0.3,0.2,0.2,0.3"
    text = " ".join(run(f"analyze {file} --walk moran {flags} -o out").stdout.split())
    assert "standard genetic code (NCBI 1); HKY with κ = 4" in text and "genetic-code:" not in text
    assert "11 peaks" in text and " YF 1 1.4999 plateau" in text
    assert json.loads(run(f"classify {file} {flags} --json").stdout)["landscapes"][0]["peaks"] == 11
    for command in ("simulate -N 5 --walks 9", "export -o c.json --fittest 9", "longterm -N 3"):
        assert "κ = 4" in " ".join(run(f"{command} {file} {flags}").output.split())
    assert "--genetic-code standard" in run(f"analyze {file} --kappa 2", status=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "from,to,rate\n0,1,1\n1,0,0.1\n",
        "to;from;rate\r\n1;0;1\r\n0;1;0,1",
        "0 1 1\n1 0 .1",
        ",1,0\n0,1,-1\n1,,0.1\n",
    ],
)
def test_a_file_of_rates(text, tmp_path):
    (tmp_path / "rates.csv").write_text(text)
    data = json.loads(run("analyze b.csv --mutation-rates rates.csv -N 5 --json").stdout)
    biased = ml.with_mutation(ml.example("B"), {(0, 1): 1, (1, 0): 0.1})
    expected = ml.first_peak(biased, ml.Moran(5)).time
    assert data["curves"]["moran"]["table"][0]["time"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,1\n1,0,x", "line 2"),
        ("0,1,1\n1,0,-2", "must be"),
        ("0,1,1\n0,1,2", "second rate"),
        ("a,b", "no rates"),
        ("alt,ref,rate\n1,0,1\n0,1,0.1", "which way"),
    ],
)
def test_a_bad_file_of_rates(text, message, tmp_path):
    (tmp_path / "rates.csv").write_text(text)
    error = run("analyze b.csv --mutation-rates rates.csv", status=2).stderr
    assert "rates.csv" in error and message in error


@needs_data
@pytest.mark.slow
def test_pare3_agrees_with_the_reference():
    codons = ml.with_codons(
        ml.read_landscape(DATA / "landscapes/rozhonova2024_ParE3.csv", scale="log")
    )
    assert (len(codons), ml.peaks(codons)["plateau"].nunique()) == (226_981, 37)
    for row in pd.read_csv(DATA / "expected_codons.csv").to_dict("records"):
        biased = ml.with_mutation(codons, ml.HKY(row["kappa"], {b: row[b] for b in "ACGT"}))
        outcome, names = (
            ml.first_peak(biased, ml.Moran(row["N"])),
            ["height", "height_sd", "length", "time"],
        )
        np.testing.assert_allclose(
            [getattr(outcome, n) for n in names], [row[n] for n in names], 1e-7
        )


def test_the_peak_chain_joins_proteins():
    codons = ml.with_codons(build({"KK": 3.0, "KN": 1.0, "NK": 0.9, "NN": 2.0}))
    chain = ml.Chain(codons, ml.Moran(8))
    graph, outcome = chain.peak_chain(), chain.absorbing("KK").outcome(start="NN")
    assert list(graph.edges) == [("KK", "NN"), ("NN", "KK")]
    assert graph.nodes["NN"]["stay"] == pytest.approx(outcome.time)
    with pytest.warns(ml.MarkovlandWarning, match="no longer all the codings"):
        ml.peaks(codons.subgraph(list(codons)[1:]))


def test_unmeasured_stops_are_not_imputed():
    values = {a + b: 1 + k / 100 for k, (a, b) in enumerate(itertools.product("KNYQ", repeat=2))}
    sure = ml.resample(
        ml.with_codons(build(values | {"*K": 0, "K*": 0})), missing="impute", resamples=2, sizes=[1]
    )
    assert "0 unmeasured genotypes are imputed" in sure.noise_model


@pytest.mark.parametrize("number", [27, 28, 31])
def test_a_code_without_stops_leaves_out_a_measured_stop(number):
    landscape = ml.Landscape.from_mapping({"W": 1.0, "Y": 1.2, "*": 0.1})
    with pytest.warns(ml.MarkovlandWarning, match="1 protein with a stop cannot arise"):
        codons = ml.with_codons(landscape, number)
    assert set(codons.fitness) == {1.0, 1.2} and "TGA" in codons


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("The Standard Code", 1),
        ("The Vertebrate Mitochondrial Code", 2),
        (
            "The Mold, Protozoan, and Coelenterate Mitochondrial Code and the Mycoplasma/"
            "Spiroplasma Code",
            4,
        ),
        ("The Ciliate, Dasycladacean and Hexamita Nuclear Code", 6),
        ("The Bacterial, Archaeal and Plant Plastid Code", 11),
        ("Rhabdopleuridae Mitochondrial Code", 24),
        ("Karyorelict Nuclear Code", 27),
        ("transl_table=12", 12),
    ],
)
def test_a_code_is_known_by_ncbis_name(name, number):
    landscape = ml.Landscape.from_mapping({a: k + 1 for k, a in enumerate("ACDEFGHIKLMNPQRSTVWY")})
    assert ml.with_codons(landscape, name).fitness.equals(ml.with_codons(landscape, number).fitness)
