"""The user's choices about how a file is read."""

import codecs
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, option
from markovland.landscape.build import Parts
from markovland.landscape.measurements import NEGATIVE_RULES, SCALES

Candidates = dict[str, Callable[[], Parts]]
"""The landscapes that a file offers, by name, each built when called."""


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_landscape`, checked."""

    genotype: tuple[str, ...] = ()
    fitness: tuple[str, ...] = ()
    replicates: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    error: str | None = None
    scale: str = "linear"
    negative: str = "auto"
    wild_type: str | None = None
    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name in ("genotype", "fitness", "replicates", "condition"):
            object.__setattr__(self, name, _names(getattr(self, name)))
        one_of("scale", self.scale, SCALES)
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

    def refuse(self, source: str, kind: str, *names: str) -> None:
        """Raise if an option was given that this kind of file has no use for."""
        for name in names:
            if getattr(self, name) not in (None, ()):
                raise MarkovlandError(
                    f"{source}: {option(name)} does not apply to {kind}. Leave it out."
                )


def _names(value: Any) -> tuple[str, ...]:
    if value is None:
        return ()
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value)) if many else (str(value),)
