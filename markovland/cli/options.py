"""Options that several subcommands share, declared once as groups.

Nothing here imports the numerical libraries before a command runs, so `--help` stays quick.
"""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError

PAGE_SUFFIXES = (".html", ".htm")
MODEL_NAMES = "lk, lkp, ising, house-of-cards, rough-mount-fuji, eggbox or tradeoff"
WALK_NAMES = (
    "moran, wright-fisher, star, line, clique, pure-random, natural, random-adaptive, greedy or "
    "reluctant"
)


def panel(title: str) -> Callable[..., Any]:
    """Return a maker of options that `--help` shows under one title."""
    return lambda text, *flags, **more: typer.Option(
        *flags, help=text, rich_help_panel=title, **more
    )


_reading, _model, _walks = panel("Reading the file"), panel("Model"), panel("Walks")
_noise = panel("Measurement error")
_SEED_HELP = "Random seed; by default one is drawn and shown."

Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Workers = Annotated[int | None, typer.Option(help="The most threads to use; all cores by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Seed = Annotated[int | None, typer.Option(help=_SEED_HELP)]
Tolerance = Annotated[
    float, _walks("How far h̄ must fall after rising, as a fraction, to make a maximum.")
]
Margin = Annotated[float, _walks("How close to the greatest h̄, as a fraction, a size is as good.")]
Sizes = Annotated[
    str | None, _walks("Tabulate these sizes only, as in 1,10,100,inf.", "--sizes", "-N", "-D")
]
Families = Annotated[
    list[str] | None,
    _walks("moran and wright-fisher (default), or star, line or clique.", "--walk"),
]
Family = Annotated[str, _walks("moran, wright-fisher, star, line or clique.", "--walk")]
Concentration = Annotated[float | None, _model("The drug concentration of a tradeoff landscape.")]
File = Annotated[
    str | None,
    typer.Argument(
        help="A table, workbook or graph file; - for standard input.", show_default=False
    ),
]
FileTable = Annotated[
    Path | None,
    typer.Option(
        "--files", metavar="TABLE", help="A table with a column file, and one per reading flag."
    ),
]
ModelName = Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {MODEL_NAMES}.")]
Results = Annotated[
    Path | None,
    typer.Option("--out", "-o", help="A folder for all results, or a .html file for the report."),
]
OutFile = Annotated[
    Path, typer.Option("--out", "-o", help="The file to write; its suffix picks the format.")
]


def first_given(group: Any) -> str:
    """Return the first flag of a group that the user set, or "" if none was."""
    given = (own.name for own in fields(group) if getattr(group, own.name) not in (own.default, []))
    return next((f"--{name.replace('_', '-')}" for name in given), "")


@dataclass
class ReadFlags:
    """The keywords of `read_landscape`."""

    genotype: Annotated[
        list[str] | None, _reading("The genotype column; for sites, several, as in a,b,c.")
    ] = None
    fitness: Annotated[
        list[str] | None, _reading("The column, or the condition, that holds fitness.")
    ] = None
    replicates: Annotated[
        list[str] | None, _reading("A column to average with others; repeat the flag.")
    ] = None
    condition: Annotated[
        list[str] | None, _reading("The column that tells conditions apart, or none.")
    ] = None
    where: Annotated[
        list[str] | None,
        _reading("Keep only the rows with this value; repeat for several.", metavar="COLUMN=VALUE"),
    ] = None
    error: Annotated[str | None, _reading("The column of standard errors.")] = None
    scale: Annotated[
        str, _reading("linear; log, log2 or log10 for logarithms; selection for fitness - 1.")
    ] = "linear"
    invert: Annotated[
        bool, _reading("Lower values are better, as for Kd: take the reciprocal.", "--invert")
    ] = False
    negative: Annotated[str, _reading("nonviable accepts any share of negative values.")] = "auto"
    floor: Annotated[
        float | None, _reading("Values at or below this, on the file's scale, are not viable.")
    ] = None
    wild_type: Annotated[str | None, _reading("The wild type's sequence.")] = None
    sheet: Annotated[str | None, _reading("A workbook's sheet, by name or number.")] = None
    delimiter: Annotated[str | None, _reading("The character between cells, or tab, or space.")] = (
        None
    )
    decimal: Annotated[str | None, _reading("The decimal mark, a point or a comma.")] = None
    encoding: Annotated[str | None, _reading("The text's encoding, such as cp1250.")] = None

    def require_unused(self, source: str) -> None:
        """Raise if any flag was given although no file is read."""
        if flag := first_given(self):
            raise MarkovlandError(f"{flag} is for files, not for {source}. Leave it out.")


@dataclass
class ExampleFlags:
    """A built-in landscape in place of a file."""

    example: Annotated[
        str | None, typer.Option(help="Use the paper's landscape A, B or tradeoff.")
    ] = None
    concentration: Concentration = None


@dataclass
class StartFlags:
    """Where walks start and stop."""

    start: Annotated[
        list[str] | None, _walks("Start here, or at WT; repeat for several. By default, anywhere.")
    ] = None
    start_fittest: Annotated[
        int | None, _walks("Start among this many of the fittest genotypes.")
    ] = None
    plateaus: Annotated[
        str | None, _walks("stop wherever no neighbour is fitter, or cross shelves, as codons do.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Return the library's `start` and `plateaus`."""
        if self.start and self.start_fittest is not None:
            raise MarkovlandError("Pass --start or --start-fittest, not both.")
        start = self.start or None if self.start_fittest is None else ml.Fittest(self.start_fittest)
        return {"start": start, "plateaus": self.plateaus}


@dataclass
class NoiseFlags:
    """How fitness is redrawn within its error."""

    resamples: Annotated[int, _noise("Redraw fitness within its error this many times.")] = 0
    noise: Annotated[
        float | None, _noise("That error's standard deviation, on the file's scale.")
    ] = None
    method: Annotated[str, _noise("Draw from the posterior, or perturb the measured values.")] = (
        "posterior"
    )
    seed: Annotated[int | None, _noise(_SEED_HELP)] = None


@dataclass
class ResampleFlags(NoiseFlags):
    """The same, where unmeasured genotypes can be drawn too."""

    impute: Annotated[bool, _noise("Draw the unmeasured genotypes too.", "--impute")] = False

    def keywords(self) -> dict[str, Any]:
        """Return the library's keywords."""
        values = asdict(self)
        missing = "impute" if values.pop("impute") else "nonviable"
        return values | {"missing": missing}


@dataclass
class ModelFlags:
    """The parameters of all models; each model takes some."""

    L: Annotated[int | None, _model("The number of sites.", "-L")] = None
    K: Annotated[int | None, _model("lk, lkp: each site's number of partners.", "-K")] = None
    alleles: Annotated[int | None, _model("lk, lkp, house-of-cards: alleles per site (2).")] = None
    neighbourhood: Annotated[
        str | None, _model("lk, lkp: random (default), adjacent or block.")
    ] = None
    p: Annotated[float | None, _model("lkp: the chance that a contribution is q (0.05).", "-p")] = (
        None
    )
    q: Annotated[float | None, _model("lkp: that contribution (0.3).", "-q")] = None
    coupling: Annotated[float | None, _model("ising: the mean coupling (0).")] = None
    slope: Annotated[float | None, _model("rough-mount-fuji: the cost of a mutation (0.3).")] = None
    gap: Annotated[float | None, _model("eggbox: from low to high fitness (4).")] = None
    sd: Annotated[float | None, _model("ising, rough-mount-fuji, eggbox: the randomness.")] = None
    offset: Annotated[float | None, _model("ising, rough-mount-fuji, eggbox: base fitness.")] = None
    concentration: Concentration = None
    exponent: Annotated[
        float | None, _model("tradeoff: the steepness of the dose response (2).")
    ] = None
    r: Annotated[str | None, _model("tradeoff: each site's growth, as in 0.6,0.7.", "-r")] = None
    m: Annotated[str | None, _model("tradeoff: each site's resistance, as in 3.4,4.5.", "-m")] = (
        None
    )

    def given(self) -> dict[str, Any]:
        """Return the parameters that were set."""
        values = asdict(self) | {"r": parse_numbers("-r", self.r), "m": parse_numbers("-m", self.m)}
        return {name: value for name, value in values.items() if value is not None}

    def build(self, name: str) -> "ml.models.Model":
        """Return the named model."""
        from markovland.models.names import named_model

        return named_model(name, self.given())


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    """Read numbers that commas separate."""
    if text is None:
        return None
    try:
        parts = [part.strip() for part in text.split(",")]
        if any(part.startswith("0") and part.isdigit() and len(part) > 1 for part in parts):
            raise ValueError("a thousands separator")
        return [math.inf if part == "∞" else float(part) for part in parts]
    except ValueError:
        raise MarkovlandError(
            f"{flag} takes numbers with commas only between them, as in 1,10,1000, not {text!r}."
        ) from None


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Present each dataclass parameter's fields to Typer as options of their own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    flat = {name: parameter for name, parameter in own.items() if name not in groups}
    for group in groups.values():
        flat |= inspect.signature(group).parameters

    @functools.wraps(command)
    def run(**values: Any) -> None:
        built = {
            n: group(**{f.name: values[f.name] for f in fields(group)})
            for n, group in groups.items()
        }
        command(**{name: values[name] for name in own if name not in groups}, **built)

    parameters = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in flat.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def is_page(out: Path) -> bool:
    """Tell whether `--out` asks for the report alone, and not for a folder."""
    return out.suffix.lower() in PAGE_SUFFIXES and not out.is_dir()


def protect_inputs(files: list[str], out: Path, flag: str = "--out") -> None:
    """Raise if writing `out` would replace a file that is being read."""
    for file in map(Path, files):
        if out.exists() and file.exists() and out.samefile(file):
            raise MarkovlandError(
                f"{out}: this is the input, which would be lost. Choose another {flag}."
            )
