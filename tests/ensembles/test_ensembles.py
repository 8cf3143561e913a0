import functools
import json
import math
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import markovland as ml
from markovland.ensembles.chunks import Job
from tests.models.test_models import MODELS
from tests.support import ADAPTIVE, FAMILIES, SAMPLES, quietly

BOTH = list(FAMILIES.values())
SMALL = ml.models.LK(3, 1)


def assert_identical(first, second):
    for name in ("table", "curves", "references"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def assert_rows_match_single_landscapes(ensemble, family, **options):
    curves = []
    for row in ensemble.table.itertuples():
        landscape = ensemble.landscape(row.landscape)
        with quietly():
            curve, verdict = (
                ml.size_curve(landscape, family, **options),
                ml.accessibility(landscape, **options),
            )
        peaks = ml.peaks(landscape, plateaus=options.get("plateaus", "stop"))["fitness"]
        assert (row.shape, row.overall, row.predicted) == (
            curve.shape,
            curve.overall,
            verdict.predicted,
        )
        assert (row.viable, row.peaks) == (len(landscape), len(peaks))
        expected = (
            curve.change,
            curve.overshoot,
            peaks.std(ddof=0),
            verdict.path_shift,
            verdict.basin_shift,
        )
        found = row.change, row.overshoot, row.peak_sd, row.path_shift, row.basin_shift
        assert found == pytest.approx(expected, abs=1e-10)
        if curve.overshoot > 1e-6 and curve.best_size < 1000:
            assert row.best_size == curve.best_size
        curves.append(curve.table.set_index(curve.table.columns[0]))
    groups, means = (
        pd.concat(curves).groupby(level=0),
        ensemble.curves.set_index(ensemble.curves.columns[1]),
    )
    for name in ("height", "length", "time"):
        np.testing.assert_allclose(means[name], groups[name].mean()[means.index], rtol=1e-9)
    np.testing.assert_allclose(means["height_se"], groups["height"].sem()[means.index], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("family", BOTH)
def test_the_batch_kernel_agrees_with_size_curve(model, family):
    assert_rows_match_single_landscapes(ml.run_ensemble(model, family, count=8, seed=0), family)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "family", "options"),
    [
        (ml.models.LK(10, 2), ml.Moran, {}),
        (ml.models.LKp(4, 1, p=0.7), ml.Moran, {"plateaus": "cross"}),
        (ml.models.LK(4, 2), ml.Moran, {"start": ml.Fittest(5)}),
        (ml.models.LK(4, 2), ml.WrightFisher, {"start": ["0000", "0110"]}),
        (ml.models.LK(3, 2), functools.partial(ml.Star, asymmetry=2, capacity=9, death_rate=0), {}),
    ],
    ids=["iterative", "shelves", "fittest", "named", "star"],
)
def test_other_routes_agree_with_size_curve(model, family, options):
    assert_rows_match_single_landscapes(
        ml.run_ensemble(model, family, count=4, seed=1, **options), family, **options
    )


@pytest.mark.slow
def test_reference_walks_and_pooling_over_chunks():
    model, walks = (
        ml.models.RoughMountFuji(7, offset=3),
        [*ADAPTIVE, ml.Moran(math.inf), ml.RandomWalk()],
    )
    ensemble = ml.run_ensemble(model, count=140, seed=0, sizes=[5], references=walks)
    assert ensemble.curves["N"].tolist() == [5]
    landscapes = [ensemble.landscape(k) for k in range(140)]
    for walk in walks:
        results = [ml.first_peak(landscape, walk) for landscape in landscapes]
        for name in ("height", "length", "time"):
            values, row = (
                pd.Series([getattr(r, name) for r in results]),
                ensemble.references.loc[walk.name],
            )
            assert (row[name], row[f"{name}_se"]) == pytest.approx(
                (values.mean(), values.sem()), nan_ok=True
            )


def test_landscapes_without_a_viable_start_are_told_and_left_out():
    with pytest.warns(ml.MarkovlandWarning, match="no viable start"):
        ensemble = ml.run_ensemble(ml.models.RoughMountFuji(1, offset=0.1), count=50, seed=0)
    assert ensemble.table["shape"].isna().equals(ensemble.table["peaks"] == 0)
    assert ensemble.curves.notna().all().all()


@pytest.mark.slow
def test_the_papers_shares_for_three_sites():
    count = 200_000
    ensemble = ml.run_ensemble(SMALL, BOTH, count=count, seed=0)
    moran, other = (
        ensemble.table[ensemble.table["walk"] == w].set_index("landscape") for w in FAMILIES
    )

    def agrees(flags, percent, last_digit=0.1):
        """Allow for the sampling error of both figures, and for the rounding of the printed one."""
        share = percent / 100
        error = math.sqrt(2 * share * (1 - share) / len(flags))
        return abs(flags.mean() - share) < 3.5 * error + last_digit / 200

    rugged = moran["peaks"] > 1
    assert agrees(rugged, 46.6)
    assert agrees(moran["shape"][rugged] == "increasing", 40.9)
    assert agrees(moran["shape"][rugged] == "maximum", 29.1)
    assert agrees((moran["shape"] != other["shape"])[rugged], 14.1)
    assert agrees((moran["overall"] != other["overall"])[rugged], 0.38, 0.01)
    pairs = moran[moran["peaks"] == 2]
    rises, falls = pairs["predicted"] == "increasing", pairs["predicted"] == "decreasing"
    assert agrees(pairs["overall"] == "increasing", 87.7)
    assert agrees(rises, 75.6) and agrees(pairs["overall"][rises] == "increasing", 98.8)
    assert agrees(falls, 5.7) and agrees(pairs["overall"][falls] == "decreasing", 91.3)
    assert agrees((pairs["path_difference"] == 0) & (pairs["basin_difference"] == 0), 15.0)
    histograms = {
        "path_difference": {-2: 2871, -1: 6002, 0: 50410, 1: 11852, 2: 20730, 3: 408},
        "basin_difference": {0: 25111, 2: 5016, 4: 55457, 6: 6689},
    }
    for column, histogram in histograms.items():
        assert all(agrees(pairs[column] == value, n / 922.73, 0) for value, n in histogram.items())

    summary = ensemble.prediction_summary(peaks=2).loc["moran", "decreasing"]
    assert summary["right"] == pytest.approx((pairs["overall"][falls] == "decreasing").mean())
    assert summary["share"] == pytest.approx(falls.mean())
    assert ensemble.shape_shares().loc["maximum", "moran"] == pytest.approx(
        (moran["shape"][rugged] == "maximum").mean()
    )
    assert ensemble.peak_density().mean() == pytest.approx(moran["peaks"].mean() / 8)


def test_threads_and_executors_give_identical_results():
    run = functools.partial(
        ml.run_ensemble, SMALL, count=20_000, seed=4, references=[ml.GreedyWalk()]
    )
    alone = run(workers=1)
    assert_identical(alone, run(workers=2))
    with ThreadPoolExecutor(3) as pool:
        assert_identical(alone, run(executor=pool))
    assert alone.table[:100].equals(run(count=100).table)


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.slow
def test_dask_gives_the_identical_result_although_a_worker_dies():
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    run = functools.partial(ml.run_ensemble, SMALL, count=80_000, seed=4)
    expected = run(workers=1)
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = [psutil.Process(next(iter(cluster.workers.values())).pid)]

        def lose_a_worker(done, total):
            if victims and done > total / 10:
                victims.pop().kill()

        assert_identical(run(executor=client, progress=lose_a_worker), expected)
        client.wait_for_workers(2, timeout=120)  # closing in the middle of the restart times out
    assert not victims


def test_a_stopped_run_resumes_to_the_same_result(tmp_path, monkeypatch):
    run = functools.partial(ml.run_ensemble, SMALL, count=40_000, workers=1, sizes=[5])
    expected = run(seed=2)

    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(seed=2, out=tmp_path, progress=interrupt)
    with pytest.raises(ml.MarkovlandError, match="missing or damaged"):
        ml.read_ensemble(tmp_path)
    kept = sorted((tmp_path / "chunks").iterdir())
    kept[0].write_bytes(kept[0].read_bytes()[:-99])
    computed, compute = [], Job.__call__
    monkeypatch.setattr(
        Job, "__call__", lambda job, span: computed.append(span[0]) or compute(job, span)
    )
    assert_identical(run(out=tmp_path), expected)
    assert (len(kept), computed) == (3, [0, 3 * 8192, 4 * 8192])
    assert_identical(ml.read_ensemble(tmp_path), expected)
    manifest = json.loads((tmp_path / "ensemble.json").read_text())
    assert (manifest["format_version"], manifest["markovland_version"]) == (1, ml.__version__)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"count": 11},
        {"model": ml.models.LK(3, 2)},
        {"walk": ml.WrightFisher},
        {"start": "000"},
        {"sizes": [3]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_folder_from_other_parameters_is_refused(tmp_path, change):
    options = {"model": SMALL, "count": 10, "seed": 0, "out": tmp_path}
    ml.run_ensemble(**options)
    with pytest.raises(ml.MarkovlandError, match=f"other parameters: {next(iter(change))}"):
        ml.run_ensemble(**options | change)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [lambda size: ml.Moran(max(1, 0.1 * size)), lambda size: ml.Moran(min(size, 1e3))],
    ids=["a tenth", "capped"],
)
def test_a_family_that_agrees_only_at_small_sizes_does_not_resume(tmp_path, family):
    old = shutil.copytree(SAMPLES / "v1" / "ensemble", tmp_path / "old")
    options = {"count": 20, "seed": 0, "references": [ml.GreedyWalk()]}
    ml.run_ensemble(SMALL, BOTH, out=tmp_path / "new", **options)
    for folder in (old, tmp_path / "new"):
        with pytest.raises(ml.MarkovlandError, match="other parameters: walk"):
            ml.run_ensemble(SMALL, [family, ml.WrightFisher], out=folder, **options)
        same = [lambda size: ml.Moran(size), ml.WrightFisher]
        assert ml.run_ensemble(SMALL, same, out=folder, **options).count == 20


def test_a_folder_with_other_files_is_refused(tmp_path):
    (tmp_path / "curves.csv").write_text("mine")
    with pytest.raises(ml.MarkovlandError, match="other files"):
        ml.run_ensemble(SMALL, count=10, seed=0, out=tmp_path)


def test_a_folder_of_format_1_still_opens_and_names_the_same_landscapes(tmp_path):
    folder = shutil.copytree(SAMPLES / "v1" / "ensemble", tmp_path / "ensemble")
    options = {"count": 20, "seed": 0, "references": [ml.GreedyWalk()]}
    stored, fresh = ml.read_ensemble(folder), ml.run_ensemble(SMALL, BOTH, **options)
    pd.testing.assert_frame_equal(stored.table, fresh.table)
    pd.testing.assert_frame_equal(stored.curves, fresh.curves)
    assert_identical(ml.run_ensemble(SMALL, BOTH, out=folder, **options), stored)
