"""What `Environments` returns."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from markovland._base.display import Displayed, some
from markovland.studies.caveats import Caveat


def sequence_text(sequence: tuple[Any, ...]) -> str:
    """Spell a sequence of environments."""
    return " → ".join(map(str, sequence))


@dataclass(frozen=True, repr=False, eq=False)
class Course(Displayed):
    """What a sequence of environments does to a population.

    Attributes
    ----------
    sequence, repeat
        The environments of one cycle, and how often the cycle is repeated.
    table
        A row per period, numbered from 1. It has the `environment`, the mean fitness as the period
        begins (`entry`) and as it ends (`fitness`), and the chance of being `extinct` by then.
        Extinct populations count as fitness 0. With resamples, `expected` is the mean of `fitness`
        over them, and 95 % of them lie between `low` and `high`.
    distribution
        The chance of each genotype after each period: a row per period, and a column per genotype.
    provisional
        Whether the data give a reason for doubt that was not tested: errors without resamples,
        unmeasured mutants, or populations that stop on shelves.
    caveats
        What limits the answer.
    resamples, seed
        The number of resamples behind `expected`, and the seed that drew them.
    """

    sequence: tuple[Any, ...]
    repeat: float
    table: pd.DataFrame
    distribution: pd.DataFrame
    provisional: bool
    caveats: list[Caveat]
    resamples: int
    seed: int | None

    def _facts(self) -> dict[str, Any]:
        facts = {"sequence": some(list(map(str, self.sequence))), "repeat": self.repeat}
        last = {name: float(self.table[name].iloc[-1]) for name in ("fitness", "extinct")}
        return facts | last | {"provisional": str(self.provisional)}

    def _main_table(self) -> pd.DataFrame:
        return self.table


@dataclass(frozen=True, repr=False, eq=False)
class BestSequence(Displayed):
    """The best sequence of environments for a goal.

    Attributes
    ----------
    sequence
        An environment for each period.
    value
        What this sequence gives on the measured values: a chance, or a mean fitness.
    bound
        On the measured values no sequence does better than this. When minimising, it is a lower
        bound. Without resamples, it equals `value` once the sequence is proven.
    proven
        Whether the search ran to its end. With resamples, no other sequence then does better on
        average over the draws that were used to choose it.
    expected, interval
        With resamples, the mean of what the sequence gives on further draws, which played no part
        in the choice, and the range that holds 95 % of them. Without resamples both are None.
    course
        The `Course` of this sequence.
    provisional, caveats
        Those of the `course`. The caveats cover every environment that the search could choose.
    """

    sequence: tuple[Any, ...]
    value: float
    bound: float
    proven: bool
    expected: float | None
    interval: tuple[float, float] | None
    course: Course
    provisional: bool
    caveats: list[Caveat]

    def _facts(self) -> dict[str, Any]:
        facts: dict[str, Any] = {"sequence": sequence_text(self.sequence)}
        if self.interval is not None:
            facts |= {
                "expected": self.expected,
                "interval": "{:.3g} to {:.3g}".format(*self.interval),
            }
        facts |= {"value": self.value, "bound": self.bound}
        return facts | {"proven": str(self.proven), "provisional": str(self.provisional)}

    def _main_table(self) -> pd.DataFrame:
        return self.course.table


@dataclass(frozen=True, repr=False, eq=False)
class Policy(Displayed):
    """The best choices for someone who sees the genotype before each period.

    Attributes
    ----------
    table
        The environment to choose: a row per period, and a column per genotype. A cell is empty if
        the choice there would rest on a value that was never measured.
    value
        What the policy gives from the start, on the measured values. No sequence does better.
    provisional
        Whether the data have errors. A policy takes the measured values as exact.
    """

    table: pd.DataFrame
    value: float
    provisional: bool

    def _facts(self) -> dict[str, Any]:
        return {"value": self.value, "provisional": str(self.provisional)}

    def _main_table(self) -> pd.DataFrame:
        return self.table.T
