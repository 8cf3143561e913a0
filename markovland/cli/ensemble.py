"""`markovland ensemble`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import markovland as ml
from markovland.cli import options, terminal
from markovland.cli.cluster import cluster
from markovland.cli.model_flags import DemeFlags
from markovland.cli.options import ModelFlags, StartFlags

_SIZES_SHOWN = (1, 2, 5, 10, 20, 50, 100, 1000, float("inf"))


def ensemble(
    name: options.ModelName,
    parameters: ModelFlags,
    starts: StartFlags,
    demes: DemeFlags,
    count: Annotated[int, typer.Option(help="The number of landscapes.")] = 10_000,
    seed: options.Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", help="A folder for tables and plots; a stopped run resumes from it."
        ),
    ] = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    walk: Annotated[
        list[str] | None,
        typer.Option(
            help=f"Any of {options.WALK_NAMES}; repeat for several. By default, moran.",
            rich_help_panel="Walks",
        ),
    ] = None,
    sizes: options.Sizes = None,
    tolerance: options.Tolerance = 1e-10,
) -> None:
    """Solve many landscapes of a model, and count the shapes of h̄ against population size."""
    from markovland.report.results import document
    from markovland.walks.names import SIZELESS_WALKS

    names = list(dict.fromkeys(text.lower() for text in walk or []))
    families = demes.families([n for n in names if n not in SIZELESS_WALKS] or ["moran"])
    model = parameters.build(name)
    with (
        _resumable(out),
        cluster(scheduler) as client,
        terminal.progress_bar("Solving") as progress,
    ):
        result = ml.run_ensemble(
            model,
            families,
            count=count,
            seed=seed,
            references=[SIZELESS_WALKS[n] for n in names if n in SIZELESS_WALKS],
            sizes=options.parse_numbers("--sizes", sizes),
            tolerance=tolerance,
            out=out,
            workers=workers,
            executor=client,
            progress=progress,
            **starts.keywords() | {"plateaus": starts.plateaus or "stop"},
        )
    tables = {
        "shapes": result.shape_shares(),
        "predictions": result.prediction_summary(),
        "curves": result.curves,
        "references": result.references,
    }
    overview = {
        "model": repr(model),
        "count": result.count,
        "seed": result.seed,
        "several_peaks": float((result.table["peaks"] > 1).mean()),
        "peak_density": float(result.peak_density().mean()),
    }
    written = _write(result, {"landscapes": result.table} | tables, out) if out else []
    if as_json:
        terminal.show_json(document(**overview, **tables))
    else:
        _print(overview, tables)
    terminal.tell_written(written)


@contextmanager
def _resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if out is None:
            terminal.tell("With --out FOLDER, a run that is stopped can be resumed.")
        else:
            terminal.tell(f"What was finished is kept in {out}. Run the same command to resume.")
        raise


def _percent(share: float) -> str:
    return "" if share != share else f"{share:.1%}"


def _print(overview: dict[str, Any], tables: dict[str, Any]) -> None:
    from markovland._base.display import size_text

    terminal.heading(
        f"{overview['count']:,} landscapes of {overview['model']}, seed {overview['seed']}",
        first=True,
    )
    terminal.paragraph(
        f"{_percent(overview['several_peaks'])} have more than one peak. On average "
        f"{_percent(overview['peak_density'])} of genotypes are peaks."
    )
    if overview["several_peaks"]:
        terminal.heading("Shapes of h̄ against size, among those with several peaks")
        terminal.table(tables["shapes"].map(_percent).reset_index())
        terminal.heading(
            "The overall direction that accessibility predicts, and how often it is right"
        )
        predictions = tables["predictions"]
        shares = {
            name: predictions[name].map(_percent) for name in ("share", "increasing", "right")
        }
        terminal.table(predictions.assign(**shares).reset_index())
    curves = tables["curves"]
    size = "D" if "D" in curves else "N"
    if curves[size].nunique() > 30:
        curves = curves[curves[size].isin(_SIZES_SHOWN)]
    terminal.heading("Means over landscapes, ± their standard errors")
    terminal.table(terminal.with_errors(curves.assign(**{size: curves[size].map(size_text)})))
    if len(tables["references"]):
        terminal.heading("Walks without a population size")
        terminal.table(terminal.with_errors(tables["references"].reset_index()))


def _write(result: "ml.Ensemble", tables: dict[str, Any], out: Path) -> list[Path]:
    from markovland.io.write.tables import write_table
    from markovland.plots.style import blank_figure, save_figure

    written = [
        write_table(table, out / f"{name}.csv") for name, table in tables.items() if len(table)
    ]
    figure = blank_figure(15, 8)
    panels = figure.subplots(2, 3).ravel()
    ml.plots.ensemble_curve(result, ax=panels[0])
    ml.plots.ensemble_curve(result, "length", ax=panels[1])
    ml.plots.shape_shares(result, ax=panels[2])
    ml.plots.accessibility(result, "path", ax=panels[3])
    ml.plots.accessibility(result, "basin", ax=panels[4])
    ml.plots.peak_density(result, ax=panels[5])
    return [*written, save_figure(figure, out / "summary.png")]
