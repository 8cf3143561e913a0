"""Telling two simulated populations apart, and how many real lines that would take.

Both use Welch's t-test, which does not assume that the two spread alike. With n lines in each arm,
a difference δ and the variances V₁ and V₂, its statistic follows a noncentral t distribution with

    noncentrality = δ √(n / (V₁ + V₂)),     degrees of freedom = (n − 1) (V₁ + V₂)² / (V₁² + V₂²)
"""

import math

from markovland.populations.result import Evolution

LEVEL, POWER = 0.05, 0.8
_LEVEL_FOR_A_WINNER = 0.002  # stricter, because a wrong winner would send a real experiment astray
_NORMAL_FROM = 10_000  # lines, from which the t distribution is as good as normal


def lines_needed(first: Evolution, second: Evolution, noise: float) -> float:
    """Return the lines per arm with which a two-sided test at 5 % has a power of 80 %."""
    from scipy import stats

    if not (gap := abs(first.fitness - second.fitness)):
        return math.inf
    variances = [(math.hypot(run.fitness_sd, noise) / gap) ** 2 for run in (first, second)]
    if (total := sum(variances)) < 1e-6:
        return 2.0
    # The normal distribution gives a lower bound, and the t distribution needs a few lines more.
    lines = max(math.ceil(total * (stats.norm.isf(LEVEL / 2) + stats.norm.ppf(POWER)) ** 2), 2)
    while lines < _NORMAL_FROM:
        freedom = _degrees_of_freedom(variances, lines)
        critical = stats.t.isf(LEVEL / 2, freedom)
        if not stats.nct.sf(critical, freedom, math.sqrt(lines / total)) < POWER:
            break
        lines += 1
    return float(lines)


def ends_clearly_fitter(first: Evolution, second: Evolution) -> bool:
    """Tell whether one run's lead over another is beyond the simulation's own sampling error."""
    from scipy import stats

    if not (gap := first.fitness - second.fitness) > 0:
        return False
    # A few lines can all end alike by luck, so the error is at least one line's share of the gap.
    variances = [(run.fitness_se / gap) ** 2 + run.lines**-2.0 for run in (first, second)]
    critical = stats.t.isf(_LEVEL_FOR_A_WINNER / 2, _degrees_of_freedom(variances, first.lines))
    return bool(critical * math.sqrt(sum(variances)) < 1)


def _degrees_of_freedom(variances: list[float], lines: int) -> float:
    return (lines - 1) / sum((variance / sum(variances)) ** 2 for variance in variances)
