"""A file of mutation rates between alleles."""

from markovland._base.errors import quoted
from markovland._base.files import PathLike
from markovland.io.source import Source, load
from markovland.io.tables.settings import numbered_rows

_LAYOUTS = (
    "Give the columns from, to and rate, or a square table with a row for each allele that "
    "mutates and a column for each that it becomes."
)


def read_mutation_rates(path: PathLike) -> dict[tuple[str, str], float]:
    """Read rows of (from, to, rate), or a square table."""
    source = load(path)
    rows = numbered_rows(source, holds_names=False)
    if len(rows) < 2:
        raise source.error(f"there are no rates. {_LAYOUTS}")
    header = rows[0][1]
    names, firsts = [cell.lower() for cell in header], sorted(cells[0] for _, cells in rows[1:])
    alleles = header[-len(firsts) :]
    if sorted(alleles) == firsts and len(header) - len(firsts) in (0, 1):
        entries = [
            (line, cells[0], head, cell)
            for line, cells in rows[1:]
            for head, cell in zip(
                alleles, _checked(source, line, cells, len(alleles) + 1)[1:], strict=True
            )
        ]
    else:
        is_named = {"from", "to"} < set(names) and len(names) == 3
        if not is_named and not _is_number(header[-1]):
            raise source.error(f"line {rows[0][0]} does not say which way the rates go. {_LAYOUTS}")
        order = [names.index("from"), names.index("to")] if is_named else [0, 1]
        order.append(3 - sum(order))
        body = rows if _is_number(header[-1]) else rows[1:]
        cells_by_line = ((line, _checked(source, line, cells, 3)) for line, cells in body)
        entries = [(line, c[order[0]], c[order[1]], c[order[2]]) for line, c in cells_by_line]
    rates: dict[tuple[str, str], float] = {}
    for line, a, b, cell in entries:
        if a == b:
            continue
        if not _is_number(cell):
            raise source.error(f"line {line}: the rate {quoted(cell)} is no number. {_LAYOUTS}")
        if (a, b) in rates:
            raise source.error(
                f"line {line}: {quoted(a)} to {quoted(b)} has a second rate. Keep one."
            )
        rates[a, b] = float(cell.replace(",", "."))
    return rates


def _checked(source: Source, line: int, cells: list[str], count: int) -> list[str]:
    if len(cells) != count:
        raise source.error(f"line {line} has {len(cells)} cells, and not {count}. {_LAYOUTS}")
    return cells


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True
