"""From a table to its landscapes.

The rows are picked, the layout is found, and each fitness column and condition is offered.
"""

from collections import ChainMap, Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from markovland._base.arrays import Floats, Mask
from markovland._base.errors import MarkovlandError, listed, option, warn
from markovland.genotypes.encode import with_wild_type
from markovland.genotypes.genotypes import Genotypes
from markovland.io.read import names
from markovland.io.read.choices import Choice, Offer
from markovland.io.read.conditions import odd_conditions, telling_apart, warn_of_near_twins
from markovland.io.read.contents import Contents
from markovland.io.read.genotype_columns import genotype_option
from markovland.io.read.layout import Layout, find_layout
from markovland.io.read.options import Candidates, ReadOptions, see_inspect
from markovland.io.read.plausibility import doubts_about
from markovland.io.read.row_genotypes import RowGenotypes
from markovland.io.read.selection import select_rows
from markovland.io.read.site_names import gene_names, site_names
from markovland.io.read.standard_errors import ErrorColumns, ErrorSource
from markovland.io.read.strands import OTHER_STRAND, with_both_strands
from markovland.io.read.tools import recognise_tool, with_tool_roles
from markovland.io.read.wild_type import consensus, find_wild_type
from markovland.io.tables.numbers import read_numbers
from markovland.io.tables.table import Column, Table
from markovland.landscape.build import parts_from_values
from markovland.landscape.parts import Parts, unstated_origin
from markovland.landscape.reading import Reading

_MOST_ROLES_COPIED = 500  # past which the landscapes of one table share a record of its columns


def table_candidates(table: Table, options: ReadOptions, reading: Reading) -> Candidates:
    """Return the landscapes that a table holds, narrowed by the options."""
    if (tool := recognise_tool(table)) is not None:
        table = with_tool_roles(table, tool)
        if tool.name not in reading.format:
            reading = replace(reading, format=f"{reading.format} from {tool.name}")
    table, picked = select_rows(table, options.where)
    table = with_both_strands(table)
    fixed = {name for name in picked if len(table.by_name[name].labels) == 1}
    layout = find_layout(table, options, tool, fixed)
    choices = Offer(layout).choices()
    chosen = {column.name: column for choice in choices.values() for column, _ in choice}
    if layout.shared is not None and not options.genotype and chosen.keys() & layout.shared.columns:
        # A fitness column given by number was taken for a site; by name it will not be.
        by_name = {"replicates" if options.replicates else "fitness": tuple(chosen)}
        layout = find_layout(table, replace(options, **by_name), tool, fixed)  # type: ignore[arg-type]
        choices = Offer(layout).choices()
    used = {layout.levels.names[level] for choice in choices.values() for _, level in choice}
    warn_of_near_twins(table.source, used, layout.levels.names)
    if not options.values:
        _check_conditions(layout, choices)
    build = _Builder(layout, reading, picked, choices).build
    builders = {name: partial(build, choice, name) for name, choice in choices.items()}
    pooled = None
    conditions = {column.heading.lower() for column in layout.conditions}
    if tool and len(chosen) == 1 and conditions <= set(tool.replicate_conditions):
        everything = tuple(pick for choice in choices.values() for pick in choice)
        pooled = None if options.condition else partial(build, everything, "")
    return Candidates(builders, pooled, _other_ways(layout, choices), layout)


def _check_conditions(layout: Layout, choices: dict[str, Choice]) -> None:
    """Refuse, or warn of, a division into landscapes that no experiment would have."""
    source, shared = layout.table.source, layout.shared
    if found := names.fitted_parameters(choices):
        warn(
            f"{source}: {listed(found)} look like parameters of one curve, and not like fitness in "
            "several conditions. Work out the fitness at the dose that you mean, or choose the "
            f"column that is a fitness with {option('fitness')}."
        )
    if shared is None or layout.options.condition or layout.table.stored_roles:
        return
    if oddity := odd_conditions(layout.levels, shared.genotypes, shared.of_row):
        columns = option("condition", [column.name for column in layout.conditions])
        raise MarkovlandError(f"{source}: {oddity} {columns} confirms the conditions.")


def likeliest_first(choices: Mapping[str, Choice]) -> list[str]:
    """Order the names for use as examples. Whole numbers are more often counts than fitness."""
    return sorted(list(choices)[:50], key=lambda name: not Contents(choices[name][0][0]).reals)


def _other_ways(layout: Layout, choices: dict[str, Choice]) -> str:
    """Say how else several landscapes can be narrowed to one."""
    first_two = likeliest_first(choices)[:2]
    ways = [
        f"Choose one, as in {option('fitness', first_two[0])}.",
        f"To average some, name them as in {option('replicates', first_two)}.",
    ]
    if layout.options.replicates:
        ways = []
    if layout.conditions and len({choice[0][1] for choice in choices.values()}) > 1:
        row = int(np.argmax(layout.levels.of_row == next(iter(choices.values()))[0][1]))
        cells = {column.name: column.labels[column.codes[row]] for column in layout.conditions}
        ways.append(f"To pick rows by their condition, pass {option('where', cells)}.")
        ways += _as_sites(layout, layout.conditions)
    return " ".join(ways)


def _as_sites(layout: Layout, columns: list[Column]) -> list[str]:
    """Say how to read some columns as further sites, if they could be."""
    rows = layout.shared
    if rows is None or not rows.by_site or any(len(max(c.labels, key=len)) > 1 for c in columns):
        return []
    wanted = {*rows.columns, *(column.name for column in columns)}
    sites = [column.name for column in layout.table.columns if column.name in wanted]
    return [f"If it is a site, pass {genotype_option(layout.table, sites)}."]


class _Builder:
    """Builds any of a table's landscapes, reading each column at most once."""

    def __init__(
        self,
        layout: Layout,
        reading: Reading,
        picked: dict[str, list[str]],
        choices: dict[str, Choice],
    ) -> None:
        self._layout, self._reading, self._picked = layout, reading, picked
        self._is_one_of_many = len(choices) > 1
        self._numbers = cache(partial(read_numbers, layout.table, decimal=layout.options.decimal))
        self._errors = ErrorColumns(layout, self._numbers)
        values = {column for choice in choices.values() for column, _ in choice}
        self._in_group = Counter(column.group for column in values)
        self._unused = [column for column in layout.others if column.column not in values]
        self._roles = dict.fromkeys(layout.table.by_name, "unused")
        self._roles |= {c.name: c.role for c in layout.table.columns if c.role == OTHER_STRAND}
        self._roles |= {c.name: "replicate" for c in self._unused if names.REPLICATE in c.hints}
        self._roles |= dict.fromkeys([*picked, *(c.name for c in layout.conditions)], "condition")

    def build(self, choice: Choice, name: str) -> Parts:
        """Build the landscape of a choice, which is offered as `name`."""
        layout, options = self._layout, self._layout.options
        columns = list(dict.fromkeys(column for column, _ in choice))
        levels = list(dict.fromkeys(level for _, level in choice))
        source = self._reading.source + (f" [{name}]" if name and self._is_one_of_many else "")
        selected = layout.levels.rows_in(levels)
        rows = layout.genotypes_in(selected)
        if not (kept := selected & rows.kept).any():
            raise MarkovlandError(f"{source}: no row holds a substitution. Check the genotypes.")
        notes = [*self._reading.notes, *layout.table.notes, *rows.notes]
        rows_of = [
            kept & layout.levels.rows_in([k for own, k in choice if own is column])
            for column in columns
        ]
        pairs = list(zip(columns, rows_of, strict=True))
        values = np.concatenate([self._numbers(c).take(own, notes) for c, own in pairs])
        error, errors = self._standard_errors(columns, rows_of, notes)
        present = np.bincount(rows.of_row[kept], minlength=rows.genotypes.count) > 0
        owners = np.concatenate([rows.of_row[own] for own in rows_of])
        owners = (np.cumsum(present, dtype=np.int32) - 1)[owners]
        genotypes, wild_type_column = self._with_wild_type(rows, kept)
        genotypes, sites = genotypes.keep(present), site_names(layout.table, rows)
        origin = "stated" if rows.knows_wild_type or wild_type_column else ""
        if (
            not origin
            and unstated_origin(genotypes) == "guessed"
            and (most := consensus(genotypes))
        ):
            genotypes, origin = with_wild_type(genotypes, most), "consensus"
        doubts = [*rows.doubts, *self._averaging_doubts(rows, kept), *self._comma_doubts(columns)]
        pointer = see_inspect(self._reading.source)
        confirming = f"{genotype_option(layout.table, rows.columns)} confirms this reading."
        for text, is_grave in doubts_about(genotypes, sites or gene_names(genotypes), kept.sum()):
            if is_grave and not options.genotype and not self._is_one_of_many:
                raise MarkovlandError(f"{source}: {text} {confirming} {pointer}")
            doubts += [] if options.genotype else [f"{text} {confirming}"]
        doubts = [f"{doubt} {pointer}" for doubt in doubts]
        if origin == "stated" and genotypes.distances().min() > 0:
            note = "The wild type has no row, so no walk starts there or passes through it."
            doubts.append(f"{note[0].lower()}{note[1:]} To include it, add a row for it.")
            notes.append(note)
        for doubt in doubts:
            warn(f"{source}: {doubt}")
        reading = replace(
            self._reading,
            source=source,
            genotype_columns=rows.columns,
            fitness_columns=tuple(column.name for column in columns),
            error_column=error.column.name if error else "",
            condition=self._condition(columns, levels),
            left_out=int((selected & ~kept).sum()),
            notes=tuple(notes),
            columns=self._column_roles(rows, columns, error, wild_type_column),
            wild_type_origin=origin,
        )
        is_tools = layout.tool is not None and columns[0].heading.lower() in layout.tool.errors_of
        parts = parts_from_values(
            genotypes,
            values,
            rows=owners,
            errors=errors,
            stated_repeats=self._repeats(error, rows_of, notes),
            scale=options.scale,
            negative=options.negative,
            reading=reading,
            scale_hint=layout.tool.scale if layout.tool and is_tools else None,
        )
        return replace(parts, site_names=sites)

    def _standard_errors(
        self, columns: list[Column], rows_of: list[Mask], notes: list[str]
    ) -> tuple[ErrorSource | None, Floats | None]:
        """Replicates in several columns have errors only if a column of them was named."""
        if len(columns) > 1 and self._layout.options.error is None:
            return None, None
        source = self._errors.find(columns[0], alone=self._in_group[columns[0].group] == 1)
        if source is None:
            return None, None
        parts = [self._errors.standard_errors(source, rows, notes) for rows in rows_of]
        return source, np.concatenate(parts)

    def _repeats(
        self, error: ErrorSource | None, rows_of: list[Mask], notes: list[str]
    ) -> Floats | None:
        if error is None or error.repeats is None:
            return None
        return np.concatenate([self._numbers(error.repeats).take(rows, notes) for rows in rows_of])

    def _with_wild_type(self, rows: RowGenotypes, kept: Mask) -> tuple[Genotypes, str]:
        """Count mutations from the wild type that another column gives, and name that column."""
        if rows.knows_wild_type:
            return rows.genotypes, ""
        found = find_wild_type(rows, kept, self._unused + self._layout.counts)
        if found is None:
            return rows.genotypes, ""
        return with_wild_type(rows.genotypes, found.alleles), found.column

    def _averaging_doubts(self, rows: RowGenotypes, kept: Mask) -> list[str]:
        layout = self._layout
        if layout.options.averages_conditions(layout.table):
            return []
        keys = layout.spelling_of_row if layout.shared is not None else rows.of_row
        if not (found := telling_apart(self._unused, keys, np.flatnonzero(kept))):
            return []
        first = found[0].column
        conditions = [*(column.name for column in layout.conditions), first.name]
        ways = [f"To keep them apart, pass {option('condition', conditions)}."]
        if names.GENOTYPE in found[0].hints and (found[0].sequences or found[0].mutation_lists):
            ways = [f"To keep them apart, pass {option('genotype', first.name)}."]
        ways += _as_sites(layout, [first])
        if not layout.conditions:
            ways.append(f"{option('condition', 'none')} confirms the averaging.")
        return [
            f"rows of the same genotype were averaged, although they differ in "
            f"{listed((c.name for c in found), 5)}. {' '.join(ways)}"
        ]

    def _comma_doubts(self, columns: list[Column]) -> list[str]:
        """Whole numbers beside a nameless column of digits may be split at a decimal comma."""
        *_, before, last = [columns[0], *self._layout.table.columns]
        if before is not columns[0] or last.heading or not before.heading:
            return []
        pairs = zip(before.sample, last.sample, strict=True)
        cells = [(whole.lstrip("-"), rest) for whole, rest in pairs if rest]
        if not cells or not all(whole.isdecimal() and rest.isdecimal() for whole, rest in cells):
            return []
        return [
            f"{last.name!r} has no name and was not used. If it holds the decimals of "
            f"{before.name!r}, write those numbers with a decimal point."
        ]

    def _condition(self, columns: list[Column], levels: list[int]) -> str:
        layout = self._layout
        parts = [f"{name} = {' or '.join(values)}" for name, values in self._picked.items()]
        parts += dict.fromkeys(c.group for c in columns if c.group and c.name == c.heading)
        parts += [layout.levels.names[level] for level in levels] if layout.conditions else []
        return ", ".join(parts)

    def _column_roles(
        self, rows: RowGenotypes, values: list[Column], error: ErrorSource | None, wild_type: str
    ) -> Mapping[str, str]:
        if self._layout.table.stored_roles is not None:
            return self._layout.table.stored_roles
        own = {wild_type: "wild type"} if wild_type in self._roles else {}
        own |= dict.fromkeys(rows.columns, "site" if rows.by_site else "genotype")
        own |= {column.name: "error" for column in (error or ()) if isinstance(column, Column)}
        own |= {column.name: "fitness" for column in values}
        if self._is_one_of_many and len(self._roles) > _MOST_ROLES_COPIED:
            return ChainMap(own, self._roles)
        return self._roles | own
