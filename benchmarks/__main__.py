"""Run the benchmarks that are named, or all of them, and print Markdown tables."""

import argparse
import platform
import sys
from importlib import metadata

from benchmarks import coverage, interference, peers, relative, release, scale, schedules
from markovland._base.threads import worker_count

OTHERS = {
    "costs": relative.costs,
    "release": release.compare,
    "scale": scale.solver,
    "ensemble-memory": scale.ensemble_memory,
    "krylov": scale.krylov_method,
    "reading": scale.reading,
    "startup": scale.startup,
    "coverage": coverage.band_coverage,
    "interference": interference.threshold,
    "schedules": schedules.searches,
    "promises": schedules.promises,
    "conditions": interference.on_gb1,
}

if __name__ == "__main__":
    known = [*peers.CASES, *OTHERS]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown: {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "numba", "pydtmc")
    )
    machine = f"{worker_count(None)} cores, {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}, {versions}")
    cases = [name for name in names if name in peers.CASES]
    agreed = not cases or peers.compare(cases)
    for name in names:
        if name in OTHERS:
            OTHERS[name]()
    sys.exit(0 if agreed else "Some answers differ from the peer's.")
