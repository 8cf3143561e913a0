"""Whole jobs as users wait for them, beside an earlier version that is taken from git."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import jobs
from benchmarks.measure import Clock, duration, print_header, print_row

EARLIER = os.environ.get("MARKOVLAND_EARLIER", "29652ce")
_ROOT = Path(__file__).parents[1]
_SCRIPT = """
import sys, time, warnings
import markovland as ml
warnings.simplefilter("ignore")
gb1, marks = ml.read_landscape(sys.argv[1]), []
def mark(*_):
    marks.append(time.perf_counter())
ml.size_curve(gb1, sizes=[500, 1000])  # which loads the kernels
"""
_RESAMPLES = """
mark()
ml.resample(gb1, resamples=3, noise=0.02, seed=0, tolerance=1e-6, workers=1, progress=mark)
print((marks[3] - marks[1]) / 2, time.perf_counter() - marks[0])
"""
_CURVE = """
mark()
ml.size_curve(gb1, workers=1)
print(time.perf_counter() - marks[0])
"""
_TABLE = """
for _ in range(6):
    chain = ml.Chain(ml.models.LK(14, 4).sample(seed=0), ml.Moran(50))
    began = time.perf_counter()
    chain.absorbing(workers=1).hitting_probabilities()
    marks.append(time.perf_counter() - began)
print(min(marks))
"""


def _seconds(root: Path, cache: Path, *arguments: str) -> list[float]:
    """Run Python on one version. A script prints its own times, and a command is timed whole."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(root)}
    with (clock := Clock()).running():
        done = subprocess.run(
            [sys.executable, *arguments], cwd=root, env=environment, capture_output=True, check=True
        )
    return list(map(float, done.stdout.split())) if arguments[0] == "-c" else [clock.seconds]


def compare() -> None:
    """Print each job's time in both versions, which each begin with an empty cache of kernels."""
    if not jobs.GB1.is_file():
        print("\nskipped: set MARKOVLAND_DATA")
        return
    plain = "-m", "markovland", "analyze", str(jobs.POELWIJK.resolve())
    options = "--walk moran --resamples 100 --noise 0.02"
    resampled = *plain, *options.split(), "--seed", "0"
    resamples, curve, table = (
        ("-c", _SCRIPT + job, str(jobs.GB1.resolve())) for job in (_RESAMPLES, _CURVE, _TABLE)
    )
    each_draw = "A resample of GB1, `tolerance=1e-6`, after the first"
    rows = [  # how often to run it, its arguments, and a title for each time that it gives
        (1, plain, ["`analyze Poelwijk2019.csv`, the first run"]),
        (5, plain, ["The same, once the kernels are compiled"]),
        (5, resampled, [f"The same with `{options}`"]),
        (2, resamples, [each_draw, "Three of them, with fitting the posterior"]),
        (3, curve, ["GB1's Moran curve"]),
        (1, table, ["Start-by-peak table, LK L=14 K=4"]),
    ]
    print_header("Job", "Now", f"At `{EARLIER}`", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", EARLIER, "markovland"], cwd=_ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        versions = [(_ROOT, Path(folder, "now")), (Path(folder), Path(folder, "then"))]
        for root, cache in versions:  # as an installer does
            _seconds(root, cache, "-m", "compileall", "-q", "markovland")
        for repeats, arguments, titles in rows:
            # The versions take turns, so that a slow spell of the machine hits both.
            runs = [
                [_seconds(*version, *arguments) for version in versions] for _ in range(repeats)
            ]
            for title, now, then in zip(titles, *np.min(runs, axis=0), strict=True):
                print_row(title, duration(now), duration(then), f"{then / now:.1f}×")
