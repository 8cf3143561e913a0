"""`markovland classify`."""

from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from markovland._base.errors import MarkovlandError
from markovland._base.files import make_folder
from markovland.cli import inputs, options, terminal
from markovland.cli.cluster import cluster
from markovland.cli.model_flags import DemeFlags, MutationFlags
from markovland.cli.options import ReadFlags, ResampleFlags, StartFlags

if TYPE_CHECKING:
    from markovland.report.comparison import Comparison


def classify(
    read: ReadFlags,
    mutation: MutationFlags,
    starts: StartFlags,
    demes: DemeFlags,
    draws: ResampleFlags,
    files: Annotated[
        list[str] | None,
        typer.Argument(
            help="Files, each with one or many conditions, or folders of them.", show_default=False
        ),
    ] = None,
    listed: options.FileTable = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="Write the whole table, as .csv or .tsv.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(help="Write the verdicts and the curves as one .html page.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the curves side by side, as .png, .svg or .pdf.")
    ] = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    walk: options.Family = "moran",
    tolerance: options.Tolerance = 1e-10,
    margin: options.Margin = 0.001,
) -> None:
    """Give a row per landscape: verdict, peaks, shape, accessibility and ruggedness.

    A file that cannot be read gets a row with its error, and the exit status is then 2.
    """
    from markovland._base.threads import map_anywhere
    from markovland.curves.verdict import checked_margin
    from markovland.report.comparison import Comparison
    from markovland.report.results import document, landscape_data
    from markovland.studies.caveats import with_unused_noise
    from markovland.studies.classification import Classifier, Resampling, classification_table

    sources = inputs.input_files(files or [], listed)
    _check_outputs([*(file.path for file in sources), str(listed or "")], out, report, plot)
    margin, rates, shared = (
        checked_margin(margin),
        mutation.rates(),
        Resampling.checked(**draws.keywords()),
    )
    (family,) = demes.families([walk])
    settings: dict[str, Any] = starts.keywords() | {"tolerance": tolerance, "workers": workers}
    rows, findings, readings, file_of = {}, {}, {}, dict[str, Any]()
    waiting: deque[tuple[str, int]] = deque()  # each name, and the thousandths of files done by it

    def tasks() -> Iterator[Any]:
        for done, file in enumerate(sources):
            offers = inputs.offers(file, read)
            own = shared._replace(noise=file.noise) if shared and file.noise is not None else shared
            for part, (name, build) in enumerate(offers.items(), 1):
                while name in file_of:
                    name += " (again)"
                file_of[name] = file
                waiting.append((name, 1000 * done + 1000 * part // len(offers)))
                try:
                    landscape = mutation.apply(build(), rates)
                except MarkovlandError as error:
                    yield error, None
                    continue
                terminal.tell(f"{name}: {_brief_reading(landscape)}")
                readings[name] = landscape_data(landscape)
                yield landscape, own

    job = Classifier(family, settings, margin, keeps_finding=bool(plot or report))
    with cluster(scheduler) as client, terminal.progress_bar("Classifying") as progress:
        for row, finding in map_anywhere(job, tasks(), 1, client):
            name, done = waiting.popleft()
            rows[name] = row
            if shared is None and file_of[name].noise and "caveats" in row:
                row |= {"caveats": with_unused_noise(row["caveats"]), "provisional": True}
            findings[name] = finding
            progress(done, 1000 * len(sources))
    table = classification_table(job, shared, rows, findings)
    paths = [file.path for file in sources]
    comparison = Comparison(table, table.attrs["markovland"], inputs.row_labels(file_of), paths)
    if shared and any(file.noise is not None for file in sources):
        comparison.behind.options["noise"] = "by file"
    written = _write(comparison, out, report, plot)
    if as_json:
        caveats = [[asdict(caveat) for caveat in own] for own in comparison.caveats.values()]
        terminal.show_json(document(landscapes=table.assign(caveats=caveats), readings=readings))
    else:
        _print(comparison)
    terminal.tell_written(written)
    if failed := int(table["error"].notna().sum()):
        raise MarkovlandError(
            f"{failed} of {len(table)} could not be classified; their rows say why."
        )


def _check_outputs(
    read: list[str], out: Path | None, report: Path | None, plot: Path | None
) -> None:
    """Raise before any long work if a result could not be written, or would replace an input."""
    from markovland.plots.style import picture_format

    if plot is not None:
        picture_format(plot)
    if out is not None and out.suffix.lower() not in (".csv", ".tsv"):
        advice = " For a page, use --report." * (out.suffix.lower() in options.PAGE_SUFFIXES)
        raise MarkovlandError(f"{out}: end the name of the table in .csv or .tsv.{advice}")
    if report is not None and report.suffix.lower() not in options.PAGE_SUFFIXES:
        raise MarkovlandError(f"{report}: end the name of the report in .html.")
    for flag, path in {"--out": out, "--report": report, "--plot": plot}.items():
        if path is not None:
            options.protect_inputs(read, path, flag)
            make_folder(path.parent)


def _write(
    comparison: "Comparison",
    out: Path | None,
    report: Path | None,
    plot: Path | None,
) -> list[Path]:
    from markovland.io.write.tables import write_table
    from markovland.plots import style
    from markovland.plots.curves import draw_side_by_side
    from markovland.report.comparison import write_comparison

    written = [] if out is None else [write_table(comparison.table, out)]
    if report is not None:
        written.append(write_comparison(comparison, report))
    if plot is not None and comparison.findings:
        names = comparison.row_labels
        titled = {names[name]: finding for name, finding in comparison.findings.items()}
        written.append(style.save_figure(draw_side_by_side(titled, style.blank_figure(1, 1)), plot))
    return written


def _brief_reading(landscape: Any) -> str:
    from markovland.report.reading_text import reading_facts

    facts = reading_facts(landscape)
    left_out = ("Source", "Landscape", "Wild type")
    return " | ".join(
        f"{name.lower()} {value}" for name, value in facts.items() if name not in left_out
    )


def _print(comparison: "Comparison") -> None:
    table = comparison.table
    terminal.table(comparison.rows())
    terminal.paragraph(comparison.legend())
    if grouped := comparison.grouped_caveats():
        terminal.heading("Caveats")
        terminal.items(
            f"{caveat.kind}: {caveat.text}" + f" ({', '.join(names)})" * (len(names) < len(table))
            for caveat, names in grouped.items()
        )
    if len(errors := table["error"].dropna()):
        terminal.heading("Errors")
    for name, error in errors.items():
        terminal.paragraph(
            error if error.startswith(name.partition(": ")[0]) else f"{name}: {error}"
        )
