"""The protocol of a landscape model, and drawing whole landscapes from one."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import whole_number
from markovland._base.errors import MarkovlandError
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland.genotypes.genotypes import MAX_MODEL_ALLELES, FullSpace
from markovland.landscape.build import parts_from_full_space
from markovland.landscape.graph import Landscape, landscape_from_parts
from markovland.models.terms import ModelTerms, fill_genotypes, fill_landscapes, make_state

MAX_SITES = 100_000
_MAX_GENOTYPES = 2**31 - 1
_ADVICE = "Choose a smaller L, or pass the model to `simulate`, which needs no whole landscape."


class Model(ABC):
    """A family of random landscapes on all genotypes of `L` sites.

    For a model of your own, subclass this or a built-in model, set `L`, and define `fitness`.
    `sample`, `run_ensemble` and `simulate` then take it, and build each landscape whole.

    Attributes
    ----------
    L
        The number of sites, which a subclass must have.
    alleles
        The number of alleles per site, from 2 to 36; 2 if a subclass has no such attribute.
    name
        The model's name in plots; "custom" unless a subclass sets it.

    Examples
    --------
    >>> class Multiplicative(Model):
    ...     L = 4
    ...
    ...     def fitness(self, genotypes, seed):
    ...         effects = np.random.default_rng(seed).normal(0, 0.1, self.L)
    ...         return np.exp(genotypes @ effects)
    >>> len(ml.peaks(Multiplicative().sample(seed=0)))
    1
    """

    name: ClassVar[str] = "custom"

    @abstractmethod
    def fitness(self, genotypes: Ints, seed: tuple[int, int]) -> ArrayLike:
        """Return the fitness of genotypes in one landscape of the family.

        Parameters
        ----------
        genotypes
            A row per genotype, with each site's allele as a number from 0. A model of your own
            is always given all of them at once, in counting order.
        seed
            The run's seed and the landscape's number, on which alone the result may depend.
            `numpy.random.default_rng(seed)` takes the pair.

        Returns
        -------
        numpy.ndarray
            A finite fitness per row. One that is not positive is not viable.
        """

    def sample(self, *, seed: int | None = None, number: int = 0) -> Landscape:
        """Draw a landscape. A genotype whose drawn fitness is not positive is not viable.

        Parameters
        ----------
        seed
            By default one is drawn, and named in `landscape.reading.source`.
        number
            Which landscape of that seed, as ensembles and simulations count them.

        Returns
        -------
        Landscape
            With the genotypes in counting order.
        """
        seed, number = settle_seed(seed), whole_number("number", number, 0, 2**63 - 1)
        model_space(self)
        return model_landscape(self, draw_fitness(self, seed, number, 1)[0], seed, number)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(L={getattr(self, 'L', None)})"


class TermModel(Model):
    """A built-in model: a sum of terms, which kernels evaluate for any one genotype."""

    @abstractmethod
    def _terms(self) -> ModelTerms: ...

    def fitness(self, genotypes: Ints, seed: tuple[int, int]) -> Floats:
        """Return the fitness of any genotypes in one landscape, without building it whole.

        Parameters
        ----------
        genotypes
            A row per genotype, with each site's allele as a number from 0.
        seed
            The run's seed and the landscape's number.

        Returns
        -------
        numpy.ndarray
            The fitness of each row, as in `sample(seed=seed[0], number=seed[1])`.
        """
        terms, rows = self._terms(), np.asarray(genotypes)
        is_table = rows.ndim == 2 and rows.shape[1] == terms.length and rows.dtype.kind in "iub"
        if not is_table or rows.min(initial=0) < 0 or rows.max(initial=0) >= terms.alleles:
            raise MarkovlandError(
                f"Give a row per genotype, with {terms.length} whole numbers from 0 to "
                f"{terms.alleles - 1}."
            )
        fitness, numbers = (
            np.empty(len(rows)),
            [whole_number("seed", k, 0, 2**63 - 1) for k in seed],
        )
        fill = fill_genotypes.sized(40 * rows.size)
        fill(terms, make_state(terms), numbers[0], numbers[1], rows.astype(np.int8), fitness)
        return fitness

    def _settle(self, **checked: Any) -> None:
        """Store checked parameters on a frozen dataclass."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def compiled_terms(model: Model) -> ModelTerms | None:
    """Return a built-in model as kernels take it, or None if its fitness is a user's."""
    if isinstance(model, TermModel) and type(model).fitness is TermModel.fitness:
        return model._terms()  # noqa: SLF001
    return None


def model_space(model: Model) -> FullSpace:
    """Return a model's genotypes, if a whole landscape of them can be held."""
    length = whole_number(f"L of {type(model).__name__}", getattr(model, "L", None), 1, MAX_SITES)
    alleles = whole_number("alleles", getattr(model, "alleles", 2), 2, MAX_MODEL_ALLELES)
    count = math.exp(min(length * math.log(alleles), 700))
    task = f"A whole landscape of {model!r}, with {alleles}^{length} genotypes,"
    is_built_in = isinstance(model, TermModel) and type(model).fitness is TermModel.fitness
    advice = _ADVICE if is_built_in else "Choose a smaller L."
    require_memory((16 if is_built_in else 16 + 24 * length) * count, task, advice)
    if count > _MAX_GENOTYPES:
        raise MarkovlandError(f"{task} is past the limit of {_MAX_GENOTYPES:,}. {advice}")
    return FullSpace(length, alleles)


def model_landscape(model: Model, fitness: Floats, seed: int, number: int) -> Landscape:
    """Wrap a row of `draw_fitness` in a landscape."""
    source = f"{model!r}, seed {seed}" + (f", number {number}" if number else "")
    return landscape_from_parts(parts_from_full_space(model_space(model), fitness, source))


def draw_fitness(model: Model, seed: int, first: int, count: int) -> Floats:
    """Return a row of fitness for each of `count` landscapes, from number `first` on."""
    if (terms := compiled_terms(model)) is None:
        space = model_space(model)
        genotypes = space.codes(np.arange(space.count))
        genotypes.flags.writeable = False
        return np.array([_own_fitness(model, genotypes, (seed, first + k)) for k in range(count)])
    fitness = np.empty((count, terms.alleles**terms.length))
    steps = fitness.size * (terms.length + 40 * len(terms.members) // terms.length)
    fill_landscapes.sized(steps)(terms, make_state(terms), seed, first, fitness)
    return fitness


def _own_fitness(model: Model, genotypes: Ints, seed: tuple[int, int]) -> Floats:
    fitness = np.array(model.fitness(genotypes, seed), dtype=np.float64)
    if fitness.shape != (len(genotypes),) or not np.isfinite(fitness).all():
        found = (
            "a value that is not finite" if fitness.shape == (len(genotypes),) else fitness.shape
        )
        raise MarkovlandError(
            f"{type(model).__name__}.fitness gave {found} for {len(genotypes):,} genotypes. It "
            "must return one finite number per row; 0 makes a genotype non-viable."
        )
    return fitness
