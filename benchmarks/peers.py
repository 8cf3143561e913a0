"""Each case times markovland and a peer on the same inputs, and checks that they agree."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import jobs
from benchmarks.measure import (
    ONE_THREAD,
    Measurement,
    duration,
    in_own_process,
    measure,
    print_header,
    print_row,
)

SEEDS = (0, 1, 2)


def _close(ours: Any, theirs: Any) -> bool:
    return bool(np.allclose(ours, theirs, rtol=1e-7, atol=1e-7))


def _same_mean(ours: Any, theirs: Any) -> bool:
    error = np.sqrt(ours.var() / len(ours) + theirs.var() / len(theirs))
    return bool(abs(ours.mean() - theirs.mean()) < 4 * error)


def _same_axis(ours: Any, theirs: Any) -> bool:
    """gpmap-tools has Moran's steady state, but takes its rates from the diffusion limit."""
    return bool(abs(np.corrcoef(ours, theirs)[0, 1]) > 0.999)


class Case(NamedTuple):
    """One job of a peer, beside each of ours that answers the same question."""

    peer: str
    module: str  # that the peer needs installed
    job: str  # in `peer_jobs`
    prepare: Callable[[int], Any]
    ours: dict[str, Callable[..., Any]]
    agree: Callable[[Any, Any], bool] = _close
    seeds: tuple[int, ...] = SEEDS
    needs_data: bool = False
    per: int = 1  # times are shown per this many


def _tables(peer: str, module: str, sites: int, partners: int) -> Case:
    source, name = partial(jobs.lk, sites, partners), f"LK L={sites} K={partners}"
    ours = {
        f"Start-by-peak table, {name}": partial(jobs.whole_table, source),
        f"Peak probabilities from one start distribution, {name}": partial(
            jobs.peak_probabilities, source
        ),
    }
    return Case(
        peer, module, f"{module}_table", partial(jobs.arrays_for_peer, source, jobs.SIZE), ours
    )


def _on_lk(title: str, job: Any, sites: int, partners: int, size: int) -> dict[str, Any]:
    source = partial(jobs.lk, sites, partners)
    ours = {f"{title}, LK L={sites} K={partners}, N = {size}": partial(job, source)}
    return {"prepare": partial(jobs.arrays_for_peer, source, size), "ours": ours}


def _curve(name: str, source: jobs.Source) -> Case:
    ours, prepare = (
        {f"Whole curve, {name}": partial(jobs.curve, source)},
        partial(jobs.arrays_for_peer, source, None),
    )
    return Case(
        "SciPy `bicgstab`", "scipy", "scipy_heights", prepare, ours, seeds=(0,), needs_data=True
    )


def _reading(peer: str, module: str, job: str) -> Case:
    ours = {"Reading 2 million sequences; we find their neighbours too": jobs.read_rows}
    return Case(peer, module, job, jobs.long_table, ours, seeds=(0,))


def _ensemble(sites: int, count: int, *, with_weights: bool) -> Case:
    peer = "batched NumPy" + (", with its weights" if with_weights else "")
    ours = {f"Ensemble curves, L={sites}, per system": partial(jobs.ensemble, sites, count)}
    prepare = partial(jobs.ensemble_for_peer, sites, count, with_weights)
    return Case(
        peer, "numpy", "numpy_ensemble", prepare, ours, per=count * len(jobs.ENSEMBLE_SIZES)
    )


def _lines(peer: str, module: str, job: str, name: str, source: Any, generations: int) -> Case:
    title = f"A Wright-Fisher line on {name}, N = 1e6, rate 1e-6, {generations:,} generations"
    prepare = partial(jobs.population_for_peer, source, generations)
    ours = {title: partial(jobs.lines, source, generations)}
    return Case(peer, module, job, prepare, ours, _same_mean, seeds=(0,), needs_data=True)


CASES = {
    "pydtmc": _tables("PyDTMC", "pydtmc", 11, 1),
    "gpvolve": _tables("gpvolve-v2", "gpvolve", 14, 4),
    "scipy": Case(
        "SciPy `bicgstab`", "scipy", "scipy_heights", **_on_lk("h̄", jobs.height, 20, 1, jobs.SIZE)
    ),
    "poelwijk-curve": _curve("Poelwijk2019", jobs.poelwijk),
    "phillips-curve": _curve("Phillips2021", jobs.phillips),
    "pare3-curve": _curve("ParE3", jobs.pare3),
    "gb1-curve": _curve("GB1", jobs.gb1),
    "codon-curve": _curve("ParE3's codons with HKY", jobs.pare3_codons),
    "pygt": Case(
        "PyGT",
        "PyGT",
        "pygt_time",
        **_on_lk("Time to the top", jobs.time_to_the_top, 10, 3, jobs.SIZE_OF_CROSSING),
    ),
    "gpmap-tools": Case(
        "gpmap-tools",
        "gpmap.randwalk",
        "gpmap_tools_axes",
        agree=_same_axis,
        **_on_lk("Diffusion axes", jobs.diffusion_axes, 14, 2, jobs.SIZE_OF_AXES),
    ),
    "graphfla": Case(
        "GraphFLA",
        "graphfla",
        "graphfla_basins",
        jobs.gb1_path,
        {"GB1 from table to peaks and basins": jobs.gb1_basins},
        np.array_equal,
        seeds=(0,),
        needs_data=True,
    ),
    "pandas": _reading("`pandas.read_csv`", "pandas", "pandas_rows"),
    "pandas-arrow": _reading("`pandas.read_csv`, with pyarrow", "pyarrow", "pandas_arrow_rows"),
    "ensemble-3": _ensemble(3, 100_000, with_weights=True),
    "ensemble-6": _ensemble(6, 2_000, with_weights=True),
    "ffpopsim": _lines("FFPopSim", "FFPopSim", "ffpopsim_lines", "Franke", jobs.franke, 2000),
    "lines": _lines("batched NumPy", "numpy", "numpy_batched_lines", "Franke", jobs.franke, 2000),
    "gb1-lines": _lines("a NumPy loop", "numpy", "numpy_sparse_lines", "GB1", jobs.gb1, 1000),
    "steps": Case(
        "a NumPy loop",
        "numpy",
        "numpy_steps",
        int,
        {"A simulated step, LK L=20 K=1, N = 10": jobs.steps},
        _same_mean,
    ),
}


def _python_for(case: Case) -> str | None:
    """Return an interpreter that has the peer. gpmap-tools and FFPopSim need NumPy 1."""
    for python in filter(None, (sys.executable, os.environ.get("PEER_PYTHON"))):
        if not subprocess.run(
            [python, "-c", f"import {case.module}"], capture_output=True
        ).returncode:
            return python
    return None


def _save_input(prepare: Callable[[int], Any], seed: int, path: Path) -> None:
    path.write_bytes(pickle.dumps(prepare(seed)))


def _measure_peer(case: Case, python: str, seed: int) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        in_own_process(_save_input, case.prepare, seed, exchange := Path(folder, "exchange"))
        command = [python, "-W", "ignore", "-m", "benchmarks.peer_jobs", case.job, str(exchange)]
        subprocess.run(command, env=os.environ | ONE_THREAD, check=True, stdout=subprocess.DEVNULL)
        return Measurement(*pickle.loads(exchange.read_bytes()))


def _ratio_text(ratios: list[float]) -> str:
    low, middle, high = (
        f"{r:,.0f}" if r >= 100 else f"{r:.2g}" for r in np.quantile(ratios, [0, 0.5, 1])
    )
    return f"{middle}×" + (f" ({low} to {high})" if len(ratios) > 1 else "")


def compare(names: list[str]) -> bool:
    """Print a row per job of ours, and return whether all answers agreed."""
    print_header("Case", "Peer", "Ours", "Peer's", "Ratio", "All cores", "Peak MB, ours / peer's")
    agreed = True
    for case in (CASES[name] for name in names):
        if (python := _python_for(case)) is None or (case.needs_data and not jobs.GB1.is_file()):
            why = "set MARKOVLAND_DATA" if python else "install it; see docs/performance.md"
            print_row(next(iter(case.ours)), case.peer, f"skipped: {why}")
            continue
        theirs = [_measure_peer(case, python, seed) for seed in case.seeds]
        for title, job in case.ours.items():
            ours = [measure(partial(job, seed, 1), one_thread=True) for seed in case.seeds]
            gain = ours[0].seconds / measure(partial(job, case.seeds[0], None)).seconds
            pairs = list(zip(ours, theirs, strict=True))
            ratio = _ratio_text([peer.seconds / own.seconds for own, peer in pairs])
            if case.module == "scipy":
                built = _ratio_text([peer.whole_seconds / own.seconds for own, peer in pairs])
                ratio += f"; {built} with its matrices"
            if not all(case.agree(own.answer, peer.answer) for own, peer in pairs):
                agreed, ratio = False, "THE ANSWERS DIFFER"
            seconds, megabytes = np.median(
                [[run[:2] for run in side] for side in (ours, theirs)], axis=1
            ).T
            memory = f"{megabytes[0]:,.0f} / {megabytes[1]:,.0f}"
            print_row(
                title, case.peer, *map(duration, seconds / case.per), ratio, f"{gain:.1f}×", memory
            )
    return agreed
