"""The standard errors of a fitness column."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland.io.read import names
from markovland.io.read.layout import Layout
from markovland.io.read.tools import columns_called
from markovland.io.tables.cells import squeezed
from markovland.io.tables.numbers import Numbers
from markovland.io.tables.table import Column


class ErrorSource(NamedTuple):
    """A column of errors, their kind, and the column that counts the replicates behind them."""

    column: Column
    kind: str = "standard error"
    repeats: Column | None = None


class ErrorColumns:
    """Finds and reads the errors that belong to a fitness column."""

    def __init__(self, layout: Layout, numbers: Callable[[Column], Numbers]) -> None:
        self._layout, self._numbers = layout, numbers
        self._columns = [
            c.column for c in layout.others if c.filled and re.search("(?i)s[eit]|var|^d", c.name)
        ]

    def find(self, fitness: Column, *, alone: bool) -> ErrorSource | None:
        """Return the errors that were named, the tool's, or those named after the fitness.

        A plain 'se' counts if the fitness column is `alone` in its group.
        """
        table, tool, asked = self._layout.table, self._layout.tool, self._layout.options.error
        if asked is not None:
            return ErrorSource(table.find(asked, "error"))
        kind, beside = "standard error", [c for c in self._columns if c.group == fitness.group]
        own = tool.errors_of.get(fitness.heading.lower()) if tool else None
        if tool and own and (found := [c for c in beside if squeezed(c.heading) == squeezed(own)]):
            kind = tool.error_kind
        else:
            plain = names.STANDARD_ERRORS if alone else ()
            found = [
                c
                for c in beside
                if squeezed(c.heading) in plain or names.is_error_of(c.heading, fitness.heading)
            ]
        if len(found) != 1 or found[0] is fitness or self._numbers(found[0]).problems:
            return None
        repeats = columns_called(table, "n_replicates") if tool and tool.name == "gpmap" else []
        return ErrorSource(found[0], kind, next(iter(repeats), None))

    def standard_errors(self, source: ErrorSource, rows: Mask, notes: list[str]) -> Floats:
        """Return the standard errors of some rows."""
        values = self._numbers(source.column).take(rows, notes)
        if (values < 0).any():
            row = int(np.flatnonzero(rows)[np.argmax(values < 0)])
            problem = f"is a negative {source.kind}. Correct it."
            raise self._layout.table.error_at(row, source.column, problem)
        if source.repeats is not None and source.kind == "standard deviation":
            repeats = self._numbers(source.repeats).take(rows, notes)
            return values / np.sqrt(np.where(repeats >= 1, repeats, 1.0))
        return np.sqrt(values) if source.kind == "variance" else values
