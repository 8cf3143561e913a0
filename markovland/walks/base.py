"""The protocol of a walk, and the form in which the solvers take one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import population_size
from markovland._base.display import size_text
from markovland._base.errors import MarkovlandError

_ROUNDING = 1e-12
_FORMULAS = ("weights", "fixation", "_fixation", "_exponent")


class StepRule(NamedTuple):
    """All that is known of a walk inside the package."""

    title: str  # its name in a sentence
    size: float | None
    size_name: str
    rates: Callable[[Floats, Floats, Ints], Floats]  # as `Walk.weights`
    log_rates: Callable[[Floats, Floats], Floats] | None  # given where no rate is ever zero
    log_equilibrium: Callable[[Floats, Floats], Floats] | None  # ln(π₂ / π₁), if it is reversible
    check: Callable[[Floats], None]  # raises if the walk is not defined for these fitnesses
    individuals: Callable[[Floats], Floats | float]  # in a population of each fitness
    timed: bool  # whether the rates are probabilities per mutation
    climbs: bool  # whether a fitter neighbour is sure to offer a way on
    uphill_only: bool
    follows_rates: bool  # whether a step is weighed by its mutation rate
    kernel: int | None  # its number in `walks.rules`, for a built-in class itself
    record: dict[str, Any] | None  # its name and parameters, if those say all about it

    @property
    def is_well_mixed(self) -> bool:
        """Whether this is the walk of one population of N individuals, as against demes."""
        return self.timed and self.size is not None and self.size_name == "N"


class Walk(ABC):
    """A rule for the next step of a population, given its fitness and its neighbours'.

    For a walk of your own, subclass this or a built-in walk, and define one of two methods:

    - `fixation(resident, mutant)` returns, for two arrays of fitness, the probability that each
      mutant takes over. The walk then has a time, counted in mutation events.
    - `weights(resident, mutant, indptr)` returns the relative chances of the next step. Such a
      walk has a length but no time.

    The result is checked, and every function obeys it at every size of landscape. Where the
    landscape has mutation rates, each step's value is multiplied by its rate.

    Attributes
    ----------
    name
        The walk's name in tables; "custom" unless a subclass sets it.
    N
        If a subclass has it, the population size. It gives the time per individual.

    See Also
    --------
    FixationWalk : The same from a plain function.

    Examples
    --------
    >>> class Metropolis(Walk):
    ...     name = "metropolis"
    ...
    ...     def fixation(self, resident, mutant):
    ...         return np.minimum(1, mutant / resident)
    >>> round(ml.first_peak(ml.example("B"), Metropolis()).height, 3)
    2.213
    """

    name: ClassVar[str] = "custom"

    _title: ClassVar[str] = ""
    _size_name: ClassVar[str] = "N"
    _kernel: ClassVar[int | None] = None
    _follows_rates: ClassVar[bool] = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "fixation" in vars(cls) and "weights" not in vars(cls):
            cls.weights = _weights_from_fixation  # type: ignore[method-assign]

    @abstractmethod
    def weights(self, resident: Floats, mutant: Floats, indptr: Ints) -> ArrayLike:
        """Weigh the steps that some genotypes can take.

        Parameters
        ----------
        resident, mutant
            The fitness before and after each step.
        indptr
            The steps from `indptr[i]` up to `indptr[i + 1]` are all those of one genotype.

        Returns
        -------
        numpy.ndarray
            A finite weight ≥ 0 per step. A genotype's next step is drawn in proportion to them.
        """

    @property
    def _size(self) -> float | None:
        size = getattr(self, "N", None)
        return None if size is None else population_size("N", size)

    def _individuals(self, fitness: Floats) -> Floats | float:
        return self._size or np.nan

    def _check(self, fitness: Floats) -> None:  # noqa: B027
        """Raise if the walk is not defined for these fitnesses."""

    def _has_own_formula(self) -> bool:
        """Tell whether a class outside this package has a say in the rates."""
        foreign = [
            kind
            for kind in type(self).__mro__
            if not kind.__module__.startswith("markovland.walks.")
        ]
        return any(name in vars(kind) for kind in foreign for name in _FORMULAS)

    def _step_rule(self) -> StepRule:
        """Describe the walk, assuming nothing about its formula."""
        is_renamed = "name" in vars(type(self)) and "_title" not in vars(type(self))
        return StepRule(
            title=f"{self.name} walk" if is_renamed or not self._title else self._title,
            size=self._size,
            size_name=self._size_name,
            rates=self._checked_weights,
            log_rates=None,
            log_equilibrium=None,
            check=self._check,
            individuals=self._individuals,
            timed=hasattr(self, "fixation"),
            climbs=False,
            uphill_only=self._size == np.inf,
            follows_rates=self._follows_rates,
            kernel=None,
            record=None,
        )

    def _built_in_rule(self, **known: Any) -> StepRule:
        """Add what is `known` of a built-in formula, unless a subclass has replaced that."""
        rule = Walk._step_rule(self)
        if self._has_own_formula():
            return rule
        values = {name: getattr(value, "name", value) for name, value in vars(self).items()}
        numbers = {k: repr(float(v)) for k, v in values.items() if isinstance(v, Real)}
        record = {"name": self.name} | values | numbers
        kernel = vars(type(self)).get("_kernel")  # not inherited: fast paths are for exact types
        return rule._replace(climbs=True, kernel=kernel, record=record, **known)

    def _checked_weights(self, resident: Floats, mutant: Floats, indptr: Ints) -> Floats:
        timed = hasattr(self, "fixation")
        return checked_rates(
            lambda old, new: self.weights(old, new, indptr.copy()), resident, mutant, timed
        )

    def __str__(self) -> str:
        rule = self._step_rule()
        if rule.size is None:
            return rule.title
        return f"{rule.title}, {rule.size_name} = {size_text(rule.size)}"


def checked_rates(
    function: Callable[[Floats, Floats], ArrayLike], resident: Floats, mutant: Floats, timed: bool
) -> Floats:
    """Call a user's formula, and make sure that it gives probabilities, or else weights."""
    what, highest = ("fixation", 1 + _ROUNDING) if timed else ("weights", np.finfo(float).max)
    try:
        result = np.asarray(function(resident.copy(), mutant.copy()), dtype=np.float64)
        result = np.broadcast_to(result, resident.shape)
    except MarkovlandError:
        raise
    except (TypeError, ValueError) as error:
        raise MarkovlandError(
            f"The {what} function failed on two arrays of {len(resident):,} fitnesses ({error}). "
            f"It must take (resident, mutant{'' if timed else ', indptr'}) and return a value per "
            "pair; numpy.vectorize adapts one that takes single numbers."
        ) from error
    if not (valid := (result >= 0) & (result <= highest)).all():
        k = int(np.argmin(valid))
        raise MarkovlandError(
            f"The {what} function gave {result[k]} for a resident of fitness {resident[k]} and a "
            f"mutant of {mutant[k]}. It must return "
            + ("a probability, from 0 to 1." if timed else "a finite number of at least 0.")
        )
    return np.minimum(result, 1.0) if timed else result.copy()


def step_rule(walk: Walk) -> StepRule:
    """Return what the package's other parts may know of a walk."""
    return walk._step_rule()  # noqa: SLF001


def _weights_from_fixation(self: Any, resident: Floats, mutant: Floats, indptr: Ints) -> ArrayLike:
    """Weigh steps by their fixation probabilities.

    Parameters
    ----------
    resident, mutant, indptr
        As in `Walk.weights`.

    Returns
    -------
    numpy.ndarray
        `fixation(resident, mutant)`.
    """
    return self.fixation(resident, mutant)  # type: ignore[no-any-return]


class OriginFixationWalk(Walk):
    """A built-in walk in which mutations arise one at a time, and each may fix."""

    def fixation(self, resident: ArrayLike, mutant: ArrayLike) -> Any:
        """Return the probability that a single mutant takes over.

        Parameters
        ----------
        resident, mutant
            Positive fitnesses, as numbers or as arrays that broadcast.

        Returns
        -------
        float or numpy.ndarray
            A probability for each pair.
        """
        old, new = np.broadcast_arrays(np.asarray(resident, float), np.asarray(mutant, float))
        both = np.concatenate([old.ravel(), new.ravel()])
        if not (np.isfinite(both) & (both > 0)).all():
            raise MarkovlandError("Fixation needs positive, finite fitnesses. Check the values.")
        self._check(both)
        return self._fixation(old.ravel(), new.ravel()).reshape(old.shape)[()]

    weights = _weights_from_fixation

    @abstractmethod
    def _fixation(self, resident: Floats, mutant: Floats) -> Floats: ...

    def _rates(self, resident: Floats, mutant: Floats, indptr: Ints) -> Floats:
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
    except (TypeError, OverflowError) as error:
        raise MarkovlandError(
            f"{family!r} does not take a size of math.inf ({error}), at which every curve ends. "
            f"{advice} For walks without such a limit, call first_peak at each size."
        ) from error


def plain_size(size: float) -> float | None:
    """Return a size as an int where it is whole, and None for NaN."""
    if math.isnan(size):
        return None
    return int(size) if float(size).is_integer() else float(size)


def walk_at(family: WalkFamily, size: float) -> Walk:
    """Return a family's walk, passing a whole size as an int."""
    return as_walk(family(plain_size(size) or size))


def distinct_names(names: list[str]) -> list[str]:
    """Number the names that occur more than once."""
    return [
        f"{name} {names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]


def describe_family(family: WalkFamily) -> str:
    """Name a family of walks, with the parameters that it has besides its size."""
    limit = family_limit(family)
    rule = step_rule(limit)
    own: tuple[Any, ...] = fields(limit) if is_dataclass(limit) else ()
    values = {f.name: getattr(limit, f.name) for f in own if f.repr and f.name != rule.size_name}
    listed = ", ".join(f"{name} {getattr(v, '__name__', v)}" for name, v in values.items())
    return f"{rule.title} ({listed})" if listed else rule.title


def named_families(families: WalkFamily | Sequence[WalkFamily]) -> dict[str, WalkFamily]:
    """Key one family, or several, by name."""
    listed: list[Any] = list(families) if isinstance(families, list | tuple) else [families]
    if not listed:
        raise MarkovlandError("The list of walks is empty. Give at least one, such as Moran.")
    names = distinct_names([family_limit(family).name for family in listed])
    return dict(zip(names, listed, strict=True))
