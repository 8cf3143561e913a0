"""The built-in walks by the names that flags and tables use."""

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError
from markovland.walks.adaptive import ADAPTIVE_WALKS
from markovland.walks.base import Walk
from markovland.walks.population import Moran, RandomWalk, WellMixedWalk, WrightFisher

FAMILIES: dict[str, type[WellMixedWalk]] = {Moran.name: Moran, WrightFisher.name: WrightFisher}
SIZELESS_WALKS: dict[str, Walk] = {walk.name: walk for walk in (RandomWalk(), *ADAPTIVE_WALKS)}


def named_family(name: str) -> type[WellMixedWalk]:
    """Return the walk, for every N, that a name stands for."""
    return FAMILIES[one_of("--walk", name.lower(), FAMILIES)]


def named_walk(name: str, size: float | None) -> Walk:
    """Return the walk that a name and an optional N stand for."""
    name = one_of("--walk", name.lower(), [*FAMILIES, *SIZELESS_WALKS])
    if name in SIZELESS_WALKS:
        if size is not None:
            raise MarkovlandError(f"The {name} walk has no population size. Leave -N out.")
        return SIZELESS_WALKS[name]
    if size is None:
        raise MarkovlandError(f"The {name} walk needs a population size. Pass -N, as in -N 50.")
    return FAMILIES[name](size)
