"""Walks of a well-mixed population of N individuals (Servajean & Bitbol 2023, Eqs. 1 and 2)."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import population_size
from markovland.landscape.views import selection_coefficient
from markovland.walks.base import OriginFixationWalk
from markovland.walks.rules import MORAN, WRIGHT_FISHER


@dataclass(frozen=True)
class WellMixedWalk(OriginFixationWalk):
    """A walk whose fixation probability is expm1(−x) / expm1(−Nx), for some measure x of gain."""

    N: float

    def __post_init__(self) -> None:
        population_size("N", self.N)

    @property
    def _size(self) -> float:
        return float(self.N)

    @staticmethod
    @abstractmethod
    def _exponent(resident: Floats, mutant: Floats) -> Floats: ...

    def _factors(self, resident: Floats, mutant: Floats) -> tuple[Floats, Floats]:
        """Return a and b such that the probability is a·exp(b), and neither overflows."""
        size = self._size
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            x = self._exponent(resident, mutant)
            ratio = np.expm1(-np.abs(x)) / np.expm1(-size * np.abs(x))
            return np.where(x == 0, 1 / size, ratio), np.where(x < 0, (size - 1) * x, 0.0)

    def _fixation(self, resident: Floats, mutant: Floats) -> Floats:
        ratio, exponent = self._factors(resident, mutant)
        with np.errstate(under="ignore"):
            return ratio * np.exp(exponent)

    def _log_rates(self, resident: Floats, mutant: Floats) -> Floats | None:
        if self._uphill_only:
            return None
        ratio, exponent = self._factors(resident, mutant)
        return np.log(ratio) + exponent


@dataclass(frozen=True)
class Moran(WellMixedWalk):
    """The Moran walk of `N` individuals, for any N ≥ 1 or `math.inf`.

    Examples
    --------
    >>> float(Moran(2).fixation(resident=1.0, mutant=3.0).round(12))
    0.75
    """

    name: ClassVar[str] = "moran"
    _title: ClassVar[str] = "Moran walk"
    _rule: ClassVar[int | None] = MORAN

    @staticmethod
    def _exponent(resident: Floats, mutant: Floats) -> Floats:
        low, high = np.minimum(resident, mutant), np.maximum(resident, mutant)
        size = np.log1p(np.minimum(selection_coefficient(low, high), np.finfo(float).max))
        return np.where(mutant < resident, -size, size)


@dataclass(frozen=True)
class WrightFisher(WellMixedWalk):
    """The Wright-Fisher walk in the diffusion approximation, for any `N` ≥ 1 or `math.inf`."""

    name: ClassVar[str] = "wright-fisher"
    _title: ClassVar[str] = "Wright-Fisher walk"
    _rule: ClassVar[int | None] = WRIGHT_FISHER

    @staticmethod
    def _exponent(resident: Floats, mutant: Floats) -> Floats:
        return 2 * selection_coefficient(resident, mutant)


@dataclass(frozen=True)
class RandomWalk(Moran):
    """The pure random walk, in which every viable mutation fixes, as it does at N = 1."""

    name: ClassVar[str] = "pure-random"
    _title: ClassVar[str] = "pure random walk"
    N: float = field(default=1, init=False, repr=False)

    def __str__(self) -> str:
        return self._title
