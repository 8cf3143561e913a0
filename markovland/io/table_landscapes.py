"""From a table to its landscapes: one for each fitness column and condition."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.errors import MarkovlandError, counted, listed, option, quoted, warn
from markovland.io import columns as kinds
from markovland.io.cells import is_missing
from markovland.io.genotype_columns import RowGenotypes, choose_genotypes
from markovland.io.numbers import read_numbers
from markovland.io.options import Candidates, ReadOptions
from markovland.io.table import Column, Table
from markovland.landscape.build import Parts, parts_from_values
from markovland.landscape.reading import Reading

_PLAIN_NAMES = ("fitness", "score", "dmsscore")
_NO_CONDITION = ("none",)
_MOST_FOOTER_ROWS = 20
_SUMMARY_WORDS = {
    "Total",
    "total",
    "TOTAL",
    "Totals",
    "Sum",
    "Mean",
    "Average",
    "average",
    "Median",
}


@dataclass(frozen=True)
class _Choice:
    """The values of one landscape: some columns, in the rows of some conditions."""

    columns: tuple[Column, ...]
    conditions: tuple[int, ...]


def table_candidates(table: Table, options: ReadOptions, reading: Reading) -> Candidates:
    """Return the landscapes that a table holds, narrowed by the options."""
    table = _without_footer(table)
    wanted = options.fitness or options.replicates
    stated_conditions = _stated_conditions(table, options)
    stated_error = None if options.error is None else table.find(options.error, "error")
    taken = [c for name in wanted for c in table.matches(name)[:1]] + stated_conditions
    rows = choose_genotypes(table, options, [*taken, *([stated_error] if stated_error else [])])
    free = [c for c in table.columns if c not in rows.columns and c is not stated_error]
    free = [c for c in free if c not in rows.redundant or c in taken]

    conditions = stated_conditions
    if not options.condition:
        conditions = _found_conditions([c for c in free if c not in taken], rows)
    of_row, levels = _levels(conditions, len(table.lines))
    numeric = [column for column in free if column not in conditions]
    choices = _choices(table, numeric, levels, options)
    numbers = cache(partial(read_numbers, table, decimal=options.decimal))

    def build(name: str, choice: _Choice) -> Parts:
        selected = np.isin(of_row, choice.conditions)
        notes, kept = [*reading.notes, *table.notes, *rows.notes], selected & rows.kept
        values = np.concatenate([numbers(column).take(kept, notes) for column in choice.columns])
        error = stated_error or _found_error(
            free, choice, alone=len({c.columns for c in choices.values()}) == 1
        )
        errors = None
        if error is not None and (stated_error or not numbers(error).problems):
            errors = _standard_errors(table, error, numbers(error).take(kept, notes), kept)
            errors = np.tile(errors, len(choice.columns))
        if len(choice.columns) == 1 and not wanted:
            others = [c.name for c in _numeric_columns(numeric) if c not in choice.columns]
            notes += (
                [f"Other numeric columns: {listed(others)}."]
                if others and len(choices) == 1
                else []
            )
        record = replace(
            reading,
            source=reading.source if len(choices) == 1 else f"{reading.source} [{name}]",
            genotype_columns=tuple(column.name for column in rows.columns),
            fitness_columns=tuple(column.name for column in choice.columns),
            error_column="" if error is None or errors is None else error.name,
            condition=", ".join(levels[k] for k in choice.conditions) if conditions else "",
            left_out=int((selected & ~kept).sum()),
        )
        return _assemble(rows, kept, values, errors, replace(record, notes=tuple(notes)), options)

    return {name: partial(build, name, choice) for name, choice in choices.items()}


def _assemble(
    rows: RowGenotypes,
    kept: Mask,
    values: Floats,
    errors: Floats | None,
    reading: Reading,
    options: ReadOptions,
) -> Parts:
    if not kept.any():
        raise MarkovlandError(
            f"{reading.source}: no row holds a substitution. Check the genotypes."
        )
    present = np.bincount(rows.of_row[kept], minlength=rows.genotypes.count) > 0
    genotypes, owners = rows.genotypes.keep(present), (np.cumsum(present) - 1)[rows.of_row[kept]]
    if rows.knows_wild_type and genotypes.distances().min() > 0:
        note = "The wild type has no row, so no walk starts there or passes through it."
        warn(f"{reading.source}: {note[0].lower()}{note[1:]} To include it, add a row for it.")
        reading = replace(reading, notes=(*reading.notes, note))
    owners = np.tile(owners, len(values) // len(owners))
    scale, negative = options.scale, options.negative
    return parts_from_values(
        genotypes,
        values,
        rows=owners,
        errors=errors,
        scale=scale,
        negative=negative,
        reading=reading,
    )


def _without_footer(table: Table) -> Table:
    """Drop closing remarks: last rows whose one cell is a phrase, and totals."""
    kept = np.ones(len(table.lines), dtype=bool)
    for row in range(len(kept) - 1, max(len(kept) - 1 - _MOST_FOOTER_ROWS, 0), -1):
        first, *others = (column.labels[column.codes[row]] for column in table.columns)
        is_phrase = " " in first and not any(others) and " " not in table.columns[0].labels[0]
        if not is_phrase and first.rstrip(":") not in _SUMMARY_WORDS:
            break
        kept[row] = False
    if not kept.all():
        table.notes.append(f"Skipped {counted(int((~kept).sum()), 'row')} of remarks or totals.")
    return table.keep(kept)


def _stated_conditions(table: Table, options: ReadOptions) -> list[Column]:
    if options.condition == _NO_CONDITION and not table.matches(_NO_CONDITION[0]):
        return []
    return [table.find(name, "condition") for name in options.condition]


def _found_conditions(columns: list[Column], rows: RowGenotypes) -> list[Column]:
    """Return the columns across whose few values the genotypes were measured again."""
    found, genotypes = [], rows.genotypes.count
    numeric = _numeric_columns(columns)
    for column in columns:
        levels = len(column.labels)
        if kinds.is_named_condition(column) and numeric != [column] and numeric:
            found.append(column)
        elif 1 < levels <= len(column.codes) // 2 and 1.5 * genotypes <= len(column.codes):
            other_role = kinds.is_named_replicate(column) or kinds.is_named_spread(column)
            other_role |= kinds.is_named_fitness(column) or kinds.is_named_count(column)
            pairs = len(pd.unique(rows.of_row.astype(np.int64) * levels + column.codes))
            crossed = pairs >= max(1.5, levels / 2) * genotypes
            if crossed and not other_role and numeric != [column]:
                found.append(column)
    return found


def _levels(conditions: Sequence[Column], count: int) -> tuple[Ints, list[str]]:
    """Return each row's condition, and the conditions' names."""
    of_row, names = np.zeros(count, dtype=np.int64), [""]
    for column in conditions:
        of_row, pairs = pd.factorize(of_row * len(column.labels) + column.codes)
        parts = (divmod(pair, len(column.labels)) for pair in pairs.tolist())
        names = [f"{names[old]} {column.labels[new] or '(empty)'}".strip() for old, new in parts]
    return of_row, names


def _numeric_columns(columns: list[Column]) -> list[Column]:
    """Return the columns that may hold fitness."""
    numeric = [
        column
        for column in columns
        if kinds.holds_numbers(column)
        or (kinds.is_named_fitness(column) and not all(map(is_missing, column.labels)))
    ]
    unlikely = (kinds.is_named_spread, kinds.is_named_count, kinds.is_named_replicate)
    likely = [column for column in numeric if not any(test(column) for test in unlikely)]
    unlabelled = [c for c in likely if kinds.is_named_fitness(c) or not kinds.is_row_label(c)]
    graded = [
        c for c in unlabelled if kinds.is_named_fitness(c) or not set(c.labels) <= {"0", "1", ""}
    ]
    return graded or unlabelled or likely[-1:]


def _default_columns(table: Table, columns: list[Column]) -> list[Column]:
    numeric = _numeric_columns(columns)
    if not numeric:
        raise MarkovlandError(
            f"{table.source}: no column looks like fitness. The columns are "
            f"{listed(c.name for c in table.columns)}. Name it with {option('fitness')}."
        )
    names = [kinds.squeezed(column.name) for column in numeric]
    plain = [column for column, name in zip(numeric, names, strict=True) if name in _PLAIN_NAMES]
    # A plain 'fitness' settles it, unless there is also a 'fitness_drug'.
    if len(plain) == 1 and sum(name.startswith(_PLAIN_NAMES) for name in names) == 1:
        return plain
    return numeric


def _choices(
    table: Table, columns: list[Column], levels: list[str], options: ReadOptions
) -> dict[str, _Choice]:
    def offered(chosen: Sequence[Column]) -> list[tuple[str, _Choice]]:
        return [
            (_choice_name(column.name, level, len(chosen), len(levels)), _Choice((column,), (k,)))
            for column in chosen
            for k, level in enumerate(levels)
        ]

    def named(name: str) -> list[tuple[str, _Choice]]:
        if table.matches(name) or (name.isdecimal() and name not in levels):
            return offered([table.find(name, "fitness")])
        defaults = offered(_default_columns(table, columns))
        for key in (str, str.casefold):
            found = [
                (n, c) for n, c in defaults if key(name) in (key(n), key(levels[c.conditions[0]]))
            ]
            if found:
                return found
        names = dict.fromkeys([name for name, _ in defaults] + [c.name for c in table.columns])
        raise MarkovlandError(
            f"{table.source}: there is no fitness column or condition {quoted(name)}. "
            f"Give {option('fitness')} one of {listed(names, 40)}."
        )

    wanted = options.fitness or options.replicates
    pairs = [pair for name in wanted for pair in named(name)] or offered(
        _default_columns(table, columns)
    )
    if options.replicates:
        chosen = tuple(dict.fromkeys(choice.columns[0] for _, choice in pairs))
        used = tuple(dict.fromkeys(choice.conditions[0] for _, choice in pairs))
        if all(table.matches(name) or name.isdecimal() for name in wanted):
            return {levels[k] or "replicates": _Choice(chosen, (k,)) for k in used}
        return {"replicates": _Choice(chosen, used)}
    choices: dict[str, _Choice] = {}
    for name, choice in pairs:
        if choices.setdefault(name, choice) != choice:
            choices[f"{name} (column {table.columns.index(choice.columns[0]) + 1})"] = choice
    return choices


def _choice_name(column: str, level: str, columns: int, levels: int) -> str:
    if levels == 1:
        return column
    return level if columns == 1 else f"{column}: {level}"


def _found_error(columns: list[Column], choice: _Choice, *, alone: bool) -> Column | None:
    fitness = choice.columns[0]
    found = [c for c in columns if kinds.is_standard_error_of(c, fitness, alone=alone)]
    return found[0] if len(found) == len(choice.columns) == 1 else None


def _standard_errors(table: Table, column: Column, errors: Floats, kept: Mask) -> Floats:
    if (errors < 0).any():
        row = int(np.flatnonzero(kept)[np.argmax(errors < 0)])
        raise table.error_at(row, column, "is a negative standard error. Correct it.")
    return errors
