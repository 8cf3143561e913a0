"""How time and memory grow, how near the solver is to the memory's limit, and start-up."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import markovland as ml
from benchmarks import jobs
from benchmarks.measure import (
    Clock,
    duration,
    in_own_process,
    measure,
    peak_megabytes,
    print_header,
    print_row,
)
from markovland._base.threads import worker_count
from markovland.landscape.graph import parts_of

# Besides 8 bytes per arc, a product and its share of BiCGSTAB pass over vectors of half length.
_VECTOR_PASSES = 13


def _solve(sites: int, clock: Clock) -> Any:
    return jobs.peak_probabilities(partial(jobs.lk, sites, 1), 0, None, clock)


def _traffic(sites: int) -> tuple[int, float, float]:
    """Return the products of one solve, the bytes per second that they move, and its peak bytes."""
    from markovland.solvers import krylov
    from markovland.solvers.fast import cube

    products, seconds = 0, 0.0

    def watched(product: Any, rhs: Any, **options: Any) -> Any:
        nonlocal seconds

        def counted(x: Any, out: Any) -> None:
            nonlocal products
            products += 1
            product(x, out)

        began = time.perf_counter()
        result = krylov.bicgstab(counted, rhs, **options)
        seconds = time.perf_counter() - began
        return result

    _solve(10, Clock())
    tracemalloc.start()
    _solve(sites, Clock())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with mock.patch.object(cube, "bicgstab", watched):
        _solve(sites, Clock())
    return products, products * 8 * 2**sites * (sites + _VECTOR_PASSES / 2) / seconds, peak


def _bandwidth() -> float:
    """Return the bytes per second at which all threads together read large arrays."""
    arrays = [np.ones(2**26, dtype=np.int32) for _ in range(4 * worker_count(None))]
    best = np.inf
    with ThreadPoolExecutor(worker_count(None)) as pool:
        for _ in range(8):
            began = time.perf_counter()
            list(pool.map(np.max, arrays))
            best = min(best, time.perf_counter() - began)
    return sum(array.nbytes for array in arrays) / best


def solver() -> None:
    """Solve LK landscapes with K = 1 at N = 50, up to 16.8 million genotypes."""
    print_header("L", "Edges", "Time", "Per edge", "Products", "Bytes per edge", "Peak MB", "GB/s")
    for sites in range(14, 25, 2):
        edges = sites * 2 ** (sites - 1)
        seconds, megabytes, ends, _ = measure(partial(_solve, sites))
        assert abs(ends.sum() - 1) < 1e-9
        products, speed, peak = in_own_process(_traffic, sites)
        times = duration(seconds), duration(seconds / edges)
        print_row(
            sites,
            f"{edges:,}",
            *times,
            products,
            f"{peak / edges:.0f}",
            f"{megabytes:,.0f}",
            f"{speed / 1e9:.1f}",
        )
    print(f"\nMeasured memory bandwidth: {in_own_process(_bandwidth) / 1e9:.1f} GB/s")


def _sweeps(case: str, use_scipy: bool, clock: Clock) -> Any:
    """Solve a landscape with either BiCGSTAB round the same products."""
    from scipy.sparse.linalg import LinearOperator, bicgstab
    from threadpoolctl import threadpool_limits

    from markovland.solvers import krylov, ordered
    from markovland.solvers.fast import cube

    broken: list[bool] = []

    def with_scipy(product: Any, rhs: Any, **_options: Any) -> Any:
        def apply(x: Any) -> Any:
            product(x, out := np.empty_like(x))
            return out

        operator = LinearOperator((len(rhs),) * 2, apply, dtype=np.float64)
        rhs = rhs.copy()
        solution, failure = bicgstab(operator, rhs, rhs, rtol=krylov.TARGET_RESIDUAL, maxiter=2000)
        error = np.abs(rhs - apply(solution)).sum() / np.abs(rhs).sum()
        broken.append(bool(failure) or not error < krylov.WORST_RESIDUAL)
        return solution, error

    model = ml.models.LK(18, 1)
    landscape = ml.read_landscape(jobs.GB1) if case == "GB1" else model.sample(seed=0)
    solver = with_scipy if use_scipy else krylov.bicgstab
    with (
        mock.patch.object(ordered, "bicgstab", solver),
        mock.patch.object(cube, "bicgstab", solver),
        mock.patch.object(
            ordered.OrderedSolver, "_settling_top", lambda _: None
        ),  # SciPy has no such
        threadpool_limits(1),
    ):
        for start, size in itertools.product((None, landscape.genotypes[0]), (1, 10, 100, 1000)):
            with suppress(ml.MarkovlandError), clock.running():
                ml.first_peak(landscape, ml.Moran(size), start=start, solver="iterative", workers=1)
    return sum(broken)


def krylov_method() -> None:
    """Compare our BiCGSTAB with SciPy's on one thread: four sizes, from all starts and from one."""
    print_header("Eight solves", "Ours", "SciPy's BiCGSTAB", "Ratio", "Its breakdowns")
    for case in ["GB1"] * jobs.GB1.is_file() + ["LK L=18 K=1"]:
        ours, theirs = (measure(partial(_sweeps, case, flag)) for flag in (False, True))
        ratio = f"{theirs.seconds / ours.seconds:.2f}×"
        print_row(case, duration(ours.seconds), duration(theirs.seconds), ratio, theirs.answer)


def _ensemble_memory(count: int) -> tuple[float, float, float]:
    ml.run_ensemble(ml.models.LK(3, 1), count=5000, seed=0)
    began = time.perf_counter()
    table = ml.run_ensemble(ml.models.LK(3, 1), count=count, seed=0).table
    return time.perf_counter() - began, peak_megabytes(), table.memory_usage(deep=True).sum() / 1e6


def ensemble_memory() -> None:
    """Classify ensembles with L = 3 on the full grid of sizes."""
    print_header("Landscapes", "Time", "Peak MB", "Result table, MB")
    for count in (100_000, 1_000_000):
        seconds, peak, table = in_own_process(_ensemble_memory, count)
        print_row(f"{count:,}", duration(seconds), f"{peak:.0f}", f"{table:.0f}")


def _write_rows(path: Path, rows: int) -> None:
    letters = np.frombuffer(b"ACGT", dtype=np.uint8)
    random = np.random.default_rng(0)
    numbers = random.choice(4 ** int(np.ceil(np.log(rows) / np.log(4))), rows, replace=False)
    with path.open("w") as stream:
        stream.write("sequence,fitness\n")
        for part in np.array_split(numbers, -(-rows // 500_000)):
            names = letters[part[:, None] >> 2 * np.arange(13) & 3].view("S13").ravel().astype(str)
            values = random.random(len(part)).tolist()
            stream.writelines(
                f"{name},{value!r}\n" for name, value in zip(names, values, strict=True)
            )


def _read_rows(path: Path) -> tuple[float, int, float]:
    began = time.perf_counter()
    arrays = parts_of(ml.read_landscape(path)).arrays
    edges = arrays.arc_count // 2
    return time.perf_counter() - began, edges, peak_megabytes()


def reading() -> None:
    """Read CSV files of 13-letter sequences, and find all neighbours."""
    print_header("Rows", "Edges", "Time", "Per row", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1_250_000, 5_000_000):
            in_own_process(_write_rows, path := Path(folder, "rows.csv"), rows)
            seconds, edges, peak = in_own_process(_read_rows, path)
            print_row(
                f"{rows:,}",
                f"{edges:,}",
                duration(seconds),
                duration(seconds / rows),
                f"{peak:,.0f}",
            )


def startup() -> None:
    """Time whole commands, first with no kernel in the cache and then again."""
    print_header("Command", "First run", "Next run")
    commands = ["--help", "analyze --example B", "ensemble lk -L 3 -K 1 --count 200000 --seed 0"]
    commands += [f"analyze {jobs.GB1}"] if jobs.GB1.is_file() else []
    for command in commands:
        with tempfile.TemporaryDirectory() as cache:
            times = []
            for _ in range(2):
                began = time.perf_counter()
                subprocess.run(
                    [
                        sys.executable,
                        "-m",
                        "markovland",
                        *command.split(maxsplit=1 if "GB1" in command else -1),
                    ],
                    env=os.environ | {"NUMBA_CACHE_DIR": cache},
                    capture_output=True,
                    check=True,
                )
                times.append(duration(time.perf_counter() - began))
        print_row(f"`markovland {command.replace(str(jobs.GB1), jobs.GB1.name)}`", *times)
