"""The record of how a landscape was made from its source."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from markovland._base.errors import counted


@dataclass(frozen=True)
class Reading:
    """How a source was read, and what became of its rows.

    Attributes
    ----------
    source, format, sha256
        The file's name, its kind, and the checksum of its bytes as stored.
    genotype_columns, fitness_columns, error_column, condition
        Where the genotypes, the fitnesses and their standard errors were found.
    scale
        The scale of the source's values.
    rows
        Measurements found, those left out included.
    left_out
        Rows that describe no substitution variant.
    averaged
        Genotypes measured more than once.
    missing, zero, negative
        Genotypes that are not viable, by cause.
    notes
        Anything else that was decided on the way.
    columns
        The role of every column, by its name: "genotype", "site", "fitness", "error",
        "condition", "replicate", "wild type" or "unused". In a graph file, of every node attribute.
    wild_type_origin
        "stated" by the file or the user; "convention" if it is allele 0 or "-" at every site;
        "consensus" if it is what most sequences of a scan have at each site; "guessed" from the
        first row; empty for an arbitrary graph.
    floor, below_floor
        The floor, if one was given, and the genotypes at or below it. They are not viable, and
        are not counted under `zero` or `negative`.
    invert
        Whether lower values are better, so that fitness is the reciprocal of the linear value.
    """

    source: str = "landscape"
    format: str = ""
    sha256: str = ""
    genotype_columns: tuple[str, ...] = ()
    fitness_columns: tuple[str, ...] = ()
    error_column: str = ""
    condition: str = ""
    scale: str = "linear"
    rows: int = 0
    left_out: int = 0
    averaged: int = 0
    missing: int = 0
    zero: int = 0
    negative: int = 0
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    wild_type_origin: str = ""
    floor: float | None = None
    below_floor: int = 0
    invert: bool = False

    def row_summary(self) -> str:
        """Say in a line what became of the rows.

        Returns
        -------
        str
            As the commands print it.
        """
        parts = [f"{self.rows:,} read"]
        if self.left_out:
            parts.append(f"{self.left_out:,} left out as no substitution")
        if self.averaged:
            parts.append(f"repeats averaged for {counted(self.averaged, 'genotype')}")
        causes = {"without a value": self.missing, "zero": self.zero, "negative": self.negative}
        causes["past the floor" if self.invert else "at or below the floor"] = self.below_floor
        if any(causes.values()):
            found = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
            parts.append(f"{counted(sum(causes.values()), 'genotype')} not viable ({found})")
        return "; ".join(parts) if len(parts) > 1 else f"{parts[0]}, none left out or averaged"
