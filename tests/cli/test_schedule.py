import json

import pandas as pd
import pytest

import markovland as ml
from tests.cli.test_cli import run
from tests.support import ROOT

DRUGS = ROOT / "examples/drugs.csv"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_search_writes_its_tables_and_a_later_run_leaves_none_behind(tmp_path):
    text = " ".join(run(f"schedule {DRUGS} --length 3 --to WT -N 100 --out out").stdout.split())
    best = ml.Environments(ml.read_landscapes(DRUGS), ml.Moran(100)).best_sequence(3, to="WT")
    assert f"Provisional: The best sequence is {' → '.join(best.sequence)}" in text
    assert "no clinical advice" in text
    ends = pd.read_csv("out/distribution.csv", dtype={"genotype": str}).set_index("genotype")
    assert ends["period 3"]["0000"] == pytest.approx(best.value)
    shared = {"schedule.json", "collateral.csv", "collateral.png"}
    own = {"course.csv", "course.png", "distribution.csv", "policy.csv"}
    assert {path.name for path in (tmp_path / "out").iterdir()} == shared | own
    assert "Adapting to" in run(f"schedule {DRUGS} --out out").stdout
    assert {path.name for path in (tmp_path / "out").iterdir()} == shared


def test_with_resamples_the_answer_leads_with_what_to_expect():
    command = f"schedule {DRUGS} --length 2 --minimize entry --resamples 40 --seed 0 --json"
    data = json.loads(run(command).stdout)
    assert data["answer"].startswith("Expect") and not data["provisional"]
    assert f"{data['best']['expected']:.4g}" in data["answer"].partition(". In")[0]


def test_files_are_named_by_their_stems_which_may_hold_commas(tmp_path):
    (tmp_path / "0,5.csv").write_text("genotype,w\n00,1\n01,2\n10,3\n11,4\n")
    (tmp_path / "high.csv").write_text("genotype,w\n00,4\n01,2\n10,3\n11,1\n")
    data = json.loads(run("schedule 0,5.csv high.csv --run high,0,5 --repeat inf --json").stdout)
    assert data["course"]["sequence"] == ["high", "0,5"]
    assert data["course"]["final_distribution"]["11"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--run A,E", "no environment 'E'"),
        ("--length 2 --to WT --minimize mean", "--to and --minimize are 2 goals"),
        ("--length 2", "needs a goal"),
        ("--to WT", "--to needs the number of periods"),
        ("--run A --length 2", "Choose one"),
        ("--repeat 2", "needs a sequence"),
        (f"{ROOT}/examples/protein.csv --run A", "same sites and alleles"),
    ],
)
def test_bad_input(flags, message):
    assert message in run(f"schedule {DRUGS} {flags}", 2).stderr


def test_a_fixed_last_environment_is_part_of_the_claim():
    said = run(f"schedule {DRUGS} --length 3 --to WT --start 1111 --last A").stdout
    assert "No sequence of 3 periods that ends in A can" in " ".join(said.split())


def test_many_resamples_are_announced_and_too_many_refused_by_name(monkeypatch):
    command = f"schedule {DRUGS} --run B,A --start 1111 --resamples"
    assert "resamples must be" in run(f"{command} 1000000000", 2).stderr
    monkeypatch.setattr("markovland._base.checks._WORTH_ANNOUNCING", 0)
    assert "Following 1,001 resamples will take" in run(f"{command} 1001").stderr
