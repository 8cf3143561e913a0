"""What a cell's text may be: missing, a number, a name for a column, or guarded text."""

import re
from collections.abc import Iterable
from typing import Any

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "?", "na", "n/a", "n.a.", "n.a", "nan", "-nan"}
    | {"nd", "n.d.", "n.d", "n/d", "null", "none", "nil", "missing", "<na>", "\\n"}
    | {"not determined", "not measured", "not available", "#n/a", "#na", "#n/a n/a", "#nv"}
    | {"#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒﹣－", "-"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER_LIKE = re.compile(
    r"[-+−–]?(?:\d[\d.,'’\u00a0\u202f]*|[.,]\d+)(?:[eE][-+−–]?\d+)?", re.ASCII
)
_FRACTION = re.compile(r"[.,]\d*[1-9]|\d[eE][-−]\d")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_MUTATION = re.compile(r"(?<![A-Za-z])[A-Za-z]\d+[A-Za-z](?![A-Za-z])")
R_NAME = re.compile(r"X(?=[0-3]{2,}$)")  # R puts an X before a name that begins with a digit
FORMULA_STARTS = tuple("=+-@\t\r\n'＝＋－＠")

GENOTYPE_WORDS = frozenset(
    {"genotype", "genotypes", "geno", "sequence", "sequences", "seq", "haplotype", "peptide"}
    | {"mutant", "mutants", "mutation", "mutations", "mut", "muts", "substitutions", "hgvs"}
    | {"variant", "variants", "genotyp", "strain", "binary"}
)
FITNESS_WORDS = frozenset({"fitness", "score", "phenotype", "phenotypes", "growth", "function"})


def is_missing(cell: str) -> bool:
    """Tell whether a cell is one of the usual spellings of no value."""
    return len(cell) < 16 and cell.lower() in MISSING


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell is meant as a number, in whatever convention."""
    return _NUMBER_LIKE.fullmatch(cell) is not None


def rough_number(cell: str) -> float | None:
    """Return a cell's number, with any comma as the decimal mark, for comparing cells."""
    try:
        return float(cell.translate(MINUS_SIGNS).replace(",", ".")) if looks_numeric(cell) else None
    except ValueError:
        return None


def has_fraction(cell: str) -> bool:
    """Tell whether a cell is a number that is not whole."""
    return _FRACTION.search(cell) is not None and looks_numeric(cell)


def trimmed(cell: str) -> str:
    """Remove the spaces round a cell, the invisible ones too, and narrow full-width characters."""
    cell = cell.strip()
    return cell if cell.isascii() else cell.strip("\ufeff\u200b ").translate(_FULL_WIDTH)


def name_words(name: str) -> set[str]:
    """Split a column's name into its words, in lower case. A mutation like N70S is no word."""
    return {word.lower() for word in _WORD.findall(_MUTATION.sub(" ", name[:200]))}


def squeezed(name: str) -> str:
    """Return a name's letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", name.lower())


def loosely(name: str) -> str:
    """Spell a name without what users cannot tell or type: case, and the kind of white space."""
    return " ".join(re.sub(r"\\(?:[nrt]|xa0)", " ", name).split()).casefold()


def matching(name: str, names: Iterable[str]) -> list[str]:
    """Return the names that a user's spelling fits: exactly, or else loosely."""
    names, loose = list(names), loosely(name)
    return [name] if name in names else [other for other in names if loosely(other) == loose]


def cell_text(value: Any) -> str:
    """Spell a typed value of a workbook or Parquet file as a text table would."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else str(value).replace("\0", "")


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) or text != text.lstrip() else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text.removeprefix("'")


def have_neighbours(names: Iterable[str]) -> bool:
    """Tell whether most of some equally long names differ from another at just one place."""
    distinct = list(dict.fromkeys(names))
    distinct = distinct[: max(4, min(500, 200_000 // max(len(distinct[0]), 1)))]
    joined: set[str] = set()
    for place in range(len(distinct[0])):
        if len({name[place] for name in distinct}) > 1:
            first_with: dict[str, str] = {}
            for name in distinct:
                other = first_with.setdefault(name[:place] + name[place + 1 :], name)
                joined |= {name, other} if other != name else set()
    return 2 * len(joined) > len(distinct)
