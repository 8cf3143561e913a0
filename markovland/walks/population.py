"""Walks of a well-mixed population of N individuals (Servajean & Bitbol 2023, Eqs. 1 and 2)."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import population_size
from markovland.landscape.arrays import selection_coefficient
from markovland.walks.base import OriginFixationWalk, StepRule
from markovland.walks.rules import MORAN, WRIGHT_FISHER


def log_fitness_ratio(resident: Floats, mutant: Floats) -> Floats:
    """Return ln(mutant / resident), precise even between near-equals: Moran's measure of gain."""
    low, high = np.minimum(resident, mutant), np.maximum(resident, mutant)
    size = np.log1p(np.minimum(selection_coefficient(low, high), np.finfo(float).max))
    return np.where(mutant < resident, -size, size)


def twice_selection_coefficient(resident: Floats, mutant: Floats) -> Floats:
    """Return 2s, the Wright-Fisher measure of gain."""
    return 2 * selection_coefficient(resident, mutant)


def selection_terms(rule: int, resident: Floats, mutant: Floats) -> tuple[Floats, Floats]:
    """Return x and |expm1(−x)|, the parts of the fixation probability that hold for every N."""
    with np.errstate(over="ignore", under="ignore"):
        x = (log_fitness_ratio if rule == MORAN else twice_selection_coefficient)(resident, mutant)
        return x, np.abs(np.expm1(-x))


@dataclass(frozen=True)
class WellMixedWalk(OriginFixationWalk):
    """A walk whose fixation probability is expm1(−x) / expm1(−Nx), for some measure x of gain."""

    N: float

    def __post_init__(self) -> None:
        population_size("N", self.N)

    def _step_rule(self) -> StepRule:
        log_rates = None if math.isinf(self.N) else self._log_fixation
        return self._built_in_rule(rates=self._rates, log_rates=log_rates)

    @staticmethod
    @abstractmethod
    def _exponent(resident: Floats, mutant: Floats) -> Floats: ...

    def _factors(self, resident: Floats, mutant: Floats) -> tuple[Floats, Floats]:
        """Return a and b such that the probability is a·exp(b), and neither overflows."""
        size = float(self.N)
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            x = self._exponent(resident, mutant)
            ratio = np.expm1(-np.abs(x)) / np.expm1(-size * np.abs(x))
            return np.where(x == 0, 1 / size, ratio), np.where(x < 0, (size - 1) * x, 0.0)

    def _fixation(self, resident: Floats, mutant: Floats) -> Floats:
        ratio, exponent = self._factors(resident, mutant)
        with np.errstate(under="ignore"):
            return ratio * np.exp(exponent)

    def _log_fixation(self, resident: Floats, mutant: Floats) -> Floats:
        ratio, exponent = self._factors(resident, mutant)
        return np.log(ratio) + exponent


@dataclass(frozen=True)
class Moran(WellMixedWalk):
    """The origin-fixation walk of a well-mixed population under the Moran process.

    A mutant of fitness f' takes over N individuals of fitness f with probability

        P = (1 − f/f') / (1 − (f/f')^N),

    which is 1/N if the two are equal [1]_.

    Parameters
    ----------
    N
        The population size, at least 1. `math.inf` gives the exact limit, in which only fitter
        mutants fix.

    See Also
    --------
    WrightFisher : The same walk with non-overlapping generations.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Eq. 1.

    Examples
    --------
    >>> float(Moran(2).fixation(resident=1.0, mutant=3.0).round(12))
    0.75
    """

    name: ClassVar[str] = "moran"
    _title: ClassVar[str] = "Moran walk"
    _kernel: ClassVar[int | None] = MORAN

    _exponent = staticmethod(log_fitness_ratio)

    def _step_rule(self) -> StepRule:
        rule = super()._step_rule()
        if rule.log_rates is None:
            return rule
        return rule._replace(log_equilibrium=lambda a, b: (self.N - 1) * log_fitness_ratio(a, b))


@dataclass(frozen=True)
class WrightFisher(WellMixedWalk):
    """The origin-fixation walk under the Wright-Fisher process, in the diffusion approximation.

    With s = f'/f − 1, a mutant of fitness f' takes over N haploid individuals of fitness f with
    probability

        P = (1 − exp(−2s)) / (1 − exp(−2Ns)),

    which is 1/N at s = 0 [1]_.

    Parameters
    ----------
    N
        The population size, at least 1. `math.inf` gives the exact limit, in which only fitter
        mutants fix.

    See Also
    --------
    Moran : The same walk with overlapping generations.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045, Eq. 2.

    Examples
    --------
    >>> float(WrightFisher(10).fixation(1.0, 1.0))
    0.1
    """

    name: ClassVar[str] = "wright-fisher"
    _title: ClassVar[str] = "Wright-Fisher walk"
    _kernel: ClassVar[int | None] = WRIGHT_FISHER

    _exponent = staticmethod(twice_selection_coefficient)


@dataclass(frozen=True)
class RandomWalk(Moran):
    """The pure random walk, in which every viable mutation fixes.

    Its fixation probability is P = 1, as is that of `Moran` at N = 1 [1]_.

    References
    ----------
    .. [1] Servajean & Bitbol (2023), Phil. Trans. R. Soc. B, doi:10.1098/rstb.2022.0045.

    Examples
    --------
    >>> float(RandomWalk().fixation(2.0, 1.0))
    1.0
    """

    name: ClassVar[str] = "pure-random"
    _title: ClassVar[str] = "pure random walk"
    _kernel: ClassVar[int | None] = MORAN
    N: float = field(default=1, init=False, repr=False)

    def __str__(self) -> str:
        return self._title
