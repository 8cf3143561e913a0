"""The kinds of population that can be simulated, and the form in which the kernels take one."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from markovland._base.checks import real_number, whole_number
from markovland._base.display import size_text
from markovland._base.errors import MarkovlandError
from markovland.populations.draws import LARGEST_COUNT
from markovland.walks.population import Moran, WrightFisher

WRIGHT_FISHER, MORAN, SERIAL_TRANSFER = range(3)
_TITLES = ("Wright-Fisher population", "Moran population", "serial transfer")


@dataclass(frozen=True)
class SerialTransfer:
    """A culture that grows, and from which a sample is moved to fresh medium, again and again.

    Each cycle starts with `bottleneck` cells, which grow `dilution`-fold. That takes
    log2(`dilution`) generations. Fitness is a growth rate, and growth itself is free of chance.
    Chance enters through mutation, and through which cells are moved. This is the setting of Wahl
    and Gerrish [1]_.

    Parameters
    ----------
    bottleneck
        The number of cells that each transfer moves.
    dilution
        The factor by which they grow before the next: 100 for a transfer of 1:100.

    See Also
    --------
    evolve : Simulates such a culture.

    References
    ----------
    .. [1] Wahl & Gerrish (2001), Evolution 55, 2606–2610.

    Examples
    --------
    >>> print(SerialTransfer(bottleneck=10**5, dilution=100))
    serial transfer, bottleneck = 100,000, dilution 1:100
    """

    bottleneck: int
    dilution: float

    def __post_init__(self) -> None:
        cells = whole_number("The bottleneck", self.bottleneck, 1, LARGEST_COUNT)
        if not real_number("The dilution", self.dilution) > 1:
            raise MarkovlandError(
                "The dilution is the factor by which a culture grows, so it must be above 1, not "
                f"{self.dilution!r}. For a transfer of 1:100, give 100."
            )
        if cells * self.dilution > LARGEST_COUNT:
            raise MarkovlandError(
                f"This culture would grow to {cells * self.dilution:.3g} cells, and at most "
                f"{LARGEST_COUNT:g} can be counted. Lower the bottleneck or the dilution."
            )

    def __str__(self) -> str:
        return describe_population(self)


Population = WrightFisher | Moran | SerialTransfer


class Process(NamedTuple):
    """A population in numbers. A tick is its unit of time: a generation, a step or a cycle."""

    kind: int
    size: float  # N, or the bottleneck
    ticks_per_generation: float
    growth: float = 1.0  # in each step of a cycle
    steps: int = 1  # in a cycle

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    @property
    def size_name(self) -> str:
        return "bottleneck" if self.kind == SERIAL_TRANSFER else "N"

    @property
    def effective_size(self) -> float:
        """The size of a constant population in which mutants take hold about as often.

        For a serial transfer that is the bottleneck times the generations of a cycle (Lenski et al.
        1991, Am. Nat. 138, 1315–1341).
        """
        is_transfer = self.kind == SERIAL_TRANSFER
        return self.size * max(1 / self.ticks_per_generation, 1.0) if is_transfer else self.size

    def ticks_in(self, generations: float) -> float:
        """Return the least whole number of ticks that last some generations."""
        ticks = generations * self.ticks_per_generation
        nearest = round(ticks)
        return float(nearest if math.isclose(ticks, nearest, rel_tol=1e-9) else math.ceil(ticks))


def process_of(population: Any) -> Process:
    """Accept a population, and explain why anything else is none."""
    if isinstance(population, SerialTransfer):
        generations = math.log2(population.dilution)
        steps, size = max(round(generations), 1), float(population.bottleneck)
        growth = float(population.dilution) ** (1 / steps)
        return Process(SERIAL_TRANSFER, size, 1 / generations, growth, steps)
    # A subclass may have a formula of its own for fixation, which births and deaths cannot follow.
    if type(population) not in (Moran, WrightFisher):
        raise MarkovlandError(
            f"{getattr(population, '__name__', None) or repr(population)} is no population whose "
            "individuals can be simulated. Pass one such as WrightFisher(1000), Moran(1000) or "
            "SerialTransfer(bottleneck=1000, dilution=100). Other walks go with first_peak."
        )
    size = float(population.N)
    if not size.is_integer() or size > LARGEST_COUNT:
        raise MarkovlandError(
            f"A simulated population needs a whole, finite size of at most {LARGEST_COUNT:g}, not "
            f"{size:g}. Choose such a size. The exact walk (first_peak, or analyze) takes any."
        )
    return (
        Process(MORAN, size, size)
        if type(population) is Moran
        else Process(WRIGHT_FISHER, size, 1.0)
    )


def describe_population(population: Population) -> str:
    """Name a population with its size."""
    process = process_of(population)
    words = f"{process.title}, {process.size_name} = {size_text(process.size)}"
    if isinstance(population, SerialTransfer):
        return f"{words}, dilution 1:{population.dilution:g}"
    return words
