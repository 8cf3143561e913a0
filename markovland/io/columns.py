"""What a column is likely to hold, judged by its name and its cells."""

import re
from collections import Counter

import numpy as np

from markovland.io.cells import (
    FITNESS_WORDS,
    GENOTYPE_WORDS,
    is_missing,
    looks_numeric,
    unguarded,
)
from markovland.io.mutations import is_variant, is_wild_type
from markovland.io.sequences import lost_leading_zeros
from markovland.io.table import Column

_COUNT_WORDS = {
    "count",
    "counts",
    "number",
    "num",
    "nb",
    "reads",
    "order",
    "distance",
    "hd",
    "depth",
}
_COUNT_WORDS |= {"hamming", "dist", "nmut", "nmuts", "coverage", "df", "rank"}
_LABEL_WORDS = {"id", "index", "idx", "row", "accession", "barcode", "well", "unnamed"}
_REPLICATE_WORDS = {"rep", "replicate", "replicates", "repeat", "trial", "run", "batch", "plate"}
_REPLICATE_WORDS |= {"block", "clone", "colony"}
_CONDITION_WORDS = {"condition", "environment", "env", "drug", "antibiotic", "treatment", "medium"}
_CONDITION_WORDS |= {"media", "concentration", "conc", "dose", "temperature", "temp", "landscape"}
_SPREAD_WORDS = {"sd", "se", "sem", "std", "stdev", "stddev", "stderr", "err", "error", "errors"}
_SPREAD_WORDS |= {"deviation", "stdeviations", "sigma", "var", "variance", "ci", "lower", "upper"}
_SPREAD_WORDS |= {"pval", "pvalue", "padj", "fdr", "cv"}
_STANDARD_ERRORS = ("se", "sem", "stderr", "stderror", "standarderror")
_MOST_ALLELES = 70
_MOST = 0.75


def _share(test: object, cells: list[str]) -> float:
    return sum(map(bool, map(test, cells))) / max(len(cells), 1)  # type: ignore[call-overload]


def _filled(column: Column) -> list[str]:
    return [cell for cell in column.sample if not is_missing(cell)] or [
        cell for cell in column.labels[:100] if not is_missing(cell)
    ]


def squeezed(name: str) -> str:
    """Return a name's letters and digits alone, in lower case."""
    return re.sub(r"[\W_]", "", name.lower())


def is_named_count(column: Column) -> bool:
    """Tell whether the name announces a count, as 'Mutation number' and 'n_mut' do."""
    return bool(column.words & _COUNT_WORDS) or ("n" in column.words and len(column.words) > 1)


def is_named_genotype(column: Column) -> bool:
    """Tell whether the name announces whole genotypes; 'mut1' is more likely a site."""
    numbered = column.name[-1:].isdigit()
    other = is_named_count(column) or column.words & (_LABEL_WORDS | FITNESS_WORDS)
    return bool(column.words & GENOTYPE_WORDS) and not other and not numbered


def is_named_fitness(column: Column) -> bool:
    """Tell whether the name announces fitness, and not its error."""
    return bool(column.words & FITNESS_WORDS) and not is_named_spread(column)


def is_named_spread(column: Column) -> bool:
    """Tell whether the name announces an error, an interval or a p-value."""
    return bool(column.words & _SPREAD_WORDS) or squeezed(column.name) in _SPREAD_WORDS


def is_named_condition(column: Column) -> bool:
    """Tell whether the name announces a condition, with few enough values to be one."""
    few = 2 * len(column.labels) <= len(column.codes)
    return bool(column.words & _CONDITION_WORDS) and not is_named_fitness(column) and few


def is_named_replicate(column: Column) -> bool:
    """Tell whether the column numbers or names replicates, as against holding their values."""
    has_values = any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in column.sample)
    numbered = column.name[-1:].isdigit()
    return bool(column.words & _REPLICATE_WORDS) and not has_values and not numbered


def is_standard_error_of(column: Column, fitness: Column, *, alone: bool) -> bool:
    """Tell whether the name is like 'score_se', or plain 'se' beside a fitness that is `alone`."""
    name, own = squeezed(column.name), squeezed(fitness.name)
    spellings = [own + word for word in _STANDARD_ERRORS] + [
        word + own for word in _STANDARD_ERRORS
    ]
    return name in spellings or (alone and name in _STANDARD_ERRORS)


def is_row_label(column: Column) -> bool:
    """Tell whether the column only numbers or names the rows."""
    if column.words & _LABEL_WORDS and not column.words & FITNESS_WORDS:
        return True
    count = len(column.codes)
    if len(column.labels) < count or count < 3 or column.labels[0] not in ("0", "1"):
        return False
    first = int(column.labels[0])
    rows = np.unique(np.linspace(0, count - 1, 50).astype(int))
    return all(column.labels[row] == str(first + row) for row in rows)


def holds_numbers(column: Column) -> bool:
    """Tell whether the cells are mostly numbers, apart from a word or two for no value."""
    cells = _filled(column)
    others = {cell.lower() for cell in cells if not looks_numeric(cell)}
    share = _share(looks_numeric, cells)
    return share > 0.5 or (share > 0 and len(others) <= 2)


def holds_mutation_lists(column: Column) -> bool:
    """Tell whether the cells are like A12C:D15E."""
    cells = [cell for cell in _filled(column)[:200] if not is_wild_type(cell)]
    return _share(is_variant, cells) > 0.5


def holds_sequences(column: Column) -> bool:
    """Tell whether the cells are strings of one length that are not plain numbers."""
    cells = [unguarded(cell) for cell in column.sample if cell]
    if len(column.labels) < 2 or not cells:
        return False
    length, times = Counter(map(len, cells)).most_common(1)[0]
    if _share(str.isdecimal, cells) >= _MOST:
        padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
        binary = length > 1 and not "".join(cells).strip("01")
        return padded or binary or (times < len(cells) and lost_leading_zeros(cells))
    return length > 1 and times >= _MOST * len(cells) and _share(looks_numeric, cells) < 0.5


def holds_identifiers(column: Column) -> bool:
    """Tell whether the cells are like 'v12' or 'clone_3'."""
    return _share(re.compile(r"[^\W\d]+[-#. ]?\d+").fullmatch, _filled(column)) >= _MOST


def holds_alleles(column: Column) -> bool:
    """Tell whether the cells are one site's alleles: single signs, small numbers or short words."""
    if len(column.labels) > _MOST_ALLELES:
        return False
    cells = [unguarded(cell) for cell in column.sample if cell]
    single = _share(re.compile(r".|[-+−]?\d(\.0)?").fullmatch, cells)
    words = _share(re.compile(r"[A-Z][a-z]{2}|(?i:true|false|wt|mut|yes|no)").fullmatch, cells)
    if single >= 0.9 and _share(looks_numeric, cells) > 0.5:
        return not any(re.search(r"\d[.,]\d*[1-9]", cell) for cell in column.labels)
    return max(single, words) >= _MOST
