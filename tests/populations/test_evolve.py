"""`evolve`, against exact values, other simulators and plain versions of its definitions."""

import itertools
import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import markovland as ml
from markovland.populations import lines as kernels
from tests.populations import plain
from tests.support import DATA, ROOT, SHELF, build, needs_data, quietly, tables

B = ml.example("B")
TINY = {
    "square": {"00": 1.0, "01": 0.8, "10": 0.9, "11": 1.3},
    "holed": {"000": 1.0, "001": 0.7, "011": 0.9, "111": 1.4, "010": 0, "100": 0},
}
KINDS = [ml.WrightFisher(300), ml.Moran(40), ml.SerialTransfer(50, 30)]


def assert_near(found, error, expected, expected_error=0.0):
    assert abs(found - expected) <= 4.5 * math.hypot(error, expected_error) + 1e-12


@needs_data
def test_tiny_populations_agree_with_the_chain_over_all_their_compositions():
    for row in pd.read_csv(DATA / "expected_populations.csv", dtype={"start": str}).itertuples():
        population = {"moran": ml.Moran, "wright-fisher": ml.WrightFisher}[row.population](row.N)
        length = (
            {"generations": row.generations} if row.quantity == "fitness" else {"until": "peak"}
        )
        options = {"mutation_rate": row.mutation_rate, "start": row.start, "seed": row.Index}
        run = ml.evolve(build(TINY[row.landscape]), population, lines=60_000, **options, **length)
        assert_near(getattr(run, row.quantity), getattr(run, f"{row.quantity}_se"), row.value)


@needs_data
@pytest.mark.parametrize(
    ("size", "rate", "generations", "lines", "expected"),
    [
        (10**6, 1e-6, 100, 20_000, (0.8268, 0.0005)),
        pytest.param(10**6, 1e-6, 2000, 4000, (0.9135, 0.001), marks=pytest.mark.slow),
        (10**3, 1e-4, 200, 10_000, (0.8755, 0.001)),
    ],
)
def test_franke_agrees_with_ffpopsim(size, rate, generations, lines, expected):
    with quietly():
        landscape = ml.read_landscape(DATA / "landscapes/franke2011.csv")
    options = {"mutation_rate": rate, "generations": generations, "lines": lines, "seed": 0}
    run = ml.evolve(landscape, ml.WrightFisher(size), **options)
    assert_near(run.fitness, run.fitness_se, *expected)


def codons():
    return ml.with_mutation(
        ml.with_codons(ml.read_landscape(ROOT / "examples/protein.csv")), ml.HKY(4)
    )


@pytest.mark.parametrize(
    ("make", "size", "lines"),
    [
        (lambda: B, 1, 40_000),
        (lambda: B, 16, 40_000),
        (lambda: ml.with_mutation(B, {("0", "1"): 1.0, ("1", "0"): 0.1}), 10, 20_000),
        (codons, 8, 10_000),
    ],
)
def test_moran_matches_the_exact_chain_when_mutations_are_rare(make, size, lines):
    landscape, walk = make(), ml.Moran(size)
    exact = ml.first_peak(landscape, walk)
    run = ml.evolve(landscape, walk, mutation_rate=1e-9, until="peak", lines=lines, seed=0)
    assert_near(run.height, run.height_se, exact.height)
    assert_near(run.generations, run.generations_se, exact.generations(1e-9))
    assert run.end_probabilities[exact.peak_probabilities.index].sum() == pytest.approx(1)


def test_wright_fisher_is_within_three_per_cent_of_its_diffusion_approximation():
    for walk in map(ml.WrightFisher, (2, 16, 1000)):
        run = ml.evolve(B, walk, mutation_rate=1e-10, until="peak", lines=40_000, seed=0)
        assert abs(run.height - ml.first_peak(B, walk).height) < 0.03 * (2.767 - 1.569)


@settings(max_examples=settings().max_examples // 2)
@given(
    tables(most_sites=2),
    st.lists(st.floats(0.1, 3), min_size=6, max_size=6),
    st.sampled_from(
        [
            (ml.WrightFisher(6), 0.1, 8),
            (ml.WrightFisher(40), 0.002, 25),
            (ml.WrightFisher(10**5), 1e-4, 12),
            (ml.Moran(7), 0.05, 5),
            (ml.SerialTransfer(30, 6), 1e-3, 4),
            (ml.SerialTransfer(10**4, 20), 1e-4, 3),
        ]
    ),
)
def test_each_kind_agrees_with_its_plain_version_under_holes_and_a_bias(values, weights, case):
    if len(values) < 2:
        return
    (population, rate, length), lines, random = case, 3000, np.random.default_rng(0)
    rates = dict(zip(itertools.permutations("ACG", 2), weights, strict=True))
    fitness, matrix = plain.newborn_matrix(values, rates, rate)
    size = getattr(population, "N", 0) or population.bottleneck
    counts, generations = np.zeros((lines, len(fitness))), length
    counts[:, fitness.argmin()] = size
    if isinstance(population, ml.SerialTransfer):
        counts = plain.serial_transfer(random, fitness, matrix, counts, length, population.dilution)
        generations = length * math.log2(population.dilution)
    else:
        step = plain.moran if isinstance(population, ml.Moran) else plain.wright_fisher
        counts = step(random, fitness, matrix, counts, length)
    landscape, expected = ml.with_mutation(build(values), rates), counts @ fitness / size
    options = {"mutation_rate": rate, "generations": generations, "lines": lines, "seed": 0}
    run = ml.evolve(landscape, population, start=landscape.fitness.idxmin(), **options)
    assert_near(run.fitness, run.fitness_se, expected.mean(), stats.sem(expected))
    assert (
        stats.ks_2samp(run.table["fitness"].round(9), expected.round(9), method="asymp").pvalue
        > 1e-5
    )


def test_mutants_take_hold_in_a_serial_transfer_as_wahl_and_gerrish_say():
    gain, dilution, cells, rate = 0.05, 100, 10**4, 1e-12
    # A family of which the bottleneck keeps a Poisson number with this mean is lost with `loss`.
    growth = dilution**gain
    loss = optimize.brentq(lambda x: math.exp(growth * (x - 1)) - x, 0, 1 - 1e-9)
    times = np.linspace(0, 1, 2001)
    kept = dilution ** ((1 + gain) * (1 - times) - 1)
    births = cells * dilution**times * math.log2(dilution)
    per_cycle = rate * np.trapezoid(births * -np.expm1(kept * (loss - 1)), times)
    options = {"mutation_rate": rate, "until": "peak", "start": "0", "lines": 4000, "seed": 0}
    run = ml.evolve(build({"0": 1, "1": 1 + gain}), ml.SerialTransfer(cells, dilution), **options)
    assert math.log2(dilution) / run.generations == pytest.approx(per_cycle, rel=0.1)


@pytest.mark.parametrize("population", KINDS, ids=str)
@pytest.mark.parametrize("length", [{"generations": 150}, {"until": "peak"}], ids=str)
def test_a_seed_gives_the_same_lines_however_they_are_shared_out(population, length, monkeypatch):
    def run(**more):
        options = {"mutation_rate": 1e-3, "seed": 5, "lines": 300} | length | more
        return ml.evolve(B, population, **options)

    one, calls = run(workers=1), []
    with ThreadPoolExecutor(3) as pool:
        others = run(workers=5, progress=lambda *call: calls.append(call)), run(executor=pool)
    for other in others:
        assert other.table.equals(one.table) and other.history.equals(one.history)
    assert calls[-1] == (300, 300) and not run(seed=6).table.equals(one.table)
    monkeypatch.setattr(kernels, "run_lines", kernels.run_lines.interpreted)
    pd.testing.assert_frame_equal(run(lines=3).table, one.table[:3])


@pytest.mark.slow
def test_dask_gives_the_same_lines():
    distributed = pytest.importorskip("distributed")
    options = {"mutation_rate": 1e-3, "generations": 50, "seed": 1}
    with distributed.Client(n_workers=1, dashboard_address=None) as client:
        there = ml.evolve(B, KINDS[2], executor=client, **options)
    here = ml.evolve(B, KINDS[2], **options)
    assert there.table.equals(here.table) and there.history.equals(here.history)


@pytest.mark.parametrize("population", KINDS, ids=str)
def test_the_table_the_history_and_the_frequencies_tell_one_story(population):
    run = ml.evolve(B, population, mutation_rate=1e-3, generations=250, lines=12, seed=0)
    courses = [run.frequencies(line) for line in range(12)]
    means = np.array([course @ B.fitness[course.columns] for course in courses])
    np.testing.assert_allclose(run.history["fitness"], means.mean(axis=0))
    np.testing.assert_allclose(run.history["fitness_sd"], means.std(axis=0, ddof=1), atol=1e-7)
    np.testing.assert_allclose(run.table["fitness"], means[:, -1])
    for course, row in zip(courses, run.table.itertuples(), strict=True):
        np.testing.assert_allclose(course.sum(axis=1), 1)
        assert course.iloc[0][row.start] == 1
        assert course.iloc[-1][row.end] == course.iloc[-1].max() == row.frequency
    assert 250 <= run.history["generation"].iloc[-1] == pytest.approx(run.generations)
    assert run.generations < 255 and math.isnan(run.height) and not run.unfinished
    assert run.end_probabilities.to_dict() == {g: (run.table["end"] == g).mean() for g in B}


def test_a_line_stops_when_its_peak_is_safe_and_no_sooner():
    run = ml.evolve(B, ml.WrightFisher(60), mutation_rate=0.003, until="peak", lines=40, seed=0)
    for line in run.table.index[run.table["generations"] <= 100]:
        counts, reached = 60 * run.frequencies(line), []
        for _, row in counts.iterrows():
            top, rest = row.idxmax(), row.drop(row.idxmax())
            gain = (
                math.log(B.fitness[top] * rest.sum() / (rest @ B.fitness[rest.index]))
                if rest.any()
                else 99
            )
            reached.append(top in ("010", "101") and row[top] > 30.5 and row[top] * gain >= 10)
        assert reached == [False] * (len(reached) - 1) + [True]
    assert run.history["fitness"].iloc[-1] == pytest.approx(run.fitness)


def test_large_populations_cross_valleys_that_the_exact_chain_does_not():
    large = ml.evolve(
        B, ml.WrightFisher(10**5), mutation_rate=1e-6, until="peak", lines=20_000, seed=0
    )
    assert large.height - 4 * large.height_se > ml.first_peak(B, ml.Moran(16)).height


@needs_data
def test_half_of_large_populations_reach_miras_hidden_peak():
    with quietly():
        drugs = ml.read_landscapes(DATA / "landscapes/mira2015_means_15drugs.csv")
    landscape = next(own for name, own in drugs.items() if name.startswith("CTX"))
    options = {"mutation_rate": 1e-5, "generations": 1000, "start": "WT", "seed": 0}
    assert (
        0.4
        < ml.evolve(landscape, ml.WrightFisher(10**7), **options).end_probabilities["1111"]
        < 0.6
    )


def test_lines_that_stall_or_stop_on_shelves_are_pointed_out():
    with pytest.warns(ml.MarkovlandWarning, match="lines had not reached a peak"):
        run = ml.evolve(
            B, ml.WrightFisher(200), mutation_rate=0.3, until="peak", start="111", lines=2
        )
    assert run.unfinished == 2 and math.isnan(run.height) and not run.table["arrived"].any()
    options = {"mutation_rate": 1e-4, "until": "peak", "start": "000", "seed": 0}
    with pytest.warns(ml.MarkovlandWarning, match="stop on shelves"):
        assert ml.evolve(build(SHELF), ml.Moran(9), **options).height == 1
    assert ml.evolve(build(SHELF), ml.Moran(9), plateaus="cross", **options).height == 3


@pytest.mark.parametrize("population", [*KINDS, ml.Moran(1), ml.SerialTransfer(1, 1.2)], ids=str)
@pytest.mark.parametrize(
    "values",
    [{"0": 1}, {"0": 1, "1": 0}, {"0": 1e-100, "1": 1e100}, {"00": 1, "01": 2, "11": 0}],
    ids=str,
)
def test_extreme_landscapes_at_one_mutation_per_birth(population, values):
    landscape = build(values)
    rate = 1 / max(landscape.mutations, 1)
    run = ml.evolve(landscape, population, mutation_rate=rate, generations=9, lines=1, seed=0)
    assert landscape.fitness.min() <= run.fitness <= landscape.fitness.max() * (1 + 1e-12)
    np.testing.assert_allclose(run.frequencies(0).sum(axis=1), 1)


def test_memory_grows_with_neither_the_size_nor_the_time_nor_lines_times_genotypes():
    landscape, peaks = ml.models.LK(14, 2).sample(seed=0), []
    for size, generations, lines in [
        (10, 10, 10),
        (10**12, 10, 10),
        (10, 10**8, 10),
        (10, 10, 2000),
    ]:
        options = {"mutation_rate": 1e-9, "generations": generations, "lines": lines, "workers": 1}
        ml.evolve(landscape, ml.WrightFisher(1), mutation_rate=1e-9, generations=1, lines=1)
        tracemalloc.start()
        ml.evolve(landscape, ml.WrightFisher(size), **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert max(peaks) < 2 * peaks[0]


@pytest.mark.parametrize(
    ("population", "options", "message"),
    [
        (ml.Moran(5), {"mutation_rate": 0}, "must be positive"),
        (ml.Moran(5), {"mutation_rate": math.nan}, "finite number"),
        (ml.Moran(5), {"mutation_rate": 0.4}, "1.2 mutations per birth"),
        (ml.Moran(5), {"mutation_rate": ml.HKY(2)}, "with_mutation"),
        (ml.Moran(math.inf), {}, "whole, finite size"),
        (ml.WrightFisher(7.5), {}, "whole, finite size"),
        (ml.GreedyWalk(), {}, "is no population"),
        (ml.RandomWalk(), {}, "is no population"),
        (ml.Star(3, capacity=10, asymmetry=1, death_rate=0), {}, "is no population"),
        (ml.Moran, {}, "Moran is no population"),
        (ml.Moran(5), {"generations": None}, "how long"),
        (ml.Moran(5), {"until": "top"}, "'peak'"),
        (ml.Moran(5), {"lines": 0}, "lines must be"),
        (ml.Moran(10**9), {}, r"about [\d,.]+ days.*Use WrightFisher"),
        (ml.Moran(10**9), {"lines": 1, "until": "peak"}, r"minutes for each line.*WrightFisher"),
        (ml.WrightFisher(10**9), {"generations": 1e12}, r"years. Ask for fewer"),
    ],
)
def test_bad_or_hopeless_runs_are_refused(population, options, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.evolve(B, population, **{"mutation_rate": 1e-6, "generations": 1000} | options)


@pytest.mark.parametrize(
    ("cells", "dilution", "message"),
    [(0, 100, "bottleneck"), (2.5, 100, "whole"), (10, 0.01, "give 100"), (1e14, 100, "counted")],
)
def test_bad_transfers_are_refused(cells, dilution, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.SerialTransfer(cells, dilution)
