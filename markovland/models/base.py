"""What all landscape models share."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland.landscape.build import parts_from_full_space
from markovland.landscape.genotypes import FullSpace
from markovland.landscape.graph import Landscape, landscape_from_parts
from markovland.models.terms import Recipe, fill_landscapes, make_state

MAX_SITES = 100_000
_MAX_GENOTYPES = 2**31 - 1
_ADVICE = "Choose a smaller L, or pass the model to `simulate`, which needs no whole landscape."


class Model(ABC):
    """A family of random landscapes on all genotypes of `L` sites."""

    name: ClassVar[str]

    @abstractmethod
    def _recipe(self) -> Recipe: ...

    def sample(self, *, seed: int | None = None, number: int = 0) -> Landscape:
        """Draw a landscape: the one that ensembles and simulations of `seed` call `number`.

        A genotype whose drawn fitness is not positive is not viable.
        """
        seed, number = settle_seed(seed), whole_number("number", number, 0, 2**63 - 1)
        space = model_space(self)
        fitness = draw_fitness(self, seed, number, 1)[0]
        source = f"{self!r}, seed {seed}" + (f", number {number}" if number else "")
        return landscape_from_parts(parts_from_full_space(space, fitness, source))

    def _settle(self, **checked: Any) -> None:
        """Store checked parameters on a frozen dataclass."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def model_space(model: Model) -> FullSpace:
    """Return a model's genotypes, if a whole landscape of them can be held."""
    recipe = model._recipe()
    count = math.exp(min(recipe.length * math.log(recipe.alleles), 700))
    task = f"A whole landscape of {model!r}, with {recipe.alleles}^{recipe.length} genotypes,"
    require_memory(16 * count, task, _ADVICE)
    if count > _MAX_GENOTYPES:
        raise MarkovlandError(f"{task} is past the limit of {_MAX_GENOTYPES:,}. {_ADVICE}")
    return FullSpace(recipe.length, recipe.alleles)


def draw_fitness(model: Model, seed: int, first: int, count: int) -> Floats:
    """Return a row of fitness for each of `count` landscapes, from number `first` on."""
    recipe = model._recipe()
    fitness = np.empty((count, recipe.alleles**recipe.length))
    steps = fitness.size * (recipe.length + 40 * len(recipe.members) // recipe.length)
    fill_landscapes.sized(steps)(recipe, make_state(recipe), seed, first, fitness)
    return fitness
