"""Each case times markovland and a peer on the same input, and checks that they agree."""

from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from benchmarks import jobs
from benchmarks.measure import Clock, duration, measure, print_header, print_row


def _close(ours: Any, theirs: Any) -> bool:
    return bool(np.allclose(ours, theirs, rtol=1e-7, atol=1e-7))


def _same_mean(ours: Any, theirs: Any) -> bool:
    error = np.sqrt(ours.var() / len(ours) + theirs.var() / len(theirs))
    return bool(abs(ours.mean() - theirs.mean()) < 4 * error)


class Case(NamedTuple):
    title: str
    peer: str
    ours: Callable[[Clock], Any]
    theirs: Callable[[Clock], Any]
    target: float
    agree: Callable[[Any, Any], bool] = _close
    module: str = "numpy"  # what the peer needs installed
    per: int = 1  # times are shown per this many
    memory_target: Callable[[float, float], bool] = lambda ours, theirs: True


def _probabilities(
    sites: int, partners: int, peer: str, job: Any, target: float, **more: Any
) -> Case:
    title = f"All peak probabilities, LK L={sites} K={partners}, Moran N={jobs.SIZE}"
    return Case(
        title,
        peer,
        _shared(jobs.our_probabilities, sites, partners),
        partial(job, sites, partners),
        target,
        **more,
    )


@cache
def _shared(job: Any, *arguments: int) -> Any:
    """Return one object per job, so that a job with two peers is measured once."""
    return partial(job, *arguments)


def _ensemble(sites: int, count: int, target: float, *, with_weights: bool = False) -> Case:
    title = f"Ensemble curves, L={sites}, {len(jobs.ENSEMBLE_SIZES)} values of N, per system"
    peer = "batched `numpy.linalg.solve`" + (", timed with its weights" if with_weights else "")
    theirs = partial(jobs.numpy_ensemble, sites, count, with_weights)
    per = count * len(jobs.ENSEMBLE_SIZES)
    return Case(title, peer, _shared(jobs.our_ensemble, sites, count), theirs, target, per=per)


CASES = {
    "pydtmc": _probabilities(12, 1, "PyDTMC", jobs.pydtmc_probabilities, 500),
    "gpvolve-14": _probabilities(
        14, 4, "gpvolve-v2", jobs.gpvolve_probabilities, 60, module="gpvolve"
    ),
    "gpvolve-20": _probabilities(
        20,
        1,
        "gpvolve-v2",
        jobs.gpvolve_probabilities,
        30,
        module="gpvolve",
        memory_target=lambda ours, theirs: ours < 1000,
    ),
    "scipy-20": _probabilities(20, 1, "SciPy `bicgstab`", jobs.scipy_probabilities, 2),
    "gb1-curve": Case(
        "Whole Moran curve of GB1", "SciPy `bicgstab`", jobs.our_gb1_curve, jobs.scipy_gb1_curve, 3
    ),
    "gb1-basins": Case(
        "GB1 from table to peaks and basins",
        "GraphFLA",
        jobs.our_gb1_basins,
        jobs.graphfla_gb1_basins,
        4,
        np.array_equal,
        "graphfla",
        memory_target=lambda ours, theirs: ours <= theirs / 2,
    ),
    "ensemble-3": _ensemble(3, 100_000, 15),
    "ensemble-3-weights": _ensemble(3, 100_000, 15, with_weights=True),
    "ensemble-6": _ensemble(6, 5_000, 6),
    "steps": Case(
        "Simulated steps, LK L=20 K=1, N=10, per step",
        "a NumPy loop",
        jobs.our_steps,
        jobs.numpy_steps,
        200,
        _same_mean,
    ),
}


def compare(names: list[str]) -> bool:
    """Print a row per case, and return whether all answers agreed."""
    print_header("Case", "Peer", "Ours", "Peer's", "Ratio", "Target", "Peak MB, ours / peer's")
    agreed, measured = True, cache(measure)
    for name in names:
        case = CASES[name]
        if find_spec(case.module) is None:
            print_row(case.title, case.peer, "skipped: install the `benchmarks` extra")
            continue
        if name.startswith("gb1") and not jobs.GB1.is_file():
            print_row(case.title, case.peer, "skipped: set MARKOVLAND_DATA to the reference data")
            continue
        ours, theirs = measured(case.ours), measured(case.theirs)
        ratio = theirs.seconds / ours.seconds
        met = ratio >= case.target and case.memory_target(ours.megabytes, theirs.megabytes)
        verdict = f"{case.target:g}×, {'met' if met else 'missed'}"
        if not case.agree(ours.answer, theirs.answer):
            agreed, verdict = False, "THE ANSWERS DIFFER"
        times = (duration(side.seconds / case.per) for side in (ours, theirs))
        memory = f"{ours.megabytes:,.0f} / {theirs.megabytes:,.0f}"
        print_row(case.title, case.peer, *times, f"{ratio:,.{int(ratio < 100)}f}×", verdict, memory)
    return agreed
