"""Whole jobs as users wait for them, beside an earlier version that is taken from git."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import jobs
from benchmarks.measure import Clock, duration, print_header, print_row

EARLIER = os.environ.get("MARKOVLAND_EARLIER", "29652ce")
_ROOT = Path(__file__).parents[1]
_ON_GB1 = """
import sys, time, warnings
import markovland as ml
warnings.simplefilter("ignore")
gb1 = ml.read_landscape(sys.argv[1])
ml.size_curve(gb1, sizes=[500, 1000])  # which loads the kernels
began = time.perf_counter()
{}
print(time.perf_counter() - began)
"""
_JOBS_ON_GB1 = {
    "Two resamples of GB1, `tolerance=1e-6`": (
        "ml.resample(gb1, resamples=2, noise=0.02, seed=0, tolerance=1e-6, workers=1)"
    ),
    "GB1's Moran curve": "ml.size_curve(gb1, workers=1)",
}


def _seconds(root: Path, cache: Path, *arguments: str) -> float:
    """Run Python on one version. A script prints its own time, and a command is timed whole."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(root)}
    with (clock := Clock()).running():
        done = subprocess.run(
            [sys.executable, *arguments], cwd=root, env=environment, capture_output=True, check=True
        )
    return float(done.stdout) if arguments[0] == "-c" else clock.seconds


def compare() -> None:
    """Print each job's time in both versions, which each begin with an empty cache of kernels."""
    if not jobs.GB1.is_file():
        print("\nskipped: set MARKOVLAND_DATA")
        return
    plain = "-m", "markovland", "analyze", str(jobs.POELWIJK.resolve())
    options = "--walk moran --resamples 100 --noise 0.02"
    rows = {
        "`analyze Poelwijk2019.csv`, the first run": (1, plain),
        "The same, once the kernels are compiled": (3, plain),
        f"The same with `{options}`": (2, (*plain, *options.split(), "--seed", "0")),
    }
    for title, code in _JOBS_ON_GB1.items():
        rows[title] = 1, ("-c", _ON_GB1.format(code), str(jobs.GB1.resolve()))
    print_header("Job", "Now", f"At `{EARLIER}`", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", EARLIER, "markovland"], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        versions = [(_ROOT, Path(folder, "now")), (Path(folder), Path(folder, "then"))]
        for root, cache in versions:  # as an installer does
            _seconds(root, cache, "-m", "compileall", "-q", "markovland")
        for title, (repeats, arguments) in rows.items():
            runs = [[_seconds(*own, *arguments) for own in versions] for _ in range(repeats)]
            now, then = map(min, zip(*runs, strict=True))
            print_row(title, duration(now), duration(then), f"{then / now:.1f}×")
