"""A walk from the user's own fixation function."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from markovland._base.arrays import Floats
from markovland._base.checks import population_size
from markovland._base.errors import MarkovlandError
from markovland.walks.base import OriginFixationWalk

_ROUNDING = 1e-12


@dataclass(frozen=True)
class FixationWalk(OriginFixationWalk):
    """A walk in which a mutation fixes with probability `function(resident, mutant)`.

    The function gets two equally long arrays of fitness, and returns a probability for each pair.
    `N` is only needed for the time per individual.

    Examples
    --------
    >>> metropolis = FixationWalk(lambda resident, mutant: np.minimum(1, mutant / resident))
    >>> float(metropolis.fixation(2.0, 1.0))
    0.5
    """

    name: ClassVar[str] = "custom"
    _title: ClassVar[str] = "custom walk"
    _climbs: ClassVar[bool] = False
    function: Callable[[Floats, Floats], ArrayLike]
    _: KW_ONLY
    N: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise MarkovlandError(
                f"FixationWalk needs a function of (resident, mutant), not {self.function!r}."
            )
        if self.N is not None:
            population_size("N", self.N)

    @property
    def _size(self) -> float | None:
        return None if self.N is None else float(self.N)

    def _fixation(self, resident: Floats, mutant: Floats) -> Floats:
        try:
            result = np.asarray(self.function(resident.copy(), mutant.copy()), dtype=np.float64)
            result = np.broadcast_to(result, resident.shape)
        except (TypeError, ValueError) as error:
            raise MarkovlandError(
                f"The fixation function failed on two arrays of {len(resident):,} fitnesses "
                f"({error}). It must take (resident, mutant) and return a value per pair; "
                "numpy.vectorize adapts one that takes single numbers."
            ) from error
        valid = (result >= 0) & (result <= 1 + _ROUNDING)
        if not valid.all():
            k = int(np.argmin(valid))
            raise MarkovlandError(
                f"The fixation function gave {result[k]} for a resident of fitness {resident[k]} "
                f"and a mutant of {mutant[k]}. It must return a probability, from 0 to 1."
            )
        return np.minimum(result, 1.0)
