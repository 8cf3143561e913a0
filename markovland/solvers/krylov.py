"""BiCGSTAB (van der Vorst 1992), checked against the true residual and restarted on breakdown.

It solves A x = b with two products per iteration. With the residual r = b − A x, a fixed random
"shadow" vector s, and at first p = r and ρ = s·r, each iteration is

    v = A p,   α = ρ / s·v,      x += α p,   r −= α v                   (1)
    t = A r,   ω = t·r / t·t,    x += ω r,   r −= ω t                   (2)
    ρ' = s·r,  β = ρ' α / (ρ ω), p = r + β (p − ω v)                    (3)

The updated r drifts from the true residual, so that is worked out afresh before we trust x.

SciPy's is about as fast (`python -m benchmarks krylov`). But it stops on the 2-norm where the error
bound needs the 1-norm, and sums through BLAS, whose result depends on the threads.
"""

import math
from collections.abc import Callable

import numpy as np

from markovland._base.arrays import EPSILON, Floats, aligned_zeros
from markovland._base.errors import MarkovlandError
from markovland._base.jit import kernel
from markovland._base.streams import child, uniform

TARGET_RESIDUAL = 1e-12
WORST_RESIDUAL = 3e-8
_RESTARTS = 12
_PATIENCE = 400  # iterations without a better residual

Product = Callable[[Floats, Floats], Floats | None]
"""Writes A·x, for its first argument x, to its second.

A preconditioned product first replaces x by an approximation of A⁻¹x, which may differ from call to
call. It writes A times that vector, and returns the vector.
"""


class NoConvergenceError(MarkovlandError):
    """The iterative solver could not vouch for its answer."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The iterative solver could not reach a trustworthy answer, because walks last "
            "too many steps between peaks. Use another population size, or pass "
            'solver="dense" if memory allows.'
        )


def worst_residual(target: float) -> float:
    """Return the greatest residual that is still accepted from a solve that aimed at `target`."""
    return max(WORST_RESIDUAL, 3 * target)


def bicgstab(
    product: Product,
    rhs: Floats,
    *,
    total: bool,
    target: float = TARGET_RESIDUAL,
    preconditioned: Product | None = None,
    guess: Floats | None = None,
    guess_residual: Floats | None = None,
) -> tuple[Floats, float]:
    """Solve A·x = rhs, and return x with its relative residual, which should be below `target`.

    The residual is summed if `total`, as suits probability mass, and else is the largest entry.
    The first attempts iterate with the `preconditioned` product, if there is one. They start from
    the `guess`, or else from x = rhs. Unless the guess's residual is given and is small enough
    already, the last call of `product` is on the solution that is returned.
    """
    norm = (lambda v: float(np.abs(v).sum())) if total else (lambda v: float(np.abs(v).max()))
    scale = norm(rhs)
    solution, residual, shadow, *work = (aligned_zeros(len(rhs)) for _ in range(6))
    solution[:] = rhs if guess is None else guess
    if not 1e-100 < scale < 1e100 and scale > 0:  # dot products would leave the range of doubles
        solution, error = bicgstab(product, rhs / scale, total=total, target=target)
        with np.errstate(over="ignore"):
            solution *= scale
        if not np.isfinite(solution).all():
            raise NoConvergenceError
        product(solution, residual)
        return solution, error

    previous = math.inf
    for attempt in range(_RESTARTS + 1):
        with np.errstate(all="ignore"):
            if attempt or guess_residual is None:
                product(solution, residual)
                np.subtract(rhs, residual, out=residual)
            else:
                residual[:] = guess_residual
            size, rounding = norm(residual), EPSILON * norm(solution)
        settled = size <= max(target * scale, 8 * rounding)
        # The first attempts may make things worse. From then on, each must halve the residual.
        improves = size < previous * (0.5 if attempt > 2 else 1e6)
        if settled or attempt == _RESTARTS or not improves:
            break
        previous = size
        _fill_shadow(attempt, shadow)
        step = product if attempt > 1 else preconditioned or product
        _iterate(step, solution, residual, shadow, work, target * scale / 2)
    error = (size + rounding) / scale if scale else 0.0
    if not error <= worst_residual(target):
        raise NoConvergenceError
    return solution, error


def reduce_residual(product: Product, residual: Floats, target: float) -> Floats:
    """Return an x that brings A·x within `target` of `residual`, in sum and unchecked.

    What remains is left in `residual`.
    """
    solution, shadow, *work = (aligned_zeros(len(residual)) for _ in range(5))
    _fill_shadow(0, shadow)
    _iterate(product, solution, residual, shadow, work, target)
    return solution


def _iterate(
    product: Product, x: Floats, r: Floats, shadow: Floats, work: list[Floats], target: float
) -> None:
    """Improve x and its residual r until they are done, stall or break down."""
    p, v, t = work
    p[:] = r
    rho = _dots(shadow, r)[0]
    best, waited = math.inf, 0
    while waited < _PATIENCE:
        direction = product(p, v)  # step (1)
        alpha = _ratio(rho, _dots(shadow, v)[0])
        if not alpha:
            return
        size, x_size = _advance(x, r, p if direction is None else direction, v, alpha)
        if not size > max(target, EPSILON * x_size):
            return
        direction = product(r, t)  # step (2)
        omega = _ratio(*_dots(t, r))
        if not omega:
            return
        size, x_size = _advance(x, r, r if direction is None else direction, t, omega)
        if not size > max(target, EPSILON * x_size):
            return
        best, waited = (size, 0) if size < best else (best, waited + 1)
        before, rho = rho, _dots(shadow, r)[0]  # step (3)
        beta = _ratio(rho * alpha, before * omega)
        if not beta:
            return
        _turn(p, r, v, beta, omega)


def _ratio(top: float, bottom: float) -> float:
    """Divide, or return 0 on a breakdown."""
    ratio = top / bottom if bottom else 0.0
    return ratio if math.isfinite(ratio) else 0.0


@kernel()
def _fill_shadow(attempt: int, shadow: Floats) -> None:
    """Draw s. The usual choice, s = r, breaks down when all walks start at one genotype."""
    key = child(np.uint64(0), attempt)
    for k in range(len(shadow)):
        shadow[k] = uniform(child(key, k))


@kernel("reassoc", "contract")
def _dots(a: Floats, b: Floats) -> tuple[float, float]:
    """Return a·b and a·a."""
    mixed, square = 0.0, 0.0
    for k in range(len(a)):
        mixed += a[k] * b[k]
        square += a[k] * a[k]
    return mixed, square


@kernel("reassoc", "contract")
def _advance(
    x: Floats, r: Floats, direction: Floats, image: Floats, step: float
) -> tuple[float, float]:
    """Move x in a direction, which may be r itself; return the 1-norms of r and x."""
    r_size, x_size = 0.0, 0.0
    for k in range(len(x)):
        x[k] += step * direction[k]
        x_size += abs(x[k])
    for k in range(len(x)):
        r[k] -= step * image[k]
        r_size += abs(r[k])
    return r_size, x_size


@kernel("contract")
def _turn(p: Floats, r: Floats, v: Floats, beta: float, omega: float) -> None:
    for k in range(len(p)):
        p[k] = r[k] + beta * (p[k] - omega * v[k])
