"""Pages that can go into a paper's supplement as they are."""

import base64
import pickle
import re

import pandas as pd
import pytest

import markovland as ml
from markovland.report.page_text import PageText
from tests.cli.test_cli import run
from tests.support import ROOT, quietly


def text_of(path):
    """A page's main text, its advice, and its downloads."""
    page = re.sub(r"<script.*?</script>", "", path.read_text(encoding="utf-8"), flags=re.S)
    files = [base64.b64decode(own) for own in re.findall(r'base64,([^"]*)"', page)]
    main, _, advice = page.partition("<body>")[2].partition('<details id="advice"')
    main = re.sub("Why not</summary>.*?</details>", "", main)  # an error, folded away
    return re.sub("<[^>]*>", " ", main), advice, files


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("analyze '{0}/growth.csv' -o page.html", 0),
        ("classify '{0}/growth.csv' '{0}/more/growth.csv' '{0}/bad.csv' --report page.html", 2),
        ("evolve '{0}/growth.csv' -N 9,99 --mutation-rate 1e-3 --generations 3 -o page.html", 0),
    ],
)
@pytest.mark.slow
def test_no_folder_and_no_flag_is_in_the_main_text(command, status, tmp_path, monkeypatch):
    (folder := tmp_path / "my [own] secrets" / "more").mkdir(parents=True)
    for place in (folder, folder.parent):
        (place / "growth.csv").write_bytes((ROOT / "examples/growth.csv").read_bytes())
    (folder.parent / "bad.csv").write_text("just words")
    monkeypatch.chdir(tmp_path)
    run(command.format(folder.parent), status)
    main, advice, files = text_of(tmp_path / "page.html")
    assert "secrets" not in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "growth.csv" in main and "--" not in main and "--scale" in advice
    assert files and all(own.startswith(b"\xef\xbb\xbf") and b"secrets" not in own for own in files)


@pytest.mark.parametrize(
    ("sentence", "kept"),
    [
        ("It has replicates. Pass --resamples 1000 to see.", "It has replicates."),
        ("It is 0.5. To follow it, use with_codons.", "It is 0.5."),
        (
            "AEMG (guessed from the first row; wild_type= sets it)",
            "AEMG (guessed from the first row)",
        ),
        ("Measure more, or pass a wider --margin if you like.", "Measure more."),
        ("At N = 16, h̄ is 2.4; that is high.", "At N = 16, h̄ is 2.4; that is high."),
    ],
)
def test_advice_leaves_the_facts_behind(sentence, kept):
    assert PageText([])(sentence) == kept


def test_the_table_of_classify_makes_the_comparison_page(tmp_path):
    doses = {f"dose {c}": ml.example("tradeoff", concentration=c) for c in (0, 1, 50)}
    with quietly():
        table = ml.classify(doses | {"growth": ml.read_landscape(ROOT / "examples/growth.csv")})
    heights = ml.size_curve(doses["dose 50"]).table["height"]
    assert table["effect"]["dose 50"] == pytest.approx(heights.max() / heights.min() - 1)
    assert table["likeliest_peak"]["growth"] == "VEMG"
    main, _, _ = text_of(ml.write_report(table, tmp_path / "all.html"))
    assert all(word in main for word in ("Against the dose", "effect", "VEMG", "anywhere"))
    main, _, _ = text_of(ml.write_report(table[table["provisional"]], tmp_path / "some.html"))
    assert "growth" in main and "dose" not in main
    table.to_parquet(tmp_path / "table.parquet")
    pd.testing.assert_frame_equal(stored := pickle.loads(pickle.dumps(table)), table)
    for lost in (stored, table[["verdict"]], "B"):
        with pytest.raises(ml.MarkovlandError, match="Pass (the|a) result of"):
            ml.write_report(lost, tmp_path / "none.html")


def test_a_caveat_that_some_landscapes_share_is_given_once(tmp_path):
    drugs = ml.read_landscapes(ROOT / "examples/drugs.csv")
    page = ml.write_report(ml.classify(drugs | {"model": ml.example("B")}), tmp_path / "all.html")
    assert text_of(page)[0].count("The data have replicates") == 1
    assert "For A, B, C, D: The data have replicates" in text_of(page)[0]
