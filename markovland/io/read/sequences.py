"""Genotypes written as sequences, or as a column of alleles per site."""

import re
import string
from collections import Counter
from collections.abc import Sequence

import numpy as np

from markovland._base.arrays import Texts
from markovland._base.errors import option
from markovland.genotypes.encode import AlleleColumn, encode, encode_sequences
from markovland.genotypes.genotypes import Genotypes
from markovland.genotypes.mutation_lists import CellError
from markovland.genotypes.notation import is_wild_type
from markovland.genotypes.sites import ALLELE_SEPARATOR
from markovland.io import limits
from markovland.io.tables.cells import MINUS_SIGNS, is_missing, unguarded
from markovland.io.tables.packed import Packed

_EXACT_DIGITS = 15  # a spreadsheet's numbers keep no more
_ODD_CHARACTER = re.compile(r"[^\w*+\-.=~#@]")
_SEPARATORS = re.compile(r"\s*[,;|\s]\s*")
_PLAIN_ALPHABETS = [
    f"{letters}{string.digits}*+-_".encode()
    for letters in (string.ascii_uppercase, string.ascii_lowercase)
]
_TRUTH = {"true": "1", "false": "0"}


def read_sequences(
    labels: Texts | Packed, wild_type: str | None, error: CellError, notes: list[str]
) -> Genotypes:
    """Return a genotype per label; any repair is added to `notes`."""
    if isinstance(labels, Packed) and _need_no_repair(labels):
        genotypes = encode_sequences(labels.characters, wild_type)
        _refuse_stray_letters(genotypes, error)
        return genotypes
    cells: Sequence[str] = labels.tolist()
    joined = "\n".join(cells)
    if joined.startswith("'") or "\n'" in joined:  # guarded text is taken to the letter
        cells = [unguarded(cell) for cell in cells]
        if all(ALLELE_SEPARATOR in cell for cell in cells):
            return _read_tokens([cell.split(ALLELE_SEPARATOR) for cell in cells], wild_type, error)
        return encode_sequences(_equally_long(cells, error), wild_type)
    if not joined.replace("\n", "").isalnum():
        cells = [_unwrapped(cell) for cell in cells]
        if 2 * sum(bool(_SEPARATORS.search(cell)) for cell in cells) > len(cells):
            tokens = [_SEPARATORS.split(re.sub(r"['\"]", "", c).strip("()[] ")) for c in cells]
            return _read_tokens(tokens, wild_type, error)
    if len(set(map(len, cells))) > 1:
        cells = _with_zeros_restored(_with_wild_type_spelled(cells, wild_type, error), notes)
    cells = _equally_long(cells, error)
    if odd := _ODD_CHARACTER.search("".join(cells)):
        raise error(
            odd.start() // len(cells[0]), f"holds {odd[0]!r}, which is no allele. Correct it."
        )
    folded = _in_one_case(cells, notes)
    wild_type = wild_type.upper() if wild_type and folded is not cells else wild_type
    genotypes = encode_sequences(folded, wild_type)
    _refuse_stray_letters(genotypes, error)
    return genotypes


def _need_no_repair(cells: Packed) -> bool:
    """Tell whether sequences are equally long, and plain alleles in one letter case."""
    if cells.characters.shape[1] > limits.MAX_SEQUENCE_LENGTH:
        return False
    text = cells.characters.tobytes()  # in which a shorter one ends in zeros
    return any(not text.translate(None, alphabet) for alphabet in _PLAIN_ALPHABETS)


def _unwrapped(cell: str) -> str:
    """Undo what spreadsheets and typography do to a sequence: ="010", 10.0, or − for -."""
    found = re.fullmatch(r'="(.*)"|(\d+)\.0', cell)
    return (found[1] or found[2] or "") if found else cell.translate(MINUS_SIGNS)


def _read_tokens(tokens: list[list[str]], wild_type: str | None, error: CellError) -> Genotypes:
    _equally_long(tokens, error)
    for row, alleles in enumerate(tokens):
        if not all(alleles):
            raise error(row, "lacks an allele. Fill it in.")
    return encode(tokens, wild_type)


def _equally_long(cells: Sequence, error: CellError) -> Sequence:  # type: ignore[type-arg]
    lengths = Counter(map(len, cells))
    usual = max(lengths, key=lambda length: (length > 0, lengths[length]))
    if len(lengths) > 1 or not usual:
        row = next(row for row, cell in enumerate(cells) if len(cell) != usual or not usual)
        if not cells[row]:
            raise error(row, "is empty, in a row that holds data. Fill in the genotype.")
        raise error(
            row,
            f"has {len(cells[row]):,} sites where most genotypes have {usual:,}. Correct or remove "
            f"it; if this is not the genotype column, name that with {option('genotype')}.",
        )
    if usual > limits.MAX_SEQUENCE_LENGTH:
        raise error(
            0, f"is past the limit of {limits.MAX_SEQUENCE_LENGTH:,} sites. Keep those that vary."
        )
    return cells


def _with_wild_type_spelled(
    cells: Sequence[str], wild_type: str | None, error: CellError
) -> Sequence[str]:
    named = [row for row, cell in enumerate(cells) if len(cell) < 12 and is_wild_type(cell)]
    lengths = Counter(map(len, cells))
    named = [row for row in named if len(cells[row]) != lengths.most_common(1)[0][0]]
    if named and wild_type is None:
        raise error(
            named[0], f"is no sequence. Spell it out, or give it with {option('wild_type')}."
        )
    spelled = list(cells)
    for row in named:
        spelled[row] = wild_type or ""
    return spelled


def lost_leading_zeros(cells: Sequence[str]) -> bool:
    """Tell whether cells of several lengths can only be genotypes that were saved as numbers."""
    digits = set("".join(cells))
    if "0" not in digits or not digits <= set("0123") or not all(cells):
        return False
    if any(len(cell) > _EXACT_DIGITS or (cell[0] == "0" and cell != "0") for cell in cells):
        return False
    # One short cell among many that all begin alike is more likely a slip of the hand.
    longest = max(map(len, cells))
    short = sum(len(cell) < longest for cell in cells)
    return short > 1 or "0" in cells


def _with_zeros_restored(cells: Sequence[str], notes: list[str]) -> Sequence[str]:
    if not lost_leading_zeros(cells):
        return cells
    length = max(map(len, cells))
    notes.append(f"Restored the leading zeros that a spreadsheet stripped, to {length} sites.")
    return [cell.zfill(length) for cell in cells]


def _in_one_case(cells: Sequence[str], notes: list[str]) -> Sequence[str]:
    """Fold letter case, unless it is uniform or is what tells alleles apart, as in Ab and aB."""
    joined, length = "".join(cells), len(cells[0])
    if joined in (joined.upper(), joined.lower()) or len(joined.upper()) != len(joined):
        return cells
    sites = [set(joined[place::length]) for place in range(length)]
    folded = [{allele.upper() for allele in site} for site in sites]
    clashes = [upper for site, upper in zip(sites, folded, strict=True) if len(upper) < len(site)]
    case_is_all = all(len(upper) == 1 for upper in clashes)
    merges = len({cell.upper() for cell in cells}) < len(set(cells))
    mixed = length == 1 or any(cell not in (cell.upper(), cell.lower()) for cell in cells)
    if not clashes or (case_is_all and merges and mixed):
        return cells
    note = "Read upper and lower case as the same allele."
    notes += [] if note in notes else [note]
    return [cell.upper() for cell in cells]


def _refuse_stray_letters(genotypes: Genotypes, error: CellError) -> None:
    """Catch an O or an l typed among zeros and ones."""
    alleles = {allele for site in genotypes.alleles for allele in site}
    if {"0", "1"} < alleles <= set("01OolI"):
        for site in genotypes.sites:
            stray = [k for k, allele in enumerate(site.alleles) if allele not in "01"]
            if stray and (found := np.isin(site.column(genotypes.count), stray)).any():
                raise error(int(found.argmax()), "has a letter among zeros and ones. Correct it.")


def read_alleles(
    cells: Sequence[str], codes: np.ndarray, error: CellError, notes: list[str]
) -> AlleleColumn:
    """Return one site's alleles, in which 1, 1.0, +1 and TRUE are the same."""
    if all(cell.startswith("'") and len(cell) > 1 for cell in cells):  # guarded, so to the letter
        return [unguarded(cell) for cell in cells], codes
    alleles = []
    for row, cell in enumerate(cells):
        allele = _unwrapped(unguarded(cell))
        if allele not in ("-", ".", "none") and is_missing(allele):
            raise error(
                row, "is no allele, in a row that holds data. Fill it in, or remove the row."
            )
        alleles.append(_TRUTH.get(allele.lower(), re.sub(r"^\+(?=\d)", "", allele)))
    if len(set(map(len, alleles))) == 1 and len(alleles[0]) == 1:
        return _in_one_case(alleles, notes), codes
    spelling = {allele.upper(): allele for allele in sorted(alleles, reverse=True)}
    return [spelling[allele.upper()] for allele in alleles], codes
