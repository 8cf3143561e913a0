"""What the data support about one walk: its curve, weighed by coverage and by the resamples."""

import math
from typing import NamedTuple

from markovland.curves.curve import SizeCurve, record_of
from markovland.curves.trace_record import TraceRecord
from markovland.curves.verdict import FINITE_OPTIMUM, LEAST_AGREEMENT, UNDETERMINED
from markovland.studies.caveats import FEWEST_RESAMPLES
from markovland.uncertainty.resampling import Uncertainty


class Finding(NamedTuple):
    """A curve, over all sizes if it was traced so, with its resamples if any were drawn."""

    curve: SizeCurve
    uncertainty: Uncertainty | None
    margin: float

    @property
    def record(self) -> TraceRecord:
        return record_of(self.curve)

    @property
    def agreement(self) -> float:
        """The share of resamples that give the verdict of the measured values."""
        measured = self.record.verdict(self.margin)
        if self.uncertainty is None or measured == UNDETERMINED:
            return 1.0
        return float(self.uncertainty.verdict_probabilities[measured])

    @property
    def verdict(self) -> str:
        """That of the measured values, unless enough resamples contradict it."""
        is_tested = self.uncertainty is not None and self.uncertainty.resamples >= FEWEST_RESAMPLES
        if is_tested and self.agreement < LEAST_AGREEMENT:
            return UNDETERMINED
        return self.record.verdict(self.margin)

    @property
    def main_sizes(self) -> list[float]:
        """The sizes that summaries compare: 1, the best if there is one, and ∞."""
        return [size for size in (1, self.best_size, math.inf) if size]

    @property
    def best_size(self) -> float | None:
        """The size that may be called the best, if there is one."""
        if not self.record.is_complete or self.verdict != FINITE_OPTIMUM:
            return None
        return self.record.top_size
