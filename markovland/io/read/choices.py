"""The landscapes that a table offers, by name: one for each fitness column and condition."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Mask, lazy
from markovland._base.errors import MarkovlandError, listed, option, quoted
from markovland.io.read.fitness_columns import fitness_columns
from markovland.io.read.layout import Layout
from markovland.io.read.tools import columns_called
from markovland.io.tables.cells import matching
from markovland.io.tables.table import Column

Pick = tuple[Column, int]
"""A column of values, and the number of a condition."""

Choice = tuple[Pick, ...]
"""The values of one landscape, which are averaged if there are several."""


class Offer:
    """Names the landscapes of a table, and finds those that the user named."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._table, self._levels = layout, layout.table, layout.levels.names

    def choices(self) -> dict[str, Choice]:
        """Return the landscapes that the options ask for, or all."""
        options = self._layout.options
        if not options.values:
            if not self.defaults:
                raise self._no_fitness()
            return {name: (pick,) for name, pick in self.defaults.items()}
        picks: dict[str, Pick] = {}
        for name in options.values:
            for own, pick in self._named(name).items():
                picks[own if picks.get(own, pick) == pick else self._full_name(pick)] = pick
        if not options.replicates:
            return {name: (pick,) for name, pick in picks.items()}
        if all(self._is_column(name) for name in options.replicates):
            levels = dict.fromkeys(level for _, level in picks.values())
            return {
                self._levels[k] or "replicates": tuple(p for p in picks.values() if p[1] == k)
                for k in levels
            }
        return {"replicates": tuple(dict.fromkeys(picks.values()))}

    @lazy
    def defaults(self) -> dict[str, Pick]:
        """Every landscape that is offered without options."""
        layout, tool = self._layout, self._layout.tool
        own = [columns_called(self._table, name) for name in (tool.errors_of if tool else ())]
        if tools := next(filter(None, own), None):
            return self._with_names(self._filled_picks(tools))
        if len(self._levels) == 1:
            return self._with_names([(c.column, 0) for c in fitness_columns(layout.others)])
        # Blocks may have columns of their own, so each condition is judged by those that it fills.
        filled = np.array([self._filled_levels(c.column) for c in layout.others]).T
        found: dict[bytes, list[Column]] = {}
        picks = []
        for level, present in enumerate(filled):
            if (key := present.tobytes()) not in found:
                columns = [c for c, has in zip(layout.others, present, strict=True) if has]
                found[key] = [column.column for column in fitness_columns(columns)]
            picks += [(column, level) for column in found[key]]
        position = {column: k for k, column in enumerate(self._table.columns)}
        return self._with_names(sorted(picks, key=lambda pick: position[pick[0]]))

    def _filled_levels(self, column: Column) -> Mask:
        levels = self._layout.levels.of_row[~column.rows_without_value()]
        return np.bincount(levels, minlength=len(self._levels)) > 0

    def _filled_picks(self, columns: Sequence[Column]) -> list[Pick]:
        picks = [(c, int(k)) for c in columns for k in np.flatnonzero(self._filled_levels(c))]
        return picks or [(columns[0], 0)]

    def _full_name(self, pick: Pick) -> str:
        column, level = pick
        return f"{column.name}: {self._levels[level]}".removesuffix(": ")

    def _with_names(self, picks: list[Pick]) -> dict[str, Pick]:
        """Name each pick by as little as tells it from the others."""
        columns = dict.fromkeys(column for column, _ in picks)
        in_group = Counter(column.group for column in columns)
        named: dict[str, Pick] = {}
        for column, level in picks:
            name = column.group if column.group and in_group[column.group] == 1 else column.name
            if len(self._levels) > 1:
                name = (
                    self._levels[level] if len(columns) == 1 else f"{name}: {self._levels[level]}"
                )
            while name in named:
                name = f"{name} (again)"
            named[name] = column, level
        return named

    def _is_column(self, name: str) -> bool:
        """Tell whether a name or number means a column, and not a condition."""
        if name in self._levels and name in self.defaults:
            return False
        return bool(self._table.matches(name)) or (name.isdecimal() and name not in self._levels)

    def _named(self, name: str) -> dict[str, Pick]:
        """Return what a name stands for: a column, one of the defaults, or a condition."""
        if self._is_column(name):
            return self._with_names(self._filled_picks([self._table.find(name, "fitness")]))
        if found := matching(name, self.defaults):
            return {own: self.defaults[own] for own in found}
        levels = set(matching(name, self._levels))
        if picks := {n: p for n, p in self.defaults.items() if self._levels[p[1]] in levels}:
            return picks
        # A column that is not offered by default may still be asked for in one condition.
        column, _, level = name.partition(": ")
        if self._table.matches(column) and (found := matching(level, self._levels)):
            return {name: (self._table.find(column, "fitness"), self._levels.index(found[0]))}
        if not self.defaults:
            raise self._no_fitness()
        numeric = [column.name for column in self._layout.others if column.numbers]
        offered = dict.fromkeys([*self.defaults, *numeric])
        raise MarkovlandError(
            f"{self._table.source}: there is no fitness column or condition {quoted(name)}. "
            f"Give {option('fitness')} one of {listed(offered, 40)}."
        )

    def _no_fitness(self) -> MarkovlandError:
        return MarkovlandError(
            f"{self._table.source}: no column looks like fitness. The columns are "
            f"{listed(c.name for c in self._table.columns)}. Name it with {option('fitness')}."
        )
