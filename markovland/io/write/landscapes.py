"""Writing a landscape as a plain table or a MAGELLAN file."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from markovland._base.errors import MarkovlandError, quoted, warn
from markovland._base.files import PathLike
from markovland.genotypes.notation import is_variant
from markovland.io.tables.cells import trimmed
from markovland.io.write.magellan import write_magellan
from markovland.io.write.tables import write_table
from markovland.landscape.graph import LandscapeLike, as_landscape, parts_of

LANDSCAPE_SUFFIXES = (".csv", ".tsv", ".fl")


def write_landscape(landscape: LandscapeLike, path: PathLike) -> Path:
    """Write genotypes and linear fitness as .csv, .tsv or MAGELLAN's .fl, by suffix.

    `read_landscape` gives the same landscape back. Genotypes that were not viable are kept, because
    their alleles count towards m: with 0 if they were measured, and else with an empty cell.
    MAGELLAN needs a value for every genotype, so an .fl file has 0 for the unmeasured ones too, and
    its first line says which those are.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    path
        The file, which is replaced atomically.

    Returns
    -------
    pathlib.Path
        The file written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = write_landscape(ml.example("B"), pathlib.Path(folder.name, "b.csv"))
    >>> path.read_text().split()[:2]
    ['genotype,fitness', '000,2.199']
    >>> folder.cleanup()
    """
    landscape, suffix = as_landscape(landscape), Path(path).suffix.lower()
    if suffix not in LANDSCAPE_SUFFIXES:
        raise MarkovlandError(
            f"{path}: end the name in {', '.join(LANDSCAPE_SUFFIXES)}, or use write_graph."
        )
    parts = parts_of(landscape)
    if not parts.genotypes.has_sites:
        raise MarkovlandError(
            f"{path}: a table would lose the edges of an arbitrary graph. Write GraphML instead."
        )
    if (
        parts.arrays.bias is not None
        or parts.codings
        or (parts.mutation and parts.mutation.forbids_some)
    ):
        warn(f"{path}: a table holds no mutation rates and no genetic code. A graph file does.")
    groups = [(parts.genotypes, parts.arrays.fitness)]
    if parts.nonviable is not None:
        groups.append((parts.nonviable, np.where(parts.nonviable_is_measured(), 0.0, np.nan)))
    if suffix == ".fl":
        write_magellan(groups, path)
        return Path(path)
    names = [name for genotypes, _ in groups for name in genotypes.all_names]
    if parts.genotypes.labels is None:
        names = _safe_from_repair(names, path)
    table = pd.DataFrame({"genotype": names, "fitness": np.concatenate([f for _, f in groups])})
    return write_table(table, path, guard=parts.genotypes.labels is not None)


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
