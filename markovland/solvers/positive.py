"""Solving x = b + T·x for b, T ≥ 0 so that every entry is right relative to its own size.

The iteration is x ← b + T·x, starting from zero; one round of it is a sweep. Sweeps only add, so
they find each entry's order of magnitude, however small. If they then converge slowly, we write
x_i = s_i (1 + g_i) with s the present values, and BiCGSTAB solves for the relative changes g:

    g − T(s g) / s = (b + T·s − s) / s

A small residual in any norm of the unscaled vector would say nothing about the small entries.
"""

import math
from collections.abc import Callable

import numpy as np

from markovland._base.arrays import Floats, aligned_zeros
from markovland._base.jit import kernel
from markovland.solvers.krylov import NoConvergenceError, reduce_residual

Sweep = Callable[[Floats, Floats], float]
"""Given b and x, replaces x by b + T·x, and returns the greatest relative change of an entry."""

RelaxedSweep = Callable[[Floats, Floats, float], float]
"""The same, with each entry moving on by a share of its change."""

USUAL_TOLERANCE = 1e-12
NEGLIGIBLE = 1e-280  # entries below this count as settled, and those far below as zero
LIFT = 2.0**880  # probabilities are multiplied by this, so that even 1e-540 does not underflow
_SETTLED = 0.3  # the change below which all orders of magnitude are about right
_SLOW = 0.72  # the ratio of successive changes past which BiCGSTAB is quicker
_TOO_SLOW_TO_RELAX, _RELAXED_RATIO = 0.8, 0.65
_MOST_SWEEPS, _MOST_ROUNDS = 20_000, 12
_ROUNDING = 4e-15


def relative_tolerance(longest_walk: float) -> float:
    """Return the residual at which errors, which add up along a walk, stay near 1e-9."""
    return float(np.clip(1e-9 / max(longest_walk, 1.0), _ROUNDING, 1e-10))


def solve_positive(
    sweep: Sweep, rhs: Floats, tolerance: float, relaxed: RelaxedSweep | None = None
) -> Floats:
    """Return the solution, once a sweep changes no entry by more than `tolerance` of itself."""
    largest = float(rhs.max())
    if not largest:
        return np.zeros_like(rhs)
    if not largest < math.inf:
        raise NoConvergenceError
    exponent = math.frexp(LIFT)[1] - math.frexp(largest)[1]
    rhs, solution = _times_power_of_two(rhs.copy(), exponent), aligned_zeros(len(rhs))
    change, slow_sweeps, rounds = math.inf, 0, 0
    for _ in range(_MOST_SWEEPS):
        before, change = change, sweep(rhs, solution)
        if relaxed is not None and tolerance < change < before < _SETTLED:
            change, relaxed = _over_relax(relaxed, rhs, solution, change, before, tolerance), None
        if change <= tolerance or (rounds > 1 and change <= 8 * _ROUNDING):
            return _times_power_of_two(solution, -exponent)
        slow_sweeps = slow_sweeps + 1 if _SLOW * before < change < _SETTLED else 0
        if slow_sweeps == 3:
            if (rounds := rounds + 1) > _MOST_ROUNDS:
                break
            _accelerate(sweep, rhs, solution, tolerance)
            change, slow_sweeps = math.inf, 0
    raise NoConvergenceError


def _times_power_of_two(values: Floats, exponent: int) -> Floats:
    """Scale in place and exactly, in steps that each fit a double."""
    with np.errstate(under="ignore", over="ignore"):
        while step := int(np.clip(exponent, -1000, 1000)):
            values *= 2.0**step
            exponent -= step
    return values


def _over_relax(
    sweep: RelaxedSweep, rhs: Floats, x: Floats, change: float, before: float, tolerance: float
) -> float:
    """Sweep with Young's best factor for the ratio of the last changes, for as long as it pays."""
    ratio = change / before
    if ratio > _TOO_SLOW_TO_RELAX:
        return change
    overshoot, promised = 2 / (1 + math.sqrt(1 - ratio)) - 1, 10 * change
    while tolerance < change <= promised:
        change, promised = sweep(rhs, x, overshoot), promised * min(ratio, _RELAXED_RATIO)
    return change


def _accelerate(sweep: Sweep, rhs: Floats, solution: Floats, tolerance: float) -> None:
    scale, moved, nothing = np.maximum(solution, NEGLIGIBLE), solution.copy(), np.zeros(len(rhs))

    def product(x: Floats, out: Floats) -> None:
        _multiply(scale, x, out)
        sweep(nothing, out)
        _subtract_quotient(x, scale, out)

    sweep(rhs, moved)
    with np.errstate(all="ignore"):
        residual = (moved - solution) / scale
        # BiCGSTAB watches the sum, so this is a sum at which the worst entry should be done.
        sizes = np.abs(residual)
        target = sizes.sum() * min(tolerance / 30 / sizes.max(), 1e-2)
        growth = reduce_residual(product, residual, max(target, _ROUNDING))
        if not np.isfinite(growth).all():
            raise NoConvergenceError
        solution += scale * np.maximum(growth, -0.9) * (solution > 0)


@kernel()
def _multiply(a: Floats, b: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = a[k] * b[k]


@kernel()
def _subtract_quotient(x: Floats, scale: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = x[k] - out[k] / scale[k]


@kernel()
def settle(new: Floats, old: Floats) -> float:
    """Copy `new` over `old`, and return the greatest relative change."""
    change = 0.0
    for k in range(len(new)):
        change = max(change, abs(new[k] - old[k]) / max(new[k], NEGLIGIBLE))
        old[k] = new[k] if abs(new[k]) > 1e-20 * NEGLIGIBLE else 0.0  # tinier numbers are slow
    return change
