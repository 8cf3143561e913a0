"""Checks of arguments, with messages that name them."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from markovland._base.display import duration_text
from markovland._base.errors import MarkovlandError, announce, listed

_LONGEST_HOURS, _WORTH_ANNOUNCING = 3, 60  # the second is in seconds


def whole_number(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not low <= int(value) <= high:
        span = f"of at least {low}" if math.isinf(high) else f"from {low} to {int(high):,}"
        raise MarkovlandError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def real_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a float, if it is finite and in range; `above` excludes `low` itself."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    bounds = []
    if math.isfinite(low):
        bounds.append(f" above {low:g}" if above else f" of at least {low:g}")
    if math.isfinite(high):
        bounds.append(f" at most {high:g}")
    raise MarkovlandError(f"{name} must be a finite number{' and'.join(bounds)}, not {value!r}.")


def population_size(name: str, value: Any) -> float:
    """Return a size of at least 1, which may be fractional or infinite."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 1:
        raise MarkovlandError(f"{name} must be a number of at least 1, or inf, not {value!r}.")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise MarkovlandError(f"{name} must be one of {listed(choices)}, not {value!r}.")
    return value


def refuse_if_long(seconds: float, task: str, advice: str, hours: float = _LONGEST_HOURS) -> None:
    """Raise, with the estimate and `advice`, if work would outlast anyone's patience.

    Work of over a minute goes ahead, but a command first says how long it will take.
    """
    if seconds > hours * 3600:
        raise MarkovlandError(f"{task} would take about {duration_text(seconds)}. {advice}")
    announce_if_long(seconds, task)


def announce_if_long(seconds: float, task: str) -> None:
    """Let a command say how long work will take, if that is over a minute."""
    if seconds > _WORTH_ANNOUNCING:
        announce(f"{task} will take roughly {duration_text(seconds)}.")
