"""A solved absorbing chain with its landscape: what outcomes, routes and plots are made from."""

from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Mask, lazy
from markovland._base.errors import option, warn
from markovland._base.threads import worker_count
from markovland.chains.starts import Start, start_weights
from markovland.landscape.arrays import SHELF, FitnessArrays
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    plateau_rule,
)
from markovland.solvers.absorption import Absorption
from markovland.solvers.interference import Interference, find_interference
from markovland.solvers.moments import duration_by_start, height_by_start
from markovland.solvers.summary import Summary
from markovland.solvers.transitions import find_transitions
from markovland.walks.base import Walk, as_walk

MANY_WALKS = 0.01  # the share of walks past which what befalls them is pointed out
_RARE = 1e-3  # of a uniform start's weight


class Solution:
    """The walks from one start distribution. What needs further solves is computed on demand."""

    def __init__(
        self,
        landscape: Landscape,
        walk: Walk,
        absorption: Absorption,
        start: Floats,
        summary: Summary | None = None,
    ):
        self.landscape, self.walk, self.absorption, self.start = landscape, walk, absorption, start
        self.summary = summary or absorption.summary(start)
        self.visits: Floats = self.summary.visits
        self.absorbing: Mask = absorption.absorbing

    @property
    def has_rare_events(self) -> bool:
        """Whether some visits, which are at least the start's, may be lost in the error."""
        return not self.absorption.is_relative and self.start.min() < _RARE / len(self.start)

    @lazy
    def precise_visits(self) -> Floats:
        """`visits`, with each right relative to its own size."""
        if not self.has_rare_events:
            return self.visits
        return self.absorption.solve(self.start, transposed=True, relative=True)[0]

    @lazy
    def heights(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation by start; `lengths` and `times` likewise."""
        return height_by_start(self.absorption)

    @lazy
    def lengths(self) -> tuple[Floats, Floats]:
        return duration_by_start(self.absorption, timed=False)

    @lazy
    def times(self) -> tuple[Floats, Floats]:
        return duration_by_start(self.absorption, timed=True)

    def generations(self, mutation_rate: float) -> float:
        """Return the mean time in generations."""
        return in_generations(self.summary.time_per_individual, self.landscape, mutation_rate)

    @lazy
    def interference(self) -> Interference:
        """What gives the interference at any mutation rate."""
        waits = self.absorption.waits
        leaving = np.divide(1.0, waits, out=np.zeros(len(waits)), where=waits > 0)
        return find_interference(self.absorption.chain, self.visits, leaving)

    def arc_flux(self, *, precise: bool = False) -> tuple[Floats, Floats]:
        """Return each arc's probability given a move, and its flux; both are zero out of a peak."""
        jumps = self.absorption.arc_jumps()
        degrees = self.absorption.chain.neighbours.degrees()
        with np.errstate(under="ignore"):
            return jumps, np.repeat(
                self.precise_visits if precise else self.visits, degrees
            ) * jumps


def in_generations(time_per_individual: Any, landscape: Landscape, mutation_rate: float) -> Any:
    """Turn t̄ / N into generations, in each of which an individual has m u mutation events."""
    with np.errstate(over="ignore"):
        return time_per_individual / (max(landscape.mutations, 1) * mutation_rate)


def solve_to_peaks(
    landscape: LandscapeLike,
    walk: Walk,
    start: Start = None,
    plateaus: str | None = None,
    *,
    solver: str = "auto",
    workers: int | None = None,
    warns: bool = True,
) -> Solution:
    """Solve for the first peak, and unless `warns` is off, warn if many walks end on shelves."""
    landscape, walk = as_landscape(landscape), as_walk(walk)
    arrays, weights = parts_of(landscape).arrays, start_weights(landscape, start)
    plateaus = plateau_rule(landscape, plateaus)
    chain = find_transitions(arrays, walk, plateaus)
    absorption = Absorption(chain, solver=solver, workers=worker_count(workers))
    solution = Solution(landscape, walk, absorption, weights)
    if warns:
        warn_of_shelves(shelf_share(arrays, plateaus, solution.visits))
    return solution


def shelf_share(arrays: FitnessArrays, plateaus: str, ends: Floats) -> float:
    """Return the probability that a walk stops on a shelf."""
    return float(ends[arrays.kinds == SHELF].sum()) if plateaus == "stop" else 0.0


def shelves_text(share: float) -> str:
    """Say that many walks stop where neutral steps would lead on, if they do."""
    if share <= MANY_WALKS:
        return ""
    return (
        f"Up to {share:.1%} of walks stop on shelves: sets of equally fit genotypes that have a "
        "way up, such as synonyms, or values clipped at a detection limit. To let walks drift "
        f"across them, pass {option('plateaus', 'cross')}."
    )


def warn_of_shelves(share: float) -> None:
    """Warn if many walks stop on shelves."""
    if text := shelves_text(share):
        warn(text, "shelves")
