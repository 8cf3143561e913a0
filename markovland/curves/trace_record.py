"""What a curve was computed from and all that was found on the way, for what builds on it."""

import math
from dataclasses import dataclass, field

import numpy as np

from markovland._base.arrays import Floats
from markovland.chains.solution import Solution, solve_to_peaks
from markovland.chains.starts import Start, start_weights
from markovland.curves.shapes import Points
from markovland.curves.solver import CurveSolver
from markovland.curves.verdict import MOST_WALKS, UNDETERMINED, VERDICTS, is_close, verdict_codes
from markovland.landscape.graph import Landscape, parts_of
from markovland.solvers.absorption import DENSE_UP_TO, Absorption
from markovland.solvers.summary import HEIGHT, Summary
from markovland.solvers.transitions import find_transitions
from markovland.walks.base import (
    StepRule,
    Walk,
    WalkFamily,
    family_limit,
    plain_size,
    step_rule,
    walk_at,
)

_COARSE_FROM = 100  # on large landscapes, sizes past this are found to one part in as many


@dataclass(frozen=True, eq=False)
class TraceRecord:
    """One landscape's curve inside the package. Its points always include N = 1 and N = ∞."""

    landscape: Landscape
    family: WalkFamily
    start: Start
    plateaus: str
    points: Points
    is_complete: bool  # false if the user chose the sizes, between which anything may happen
    on_shelves: float  # the greatest share of walks, at any size
    unconfirmed: float  # likewise
    mostly_unmeasured: float  # the share that ends, at N = ∞, on peaks with few measured mutants
    kept: dict[float, tuple[Summary, Floats]]  # as in `CurveSolver`, for what a report shows
    _other_walks: dict[Walk, Summary] = field(default_factory=dict)
    _near_best: dict[float, tuple[float, float]] = field(default_factory=dict)

    @property
    def limit(self) -> StepRule:
        """The family's walk at infinite size, which names the family and its kind of size."""
        return step_rule(family_limit(self.family))

    @property
    def sizes(self) -> Floats:
        return self.points.sizes[0, : self.points.counts[0]]

    @property
    def heights(self) -> Floats:
        return self.points.values[0, : self.points.counts[0], HEIGHT]

    @property
    def top_size(self) -> float:
        """The size at which h̄ is greatest."""
        size = float(self.sizes[self.heights.argmax()])
        return plain_size(size) or size

    def summary_of(self, walk: Walk) -> Summary:
        """Return the means of another walk from the same start, which are solved only once."""
        if walk not in self._other_walks:
            summary = solve_to_peaks(
                self.landscape, walk, self.start, self.plateaus, workers=1, warns=False
            ).summary
            self._other_walks[walk] = summary._replace(visits=np.empty(0))
        return self._other_walks[walk]

    def _solver(self) -> CurveSolver:
        arrays, weights = parts_of(self.landscape).arrays, start_weights(self.landscape, self.start)
        return CurveSolver(arrays, self.family, weights, self.plateaus)

    def at(self, size: float) -> Solution:
        """Return the walks at one size."""
        walk, weights = walk_at(self.family, size), start_weights(self.landscape, self.start)
        found = self.kept.get(size) or next(self._solver().solve([size]))[1:]
        if self.kept and size == self.top_size:
            self.kept[size] = found
        chain = find_transitions(parts_of(self.landscape).arrays, walk, self.plateaus)
        absorption = Absorption(chain)
        summary, absorption.waits = found
        return Solution(self.landscape, walk, absorption, weights, summary)

    def verdict(self, margin: float) -> str:
        """Return the verdict of the measured values alone, taken as exact."""
        if self.mostly_unmeasured > MOST_WALKS or not parts_of(self.landscape).arrays.arc_count:
            return UNDETERMINED
        return VERDICTS[verdict_codes(self.points, margin)[0]]

    def close_points(self, margin: float) -> np.ndarray:
        """Return the numbers of the points that lie within the margin of the top."""
        return np.flatnonzero(is_close(self.heights, self.heights.max(), margin))

    def near_best(self, margin: float) -> tuple[float, float]:
        """Return the least and the greatest size within the margin of the top."""
        if margin not in self._near_best:
            close = self.close_points(margin)
            ends = self._edge(close[0], -1, margin), self._edge(close[-1], 1, margin)
            self._near_best[margin] = ends
        return self._near_best[margin]

    def _edge(self, point: int, side: int, margin: float) -> float:
        """Halve the gap from a close point to the next, which is not, down to whole sizes."""
        inside = float(self.sizes[point])
        if self.is_complete and 0 <= point + side < len(self.sizes):
            outside = float(self.sizes[point + side])
            parts = _COARSE_FROM if len(self.landscape) > DENSE_UP_TO else 2**50
            solver = self._solver()
            while math.inf > abs(outside - inside) > max(1.0, inside / parts):
                middle = float((inside + outside) // 2)
                height = solver.evaluate(np.zeros(1, int), np.array([middle]))[0, HEIGHT]
                if is_close(height, self.heights.max(), margin):
                    inside = middle
                else:
                    outside = middle
        return plain_size(inside) or inside
