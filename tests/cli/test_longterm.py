import networkx as nx
import pandas as pd
import pytest

import markovland as ml
from tests.cli.test_cli import _in_a_scratch_folder, run, strict_json  # noqa: F401
from tests.studies.test_verdict import SCAN


def test_the_soonest_size_is_that_of_all_whole_sizes():
    data = strict_json(run("longterm --example B --json --start 101").stdout)
    outcomes = {
        size: ml.Chain(ml.example("B"), ml.Moran(size)).absorbing("010").outcome(start="101")
        for size in range(1, 60)
    }
    for name, size in data["soonest"].items():
        assert size == min(outcomes, key=lambda size, name=name: getattr(outcomes[size], name))
    row = next(row for row in data["table"] if row["N"] == 10)
    steady = ml.Chain(ml.example("B"), ml.Moran(10)).stationary_fitness()
    assert (row["time"], row["steady_fitness"]) == pytest.approx((outcomes[10].time, steady))


@pytest.mark.slow
def test_a_size_beyond_doubles_does_not_stop_the_rest(tmp_path):
    text = run("longterm b.csv -N 5,1e6,inf --to 101 --to 111 -o out").stdout
    assert "Of these sizes, N = 5 reaches 101, 111" in text
    table = pd.read_csv(
        "out/longterm.csv", keep_default_na=False, converters={"steady_fitness": str}
    )
    assert table["note"].tolist() == ["", "beyond doubles", "may never arrive"]
    assert table["steady_fitness"][1] == "2.767"
    assert set(nx.read_graphml("out/peak_chain.graphml")) == {"010", "101"}
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {
        ".csv",
        ".json",
        ".png",
        ".graphml",
    }
    assert "no peak chain" in run("longterm b.csv -N 1e6 -o out").stderr
    assert not (tmp_path / "out/peak_chain.graphml").exists()


@pytest.mark.slow
def test_starts_that_are_there_or_never_get_there(tmp_path):
    assert "take no time" in run("longterm b.csv --start 010 -o out").stdout
    (tmp_path / "apart.csv").write_text(
        "g,w\n000,1\n001,2\n111,1\n110,3\n010,0\n100,0\n011,0\n101,0\n"
    )
    assert "At most 50 % of populations ever reach 110" in run("longterm apart.csv -o out").stdout
    assert "'222'" in run("longterm b.csv --to 222", status=2).stderr


def test_sparse_data_get_no_soonest_size(tmp_path):
    (tmp_path / "scan.csv").write_text("g,w\n" + "".join(f"{g},{f}\n" for g, f in SCAN.items()))
    data = strict_json(run("longterm scan.csv --json").stdout)
    assert data["answer"].startswith("The data cannot tell") and not any(data["soonest"].values())


def test_slips_in_a_name_get_the_right_suggestion(tmp_path):
    (tmp_path / "list.csv").write_text("mutant,w\nWT,1\nA1V,2\nK2E,3\nA1V:K2E,4\n")
    assert "reaches A1V:K2E" in run("longterm list.csv --to k2e:A1V -N 1").stdout
    assert "such as 'A1V:K2E'" in run("longterm list.csv --to A1V:K2D", status=2).stderr
    assert "Repeat the flag" in run("longterm b.csv --to 010,101", status=2).stderr


def test_python_gives_what_the_command_prints():
    result = ml.long_term(ml.example("B"), sizes=[5, 50])
    data = strict_json(run("longterm --example B -N 5,50 --json").stdout)
    assert result.table["time"].tolist() == [row["time"] for row in data["table"]]
    expected = ml.Chain(ml.example("B"), ml.Moran(5)).absorbing("010").outcome().time
    assert result.table["time"][0] == pytest.approx(expected)
