"""The user's choices about how a file is read."""

import codecs
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, option, quoted, shell_word
from markovland.io.tables.table import Table
from markovland.landscape.measurements import NEGATIVE_RULES
from markovland.landscape.parts import Parts
from markovland.landscape.scales import SCALES


class Filter(NamedTuple):
    """A column's name and the values to keep. Without values, the name is a text COLUMN=VALUE."""

    name: str
    values: tuple[str, ...] = ()


class Candidates(NamedTuple):
    """The landscapes that a file offers, by name, each built when called."""

    builders: Mapping[str, Callable[[], Parts]]
    pooled: Callable[[], Parts] | None = None  # their mean, if they are only replicates
    ways: str = ""  # to come to one landscape
    layout: Any = None  # the `Layout`, of the first landscape's table
    sheet: str = ""  # that holds this table, in a workbook


def see_inspect(source: str) -> str:
    """Point to the command that shows how a file is read."""
    file = shell_word(source) if os.path.isfile(source) else "FILE"  # noqa: PTH113 (odd names)
    return f"`markovland inspect {file}` shows how the file is read."


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_landscape`, checked."""

    genotype: tuple[str, ...] = ()
    fitness: tuple[str, ...] = ()
    replicates: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    where: tuple[Filter, ...] = ()
    error: str | None = None
    scale: str = "linear"
    negative: str = "auto"
    wild_type: str | None = None
    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    floor: float | None = None
    invert: bool = False

    def __post_init__(self) -> None:
        for name in ("genotype", "fitness", "replicates", "condition"):
            object.__setattr__(self, name, _names(getattr(self, name)))
        object.__setattr__(self, "where", _filters(self.where))
        if self.error is not None:
            object.__setattr__(self, "error", str(self.error))
        one_of("scale", self.scale, SCALES)
        if self.invert not in (True, False):
            raise MarkovlandError(f"invert is true or false, and not {quoted(self.invert)}.")
        one_of("negative", self.negative, NEGATIVE_RULES)
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        if self.fitness and self.replicates:
            raise MarkovlandError(f"Pass {option('fitness')} or {option('replicates')}, not both.")
        if self.encoding is not None:
            try:
                b"".decode(codecs.lookup(self.encoding).name)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise MarkovlandError(
                    f"There is no encoding {self.encoding!r}. Use a name such as utf-8 or cp1252."
                ) from None

    @property
    def values(self) -> tuple[str, ...]:
        """The columns or conditions that were named to hold fitness."""
        return self.fitness or self.replicates

    def averages_conditions(self, table: Table) -> bool:
        """Tell whether `condition` is "none", and that is no column's name."""
        return self.condition == ("none",) and not table.matches("none")

    def refuse(self, source: str, kind: str, *names: str) -> None:
        """Raise if an option was given that this kind of file has no use for."""
        for name in names:
            if getattr(self, name) not in (None, ()):
                raise MarkovlandError(
                    f"{source}: {option(name)} does not apply to {kind}. Leave it out."
                )


def _filters(where: Any) -> tuple[Filter, ...]:
    if isinstance(where, Mapping):
        filters = tuple(Filter(str(k), _names("" if v is None else v)) for k, v in where.items())
        if all(own.values for own in filters):
            return filters
    elif where is None or isinstance(where, str | list | tuple):
        items = [where] if isinstance(where, str) else where or ()
        if all(isinstance(item, str | Filter) for item in items):
            return tuple(Filter(item) if isinstance(item, str) else item for item in items)
    raise MarkovlandError(
        f"{option('where')} takes columns with their values, as in "
        f"{option('where', {'drug': 'amp'})}, and not {quoted(where)}."
    )


def _names(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value)) if many else (str(value),)
