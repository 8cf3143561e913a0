"""What chains need to know of a walk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from markovland._base.arrays import Floats, Ints
from markovland._base.display import size_text
from markovland._base.errors import MarkovlandError


class Walk(ABC):
    """A rule for the next step of a population, given its fitness and its neighbours'."""

    name: ClassVar[str]
    """The walk's name in tables and flags."""

    _title: ClassVar[str]  # its name in a sentence
    _size_name: ClassVar[str] = "N"
    _rule: ClassVar[int | None] = None  # its number in `walks.rules`, if it has one
    _timed: ClassVar[bool] = True  # whether rates are probabilities per mutation
    _climbs: ClassVar[bool] = True  # whether a fitter neighbour always offers a way on

    @property
    def _size(self) -> float | None:
        """The population size, for a walk that has one."""
        return None

    @property
    def _uphill_only(self) -> bool:
        return self._size == np.inf

    @abstractmethod
    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        """Weigh arcs, of which those from `offsets[i]` to `offsets[i + 1]` leave one genotype."""

    def _log_rates(self, resident: Floats, mutant: Floats) -> Floats | None:
        """Return the logarithms of the rates, if all are positive however small."""
        return None

    def _check(self, fitness: Floats) -> None:  # noqa: B027
        """Raise if the walk is not defined for these fitnesses."""

    def _record(self) -> dict[str, Any]:
        """Return the walk's name and parameters as plain data."""
        values = {name: getattr(value, "name", value) for name, value in vars(self).items()}
        numbers = {k: repr(float(v)) for k, v in values.items() if isinstance(v, Real)}
        return {"name": self.name} | values | numbers

    def __str__(self) -> str:
        if self._size is None:
            return self._title
        return f"{self._title}, {self._size_name} = {size_text(self._size)}"


class OriginFixationWalk(Walk):
    """A walk in which mutations arise uniformly, and each fixes with a probability of its own."""

    def fixation(self, resident: ArrayLike, mutant: ArrayLike) -> Any:
        """Return the probability that a mutant takes over, from its fitness and the resident's."""
        old, new = np.broadcast_arrays(np.asarray(resident, float), np.asarray(mutant, float))
        both = np.concatenate([old.ravel(), new.ravel()])
        if not (np.isfinite(both) & (both > 0)).all():
            raise MarkovlandError("Fixation needs positive, finite fitnesses. Check the values.")
        self._check(both)
        return self._fixation(old.ravel(), new.ravel()).reshape(old.shape)[()]

    @abstractmethod
    def _fixation(self, resident: Floats, mutant: Floats) -> Floats: ...

    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        return self._fixation(resident, mutant)


WalkFamily = Callable[[float], Walk]
"""A walk for each size, such as the class `Moran`."""


def as_walk(walk: Any) -> Walk:
    """Accept a walk, and explain the usual slips."""
    if isinstance(walk, Walk):
        return walk
    raise MarkovlandError(
        f"Expected a walk, not {getattr(walk, '__name__', walk)!r}. Pass one such as Moran(50), "
        "GreedyWalk() or FixationWalk(function)."
    )


def family_limit(family: Any) -> Walk:
    """Return a family's walk at infinite size, and explain what is no family."""
    advice = "Pass the class itself, Moran or WrightFisher, or a function from a size to a walk."
    if not callable(family):
        raise MarkovlandError(f"Expected a walk for each size, not {family!r}. {advice}")
    try:
        return as_walk(family(np.inf))
    except TypeError as error:
        raise MarkovlandError(f"{family!r} does not take a size ({error}). {advice}") from error


def distinct_names(names: list[str]) -> list[str]:
    """Number the names that occur more than once."""
    return [
        f"{name} {names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]


def named_families(families: WalkFamily | Sequence[WalkFamily]) -> dict[str, WalkFamily]:
    """Key one family, or several, by name."""
    listed: list[Any] = list(families) if isinstance(families, list | tuple) else [families]
    if not listed:
        raise MarkovlandError("The list of walks is empty. Give at least one, such as Moran.")
    names = distinct_names([family_limit(family).name for family in listed])
    return dict(zip(names, listed, strict=True))
