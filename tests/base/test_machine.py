"""Compilation, threads and limits on machines that are not like the developers'."""

import json
import os
import subprocess
import sys
import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import markovland as ml
from markovland._base import cgroups
from markovland._base.jit import kernel
from markovland._base.threads import blas_threads
from tests.support import ROOT

JOBS = """
import json, warnings, markovland as ml
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    heights = [
        ml.first_peak(ml.models.LK(10, 1).sample(seed=0), ml.Moran(200)).height,
        ml.first_peak(ml.models.LK(5, 1, alleles=4).sample(seed=0), ml.Moran(200)).height,
        ml.run_ensemble(ml.models.LK(3, 1), count=5, seed=0, sizes=[9]).curves["height"][0],
        ml.simulate(ml.models.LK(4, 1), ml.GreedyWalk(), walks=9, seed=0).height,
    ]
print(json.dumps([heights, [str(warning.message) for warning in caught]]))
"""
SABOTAGE = {
    "no numba": "import sys; sys.modules['numba'] = None",
    "no intrinsics": "import llvmlite.ir; del llvmlite.ir.IRBuilder.insert_element",
}


def run(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("fault", SABOTAGE)
@pytest.mark.slow
def test_without_the_compiler_the_plain_path_gives_the_same(fault, tmp_path, capsys):
    exec(JOBS, {})
    expected, quiet = json.loads(capsys.readouterr().out)
    heights, warned = run(f"{SABOTAGE[fault]}\n{JOBS}", NUMBA_CACHE_DIR=str(tmp_path))
    assert heights == pytest.approx(expected, rel=1e-10) and not quiet
    assert any("general path gives" in message for message in warned)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.slow
def test_a_damaged_cache_is_mended(suffix, tmp_path):
    code = (
        "import json, warnings, numpy as np\n"
        "from markovland.simulation.draws import draw_start_row\n"
        "with warnings.catch_warnings(record=True) as caught:\n"
        "    row = draw_start_row(0, 0, 4, 2, np.ones(16))\n"
        "print(json.dumps([row, [str(warning.message) for warning in caught]]))"
    )
    row, _ = run(code, NUMBA_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob(f"*.{suffix}"):
        path.write_bytes(path.read_bytes()[:20])
    again, (warning,) = run(code, NUMBA_CACHE_DIR=str(tmp_path))
    assert again == row and "cache was damaged" in warning
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)) == [row, []]


def test_kernels_work_where_nothing_can_be_cached(monkeypatch):
    from numba.core import caching

    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    assert kernel()(lambda x: x + 1)(1) == 2


def test_kernels_work_without_numbas_private_option(monkeypatch):
    import numba

    def strict(njit=numba.njit, **options):
        if "_nrt" in options:
            raise KeyError("Unrecognized options")
        return njit(**options)

    monkeypatch.setattr(numba, "njit", strict)
    with pytest.warns(ml.MarkovlandWarning, match="recompiled"):
        assert kernel()(lambda x: x + 1)(1) == 2


def test_overlapping_calls_give_blas_its_threads_back():
    def counts():
        return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}

    entered, may_leave = threading.Event(), threading.Event()

    def other_call():
        with blas_threads(1):
            entered.set()
            may_leave.wait()

    with blas_threads(1):
        pass  # loads SciPy's library too
    with threadpool_limits(2):
        other = threading.Thread(target=other_call)
        with blas_threads(1):
            other.start()
            entered.wait()
            during = counts()
        may_leave.set()
        other.join()
        assert (during, counts()) == ({1}, {2})


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/memory.max": "3000000000",
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/step_0/cpu.max": "150000 100000",
                "slurm/cpu.max": "max 100000",
            },
        ),
        (
            "5:memory:/slurm/job_7\n3:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/other",
            {
                "memory/memory.limit_in_bytes": "9223372036854771712",
                "memory/slurm/job_7/memory.limit_in_bytes": "3000000000",
                "cpu,cpuacct/slurm/cpu.cfs_quota_us": "150000",
                "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": "100000",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_a_batch_jobs_limits_are_found(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIPS", tmp_path / "membership")
    assert (cgroups.memory_limit(), cgroups.cpu_limit()) == (3e9, 1.5)
    with pytest.raises(ml.MarkovlandError, match=r"and [0-2]\.?\d* GB is free"):
        ml.models.LK(28, 1).sample(seed=0)
