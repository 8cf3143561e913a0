"""The flags that say how mutations arise, and how a population is structured."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import markovland as ml
from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, quoted
from markovland.cli.options import first_given, panel, parse_numbers
from markovland.cli.terminal import tell

_MANY_CODINGS = 2_000_000
_mutation, _demes = panel("Mutation"), panel("Demes, for --walk star, line or clique")

MutationRate = Annotated[
    str | None,
    _mutation(
        "The chance of one particular mutation per individual and generation, such as 1e-9. For "
        "DNA, a third of the rate per base.",
        metavar="RATE",
    ),
]


def parse_mutation_rate(text: str | None) -> float | None:
    """Read `--mutation-rate`, and recognise a file that was meant for `--mutation-rates`."""
    if text is None:
        return None
    if _is_number(text):
        return float(text)
    if os.path.exists(text) or Path(text).suffix[1:].isalpha():  # noqa: PTH110 (it never raises)
        raise MarkovlandError(
            f"--mutation-rate takes one number, such as 1e-9, and {quoted(text)} looks like a "
            "file. For a table of rates between alleles, pass --mutation-rates, with an s."
        )
    raise MarkovlandError(f"--mutation-rate takes one number, such as 1e-9, not {quoted(text)}.")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@dataclass
class MutationFlags:
    """The arguments of `with_codons` and `with_mutation`."""

    genetic_code: Annotated[
        str | None,
        _mutation("Mutate the codons of a protein: standard, or an NCBI table's number."),
    ] = None
    kappa: Annotated[float | None, _mutation("The rate of transitions over transversions.")] = None
    base_frequencies: Annotated[
        str | None, _mutation("Those of A, C, G and T, as in 0.3,0.2,0.2,0.3.")
    ] = None
    mutation_rates: Annotated[
        Path | None, _mutation("A table of rates between alleles: from, to, rate.")
    ] = None

    def rates(self) -> Any:
        """Return the rates that the flags give, if any."""
        from markovland.io.read.mutation_rates import read_mutation_rates

        is_hky = self.kappa is not None or self.base_frequencies is not None
        if self.mutation_rates is not None:
            if _is_number(str(self.mutation_rates)) and not self.mutation_rates.exists():
                raise MarkovlandError(
                    f"--mutation-rates takes a file of rates between alleles, and "
                    f"{self.mutation_rates} is a number. For the chance of a mutation per "
                    "generation, pass --mutation-rate, with no s, to analyze or evolve."
                )
            if is_hky:
                raise MarkovlandError(
                    "--mutation-rates gives every rate. Leave --kappa and --base-frequencies out."
                )
            return read_mutation_rates(self.mutation_rates)
        kappa = 1.0 if self.kappa is None else self.kappa
        return ml.HKY(kappa, self._frequencies()) if is_hky else None

    def _frequencies(self) -> dict[str, float] | None:
        if self.base_frequencies is None:
            return None
        cells = [
            cell.replace(":", "=").rpartition("=") for cell in self.base_frequencies.split(",")
        ]
        values = parse_numbers("--base-frequencies", ",".join(cell[2] for cell in cells)) or []
        if len(values) != 4:
            raise MarkovlandError("--base-frequencies takes A, C, G and T, as in 0.3,0.2,0.2,0.3.")
        bases = (cell[0].strip() or base for cell, base in zip(cells, "ACGT", strict=True))
        return dict(zip(bases, values, strict=True))

    def apply(self, landscape: "ml.Landscape", rates: Any) -> "ml.Landscape":
        """Return the landscape under the code and the `rates`."""
        if self.genetic_code is not None:
            landscape = ml.with_codons(landscape, self.genetic_code)
            if len(landscape) > _MANY_CODINGS:
                tell(f"These proteins have {len(landscape):,} codings; each size may take minutes.")
        try:
            return landscape if rates is None else ml.with_mutation(landscape, rates)
        except MarkovlandError as error:
            place = self.mutation_rates or landscape.reading.source
            raise MarkovlandError(f"{place}: {error}") from error


@dataclass
class DemeFlags:
    """The keywords of `Star`, `Line` and `Clique`."""

    capacity: Annotated[float | None, _demes("The most individuals that a deme holds.")] = None
    death_rate: Annotated[float | None, _demes("The death rate, on the scale of fitness (0).")] = (
        None
    )
    asymmetry: Annotated[
        float | None, _demes("Migration inwards over outwards, or rightwards over leftwards (1).")
    ] = None
    deme: Annotated[str | None, _demes("Inside a deme: moran (default) or wright-fisher.")] = None

    def families(self, names: list[str] | None) -> list[Any]:
        """Return the walks, for every size, that `--walk` names; by default the well-mixed ones."""
        from markovland.walks.names import DEME_WALKS, FAMILIES

        known = [*FAMILIES, *DEME_WALKS]
        chosen = list(dict.fromkeys(one_of("--walk", n.lower(), known) for n in names or FAMILIES))
        if not DEME_WALKS.keys() & chosen:
            self._require_unused()
            return [FAMILIES[name] for name in chosen]
        if FAMILIES.keys() & chosen:
            raise MarkovlandError(
                "Demes go by their number D and the other walks by N. Run them apart."
            )
        if self.capacity is None:
            raise MarkovlandError("Demes need a size. Pass, say, --capacity 20.")
        if self.asymmetry is not None and chosen == ["clique"]:
            raise MarkovlandError("A clique has no asymmetry. Leave --asymmetry out.")
        shared = {"capacity": self.capacity, "death_rate": self.death_rate or 0.0}
        inside = FAMILIES[one_of("--deme", (self.deme or "moran").lower(), FAMILIES)]
        lopsided = {"asymmetry": 1.0 if self.asymmetry is None else self.asymmetry}
        return [
            partial(
                DEME_WALKS[name], deme=inside, **shared, **({} if name == "clique" else lopsided)
            )
            for name in chosen
        ]

    def walk(self, name: str, size: float | None) -> "ml.Walk":
        """Return the walk that a name and an optional size stand for."""
        from markovland.walks.base import walk_at
        from markovland.walks.names import DEME_WALKS, FAMILIES, SIZELESS_WALKS

        name = one_of("--walk", name.lower(), [*FAMILIES, *DEME_WALKS, *SIZELESS_WALKS])
        if name in SIZELESS_WALKS:
            if size is not None:
                raise MarkovlandError(f"The {name} walk has no population size. Leave -N out.")
            self._require_unused()
            return SIZELESS_WALKS[name]
        if size is None:
            needs = (
                "a number of demes. Pass -D, as in -D 5"
                if name in DEME_WALKS
                else "a population size. Pass -N, as in -N 50"
            )
            raise MarkovlandError(f"The {name} walk needs {needs}.")
        return walk_at(self.families([name])[0], size)

    def _require_unused(self) -> None:
        if flag := first_given(self):
            raise MarkovlandError(f"{flag} is for demes. Pass --walk star, line or clique.")
