"""A chain watched at its peaks: where a walk goes next from each, and how long it stays.

Let H_jb be the chance that a walk from genotype j reaches the peak b before any other. A walk that
steps off the peak a next meets b with probability E_ab = Σ_j Q_aj H_jb. Most such excursions
return to a. So the next *other* peak is b with probability E_ab / e_a, where e_a = Σ_{b≠a} E_ab,
and the stay at a lasts as long as 1 / e_a excursions.
"""

import numpy as np

from markovland._base.arrays import Floats, Ints
from markovland._base.threads import Progress
from markovland.solvers.absorption import Absorption
from markovland.solvers.dense import LEAST_PROBABILITY, BeyondDoublesError, Factors
from markovland.solvers.moments import arrival_by_start, mean_duration
from markovland.solvers.positive import LIFT
from markovland.solvers.stations import next_stations
from markovland.solvers.transitions import Transitions, connected_parts


def between_peaks(
    chain: Transitions, workers: int, progress: Progress | None
) -> tuple[Floats, Floats]:
    """Return the probability of each other peak being the next, and the mean time until then."""
    peaks = chain.arrays.peak_mask(chain.plateaus)
    absorption = Absorption(chain.stopping_at(peaks), workers=workers)
    steps = chain.steps_from(peaks)
    steps.matrix.eliminate_zeros()
    moves = next_stations(steps.matrix, absorption.hitting_blocks(np.flatnonzero(peaks), progress))
    escapes = moves.sum(axis=1) + LIFT * steps.matrix @ (1 - arrival_by_start(absorption))
    if chain.rule.log_rates is not None:  # every step is possible, so only underflow closes a way
        parts = connected_parts(chain.neighbours)[1][peaks]
        if ((escapes < LIFT * LEAST_PROBABILITY) & (np.bincount(parts)[parts] > 1)).any():
            raise BeyondDoublesError(
                "At this population size, leaving some peak is too unlikely for double precision. "
                "Use a smaller size."
            )
    with np.errstate(divide="ignore", over="ignore", under="ignore"):
        moves /= np.where(escapes > 0, escapes, 1.0)[:, None]
        if not chain.timed:
            return moves, np.full(len(moves), np.nan)
        excursions = 1 / steps.leaving + steps.matrix @ mean_duration(absorption)
        return moves, excursions * (LIFT / escapes)


def merge_peaks(moves: Floats, stays: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """Return the same for groups of peaks, for a walk that starts on any of a group's alike."""
    members = 1.0 * (groups[:, None] == np.arange(groups.max() + 1))
    merged, times = np.zeros((members.shape[1],) * 2), np.empty(members.shape[1])
    for group, inside in enumerate(members.T > 0):
        onward = moves[inside] @ members
        onward[:, group] = 0.0
        if not onward.any():
            times[group] = np.inf + stays[inside].sum()  # NaN for a walk without time
            continue
        within = Factors(moves[np.ix_(inside, inside)], onward.sum(axis=1))
        visits = within.solve(np.full(inside.sum(), 1 / inside.sum()), transposed=True)
        with np.errstate(over="ignore", under="ignore"):
            merged[group], times[group] = visits @ onward, visits @ stays[inside]
    return merged, times
