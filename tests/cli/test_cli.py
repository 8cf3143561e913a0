import json
import os
import shlex
import signal
import subprocess
import sys
import time

import networkx as nx
import pandas as pd
import pytest
from scipy.sparse import load_npz
from typer.testing import CliRunner

import markovland as ml
from markovland.cli.app import app
from markovland.curves.shapes import DEFAULT_TOLERANCE
from tests.io.test_reading_tables import table
from tests.support import ROOT, SAMPLES, B, assert_same_landscape


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text(table())
    (tmp_path / "drugs.csv").write_text(table("{g},{f},1.{k}", "genotype,=plain,$drug$"))
    (tmp_path / "broken.csv").write_text(table(values=B | {"011": "1.2.3"}))


def run(command, status=0, **options):
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_analyze_tells_the_answer_in_words():
    text = " ".join(run("analyze b.csv").stdout.split())
    for phrase in (
        "Genotypes from genotype Fitness from fitness",
        "8 read, none left out",
        "010 1 2.767 strict 4 6",
        "Moran walk: The best population size is N = 16",
        "Wright-Fisher walk: The best population size is N = 8",
        "Shape: maximum",
        "predicts that h̄ is overall increasing, and it is",
    ):
        assert phrase in text
    assert "No finite size beats" in run("analyze --example A").stdout
    assert "only one peak" in run("analyze --example tradeoff --concentration 0").stdout


def test_analyze_as_json_is_the_librarys_result():
    data = strict_json(run("analyze - --json --start-fittest 4", input=table()).stdout)
    curve, found = ml.size_curve(ml.example("B"), start=ml.Fittest(4)), data["curves"]["moran"]
    assert (found["shape"], found["best_size"]) == (curve.shape, curve.best_size)
    assert [row["height"] for row in found["table"]] == pytest.approx(
        curve.table["height"].tolist()
    )
    assert (found["table"][-1]["N"], data["peaks"][0]["genotype"]) == ("inf", "010")
    assert data["options"]["tolerance"] == DEFAULT_TOLERANCE


@pytest.mark.parametrize(
    ("sample", "command"),
    [
        ("analysis.json", "analyze --example B --sizes 1,16 --resamples 5 --noise 0"),
        ("plan.json", "evolve --example B -N 9,99 --mutation-rate 1e-3 --generations 3 --lines 5"),
        ("schedule.json", f"schedule {ROOT}/examples/drugs.csv --length 2 --to WT --resamples 2"),
    ],
)
def test_json_keeps_every_key_of_format_1(sample, command):
    def keys(value, path=""):
        if isinstance(value, list):
            return keys(value[0], path) if value else set()
        items = value.items() if isinstance(value, dict) else ()
        return {path} | {key for name, item in items for key in keys(item, f"{path}/{name}")}

    stored = json.loads((SAMPLES / "v1" / sample).read_text(encoding="utf-8"))
    assert keys(stored) <= keys(strict_json(run(f"{command} --json --seed 0").stdout))


def test_analyze_writes_tables_a_plot_and_a_report(tmp_path):
    result = run("analyze b.csv --out out --resamples 20 --noise 0.05 --seed 0")
    assert "In 20 resamples (seed 0)" in result.stdout and "Wrote" in result.stderr
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        *("curves.csv", "extrema.csv", "peaks.csv", "band.csv", "peak_frequency.csv"),
        *("analysis.json", "height.png", "report.html"),
    }
    curves = pd.read_csv("out/curves.csv").set_index(["walk", "N"])
    assert curves["height"]["moran", 10] == pytest.approx(2.399138593)


def test_warnings_go_to_standard_error_once_and_speak_of_flags(tmp_path):
    (tmp_path / "zero.csv").write_text(table(values=B | {"001": 0}))
    result = run("analyze zero.csv --json")
    assert strict_json(result.stdout)["landscape"]["zero"] == 1
    assert result.stderr.count("Warning") == 1 and "--scale log" in result.stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze", "FILE or --example"),
        ("analyze absent.csv", "absent.csv"),
        ("analyze broken.csv", "line 5"),
        ("analyze drugs.csv", '--fitness "=plain"'),
        ("analyze b.csv --start 222", "'222'"),
        ("analyze b.csv -N 0", "at least 1"),
        ("analyze b.csv -N 1,000", "commas only between"),
        ("analyze b.csv --resamples 5", "--noise"),
        ("analyze b.csv --out b.csv", "cannot write"),
        ("analyze --example B --scale log", "--scale is for files"),
        ("export b.csv -o b.csv", "would be lost"),
        ("export b.csv -o g.gml --walk moran", "-N 50"),
        ("export b.csv -o m.npz", "needs a walk"),
        ("generate lk -L 3 -o x.csv", "needs -K"),
        ("generate eggbox -L 3 -K 1 -o x.csv", "has no -K"),
        ("generate lk -L 50 -K 1 -o x.csv", "GB"),
        ("ensemble nk -L 3", "'lk'"),
        ("simulate b.csv -N 5 --trajectories", "--out"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(command, message):
    result = run(command, status=2)
    assert result.stderr.startswith("Error: ") and result.stderr.count("\n") == 1
    assert message in result.stderr and not result.stdout


def test_classify_goes_on_past_a_bad_file(tmp_path):
    result = run("classify broken.csv drugs.csv b.csv -o all.csv --plot all.png", status=2)
    rows = pd.read_csv("all.csv", index_col="landscape")
    assert rows["shape"].fillna("").to_dict() == {
        "broken.csv": "",
        "drugs.csv: =plain": "maximum",
        "drugs.csv: $drug$": "flat",
        "b.csv": "maximum",
    }
    assert "line 5" in rows["error"]["broken.csv"] and "line 5" in " ".join(result.stdout.split())
    assert rows["gamma"]["b.csv"] == pytest.approx(ml.ruggedness(ml.example("B")).gamma)
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
    assert strict_json(run("classify b.csv --json").stdout)["landscapes"][0]["best_size"] == 16


def test_export():
    assert "Genotypes from" in run("export b.csv -o g.graphml -N 50 --top-edges 3").stderr
    assert len(nx.get_edge_attributes(nx.read_graphml("g.graphml"), "flux")) == 3
    run("export b.csv -o m.npz --walk greedy --matrix jump")
    assert load_npz("m.npz").nnz == 8
    run("export --example B -o b.fl")
    assert_same_landscape(ml.read_landscape("b.fl"), ml.example("B"))


@pytest.mark.parametrize(
    ("arguments", "model"),
    [
        (
            "lk -L 4 -K 1 --alleles 3 --neighbourhood block",
            ml.models.LK(4, 1, alleles=3, neighbourhood="block"),
        ),
        ("lkp -L 4 -K 1 -p 0.5 -q 0.1", ml.models.LKp(4, 1, p=0.5, q=0.1)),
        (
            "ising -L 3 --coupling 1 --sd 2 --offset 30",
            ml.models.Ising(3, coupling=1, sd=2, offset=30),
        ),
        ("house-of-cards -L 3", ml.models.HouseOfCards(3)),
        ("rough-mount-fuji -L 3 --slope 1", ml.models.RoughMountFuji(3, slope=1)),
        ("eggbox -L 3 --gap 1", ml.models.Eggbox(3, gap=1)),
        (
            "tradeoff -r 0.5,0.6 -m 2,3 --concentration 4 --exponent 4",
            ml.models.Tradeoff(r=[0.5, 0.6], m=[2, 3], concentration=4, exponent=4),
        ),
    ],
)
def test_generate(arguments, model):
    run(f"generate {arguments} --seed 5 --number 2 -o x.csv")
    assert_same_landscape(ml.read_landscape("x.csv"), model.sample(seed=5, number=2))


@pytest.mark.slow
def test_ensemble_writes_its_folder_and_refuses_another_run_there():
    command = "ensemble lk -L 3 -K 1 --count 300 --seed 0 --walk moran --walk greedy --out runs"
    assert "have more than one peak" in run(command).stdout
    expected = ml.run_ensemble(ml.models.LK(3, 1), count=300, seed=0)
    assert pd.read_csv("runs/landscapes.csv")["shape"].tolist() == expected.table["shape"].tolist()
    assert strict_json(run(f"{command} --json").stdout)["references"][0]["walk"] == "greedy"
    assert "other parameters" in run(command.replace("300", "301"), status=2).stderr


@pytest.mark.slow
def test_ensemble_on_a_scheduler():
    distributed = pytest.importorskip("distributed")
    command = "ensemble lk -L 3 -K 1 --count 300 --seed 0 --json"
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert (
            run(f"{command} --scheduler {cluster.scheduler_address}").stdout == run(command).stdout
        )
        assert cluster.scheduler.n_tasks > 0


def test_simulate():
    data = strict_json(run("simulate lk -L 8 -K 1 -N 5,inf --walks 100 --seed 0 --json").stdout)
    expected = ml.simulate(ml.models.LK(8, 1), ml.Moran(5), walks=100, seed=0)
    assert ([row["N"] for row in data["runs"]], data["runs"][0]["height"]) == (
        [5, "inf"],
        expected.height,
    )
    run("simulate b.csv --walk greedy --start 100 --walks 2 --out walks --trajectories")
    assert (
        pd.read_csv("walks/trajectories.csv", dtype=str)["genotype"].tolist()
        == ["100", "000", "010"] * 2
    )


def imported_by(arguments):
    code = (
        "import sys\nfrom markovland.cli import main\n"
        "try: main()\nexcept SystemExit as stop: print(stop.code, *sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, text=True, check=True
    )
    status, *modules = done.stderr.split()
    assert status == "0"
    return set(modules)


@pytest.mark.slow
def test_small_jobs_wait_for_no_heavy_import():
    assert not {"numpy", "pandas", "networkx"} & imported_by(["analyze", "--help"])
    assert not {"numba", "matplotlib", "pydtmc"} & imported_by(["analyze", "b.csv"])


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.slow
def test_ctrl_c_stops_cleanly_and_keeps_finished_chunks(tmp_path):
    arguments = ["ensemble", "lk", "-L", "6", "-K", "1", "--count", "2000000", "--out", "runs"]
    with subprocess.Popen(
        [sys.executable, "-m", "markovland", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not list(tmp_path.glob("runs/chunks/*.npz")) and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        messages = process.communicate()[1]
    assert process.returncode == 130 and "Stopped" in messages and "Traceback" not in messages
    assert list(tmp_path.glob("runs/chunks/*.npz"))


@pytest.mark.slow
def test_a_folder_never_mixes_two_analyses_and_keeps_other_files(tmp_path):
    run("analyze b.csv -o out --resamples 5 --noise 0.01 --walk moran")
    (tmp_path / "out/peak_frequency.csv").write_text("my own notes")
    run("analyze b.csv -o out --walk moran")
    assert not (tmp_path / "out/band.csv").exists()
    assert (tmp_path / "out/peak_frequency.csv").read_text() == "my own notes"
    (tmp_path / "out/peaks.csv").write_text(table())
    assert "would be lost" in run("analyze out/peaks.csv -o out", status=2).stderr


def test_an_html_name_is_the_report_itself(tmp_path):
    run("analyze b.csv -o pages/b.html --walk moran")
    assert [path.name for path in (tmp_path / "pages").iterdir() if path.is_file()] == ["b.html"]


def test_logarithms_get_their_ruggedness_on_both_scales():
    logs = ml.read_landscape("b.csv", scale="log")
    gammas = {"linear": ml.ruggedness(logs).gamma, "log": ml.ruggedness(ml.example("B")).gamma}
    found = strict_json(run("analyze b.csv --scale log --json").stdout)["ruggedness"]
    assert {scale: own["gamma"] for scale, own in found.items()} == pytest.approx(gammas)
    row = strict_json(run("classify b.csv --scale log --json").stdout)["landscapes"][0]
    assert (row["gamma"], row["gamma_of_log"]) == pytest.approx(tuple(gammas.values()))
    assert "log fitness" in run("analyze b.csv --scale log").stdout
    assert "γ of log" in run("classify b.csv --scale log").stdout


def test_dot_tells_uphill_from_downhill_and_busy_from_rare(tmp_path):
    run("export b.csv -o b.dot -N 5")
    edges = [line for line in (tmp_path / "b.dot").read_text().splitlines() if "->" in line]
    assert all(('color="#D55E00"' in edge) == ('s="-' in edge) for edge in edges)
    assert sum('penwidth="5.3"' in edge for edge in edges) == 1


def test_an_interrupted_ensemble_says_how_to_resume(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(ml, "run_ensemble", interrupt)
    assert "same command to resume" in run("ensemble lk -L 3 -K 1 -o runs", status=130).stderr


def test_a_long_run_is_announced_and_a_hopeless_one_refused_at_once(monkeypatch):
    from markovland.uncertainty import resampling

    assert "fewer --resamples" in run("analyze b.csv --noise 0.1 --resamples 1000000000", 2).stderr
    assert "will take" not in run("analyze b.csv").stderr
    monkeypatch.setattr(resampling, "curve_seconds", lambda *_: 30.0)
    said = run("analyze b.csv --noise 0.1 --resamples 4 --workers 1").stderr
    assert "Solving 4 resamples of this landscape will take roughly 5 minutes" in said
