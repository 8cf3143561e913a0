"""`classify` with resamples, a table of files and a report."""

import json
import math

import pandas as pd
import pytest
from typer.testing import CliRunner

import markovland as ml
from markovland.cli.app import app
from markovland.io.read.file_list import read_file_list
from tests.report.pages import assert_fits_the_screen, cells, downloaded, traces
from tests.support import ROOT, B

GROWTH = ROOT / "examples/growth.csv"


def classify(*arguments):
    return CliRunner().invoke(app, ["classify", *map(str, arguments)])


@pytest.fixture
def folder(tmp_path):
    for name, value in (("linear", lambda f: f), ("logs", math.log10)):
        rows = "".join(f"{genotype},{value(fitness)!r}\n" for genotype, fitness in B.items())
        (tmp_path / f"{name}.csv").write_text(f"genotype,fitness\n{rows}")
    return tmp_path


def test_resampled_verdicts_are_those_of_analyze():
    landscapes = {"growth": ml.read_landscape(GROWTH), "B": ml.example("B")}
    for noise in (0.001, 0.3):
        options = {"resamples": 60, "seed": 3, "noise": noise}
        table = ml.classify(landscapes, **options)
        for name, landscape in landscapes.items():
            analysis, row = ml.analyze(landscape, ml.Moran, **options), table.loc[name]
            sure = analysis.uncertainty["moran"]
            assert row["verdict"] == analysis.verdict
            assert row["verdict"] == ("undetermined" if noise == 0.3 else "finite-optimum")
            assert row["agreement"] == sure.verdict_probabilities["finite-optimum"]
            ends = tuple(row[["best_size_low", "best_size_high"]].dropna())
            assert ends == (() if noise == 0.3 else sure.best_size_interval)


def test_a_landscape_without_errors_says_that_it_was_not_resampled():
    row = ml.classify({"B": ml.example("B")}, resamples=50).loc["B"]
    assert row["verdict"] == "finite-optimum" and "Not resampled" in row["caveats"]
    assert math.isnan(row["agreement"])
    for options in ({"noise": 0.1}, {"resamples": 5, "noise": -1}, {"resamples": 5, "method": "x"}):
        with pytest.raises(ml.MarkovlandError, match="noise|method"):
            ml.classify({"B": ml.example("B")}, **options)


@pytest.mark.parametrize("mark", ",;\t")
def test_each_listed_file_has_its_own_options(folder, mark):
    lines = [
        "File,name,Scale,wild-type,noise,Comment",
        "linear.csv,,Linear,111,,mine",
        "logs.csv,my logs,,,0.001",
    ]
    (listed := folder / "files.csv").write_text("\r\n".join(lines).replace(",", mark), "utf-8-sig")
    result = classify(folder, "--files", listed, "--scale", "log10", "--resamples", 9, "--json")
    found = json.loads(result.stdout)
    rows = pd.DataFrame(found["landscapes"]).set_index("landscape")
    assert rows["best_size"].to_dict() == {"linear.csv": 16, "my logs": 16}
    assert rows["resamples"].dropna().to_dict() == {"my logs": 9}
    assert [own["wild_type"] for own in found["readings"].values()] == ["111", "000"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column named file"),
        ("file,scal\na.csv,log", "'scal' is no reading option"),
        ("file,scale,scale\na.csv,log,log", "two columns"),
        ("file\n", "no file is listed"),
        ("file,scale\na.csv,log\nb.csv,ln", "line 3: .*scale"),
        ("file,floor\na.csv,low", "line 2: the floor is 'low'"),
        ("file,noise\na.csv,inf", "line 2: the noise is 'inf'"),
        ("file;floor\na.csv;1,000", "line 2: the comma"),
        ("file,genotype\na.csv,x,y", "line 2: 'y' has no column"),
        ("file,scale\n,log", "line 2 names no file"),
        ("file,fitness\na.csv,x\na.csv,y", "lines 2 and 3 are both called"),
    ],
)
def test_a_bad_table_of_files_is_refused(tmp_path, text, message):
    (path := tmp_path / "files.csv").write_text(text)
    with pytest.raises(ml.MarkovlandError, match=message):
        read_file_list(path)


def test_the_table_of_files_is_neither_data_nor_lost(folder):
    (listed := folder / "files.csv").write_text("file,scale\nlogs.csv,log10\n")
    assert "Pass it with --files" in classify(listed).stdout
    assert "To use it, pass --files" in classify(folder, "--scale", "log").output
    for arguments, message in (
        (["--files", listed, "-o", listed], "would be lost"),
        ([], "Name some files"),
        ([GROWTH, "--report", folder / "a.pdf"], "end the name of the report"),
        ([GROWTH, "--report", listed / "a.html"], "cannot write here"),
    ):
        result = classify(*arguments)
        assert result.exit_code == 2 and message in " ".join(result.output.split())
    assert listed.read_text() == "file,scale\nlogs.csv,log10\n"


def test_data_with_a_column_named_file_are_still_data(tmp_path):
    rows = "".join(f"run.fq,{genotype},{fitness}\n" for genotype, fitness in B.items())
    (tmp_path / "a.csv").write_text(f"file,genotype,fitness\n{rows}")
    result = classify(tmp_path)
    assert result.exit_code == 0 and "finite-optimum" in result.stdout


def test_names_are_kept_as_they_were_written(folder):
    text = "name,file,noise\n1/2 MIC,linear.csv,0.01\n1/4 MIC,linear.csv,0.5\n"
    (listed := folder / "files.csv").write_text(text)
    result = classify("--files", listed)
    assert "1/4 MIC    finite-optimum" in result.stdout and "A noise is given, but" in result.stdout
    rows = json.loads(classify("--files", listed, "--resamples", 2, "--json").stdout)["landscapes"]
    assert "0.01" in rows[0]["noise_model"] and "0.5" in rows[1]["noise_model"]
    listed.write_text('# mine\nname,file\n#1,a.csv\n"two\nlines",b.csv\n')
    assert [file.name for file in read_file_list(listed)] == ["#1", "two\nlines"]


@pytest.mark.parametrize("width", [390, 1100])
def test_the_report_compares_verdicts_and_curves(folder, open_page, width):
    name = "<b>logs</b> &amp;"
    lines = ["file,name,scale", f"{GROWTH},growth", f"logs.csv,{name},log10", "absent.csv"]
    (listed := folder / "files.csv").write_text("\n".join(lines))
    classify("--files", listed, "--resamples", 50, "--seed", 0, "--report", folder / "all.html")
    page = open_page(folder / "all.html", width)
    assert [row[:4] for row in cells(page, "verdicts")] == [
        ["growth", "finite-optimum", "100 %", "23"],
        [name, "finite-optimum", "no draws", "16"],
        ["absent.csv", "error", "", ""],
    ]
    page.get_by_role("button", name="best N").click()
    assert [row[3] for row in cells(page, "verdicts")] == ["16", "23", ""]
    assert page.locator("b").count() == 0 and name in page.text_content("#curves")
    curve = ml.size_curve(ml.example("B"))
    assert max(filter(None, traces(page, "curve-2")[0]["y"])) == pytest.approx(curve.best_height)
    assert traces(page, "curves")[1]["y"][0] == pytest.approx(
        curve.height_at_one / curve.best_height
    )
    saved = pd.read_csv(downloaded(page, page.locator("[download='landscapes.csv']")))
    assert saved["landscape"].tolist() == ["growth", name, "absent.csv"]
    assert_fits_the_screen(page)
