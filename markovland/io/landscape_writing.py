"""Writing a landscape as a plain table or a MAGELLAN file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from markovland._base.errors import MarkovlandError, quoted
from markovland._base.files import PathLike, atomic_file
from markovland.io.cells import trimmed
from markovland.io.magellan import magellan_lines
from markovland.io.mutations import is_variant
from markovland.io.tables_out import write_table
from markovland.landscape.graph import LandscapeLike, as_landscape

LANDSCAPE_SUFFIXES = (".csv", ".tsv", ".fl")


def write_landscape(landscape: LandscapeLike, path: PathLike) -> Path:
    """Write genotypes and linear fitness as .csv, .tsv or MAGELLAN's .fl, by suffix.

    `read_landscape` gives the same landscape back. Genotypes that were not viable are kept, with
    an empty cell in a table and with 0 in an .fl file, because their alleles count towards m.
    """
    landscape, suffix = as_landscape(landscape), Path(path).suffix.lower()
    if suffix not in LANDSCAPE_SUFFIXES:
        raise MarkovlandError(
            f"{path}: end the name in {', '.join(LANDSCAPE_SUFFIXES)}, or use write_graph."
        )
    if not landscape._genotypes.has_sites:
        raise MarkovlandError(
            f"{path}: a table would lose the edges of an arbitrary graph. Write GraphML instead."
        )
    groups = [(landscape._genotypes, landscape._terrain.fitness)]
    if (nonviable := landscape._parts.nonviable) is not None:
        groups.append((nonviable, np.full(nonviable.count, 0.0 if suffix == ".fl" else np.nan)))
    if suffix == ".fl":
        with atomic_file(path) as stream:
            stream.writelines(text.encode() for text in magellan_lines(groups))
        return Path(path)
    names = [name for genotypes, _ in groups for name in genotypes.all_names]
    if landscape._genotypes.labels is None:
        names = _safe_from_repair(names, path)
    table = pd.DataFrame({"genotype": names, "fitness": np.concatenate([f for _, f in groups])})
    return write_table(table, path, guard=landscape._genotypes.labels is not None)


def _safe_from_repair(names: list[str], path: PathLike) -> list[str]:
    """Guard all sequences with an apostrophe if a reader or a spreadsheet could change any."""
    joined = "".join(names)
    if re.fullmatch(r"[0-9]+|[A-Z*_]+|[a-z*_]+", joined):
        return names
    plain = re.fullmatch(r"[0-9A-Z]+", joined) and set(joined) - set("01OI")
    if plain and not any(map(is_variant, names[:1000])):
        return names
    for name in names:
        if name != trimmed(name) or not name.isprintable():
            raise MarkovlandError(
                f"{path}: a table cannot keep the spaces or control characters in {quoted(name)}. "
                "Write .fl or GraphML instead."
            )
    return [f"'{name}" for name in names]
