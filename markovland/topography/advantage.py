"""Differential accessibility: whether the higher peaks are the more accessible ones."""

from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, offsets_from
from markovland._base.jit import kernel
from markovland.landscape.arrays import FitnessArrays
from markovland.topography.basins import basin_sizes
from markovland.topography.paths import maximal_paths

PREDICTIONS = ("decreasing", "undecided", "increasing")
_ROUNDING = 1e-11  # that of the basin sizes


def peak_measures(
    arrays: FitnessArrays, plateaus: str, owners: Ints, count: int
) -> dict[str, Floats]:
    """Measure `count` landscapes that lie side by side; `owners` says whose each genotype is.

    `predicted` is a position in `PREDICTIONS`.
    """
    rows = np.flatnonzero(arrays.peak_mask(plateaus))
    peaks = np.bincount(owners[rows], minlength=count)
    firsts, above_mean, spreads = offsets_from(peaks), arrays.fitness[rows], np.empty(count)
    _centre.sized(3 * len(rows))(firsts, above_mean, spreads)
    measures: dict[str, Any] = {"peaks": peaks, "peak_sd": spreads}
    votes = np.zeros(count, dtype=np.int8)
    weights = {
        "path": maximal_paths(arrays).weights(rows),
        "basin": basin_sizes(arrays, plateaus),
    }
    for name, weight in weights.items():
        differences, shifts = np.empty((2, count))
        _weigh.sized(4 * len(rows))(firsts, above_mean, weight, differences, shifts, votes)
        measures |= {f"{name}_difference": differences, f"{name}_shift": shifts}
    # The paper's rule: a measure decides unless the other contradicts it.
    measures["predicted"] = np.sign(votes) + 1
    return measures


@kernel()
def _centre(firsts: Ints, fitness: Floats, spreads: Floats) -> None:
    """Take each landscape's mean off its peaks' fitness, and note their standard deviation."""
    for owner in range(len(spreads)):
        own = fitness[firsts[owner] : firsts[owner + 1]]
        origin, total, squares = own[-1], 0.0, 0.0
        for k in range(len(own)):
            own[k] -= origin  # exactly zero where all peaks are equal
            total += own[k]
        for k in range(len(own)):
            own[k] -= total / len(own)
            squares += own[k] * own[k]
        spreads[owner] = np.sqrt(squares / len(own))


@kernel()
def _weigh(
    firsts: Ints,
    above_mean: Floats,
    weights: Floats,
    differences: Floats,
    shifts: Floats,
    votes: Ints,
) -> None:
    """Work out how far one kind of weight favours each landscape's higher peaks."""
    for owner in range(len(shifts)):
        lean, scale, difference, total = 0.0, 0.0, 0.0, 0.0
        for k in range(firsts[owner], firsts[owner + 1]):
            lean += weights[k] * above_mean[k]
            scale += weights[k] * abs(above_mean[k])
            difference += weights[k] * (int(above_mean[k] > 0.0) - int(above_mean[k] < 0.0))
            total += weights[k]
        if abs(lean) <= _ROUNDING * scale:
            lean, difference = 0.0, 0.0
        differences[owner] = difference if firsts[owner + 1] - firsts[owner] == 2 else np.nan
        shifts[owner] = lean / total
        votes[owner] += int(shifts[owner] > 0.0) - int(shifts[owner] < 0.0)
