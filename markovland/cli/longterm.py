"""`markovland longterm`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError, warn
from markovland._base.files import make_folder, remove_stale, write_text
from markovland.cli import inputs, options, terminal
from markovland.cli.model_flags import DemeFlags, MutationFlags
from markovland.cli.options import ExampleFlags, ReadFlags, StartFlags

if TYPE_CHECKING:
    from markovland.studies.long_term import LongTerm


def longterm(
    built_in: ExampleFlags,
    read: ReadFlags,
    mutation: MutationFlags,
    starts: StartFlags,
    demes: DemeFlags,
    file: options.File = None,
    to: Annotated[
        list[str] | None,
        typer.Option(help="The genotype to reach; repeat for any of several. By default the top."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A folder for the table, the plots and the peak chain."),
    ] = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    walk: options.Family = "moran",
    sizes: options.Sizes = None,
) -> None:
    """Say which population size crosses the valleys to the top soonest, and how fit each stays."""
    from markovland.report.long_term_text import long_term_data

    (family,), asked = demes.families([walk]), options.parse_numbers("--sizes", sizes)
    landscape = inputs.open_landscape(file, built_in, read, mutation)
    if out is not None:
        make_folder(out)
    with terminal.progress_bar("Solving") as progress:
        result = ml.long_term(
            landscape,
            family,
            sizes=asked,
            to=to or None,
            workers=workers,
            progress=progress,
            **starts.keywords(),
        )
    written = _write(result, out) + _write_peak_chain(result, out, starts, workers) if out else []
    if as_json:
        terminal.show_json(long_term_data(result))
    else:
        _print(result)
    terminal.tell_written(written)


def _print(result: "LongTerm") -> None:
    from markovland.chains.starts import describe_start
    from markovland.report import long_term_text as words
    from markovland.report.reading_text import reading_facts
    from markovland.walks.base import family_limit, step_rule

    terminal.heading("Which size gets there soonest", first=True)
    terminal.paragraph(words.answer(result))
    terminal.paragraph(words.ASSUMPTION)
    terminal.caveats(result.caveats)
    title = step_rule(family_limit(result.walk)).title
    terminal.heading(f"{title[0].upper()}{title[1:]}, from {describe_start(result.start)}")
    terminal.table(words.text_table(result))
    terminal.paragraph(words.LEGEND)
    terminal.items(f"failed: {failure}" for failure in words.failures(result))
    terminal.heading("How the landscape was read")
    terminal.facts(reading_facts(result.landscape))


def _write(result: "LongTerm", out: Path) -> list[Path]:
    from markovland.io.write.tables import json_text, write_table
    from markovland.plots.style import blank_figure, save_figure
    from markovland.report.long_term_text import long_term_data

    return [
        write_table(result.table, out / "longterm.csv"),
        write_text(out / "longterm.json", json_text(long_term_data(result))),
        save_figure(ml.plots.long_term(result, figure=blank_figure(9.5, 4)), out / "longterm.png"),
    ]


def _write_peak_chain(
    result: "LongTerm", out: Path, starts: StartFlags, workers: int | None
) -> list[Path]:
    """Write the peak chain at the soonest size. One from an earlier run never stays behind."""
    from markovland.plots.style import blank_figure, save_figure
    from markovland.walks.base import walk_at

    graph_file, picture = out / "peak_chain.graphml", out / "peak_chain.png"
    size = result.soonest("time_per_individual") or result.table.iloc[0, 0]
    chain = ml.Chain(result.landscape, walk_at(result.walk, size), plateaus=starts.plateaus)
    try:
        with terminal.progress_bar("The peak chain") as progress:
            graph = chain.peak_chain(workers=workers, progress=progress)
    except MarkovlandError as error:
        warn(f"There is no peak chain. {error}")
        if graph_file.exists():
            remove_stale(graph_file, b'attr.name="stay"')
            if not graph_file.exists():
                remove_stale(picture, b"Matplotlib")
        return []
    figure = blank_figure(8.5, 5.6)
    ml.plots.peak_chain(graph, ax=figure.add_subplot())
    return [*ml.write_graph(graph, graph_file), save_figure(figure, picture)]
