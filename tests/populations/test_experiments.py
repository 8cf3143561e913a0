"""Planning an experiment, testing its end points, and the statistics behind both."""

import gzip
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import markovland as ml
from markovland.io.read.end_points import read_end_points
from markovland.populations import end_points
from markovland.report import experiment_text
from tests.cli.test_cli import run
from tests.support import ROOT, build, quietly, read

B = ml.example("B")
RUGGED = ml.models.LK(5, 2).sample(seed=1)
GROWTH = ml.read_landscape(ROOT / "examples/growth.csv", wild_type="AEMG")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(landscape=RUGGED, sizes=(100, 10**4), **options):
    options = {"mutation_rate": 1e-4, "generations": 200, "seed": 0} | options
    return ml.plan_experiment(landscape, list(map(ml.WrightFisher, sizes)), **options)


def test_the_table_follows_from_the_runs():
    values = RUGGED.fitness.drop("00011").to_dict() | {"11000": 0}
    landscape = build(values)
    found = plan(landscape, start="uniform", lines=300)
    for row, one in zip(found.table.itertuples(), found.runs, strict=True):
        ends = one.table["end"].to_numpy()
        assert (row.fitness, row.fitness_sd) == pytest.approx(
            one.table["fitness"].agg(["mean", "std"]).tolist()
        )
        assert row.unchanged == (ends == one.table["start"]).mean()
        assert row.on_peak == np.isin(ends, ml.peaks(landscape).index).mean()
        assert row.on_top == (ends == landscape.fitness.idxmax()).mean()
        assert row.repeatability == pytest.approx(
            ((ends[:, None] == ends).sum() - 300) / (300 * 299)
        )
        assert row.unconfirmed == np.mean([sum(map(str.__ne__, end, "00011")) == 1 for end in ends])
        options = {"mutation_rate": 1e-4, "generations": 200, "lines": 300, "seed": one.seed}
        assert ml.evolve(landscape, one.population, **options).table.equals(one.table)
    assert found.table["unconfirmed"].max() > 0.01
    assert "lines end beside an unmeasured mutant" in found.caveats[0].text


def test_the_start_is_the_wild_type_if_that_is_known():
    assert set(plan(GROWTH, lines=20).runs[0].table["start"]) == {"AEMG"}
    unknown = plan(ml.read_landscape(ROOT / "examples/growth.csv"), lines=20)
    assert unknown.runs[0].table["start"].nunique() > 1 and unknown.caveats[0].kind == "start"


@pytest.mark.parametrize(
    ("sizes", "noise"), [((300, 1000), 0), ((100, 3000), 0), ((100, 3000), 0.4)]
)
def test_the_lines_needed_give_a_power_of_eighty_per_cent(sizes, noise):
    found, random = plan(sizes=sizes, noise=noise, lines=6000), np.random.default_rng(0)
    lines = int(found.table["lines_needed"].max())
    assert math.isnan(found.table["lines_needed"][found.fittest[0]])

    def power(count):
        arms = [
            random.choice(one.table["fitness"], (4000, count))
            + noise * random.normal(size=(4000, count))
            for one in found.runs
        ]
        first, second = ((arm.mean(axis=1), arm.std(axis=1, ddof=1), count) for arm in arms)
        return (stats.ttest_ind_from_stats(*first, *second, equal_var=False).pvalue < 0.05).mean()

    # Among few lines, one more adds ten points of power, so 80 % must lie between two counts.
    assert power(lines) > 0.77 and power(lines - 1) < 0.83


@pytest.mark.slow
@pytest.mark.parametrize("lines", [2, 4, 40])
def test_equal_populations_get_no_winner(lines):
    options = {"sizes": (50, 50, 50), "mutation_rate": 1e-3, "generations": 60, "start": "111"}
    winners = [len(plan(B, lines=lines, seed=seed, **options).fittest) == 1 for seed in range(40)]
    assert not any(winners)


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        ({}, ["N = 10,000 ends fittest", "more than N = 100", "lines per arm"]),
        ({"sizes": (5000, 5001)}, ["these sizes cannot be told apart", "sampling error"]),
        (
            {"sizes": (100, 5000, 5001)},
            ["N = 5,000 and 5,001 cannot be told apart", "than N = 100"],
        ),
        ({"mutation_rate": 1e-12}, ["most lines are still unchanged (at least 100 %"]),
        ({"sizes": (2, 10**4)}, ["ends fittest", "At N = 2, most lines are still unchanged"]),
        ({"sizes": (10**4,)}, ["Give several sizes"]),
        ({"landscape": B, "start": "010"}, ["They start on a peak"]),
        ({"landscape": B, "sizes": (10**3, 10**5)}, ["cannot be told apart", "less than 0.1 %"]),
    ],
)
def test_the_answer_fits_the_case(options, phrases):
    answer = experiment_text.answer(plan(lines=200, **options))
    assert [phrase for phrase in phrases if phrase not in answer] == []


@pytest.mark.slow
def test_it_says_whether_the_exact_answer_would_have_served():
    def words(size, rate, generations):
        found = plan(B, [size], mutation_rate=rate, generations=generations, start="111", lines=300)
        return experiment_text.exact_answer(found, 0)

    assert words(1000, 1e-8, 3e7).endswith("would have served.")
    assert "not have served: the first peak takes about" in words(1000, 1e-8, 1000)
    assert "not have served: mutations are not rare" in words(10**6, 1e-5, 1000)
    assert "can leave their first peak for a higher one" in words(10**4, 1e-6, 1e7)


@pytest.mark.slow
@pytest.mark.parametrize(("observed", "simulated"), [(24, 300), (96, 60)])
def test_the_test_rejects_the_model_itself_five_times_in_a_hundred(
    observed, simulated, monkeypatch
):
    monkeypatch.setattr(end_points, "_REDRAWS", 199)
    options = {"mutation_rate": 1e-3, "generations": 30, "start": "00000"}
    truth = ml.evolve(RUGGED, ml.WrightFisher(200), lines=500 * observed, seed=10**6, **options)
    p_values = [
        ml.evolve(RUGGED, ml.WrightFisher(200), lines=simulated, seed=seed, **options)
        .test(ends)
        .p_value
        for seed, ends in enumerate(truth.table["end"].to_numpy().reshape(500, -1))
    ]
    assert 0.02 < np.mean(np.array(p_values) <= 0.05) < 0.08


def test_the_true_size_is_the_likeliest_and_a_wrong_one_is_rejected():
    found = plan(sizes=(30, 300, 30_000))
    ends = plan(sizes=[300], seed=1, lines=96).runs[0].table["end"]
    tests = [one.test(ends) for one in found.runs]
    assert np.argmax([test.log_likelihood for test in tests]) == 1
    assert [test.p_value < 0.01 for test in tests] == [True, False, True]
    table, shares = tests[1].table, found.runs[1].end_probabilities
    assert table["observed"][lambda counts: counts > 0].to_dict() == ends.value_counts().to_dict()
    np.testing.assert_allclose(table["expected"], 96 * shares[table.index])
    assert found.runs[1].test(ends.value_counts()).p_value == tests[1].p_value


def test_two_end_points_have_the_p_value_and_the_likelihood_of_a_coin():
    one = ml.evolve(B, ml.Moran(5), mutation_rate=1e-6, until="peak", lines=20_000, seed=0)
    chance, test = one.end_probabilities["010"], one.test({"010": 9, "101": 11})
    assert test.log_likelihood == pytest.approx(
        9 * math.log(chance) + 11 * math.log(1 - chance), 1e-3
    )
    counts = np.arange(21)
    ratios = stats.binom.logpmf(counts, 20, counts / 20) - stats.binom.logpmf(counts, 20, chance)
    assert test.p_value == pytest.approx(
        stats.binom.pmf(counts, 20, chance)[ratios >= ratios[9]].sum(), abs=0.012
    )


def test_end_points_that_were_never_simulated_or_do_not_exist():
    one = plan(build({"00": 1, "01": 2, "10": 0.1, "11": 0}), lines=100).runs[1]
    test = one.test(["10", "10", "01"])
    assert 0 < test.p_value < 0.01 and -50 < test.log_likelihood < -10
    assert test.table.loc["10", ["observed", "expected"]].tolist() == [2, 0]
    for observed, message in [
        (["01", "11", "2x"], "'11', '2x'"),
        ([], "no observed"),
        ({"01": -1}, "count"),
    ]:
        with pytest.raises(ml.MarkovlandError, match=message):
            one.test(observed)


def test_end_points_are_found_by_their_mutations_and_on_codons_by_their_protein():
    one = plan(GROWTH, lines=50).runs[1]
    assert one.test(["vemg", "A1V", "G4S, E2K", "p.Ala1Val", "WT"]).table["observed"].head(
        3
    ).to_dict() == {"VEMG": 3, "AKMS": 1, "AEMG": 1}
    lists = read("mutant,w\nWT,1\nM1I,2\nK2N,3\nM1I:K2N,4")
    assert plan(lists, lines=9).runs[1].test(["K2N+M1I"]).table["observed"]["M1I:K2N"] == 1
    with quietly():
        coded = plan(ml.with_codons(build({"M": 1, "I": 2, "K": 3})), lines=50, start="M")
    assert coded.runs[1].test(["K", "AAA", "AAG", "ATT"]).table["observed"].to_dict() == {
        "K": 3,
        "I": 1,
    }
    assert coded.table["repeatability"][1] == 1


PLAIN = {None: {"010": 2, "101": 1}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("010\n101\n010\n", PLAIN),
        ("\ufeff# my lines\r\nGenotype\r\n010\r\n\r\n101\r\n 010 \r\n", PLAIN),
        ("genotype,count\n010,2\n101,1\n000,0\n", PLAIN),
        ("genotype,count\n10,2\n101,1\n", PLAIN),
        ("n\tgenotype\n2\t010\n1\t101\n", PLAIN),
        ("010 2\n101 1\n", PLAIN),
        ("1;010\n2;101\n3;010\n", PLAIN),
        ('My experiment\nwell,"end point",OD\nA1,010,0.3\nA2,101,0.4\nA3,010,0.2\nA4,NA,\n', PLAIN),
        ("line,start,end,frequency\n0,000,010,0.9\n1,000,101,1.0\n2,000,010,1.0\n", PLAIN),
        ("a,b,c,lines\n0,1,0,2\n1,0,1,1\n", PLAIN),
        ("genotype,count\n010,100\n101,110\n", {None: {"010": 100, "101": 110}}),
        ("genotype,count,size\nWT,2,1e2\n101,1,10000\n", {100: {"000": 2}, 10**4: {"101": 1}}),
        ('Bottleneck;Genotype\n"10,000";010\n100;101\n', {10**4: {"010": 1}, 100: {"101": 1}}),
        ("010,3,10000\n011,4,100\n", {10**4: {"010": 3}, 100: {"011": 4}}),
        ("genotype,N,n\n010,100,7\n", {100: {"010": 7}}),
    ],
)
@pytest.mark.parametrize(
    "save", [str.encode, lambda t: t.encode("utf-16"), lambda t: gzip.compress(t.encode())]
)
def test_files_of_end_points(text, expected, save):
    Path("ends.txt").write_bytes(save(text))
    assert read_end_points("ends.txt", B, [100, 10**4]).counts == expected


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet_files_of_end_points(suffix):
    table = pd.DataFrame({"genotype": [10, 101], "count": [2, 1]})
    (table.to_excel if suffix == "xlsx" else table.to_parquet)(f"ends.{suffix}", index=False)
    found = read_end_points(f"ends.{suffix}", B, [100])
    assert found.counts == PLAIN and "Leading zeros" in found.reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("genotype\n010\n012\n", "line 3: .*'012'"),
        ("012\n010\n", "line 1: .*'012'"),
        ("AKMS\nVEMG\n", "'AKMS', 'VEMG'"),
        ("genotype,count\n010,2.5\n", "line 2: the count '2.5'"),
        ("genotype,size\n010,77\n", "Add it to --sizes"),
        ("010,3,4\n101,5,6\n", "could be the count"),
        ("genotype,count\n010,0\n", "every count is 0"),
    ],
)
def test_bad_files_of_end_points(text, message):
    Path("ends.csv").write_text(text)
    with pytest.raises(ml.MarkovlandError, match=message):
        read_end_points("ends.csv", B, [100])


COMMAND = (
    f"evolve {ROOT / 'examples/growth.csv'} --start AEMG --mutation-rate 1e-6 --generations 300 "
    "-N 100,1e5 --lines 100 --seed 3"
)


def test_the_command_prints_and_writes_what_the_library_gives():
    Path("seen.csv").write_text("genotype,count,size\nVEMG,7,100000\nAKMS,2,100000\nAEMG,9,100\n")
    text = " ".join(run(f"{COMMAND} --dilution 1:100 --observed seen.csv --out o").stdout.split())
    for phrase in (
        "bottleneck of 100,000 ends fittest",
        "that is 4e-06 per genome",
        "takes 46 transfers",
        "VEMG A1V",
        "9 observed lines at a bottleneck of 100,000",
        "relative likelihood",
        "The rare-mutation answer",
        "errors-unused",
    ):
        assert phrase in text
    arms = [ml.SerialTransfer(size, 100) for size in (100, 10**5)]
    options = {"mutation_rate": 1e-6, "generations": 300, "start": "AEMG", "lines": 100, "seed": 3}
    expected = ml.plan_experiment(GROWTH, arms, **options)
    pd.testing.assert_frame_equal(pd.read_csv("o/plan.csv"), expected.table)
    stored = json.loads(Path("o/plan.json").read_text())
    assert (
        stored["observed"][0]["tests"][1]["p_value"]
        == expected.runs[1].test({"VEMG": 7, "AKMS": 2}).p_value
    )
    assert stored["format_version"] == 1 and stored["runs"][0]["transfers"] == 46
    again = json.loads(run(f"{COMMAND} --dilution 100 --json --out o").stdout)
    assert again["table"] == stored["table"] and not Path("o/comparison.csv").exists()
    assert "100 observed lines at" in run(f"{COMMAND} --observed o/lines.csv").stdout
    assert "would be lost" in run(f"{COMMAND} --observed o/lines.csv --out o", 2).output


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--generations 9", "--mutation-rate"),
        ("--mutation-rate 1e-6", "--generations"),
        ("--mutation-rate 1e-6 --generations 9 -N inf", "whole, finite size"),
        ("--mutation-rate 1e-6 --generations 9 --dilution 0.01", "give 100"),
        (
            "--mutation-rate 1e-6 --generations 9 --dilution 9 --walk moran",
            "Leave --population out",
        ),
        (
            "--mutation-rate 1e-6 --generations 900 -N 1e9 --walk moran",
            "--population wright-fisher",
        ),
    ],
)
def test_the_command_explains_bad_flags(flags, message):
    assert message in run(f"evolve --example B {flags}", 2).output


def test_the_figures_show_the_runs():
    found = plan(lines=100)
    history = ml.plots.fitness_history(found).lines[1].get_xydata()
    np.testing.assert_allclose(history, found.runs[1].history[["generation", "fitness"]])
    bars = ml.plots.end_points(found).containers
    widths = np.array([[bar.get_width() for bar in group] for group in bars])
    np.testing.assert_allclose(widths.sum(axis=0), 1)
    assert widths[:, 1].max() == found.runs[1].end_probabilities.max()
    labels = ml.plots.line_frequencies(found.runs[1], 2).get_legend_handles_labels()[1]
    assert any(label.startswith(found.runs[1].table["end"][2]) for label in labels)
    with pytest.raises(ml.MarkovlandError, match="plan.runs"):
        ml.plots.line_frequencies(found)


def test_a_column_of_the_simulated_sizes_is_the_size_under_any_heading(tmp_path):
    from markovland.io.read.end_points import read_end_points

    (path := tmp_path / "ends.csv").write_text("genotype,count,arm\n010,13,1000\n101,6,100000\n")
    counts = read_end_points(path, ml.example("B"), [1000, 100_000]).counts
    assert counts == {1000: {"010": 13}, 100_000: {"101": 6}}
