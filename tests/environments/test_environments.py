import itertools
import math
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mdptoolbox.mdp import FiniteHorizon
from scipy.stats import norm

import markovland as ml
from markovland.environments import long_run, periods, problem, search
from tests.environments import plain
from tests.support import DATA, ROOT, needs_data, quietly, read

SIZE = 6
DURATIONS = st.sampled_from([{}, {"fixations": 1}, {"fixations": 3}, {"events": 7}])
GOALS = st.sampled_from(
    [{"to": "000"}]
    + [{way: what} for way in ("minimize", "maximize") for what in ("final", "mean", "entry")]
)
SEEDS = st.integers(0, 10**6)


def random_case(seed, duration, sites=3, count=3, dead=0.2):
    """Environments that list their genotypes in different orders, beside the plain matrices."""
    random, names = np.random.default_rng(seed), np.array(plain.names(sites))
    fitness = random.uniform(0.5, 2, (count, 2**sites)) * (random.random((count, 2**sites)) > dead)
    fitness[0] = random.uniform(0.5, 2, 2**sites)
    fitness[:, 0] += 0.3 * ~fitness.any(axis=1)
    orders = [random.permutation(2**sites) for _ in range(count)]
    with quietly():
        landscapes = {
            e: ml.Landscape.from_arrays(names[order], fitness[e][order])
            for e, order in enumerate(orders)
        }
    weights = random.dirichlet(np.ones(2**sites)) * (random.random(2**sites) < 0.5)
    weights[-1] += 0.1
    weights /= weights.sum()
    matrices = [plain.period(own, SIZE, **duration) for own in fitness]
    env = ml.Environments(landscapes, ml.Moran(SIZE), **duration)
    return env, matrices, fitness, weights, dict(zip(names, weights, strict=True))


def two(first, second, walk=None, **options):
    with quietly():
        pair = {"a": ml.Landscape.from_mapping(first), "b": ml.Landscape.from_mapping(second)}
    return ml.Environments(pair, walk or ml.GreedyWalk(), **options)


def assert_course(found, expected):
    entry, ends, states = expected
    assert found.table["entry"].to_numpy() == pytest.approx(entry, abs=1e-9)
    assert found.table["fitness"].to_numpy() == pytest.approx(ends, abs=1e-9)
    assert found.table["extinct"].to_numpy() == pytest.approx(1 - states.sum(axis=1), abs=1e-9)
    np.testing.assert_allclose(found.distribution.sort_index(axis=1), states, atol=1e-9)


@given(SEEDS, DURATIONS, st.lists(st.integers(0, 2), min_size=1, max_size=4))
def test_a_course_is_the_product_of_the_plain_matrices(seed, duration, sequence):
    env, matrices, fitness, weights, start = random_case(seed, duration)
    found = env.run(sequence, start=start, repeat=2)
    assert_course(found, plain.course(matrices, fitness, sequence * 2, weights))
    assert found.table["environment"].tolist() == sequence * 2


@pytest.mark.slow
@given(SEEDS, DURATIONS, st.sampled_from([0, 0.1]), st.booleans())
def test_the_long_run_is_the_average_over_late_cycles(seed, duration, dead, is_exact):
    env, matrices, fitness, weights, start = random_case(seed, duration, dead=dead)
    lost = 1 - (cycle := matrices[0] @ matrices[1] @ matrices[2]).sum(axis=1)
    lazy = np.block([[cycle, lost[:, None] * (lost[:, None] > 1e-14)], [np.eye(9)[-1]]]) + np.eye(9)
    for _ in range(60):
        lazy = lazy @ lazy / (lazy @ lazy).sum(axis=1, keepdims=True)
    with mock.patch.multiple(long_run, EXACT_UP_TO=99 * is_exact, _MOST_CYCLES=300):
        try:
            found = env.run([0, 1, 2], start=start, repeat=math.inf)
        except ml.MarkovlandError as error:
            assert not is_exact and "still changing" in str(error)
            return
    assert_course(found, plain.course(matrices, fitness, [0, 1, 2], weights @ lazy[:8, :8]))


@pytest.mark.slow
def test_the_long_run_averages_a_population_that_alternates():
    ring = ["00", "01", "11", "10"]
    cycle = [
        ml.Landscape.from_mapping(dict(zip(np.roll(ring, -k), (1, 4, 3, 2), strict=True)))
        for k in range(4)
    ]
    env = ml.Environments(dict(enumerate(cycle)), ml.GreedyWalk(), fixations=1)
    for sequence in itertools.product(range(4), repeat=3):
        late = env.run(sequence, start="00", repeat=36).distribution[-36:].to_numpy()
        average = env.run(sequence, start="00", repeat=math.inf).distribution
        np.testing.assert_allclose(average, late.reshape(12, 3, 4).mean(axis=0), atol=1e-12)
    assert long_run._average(np.eye(2)[::-1], np.array([1.0, 0.0]))[0].tolist() == [0.5, 0.5]


def test_the_long_run_follows_a_leak_that_no_finite_run_would_show():
    first, second = {"0": 2, "1": 1}, {"0": 2, "1": 0}
    env = two(first, second, ml.Moran(300), events=5)
    assert 0 < env.run(["a", "b"], start="0", repeat=100).table["extinct"].iloc[-1] < 1e-80
    assert env.run(["a", "b"], start="0", repeat=math.inf).table["extinct"].tolist() == [1, 1]


def check_best(env, matrices, fitness, weights, start, goal, length, last=None):
    ((way, what),) = goal.items()
    measure, pick = "to" if way == "to" else what, min if way == "minimize" else max
    values = {
        sequence: plain.value(matrices, fitness, sequence, weights, measure)
        for sequence in itertools.product(range(len(matrices)), repeat=length)
        if last in (None, sequence[-1])
    }
    best = env.best_sequence(length, start=start, last=last, **goal)
    assert best.proven and best.bound == best.value
    assert [best.value, values[best.sequence]] == pytest.approx([pick(values.values())] * 2, 1e-9)
    hurried = env.best_sequence(length, start=start, last=last, time_limit=0, **goal)
    assert hurried.value == pytest.approx(values[hurried.sequence], 1e-9)
    assert pick(hurried.bound, best.value) == pytest.approx(hurried.bound, 1e-9)
    assert not hurried.proven or hurried.value == pytest.approx(best.value, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "limit", "setting"),
    [
        (search, "_ENDINGS_PER_TURN", 256),
        (search, "_CELLS_OF_ENDINGS", 0),
        (problem, "_DENSE_UP_TO", 0),
        (problem, "_MOST_ENTRIES", 0),
    ],
    ids=["usual", "from the front alone", "sparse matrices", "no matrices"],
)
@given(SEEDS, DURATIONS, GOALS, st.integers(1, 5), st.sampled_from([None, 1]))
def test_the_best_sequence_is_the_best_of_all(
    module, limit, setting, seed, duration, goal, n, last
):
    with mock.patch.object(module, limit, setting):
        check_best(*random_case(seed, duration), goal, n, last)


@pytest.mark.slow
@pytest.mark.parametrize("duration", [{}, {"fixations": 2}, {"events": 9}, {"events": 6000}])
def test_large_landscapes_go_through_the_sparse_solvers(duration, monkeypatch):
    monkeypatch.setattr(periods, "_SQUARED_IF_LONG", 0)
    monkeypatch.setattr(problem, "_MOST_ENTRIES", 1e6)
    env, matrices, fitness, weights, start = case = random_case(0, duration, 10, 2, dead=0.05)
    assert_course(env.run([0, 1], start=start), plain.course(matrices, fitness, [0, 1], weights))
    check_best(*case, {"minimize": "mean"}, 3)
    loses = fitness[1][None, :] < fitness[1][:, None]
    expected = weights @ (matrices[0] * loses).sum(axis=1)
    if duration.get("events", 0) < 100:
        assert env.collateral(start=start)["probability"][0, 1] == pytest.approx(expected)


@given(SEEDS, DURATIONS, GOALS, st.integers(1, 6))
def test_the_best_policy_is_that_of_pymdptoolbox(seed, duration, goal, length):
    env, matrices, fitness, weights, start = random_case(seed, duration)
    ((way, what),) = goal.items()
    sign, steps = -1 if way == "minimize" else 1, np.zeros((3, 9, 9))
    steps[:, :8, :8] = np.maximum(matrices, 0)
    steps[:, :, 8] = np.maximum(1 - steps.sum(axis=2), 0)
    steps /= steps.sum(axis=2, keepdims=True)
    padded = np.pad(fitness, ((0, 0), (0, 1)))
    at_end = steps[:, :, 0] if way == "to" else np.einsum("eij,ej->ei", steps, padded)
    rewards = sign * (padded if what == "entry" else at_end).T
    is_summed = what in ("mean", "entry")
    rewards = rewards / length if is_summed else rewards
    values = rewards.max(axis=1)
    if length > 1:
        solver = FiniteHorizon(steps, rewards * is_summed, 1, length - 1, values)
        solver.run()
        values = solver.V[:, 0]
    policy = env.best_policy(length, start=start, **goal)
    assert policy.value == pytest.approx(sign * weights @ values[:8], abs=1e-10)
    state, gained = np.append(weights, 0), 0.0
    for number, row in policy.table.sort_index(axis=1).iterrows():
        chosen = np.append(row.to_numpy(dtype=int), 0)
        gained += state @ rewards[np.arange(9), chosen] * (is_summed or number == length)
        state = state @ steps[chosen, np.arange(9)]
    assert sign * gained == pytest.approx(policy.value, abs=1e-10)


@given(SEEDS, DURATIONS)
def test_collateral_effects_compare_each_population_with_its_own_start(seed, duration):
    env, matrices, fitness, weights, start = random_case(seed, duration)
    table = env.collateral(start=start)
    assert list(table.index) == list(itertools.permutations(range(3), 2))
    for (first, second), row in table.iterrows():
        own, step = fitness[second], matrices[first]
        loses = (step * (own[None, :] < own[:, None])).sum(axis=1)
        loses += (fitness[first] == 0) & (own > 0)
        assert row.tolist() == pytest.approx([weights @ loses, weights @ (step @ own - own)])


def test_ties_do_not_depend_on_the_order_of_the_environments():
    landscapes = {name: ml.example(name[0]) for name in ("A1", "B1", "A2", "B2")}
    found = {
        ml.Environments({name: landscapes[name] for name in order}, ml.Moran(5))
        .best_sequence(3, maximize="mean")
        .sequence
        for order in list(itertools.permutations(landscapes))[::5]
    }
    assert len(found) == 1


@pytest.mark.parametrize(
    "walk",
    [
        ml.WrightFisher(9),
        ml.ReluctantWalk(),
        ml.Star(3, capacity=5, asymmetry=2, death_rate=0),
        ml.RandomWalk(),
    ],
)
def test_one_period_is_the_first_peak_of_any_walk_under_a_bias(walk):
    biased = ml.with_mutation(ml.example("B"), {("0", "1"): 1, ("1", "0"): 0.1})
    course = ml.Environments({"b": biased}, walk).run("b")
    assert course.table["fitness"][1] == pytest.approx(ml.first_peak(biased, walk).height)


def test_codons_of_a_dead_protein_go_extinct():
    with quietly():
        proteins = [ml.Landscape.from_mapping({"F": 1, "L": f, "I": 0.5}) for f in (2, 0)]
        env = ml.Environments(dict(enumerate(map(ml.with_codons, proteins))), ml.GreedyWalk())
    assert env.run([0, 1], start="F").table["extinct"].tolist() == pytest.approx([0, 1])


def test_lists_of_mutations_are_matched_whatever_their_order():
    first = read("mutant,w\nWT,1\nA1C,2\nD2E,3\nA1C:D2E,4\n")
    second = read("mutant,w\nD2E;A1C,1\nD2E,2\nA1C,3\nwildtype,4\n")
    course = ml.Environments({"a": first, "b": second}, ml.GreedyWalk()).run(["a", "b"], start="WT")
    assert course.table[["entry", "fitness"]].to_numpy().tolist() == [[1, 4], [1, 4]]
    with pytest.raises(ml.MarkovlandError, match="do not share the mutations 'D2E', 'D3E'"):
        other = read("mutant,w\nWT,1\nA1C,2\nD3E,3\nA1C:D3E,4\n")
        ml.Environments({"a": first, "b": other}, ml.GreedyWalk())


def test_an_unmeasured_genotype_is_an_error_only_where_it_is_reached():
    env = two({"00": 1, "01": 2, "10": 2.5, "11": 3}, {"00": 3, "01": 2, "10": 1})
    assert env.run(["b", "a"]).table["fitness"].tolist() == [3, 3]
    assert env.best_sequence(1, to="00").sequence == ("b",)
    assert env.best_policy(1, to="00").table.isna().sum().to_dict()["11"] == 1
    for ask in (
        lambda: env.run(["a", "b"]),
        lambda: env.run(["b", "a"], repeat=math.inf),
        lambda: env.best_sequence(2, to="00"),
        lambda: env.best_policy(2, to="00"),
        env.collateral,
    ):
        with pytest.raises(ml.MarkovlandError, match="enter 'b' as '11', which was never measured"):
            ask()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda env: two({"0": 1, "1": 2}, {"00": 1, "01": 2}), "have 1 site and 2"),
        (lambda env: two({"0": 1, "1": 2}, {"A": 1, "C": 2}), "0/1 and A/C at site 1"),
        (lambda env: ml.Environments(ml.example("A"), ml.Moran(2)), "landscapes by name"),
        (lambda env: ml.Environments(env.landscapes, ml.Moran(2), 1, 1), "not both"),
        (lambda env: ml.Environments(env.landscapes, env.walk, events=1), "no mutation events"),
        (lambda env: env.run(["A"]), "no environment 'A'. Did you mean 'a'"),
        (lambda env: env.run([]), "sequence is empty"),
        (lambda env: env.run("a", repeat=0), "repeat must be"),
        (lambda env: env.run("a", repeat=1e15), "For the long run"),
        (lambda env: env.run("a", start="2"), "not a viable genotype"),
        (lambda env: env.best_sequence(2, to="0", minimize="mean"), "2 goals"),
        (lambda env: env.best_policy(2), "needs a goal"),
        (lambda env: env.best_sequence(2, minimize="last"), "must be one of"),
        (lambda env: env.best_sequence(2, to="0", noise=1), "no effect without"),
        (lambda env: env.best_sequence(2, to="0", resamples=9), "no replicates"),
    ],
)
def test_bad_input(ask, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ask(two({"0": 1, "1": 2}, {"0": 2, "1": 1}))


def test_site_columns_in_another_order_are_refused():
    rows = "0,0,1.5\n0,1,2.5\n1,0,3.5\n1,1,4.5\n"
    pair = {1: read(f"gyrA,parC,w\n{rows}"), 2: read(f"parC,gyrA,w\n{rows}")}
    with pytest.raises(ml.MarkovlandError, match="call site 1 'gyrA' and 'parC'"):
        ml.Environments(pair, ml.GreedyWalk())


def test_resamples_choose_the_plan_that_survives_the_noise():
    """Both environments lead to 01 as they were measured, but in the first that is a toss-up."""
    risky = {"00": 5, "01": 9.05, "10": 9, "11": 2}
    safe = {"00": 5, "01": 13, "10": 7, "11": 2}
    greedy = two(risky, safe)
    options = {"start": "00", "noise": 0.2, "method": "perturb", "resamples": 4000, "seed": 1}
    assert greedy.best_sequence(1, to="01", start="00").sequence == ("a",)
    robust = greedy.best_sequence(1, to="01", **options)
    assert (robust.sequence, robust.expected, robust.interval) == (("b",), 1, (1, 1))
    forced, chance = (
        greedy.best_sequence(1, to="01", last="a", **options),
        norm.cdf(0.05 / 0.08**0.5),
    )
    assert forced.expected == pytest.approx(chance, abs=4 * 0.5 / 4000**0.5)
    assert (forced.value, forced.interval) == (1, (0, 1))
    # One environment keeps its values from period to period, so a second use changes nothing.
    twice = greedy.run(["a", "a"], **options).table["expected"]
    assert twice[1] == twice[2]


@pytest.mark.parametrize("duration", [{}, {"fixations": 2}, {"events": 4}])
def test_resamples_without_noise_give_the_measured_values(duration):
    env, *_, start = random_case(3, duration)
    options = {"start": start, "resamples": 3, "noise": 0, "seed": 0}
    best = env.best_sequence(3, minimize="mean", **options)
    assert [best.expected, *best.interval, best.bound] == pytest.approx([best.value] * 4)
    table = env.run([0, 1], repeat=math.inf, **options).table
    assert table["expected"].to_numpy() == pytest.approx(table["fitness"].to_numpy())


def test_replicates_make_a_plan_provisional_until_they_are_resampled():
    env = ml.Environments(ml.read_landscapes(ROOT / "examples/drugs.csv"), ml.Moran(100))
    plans = [env.best_sequence(2, to="WT", resamples=n, seed=0) for n in (0, 5, 40, 40)]
    assert [plan.provisional for plan in plans] == [True, True, False, False]
    assert plans[0].expected is None and plans[2].expected == plans[3].expected
    alike = env.run(plans[0].sequence, resamples=40, noise=0, seed=0)
    assert alike.provisional and "All resamples are alike" in alike.caveats[-1].text


@pytest.mark.slow
@needs_data
def test_the_published_values_of_mira_2015():
    drugs = ml.read_landscapes(DATA / "landscapes/mira2015_means_15drugs.csv")
    walks = {own.name: own for own in (ml.NaturalWalk(), ml.RandomAdaptiveWalk())}
    envs = {name: ml.Environments(drugs, walk, fixations=1) for name, walk in walks.items()}
    published = pd.read_csv(DATA / "published/mira2015_return.csv", dtype={"start": str})
    assert len(published) == 135
    for row in published.itertuples():
        best = envs[row.walk].best_sequence(row.length, to="0000", start=row.start)
        assert best.proven and best.value == pytest.approx(row.probability, abs=1e-8), row


@needs_data
@pytest.mark.slow
def test_the_reference_schedules():
    drugs = ml.read_landscapes(DATA / "landscapes/mira2015_means_15drugs.csv")
    walks = {own.name: own for own in (ml.NaturalWalk(), ml.RandomAdaptiveWalk(), ml.Moran(10))}
    for row in pd.read_csv(DATA / "expected_schedules.csv", dtype={"start": str}).itertuples():
        env = ml.Environments(drugs, walks[row.walk], None if pd.isna(row.fixations) else 1)
        asked = dict([row.goal.split("=")], start=row.start)
        found = env.best_sequence(row.length, **asked), env.best_policy(row.length, **asked)
        expected = [row.best_sequence, row.best_policy]
        assert [own.value for own in found] == pytest.approx(expected, rel=1e-7), row


def test_the_dead_stay_dead_in_resamples():
    env = two({"00": 3, "01": 2, "10": 1.5, "11": 1}, {"00": 0, "01": 2, "10": 1.5, "11": 3})
    table = env.run(["a", "b"], start="00", noise=0.01, resamples=10, seed=0).table
    assert table["high"][2] == 0 < table["low"][1]
