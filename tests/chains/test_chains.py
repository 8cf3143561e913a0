import math

import mpmath
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

import markovland as ml
from tests import reference
from tests.support import ADAPTIVE, SHELF, B, build, process_of, quietly, tables, walks

rules = st.sampled_from(["stop", "cross"])
solvers = st.sampled_from(["dense", "iterative"])


@given(tables(), walks, rules, solvers)
def test_first_peak_matches_first_step_analysis(values, walk, plateaus, solver):
    plain = reference.Solution(values, *process_of(walk), plateaus)
    with quietly():
        result = ml.first_peak(build(values), walk, plateaus=plateaus, solver=solver)
    ends, tops = plain.hits.mean(axis=0), plain.fitness[plain.is_peak]
    assert result.peak_probabilities.to_dict() == pytest.approx(
        dict(zip(plain.peaks, ends, strict=True)), abs=1e-9
    )
    assert result.height_sd**2 == pytest.approx(ends @ tops**2 - (ends @ tops) ** 2, abs=1e-9)
    assert (result.height, result.length) == pytest.approx(
        (plain.heights.mean(), plain.lengths.mean())
    )
    assert_allclose(result.by_start["height"], plain.heights, rtol=1e-8)
    assert_allclose(result.by_start["length"], plain.lengths, rtol=1e-8, atol=1e-9)
    variances = plain.hits @ tops**2 - plain.heights**2
    assert_allclose(result.by_start["height_sd"] ** 2, variances, atol=1e-8)
    assert result.height_sd_within_starts == pytest.approx(
        np.sqrt(np.abs(variances)).mean(), abs=1e-4
    )
    if walk in ADAPTIVE:
        assert math.isnan(result.time) and result.by_start["time"].isna().all()
    else:
        assert result.time == pytest.approx(plain.times.mean())
        assert_allclose(result.by_start["time"], plain.times, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_spreads_and_conditional_means_match_the_summed_distribution(solver):
    chain = ml.Chain(ml.example("B"), ml.Moran(5))
    result = chain.absorbing(solver=solver).outcome()
    peaks = np.isin(list(B), ["010", "101"])
    for name, matrix in (("length", chain.jump_matrix()), ("time", chain.transition_matrix())):
        state, arrivals = np.full(8, 1 / 8), []
        for _ in range(3000):
            arrivals.append(state[peaks])
            state = (state * ~peaks) @ matrix
        arrivals, steps = np.array(arrivals), np.arange(3000)
        mean, square = steps @ arrivals.sum(axis=1), steps**2 @ arrivals.sum(axis=1)
        assert getattr(result, f"{name}_sd") == pytest.approx(math.sqrt(square - mean**2))
        assert_allclose(result.by_peak[name], steps @ arrivals / arrivals.sum(axis=0))


@given(tables(), walks, rules)
def test_matrices_are_stochastic_and_follow_the_rule(values, walk, plateaus):
    chain = ml.Chain(build(values), walk, plateaus=plateaus)
    plain = reference.Solution(values, *process_of(walk), plateaus)
    transition, jump = chain.transition_matrix(), chain.jump_matrix()
    for matrix in (transition, jump):
        assert isinstance(matrix, csr_array) and matrix.min() >= 0
        assert_allclose(matrix.sum(axis=1), 1)
    assert_allclose(jump.toarray()[~plain.is_peak], plain.jump[~plain.is_peak], atol=1e-12)
    for a, b in (
        reference.neighbour_graph(values).to_directed().edges if walk not in ADAPTIVE else ()
    ):
        chance = float(reference.fixation(*process_of(walk), values[a], values[b]))
        entry = transition[plain.names.index(a), plain.names.index(b)]
        assert entry == pytest.approx(chance / reference.mutations(values))


def test_a_peak_still_has_a_next_step_where_its_rates_underflow():
    jump = ml.Chain(ml.example("B"), ml.Moran(1e6)).jump_matrix()
    assert jump[list(B).index("010"), list(B).index("000")] == 1


@pytest.mark.parametrize("seed", range(4))
def test_pydtmc_agrees(seed):
    landscape = ml.models.LK(L=4, K=3).sample(seed=seed)
    chain = ml.Chain(landscape, [ml.Moran(8), ml.WrightFisher(4)][seed % 2])
    ours = chain.absorbing()
    theirs, inner = ours.to_pydtmc(), list(ours.transient)

    is_version_8 = hasattr(theirs, "mean_absorption_times")
    times = theirs.mean_absorption_times() if is_version_8 else theirs.absorption_times("mean")
    fundamental = theirs.fundamental_matrix if is_version_8 else theirs.occupation_matrix
    fundamental = fundamental() if callable(fundamental) else fundamental
    assert list(theirs.transient_states) == inner
    assert_allclose(
        theirs.absorption_probabilities(), ours.hitting_probabilities().loc[inner].T, atol=1e-10
    )
    assert_allclose(times, ours.times()[inner])
    assert_allclose(fundamental, ours.fundamental.toarray(), atol=1e-10)
    assert_allclose(chain.to_pydtmc().pi[0], chain.stationary(), atol=1e-10)


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_the_fundamental_operators_give_times_and_lengths(solver):
    absorbing = ml.Chain(ml.example("tradeoff"), ml.Moran(20)).absorbing(solver=solver)
    ones, signed = np.ones(len(absorbing.transient)), np.cos(np.arange(len(absorbing.transient)))
    assert_allclose(absorbing.fundamental @ ones, absorbing.times()[absorbing.transient])
    assert_allclose(absorbing.jump_fundamental @ ones, absorbing.lengths()[absorbing.transient])
    dense = absorbing.fundamental.toarray()
    assert_allclose(absorbing.fundamental.T @ signed, signed @ dense, atol=1e-8)
    assert_allclose(absorbing.fundamental @ signed, dense @ signed, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        ml.models.LK(10, 1),
        ml.models.LKp(10, 2, p=0.7),
        ml.models.LK(5, 2, alleles=4),
        ml.models.RoughMountFuji(10, offset=2),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "walk", [ml.Moran(1), ml.Moran(60), ml.WrightFisher(3e3), ml.Moran(math.inf)], ids=str
)
def test_dense_and_iterative_solvers_agree(model, walk):
    landscape = model.sample(seed=1)
    for start in (None, landscape.fitness.idxmin()):
        with quietly():
            dense, iterative = (
                ml.first_peak(landscape, walk, start=start, solver=solver)
                for solver in ("dense", "iterative")
            )
        assert_allclose(iterative.peak_probabilities, dense.peak_probabilities, atol=1e-10)
        assert (iterative.length, iterative.time) == pytest.approx(
            (dense.length, dense.time), rel=1e-9
        )
    assert_allclose(iterative.by_start["time"], dense.by_start["time"], rtol=1e-8, atol=1e-8)


def test_the_cube_solver_agrees_with_the_general_one_on_any_threads():
    cube = ml.models.LK(17, 3).sample(seed=0)
    general = ml.Landscape.from_arrays(cube.genotypes, cube.fitness)
    one, two = (ml.first_peak(cube, ml.Moran(30), workers=count) for count in (1, 2))
    assert one.peak_probabilities.equals(two.peak_probabilities)
    assert_allclose(one.visits, ml.first_peak(general, ml.Moran(30)).visits, atol=1e-11)


@pytest.mark.parametrize("count", [50, 3000])
def test_a_long_path_has_the_gamblers_ruin_length(count):
    path = nx.path_graph(count)
    nx.set_node_attributes(path, {node: 1 + node for node in path}, "fitness")
    assert ml.first_peak(path, ml.RandomWalk(), start=0).length == pytest.approx(
        (count - 1) ** 2, rel=1e-7
    )


@given(tables(), walks, st.randoms(use_true_random=True))
def test_row_order_and_allele_names_do_not_matter_and_heights_scale(values, walk, random):
    rename = str.maketrans("ACG", "".join(random.sample("xyz+0é", 3)))
    rows = random.sample(list(values.items()), len(values))
    other = {name.translate(rename): f and f * 2.0**70 for name, f in rows}
    with quietly():
        first, second = (ml.first_peak(build(v), walk) for v in (values, other))
    assert (second.height / 2.0**70, second.length) == pytest.approx(
        (first.height, first.length), rel=1e-12
    )
    assert second.time == pytest.approx(first.time, nan_ok=True)


def test_kinds_of_start():
    landscape, walk = ml.example("B"), ml.Moran(10)
    heights = ml.first_peak(landscape, walk).by_start["height"]
    for start, expected in [
        ("uniform", heights.mean()),
        ("100", heights["100"]),
        ((1, 0, 0), heights["100"]),
        (("100", "001"), heights[["100", "001"]].mean()),
        ({"100": 3, "001": 1}, (3 * heights["100"] + heights["001"]) / 4),
        (np.eye(8)[1], heights["001"]),
        (ml.Fittest(3), heights[["010", "000", "101"]].mean()),
    ]:
        assert ml.first_peak(landscape, walk, start=start).height == pytest.approx(expected)


def test_genotypes_tied_for_the_last_of_the_fittest_share_it():
    result = ml.first_peak(
        build({"00": 3, "11": 2, "22": 2, "33": 1}), ml.Moran(2), start=ml.Fittest(2)
    )
    assert result.peak_probabilities.tolist() == [0.5, 0.25, 0.25, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "11"}, "'11' is not viable"),
        ({"start": "012"}, "not a viable genotype.*such as"),
        ({"start": []}, "at least one start"),
        ({"start": {"00": -1}}, "at least 0"),
        ({"plateaus": "jump"}, "'stop', 'cross'"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ml.MarkovlandError, match=message):
        ml.first_peak(build({"00": 1, "01": 2, "11": 0}), ml.Moran(5), **options)


@pytest.mark.parametrize(
    "values", [{"0": 2.0}, dict.fromkeys(B, 2.0)], ids=["one genotype", "flat"]
)
@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_walks_that_start_on_peaks_have_no_length(values, solver):
    result = ml.first_peak(build(values), ml.Moran(5), plateaus="cross", solver=solver)
    assert (result.height, result.height_sd, result.length, result.time, result.time_sd) == (
        2,
        0,
        0,
        0,
        0,
    )


def test_shelves_warn_and_can_be_crossed():
    landscape = build(SHELF)
    with pytest.warns(ml.MarkovlandWarning, match='shelves.*plateaus="cross"'):
        assert ml.first_peak(landscape, ml.Moran(50)).height < 3
    crossing = ml.first_peak(landscape, ml.Moran(math.inf), plateaus="cross")
    assert (crossing.height, crossing.time, crossing.by_peak["time"]["111"]) == (
        3,
        math.inf,
        math.inf,
    )
    assert crossing.by_start.loc["000", "length"] == pytest.approx(5)
    assert math.isfinite(crossing.by_start.loc["011", "time"])


@pytest.mark.parametrize("solver", ["dense", "iterative"])
def test_a_start_that_cannot_arrive_has_probability_zero_and_infinite_time(solver):
    islands = build({"000": 1, "001": 2, "110": 1, "120": 3})
    absorbing = ml.Chain(islands, ml.Moran(5)).absorbing(["000"], solver=solver)
    assert absorbing.hitting_probabilities()["000"].tolist() == pytest.approx([1, 1, 0, 0])
    assert np.isinf(absorbing.times()).tolist() == [False, False, True, True]
    assert (absorbing.outcome().arrival, absorbing.outcome().height) == pytest.approx((0.5, 1))
    assert math.isnan(absorbing.outcome(start="110").height)

    climbing = ml.Chain(ml.example("B"), ml.Moran(math.inf)).absorbing("010", solver=solver)
    at_peaks = ml.Chain(ml.example("B"), ml.Moran(math.inf)).absorbing().hitting_probabilities()
    assert_allclose(climbing.hitting_probabilities()["010"], at_peaks["010"], atol=1e-12)
    assert (np.isinf(climbing.lengths()) == (at_peaks["101"] > 0)).all()


def test_crossing_a_deep_valley_keeps_its_precision():
    names, size, values = list(B), 2000, B | {"100": 1.4}
    with mpmath.workdps(200):
        system = mpmath.eye(8)
        for i, a in enumerate(names):
            if a != "010":
                system[i, i] = 0
                for b in reference.neighbour_graph(values)[a]:
                    rate = reference.fixation("moran", size, values[a], values[b]) / 3
                    system[i, i] += rate
                    system[i, names.index(b)] -= rate
        exact = [float(t) for t in mpmath.lu_solve(system, [int(a != "010") for a in names])]
    absorbing = ml.Chain(build(values), ml.Moran(size)).absorbing("010")
    assert absorbing.lengths().max() > 1e25
    assert_allclose(absorbing.times(), exact, rtol=1e-10)
    assert absorbing.outcome(start="101").time_sd == pytest.approx(exact[5], rel=1e-6)
    swept = ml.Chain(build(values), ml.Moran(size)).absorbing("010", solver="iterative")
    assert_allclose(swept.times(), exact, rtol=1e-8)
    with pytest.raises(ml.MarkovlandError, match="double precision"):
        ml.Chain(build(values), ml.Moran(1e6)).absorbing("010")


def test_a_trap_that_is_no_peak():
    """This walk prefers the less fit, so it is caught in a pit."""
    path = nx.path_graph(801)
    nx.set_node_attributes(path, {k: 1.0 + min(k, 9) + k / 1e4 for k in path}, "fitness")
    walk = ml.FixationWalk(lambda old, new: np.where(new > old + 0.5, 0.01, 1.0))
    lengths = [ml.Chain(path, walk).absorbing(800, solver=s).lengths() for s in ("auto", "dense")]
    assert lengths[1]["0"] > 1e18
    assert_allclose(*lengths, rtol=1e-6)


def numbered_path(count):
    graph = nx.path_graph(count)
    nx.set_node_attributes(graph, {k: 1 + k % 5 + k / 100 for k in graph}, "fitness")
    return graph


def test_a_tuple_of_integer_nodes_is_never_taken_for_their_digits():
    walk, short, long = ml.Moran(5), numbered_path(10), numbered_path(15)
    assert (
        ml.first_peak(short, walk, start=(1, 7)).height
        == ml.first_peak(short, walk, start=[1, 7]).height
    )
    assert ml.Chain(short, walk).absorbing((1, 2)).targets.tolist() == ["1", "2"]
    for call in (
        lambda: ml.first_peak(long, walk, start=(1, 2)),
        lambda: ml.Chain(long, walk).absorbing((1, 2)),
        lambda: ml.count_paths(long, (1, 2), 14),
    ):
        with pytest.raises(ml.MarkovlandError, match=r"'12', or several.*\[1, 2\]"):
            call()


def test_an_array_of_whole_numbers_is_weights_unless_it_could_be_nodes():
    walk, weights = ml.Moran(5), np.array([3, 0, 0, 1, 0, 0, 0, 0])
    expected = ml.first_peak(ml.example("B"), walk, start={"000": 3, "011": 1}).height
    assert ml.first_peak(ml.example("B"), walk, start=weights).height == expected
    with pytest.raises(ml.MarkovlandError, match="astype.*tolist"):
        ml.first_peak(numbered_path(8), walk, start=weights)
    assert ml.first_peak(numbered_path(8), walk, start=np.array([4])).height == 5.04


def test_editing_a_table_leaves_the_outcome_as_it_was():
    outcome, fresh = (ml.first_peak(ml.example("B"), ml.Moran(5)) for _ in range(2))
    names = ("peak_probabilities", "visits", "by_start", "by_peak")
    for name in names:
        table = getattr(outcome, name)
        table.iloc[:] = -1.0
    assert all(getattr(outcome, name).equals(getattr(fresh, name)) for name in names)


def test_a_huge_k_gives_all_the_routes_there_are():
    landscape = ml.models.LK(6, 0).sample(seed=0)
    low, high = landscape.fitness.idxmin(), landscape.fitness.idxmax()
    routes = ml.likely_routes(landscape, ml.Moran(math.inf), high, k=10**15, start=low)
    assert (len(routes), routes["share"].sum()) == (720, pytest.approx(1))
