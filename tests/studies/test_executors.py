"""Resampling and classifying give the same wherever the work is done."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pytest
from distributed import LocalCluster

import markovland as ml
from markovland.cli.terminal import _time_left
from tests.cli.test_cli import _in_a_scratch_folder, run  # noqa: F401
from tests.support import B, build


@pytest.mark.slow
def test_other_processes_give_the_same():
    landscapes = {
        "plain": build(B),
        "biased": ml.with_mutation(build(B), {(0, 1): 1, (1, 0): 3}),
        "bad": 7,
    }
    options, calls = {"noise": 0.2, "resamples": 70, "seed": 0, "sizes": [4]}, []
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        table = ml.classify(landscapes, executor=pool, progress=lambda *call: calls.append(call))
        sure = ml.resample(landscapes["biased"], executor=pool, **options)
    pd.testing.assert_frame_equal(table, ml.classify(landscapes), check_exact=True)
    here = ml.resample(landscapes["biased"], **options)
    assert sure.band.equals(here.band) and sure.peak_frequency.equals(here.peak_frequency)
    assert calls == [(1, 3), (2, 3), (3, 3)]
    with pytest.raises(ml.MarkovlandError, match="no submit"):
        ml.classify(landscapes, executor=4)


@pytest.mark.slow
def test_the_commands_on_a_dask_cluster():
    local = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, **local) as cluster:
        for command, status in [
            ("classify b.csv broken.csv drugs.csv --json --plot all.png", 2),
            ("analyze b.csv --resamples 40 --noise 0.1 --seed 0 --json", 0),
        ]:
            remote = run(f"{command} --scheduler {cluster.scheduler_address}", status)
            assert remote.stdout == run(command, status).stdout


def test_the_time_left_counts_from_the_first_report(monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 600.0)
    assert [_time_left(*given) for given in ((590, 0.2, 0.4), (0, 0, 0.5), (5, 0.1, 0.1))] == [
        ", about 30 seconds left",
        ", about 10 minutes left",
        "",
    ]
