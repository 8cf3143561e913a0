"""Generations and interference, and what `analyze` says of a real population."""

import itertools
import json
import math
import re
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovland as ml
from markovland.report import conditions_text
from markovland.solvers import interference
from tests import reference
from tests.cli.test_cli import run
from tests.populations.plain import newborn_matrix
from tests.support import FAMILIES, build, quietly, tables

B = ml.example("B")


def plain_interference(values, rates, process, size, outcome, rate):
    fitness, matrix = newborn_matrix(values, rates, 1.0)
    visits, rivals, early, late = outcome.visits.to_numpy(), 0.0, 0.0, 0.0
    around = [[j for j in range(len(row)) if j != i and row[j]] for i, row in enumerate(matrix)]
    for i, f in enumerate(fitness):
        if all(fitness[j] <= f for j in around[i]):
            continue
        fixation = [float(reference.fixation(process, size, f, other)) for other in fitness]
        leaving = sum(matrix[i, j] * fixation[j] for j in around[i])
        doubles = sum(
            matrix[i, j] * matrix[j, k] * fixation[k] / (1 - fitness[j] / f + 1 / size)
            for j in around[i]
            for k in around[j]
            if fitness[j] <= f < fitness[k]
        )
        early += rate * visits[i] / leaving * doubles
        for j in around[i]:
            step, x = matrix[i, j] * fixation[j], abs(math.log(fitness[j] / f))
            sweep = math.log(1 + size * x) / x if x else size
            rivals += size * rate * visits[i] * step / leaving * sweep * (leaving - step)
            late += size * rate**2 * visits[i] * step / leaving * sweep * doubles
    return early + max(rivals, late)


@given(
    tables(most_sites=3),
    st.just([1.0] * 6) | st.lists(st.floats(0.1, 3), min_size=6, max_size=6),
    st.sampled_from(list(FAMILIES)),
    st.sampled_from([1, 7, 300, 10**6]),
)
def test_interference_and_generations_follow_their_definitions(values, weights, process, size):
    if len(values) < 2:
        return
    rates = dict(zip(itertools.permutations("ACG", 2), weights, strict=True))
    landscape = ml.with_mutation(build(values), rates)
    with quietly():
        outcome = ml.first_peak(landscape, FAMILIES[process](size))
    for rate in (1e-6, 0.1):
        expected = plain_interference(values, rates, process, size, outcome, rate)
        assert outcome.interference(rate) == pytest.approx(expected, rel=1e-7, abs=1e-6 * rate)
    assert outcome.generations(1e-6) == pytest.approx(
        outcome.time / (size * landscape.mutations * 1e-6)
    )


@pytest.mark.parametrize("size", [10**4, 10**6, 10**8])
def test_little_interference_keeps_the_height_where_a_sweep_has_no_rivals(size):
    # From 111 the only way up is to the lower peak, and the higher one is two steps away.
    walk = ml.WrightFisher(size)
    exact = ml.first_peak(B, walk, start="111")
    rate = exact._solution.interference.highest_rate()
    assert exact.interference(rate) == pytest.approx(0.01)
    run = ml.evolve(B, walk, mutation_rate=rate, until="peak", start="111", lines=4000, seed=0)
    assert 0 < run.height - exact.height < 0.01 * (2.767 - 1.569) + 3 * run.height_se


@pytest.mark.slow
def test_a_sample_of_a_large_landscapes_genotypes_gives_nearly_the_same(monkeypatch):
    landscape, walk = ml.models.LK(13, 3).sample(seed=0), ml.Moran(50)
    whole = ml.first_peak(landscape, walk).interference(1e-6)
    monkeypatch.setattr(interference, "_MOST_PATHS", 300_000)
    sampled = ml.first_peak(landscape, walk).interference(1e-6)
    assert sampled != whole and sampled == pytest.approx(whole, rel=0.05)


def test_what_has_no_generations_or_interference_says_so():
    assert ml.first_peak(B, ml.Moran(math.inf)).interference(1e-9) == math.inf
    assert ml.first_peak(B, ml.Moran(5), start="010").interference(1e-9) == 0
    assert (
        ml.first_peak(B, ml.Star(3, capacity=10, asymmetry=1, death_rate=0)).generations(1e-9) > 1e6
    )
    for walk, name, rate, message in [
        (ml.GreedyWalk(), "generations", 1e-9, "no population size"),
        (ml.Star(3, capacity=10, asymmetry=1, death_rate=0), "interference", 1e-9, "well-mixed"),
        (ml.Moran(5), "generations", -1, "must be positive"),
        (ml.Moran(5), "interference", 0.5, "mutations per birth"),
    ]:
        with pytest.raises(ml.MarkovlandError, match=message):
            getattr(ml.first_peak(B, walk), name)(rate)


@pytest.mark.parametrize("seed", range(6))
def test_the_sentence_beside_a_verdict_is_true(seed):
    landscape = ml.models.LK(4, 2).sample(seed=seed) if seed else B
    text = conditions_text.condition(ml.analyze(landscape, ml.Moran))
    found = re.fullmatch(
        r"At N = (\S+), this .* below (\S+), and .* about (\S+) generations.", text
    )
    size, rate, generations = (float(number.replace(",", "")) for number in found.groups())
    outcome = ml.first_peak(landscape, ml.Moran(size))
    assert 0.009 < outcome.interference(rate) <= 0.01 or rate == 0.01 / 4
    assert generations == pytest.approx(outcome.generations(rate), rel=0.05)
    assert seed or size == 16


def test_a_mutation_rate_brings_generations_simulations_and_a_caveat(tmp_path):
    analysis = ml.analyze(B, ml.Moran, sizes=[16, 100, 10**6], mutation_rate=1e-6, seed=0)
    assert analysis.verdict == "finite-optimum" and analysis.caveats[0].kind == "interference"
    times = analysis.curves["moran"].table.set_index("N")["generations"]
    assert times[16] == pytest.approx(ml.first_peak(B, ml.Moran(16)).generations(1e-6))
    table = analysis.populations.set_index("N")
    assert table["height"].notna().equals(table["interference"] > 0.01)
    row = table.loc[10**6]
    options = {"mutation_rate": 1e-6, "until": "peak", "lines": row["lines"], "seed": row["seed"]}
    assert ml.evolve(B, ml.WrightFisher(10**6), **options).height == row["height"]
    assert "a larger real population beats N = 16" in conditions_text.at_the_rate(analysis)
    (drawn,) = ml.plots.curve(analysis).containers
    assert drawn.lines[0].get_xydata().tolist() == [[10**6, row["height"]]]
    page = ml.write_report(analysis, tmp_path / "b.html").read_text()
    assert "beats N = 16" in page and "simulated Wright-Fisher, rate 1e-06" in page


def test_no_larger_population_is_said_to_win_where_none_does():
    single = ml.models.LK(3, 0).sample(seed=0)
    analysis = ml.analyze(single, ml.WrightFisher, sizes=[10**5], mutation_rate=1e-5, seed=0)
    assert "No larger population that was simulated" in conditions_text.at_the_rate(analysis)
    rare = ml.analyze(B, mutation_rate=1e-15)
    assert not rare.caveats and rare.populations["height"].isna().all()


def test_demes_get_generations_but_no_false_bound():
    analysis = ml.analyze(
        B,
        partial(ml.Star, capacity=10, asymmetry=1, death_rate=0),
        sizes=[2, 5],
        mutation_rate=1e-8,
    )
    assert "does not say" in conditions_text.condition(analysis)
    assert "not checked" in analysis.caveats[0].text
    assert analysis.curves["star"].table["generations"].iloc[0] > 0


def test_the_commands_state_the_conditions():
    assert "holds if the mutation rate" in " ".join(run("analyze --example B").stdout.split())
    found = json.loads(run("analyze --example B -N 1e5 --mutation-rate 1e-6 --json").stdout)
    assert found["conditions"]["size"] == 16 and found["options"]["mutation_rate"] == 1e-6
    assert found["populations"][-1]["population"] == "wright-fisher"
    assert "crosses a valley in another way" in " ".join(
        run("longterm --example B -N 5").stdout.split()
    )


@pytest.mark.parametrize("command", ["analyze", "evolve --generations 9"])
def test_the_two_flags_that_look_alike_recognise_each_others_values(command):
    assert (
        "--mutation-rates, with an s"
        in run(f"{command} --example B --mutation-rate r.csv", 2).output
    )
    assert (
        "--mutation-rate, with no s"
        in run(f"{command} --example B --mutation-rates 1e-9", 2).output
    )
