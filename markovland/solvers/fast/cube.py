"""The iterative solver for complete binary landscapes, which needs no list of neighbours.

Every step leads from a genotype with an even number of mutations to one with an odd number, or
back. With E the steps out of the even class and O those out of the odd one, the visits solve

    (I − Oᵀ Eᵀ) v_even = p_even + Oᵀ p_odd,      v_odd = p_odd + Eᵀ v_even

BiCGSTAB solves the first equation, which has half the unknowns.

Within a class, genotype g has position g >> 1. Its neighbour across site 0 has the same position in
the other class, and the one across site s > 0 has bit s − 1 flipped. So memory is always read in
consecutive runs. A "tile" is a run of 256 positions.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.jit import helper, kernel
from markovland._base.lanes import LANES, Lanes, if_less, load, store, swapped
from markovland._base.threads import spans
from markovland.solvers.krylov import bicgstab
from markovland.solvers.positive import USUAL_TOLERANCE, settle, solve_positive
from markovland.solvers.transitions import Transitions, per_mutation_event
from markovland.walks.compiled import fill_fixation

TILE = 256
_SITES_WITHIN_LANES = 4  # their neighbours lie within one run of eight
_THREADS_FROM = 1 << 17  # genotypes


class CubeSolver:
    """Solves the transpose of (I − Q) x = b, for a Moran or Wright-Fisher walk stopped at peaks."""

    def __init__(self, chain: Transitions, workers: int, residual: float) -> None:
        chain.require_memory(8, vectors=9)
        arrays, stopped, self._residual = chain.arrays, chain.stopped, residual
        tiles = arrays.count // 2 // TILE
        workers = workers if arrays.count >= _THREADS_FROM else 1
        self._spans = spans(tiles, -(-tiles // workers))
        self._jumps = np.empty((2, tiles, arrays.cube, TILE))
        fitness, halted = _split(arrays.fitness), _split(stopped.astype(np.float64))
        totals = np.empty_like(fitness)
        rule, size = chain.rule.kernel or 0, chain.rule.size or 1.0

        def fill(first: int, stop: int) -> None:
            _fill_jumps(
                rule, size, fitness, halted, first, stop, np.empty(TILE), self._jumps, totals
            )

        with ThreadPoolExecutor(len(self._spans)) as pool:
            self._share(pool, fill)
        self.leaving = per_mutation_event(_join(totals), arrays)

    def _share(self, pool: ThreadPoolExecutor, work: Callable[[int, int], None]) -> None:
        """Run `work` on all tiles, with this thread taking the first share."""
        others = [pool.submit(work, *span) for span in self._spans[1:]]
        work(*self._spans[0])
        for other in others:
            other.result()

    def solve(self, rhs: Floats, *, transposed: bool) -> tuple[Floats, float]:
        """Return the solution and its residual, relative to the whole right-hand side."""
        assert transposed
        return self._solve(rhs, positive=False)

    def solve_positive(self, rhs: Floats, *, transposed: bool) -> Floats:
        """Solve for a right-hand side ≥ 0, with every entry right to its own size."""
        assert transposed
        return self._solve(rhs, positive=True)[0]

    def _solve(self, rhs: Floats, *, positive: bool) -> tuple[Floats, float]:
        start = _split(rhs)
        visits = np.empty_like(start)
        sites, jumps = self._jumps.shape[2], self._jumps.reshape(2, -1)
        with ThreadPoolExecutor(len(self._spans)) as pool:

            def cross(parity: int, mass: Floats, out: Floats, sign: float, base: Floats) -> None:
                arguments = jumps[parity], sites, mass, sign, base, out
                self._share(pool, lambda first, stop: _cross(first, stop, *arguments))

            def product(even: Floats, out: Floats) -> None:
                cross(0, even, visits[1], 1.0, even[:0])
                cross(1, visits[1], out, -1.0, even)

            def sweep(base: Floats, even: Floats) -> float:
                cross(0, even, visits[1], 1.0, even[:0])
                cross(1, visits[1], start[0], 1.0, base)
                return settle(start[0], even)

            cross(1, start[1], visits[0], 1.0, start[0])
            if positive:
                error = USUAL_TOLERANCE
                visits[0] = solve_positive(sweep, visits[0], error)
                cross(0, visits[0], visits[1], 1.0, visits[0, :0])
            else:
                visits[0], error = bicgstab(product, visits[0], total=True, target=self._residual)
        visits[1] += start[1]
        return _join(visits), error


def _split(values: Floats) -> Floats:
    halves = np.empty((2, len(values) // 2))
    _sort_by_parity(values, halves, False)
    return halves


def _join(halves: Floats) -> Floats:
    values = np.empty(halves.size)
    _sort_by_parity(values, halves, True)
    return values


@kernel()
def _sort_by_parity(values: Floats, halves: Floats, backwards: bool) -> None:
    for genotype in range(len(values)):
        parity = genotype ^ (genotype >> 16)
        parity ^= parity >> 8
        parity ^= parity >> 4
        parity = (0x6996 >> (parity & 15)) & 1
        if backwards:
            values[genotype] = halves[parity, genotype >> 1]
        else:
            halves[parity, genotype >> 1] = values[genotype]


@helper()
def _flipped(lanes: Lanes, site: int) -> Lanes:
    """Swap the lanes that are neighbours across a site, if any are."""
    if site == 1:
        return swapped(lanes, 1)
    if site == 2:
        return swapped(lanes, 2)
    return swapped(lanes, 4) if site == 3 else lanes


@helper()
def _across(tile: int, site: int) -> int:
    """Return the tile to which a site leads. Its jumps are stored there, to be read in order."""
    return tile ^ ((1 << site) >> 1) // TILE


@kernel()
def _fill_jumps(
    rule: int,
    size: float,
    fitness: Floats,
    stopped: Floats,
    first: int,
    stop: int,
    spare: Floats,
    jumps: Floats,
    totals: Floats,
) -> None:
    for parity in range(2):
        others = fitness[1 - parity]
        for tile in range(first, stop):
            base = tile * TILE
            for site in range(jumps.shape[2]):
                flip, rates = (1 << site) >> 1, jumps[parity, _across(tile, site), site]
                for k in range(0, TILE, LANES):
                    store(spare, k, load(fitness[parity], base + k))
                    store(rates, k, _flipped(load(others, (base + k) ^ (flip & -LANES)), site))
                fill_fixation(rule, size, spare, rates, TILE)
            for k in range(0, TILE, LANES):
                total = load(jumps[parity, tile, 0], k)
                for site in range(1, jumps.shape[2]):
                    total += load(jumps[parity, _across(tile, site), site], k)
                store(totals[parity], base + k, total)
                scale = if_less(0.0, load(stopped[parity], base + k), 0.0, 1.0 / total)
                for site in range(jumps.shape[2]):
                    rates = jumps[parity, _across(tile, site), site]
                    store(rates, k, load(rates, k) * scale)


@kernel()
def _cross(
    first: int,
    stop: int,
    jumps: Floats,
    sites: int,
    mass: Floats,
    sign: float,
    base: Floats,
    out: Floats,
) -> None:
    """Write `base`, if not empty, plus `sign` times what `mass` sends to the other class."""
    for tile in range(first, stop):
        here = tile * TILE
        for k in range(0, TILE, LANES):
            same_place, near = load(mass, here + k), here * sites + k
            arriving = same_place * load(jumps, near)
            for site in range(1, _SITES_WITHIN_LANES):
                arriving += _flipped(same_place * load(jumps, near + site * TILE), site)
            store(out, here + k, arriving)
        for site in range(_SITES_WITHIN_LANES, sites):
            flip = (1 << site) >> 1
            there, within = here ^ (flip & -TILE), flip & (TILE - 1)
            row = here * sites + site * TILE
            for k in range(0, TILE, LANES):
                sent = load(jumps, row + (k ^ within)) * load(mass, there + (k ^ within))
                store(out, here + k, load(out, here + k) + sent)
        if len(base):
            for k in range(here, here + TILE, LANES):
                store(out, k, load(base, k) + sign * load(out, k))
