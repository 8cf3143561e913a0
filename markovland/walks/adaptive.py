"""Adaptive walks, which only climb. They share ties equally, and have a length but no time."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from markovland._base.arrays import Floats, Ints, reduce_groups
from markovland.walks.base import Walk
from markovland.walks.rules import GREEDY, NATURAL, RANDOM_ADAPTIVE, RELUCTANT


class AdaptiveWalk(Walk):
    """A walk that steps to fitter neighbours only."""

    _timed: ClassVar[bool] = False

    @property
    def _uphill_only(self) -> bool:
        return True


@dataclass(frozen=True)
class NaturalWalk(AdaptiveWalk):
    """Step to a fitter neighbour in proportion to its gain in fitness."""

    name: ClassVar[str] = "natural"
    _title: ClassVar[str] = "natural adaptive walk"
    _rule: ClassVar[int | None] = NATURAL

    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        return np.maximum(mutant - resident, 0.0) / resident


@dataclass(frozen=True)
class RandomAdaptiveWalk(AdaptiveWalk):
    """Step to any fitter neighbour with equal probability."""

    name: ClassVar[str] = "random-adaptive"
    _title: ClassVar[str] = "random adaptive walk"
    _rule: ClassVar[int | None] = RANDOM_ADAPTIVE

    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        return (mutant > resident).astype(np.float64)


@dataclass(frozen=True)
class GreedyWalk(AdaptiveWalk):
    """Step to the fittest of the fitter neighbours."""

    name: ClassVar[str] = "greedy"
    _title: ClassVar[str] = "greedy adaptive walk"
    _rule: ClassVar[int | None] = GREEDY

    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        return _mark_extreme(np.maximum, np.where(mutant > resident, mutant, -np.inf), offsets)


@dataclass(frozen=True)
class ReluctantWalk(AdaptiveWalk):
    """Step to the least fit of the fitter neighbours."""

    name: ClassVar[str] = "reluctant"
    _title: ClassVar[str] = "reluctant adaptive walk"
    _rule: ClassVar[int | None] = RELUCTANT

    def _rates(self, resident: Floats, mutant: Floats, offsets: Ints) -> Floats:
        return _mark_extreme(np.minimum, np.where(mutant > resident, mutant, np.inf), offsets)


def _mark_extreme(extreme: np.ufunc, offers: Floats, offsets: Ints) -> Floats:
    chosen = np.repeat(reduce_groups(extreme, offers, offsets, np.nan), np.diff(offsets))
    return (np.isfinite(offers) & (offers == chosen)).astype(np.float64)


ADAPTIVE_WALKS = (NaturalWalk(), RandomAdaptiveWalk(), GreedyWalk(), ReluctantWalk())
