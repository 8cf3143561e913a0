"""`markovland simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import markovland as ml
from markovland._base.errors import MarkovlandError
from markovland._base.files import make_folder, remove_stale
from markovland.cli import inputs, options, terminal
from markovland.cli.model_flags import DemeFlags, MutationFlags
from markovland.cli.options import ExampleFlags, ModelFlags, ReadFlags, StartFlags

_MEANS = ("height", "height_se", "length", "length_se", "time", "time_se")


def simulate(
    built_in: ExampleFlags,
    read: ReadFlags,
    parameters: ModelFlags,
    mutation: MutationFlags,
    starts: StartFlags,
    demes: DemeFlags,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE|MODEL]",
            help=f"A file, or for a landscape per walk {options.MODEL_NAMES}.",
        ),
    ] = None,
    walks: Annotated[int, typer.Option(help="The number of walks at each size.")] = 10_000,
    seed: options.Seed = None,
    max_steps: Annotated[
        int, typer.Option(help="Cut a walk off after this many fixations.")
    ] = 10_000_000,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", help="A folder for the means and for every walk.")
    ] = None,
    trajectories: Annotated[
        bool, typer.Option("--trajectories", help="Also write each walk's genotypes there.")
    ] = False,
    as_json: options.Json = False,
    workers: options.Workers = None,
    walk: Annotated[
        str, typer.Option(help=f"One of {options.WALK_NAMES}.", rich_help_panel="Walks")
    ] = "moran",
    sizes: Annotated[
        str | None,
        typer.Option(
            "--sizes",
            "-N",
            "-D",
            help="Population sizes, as in 50 or 1,10,inf.",
            rich_help_panel="Walks",
        ),
    ] = None,
) -> None:
    """Simulate walks to their first peak, on one landscape or each on its own."""
    import pandas as pd

    from markovland._base.display import size_text
    from markovland._base.streams import settle_seed
    from markovland.report.reading_text import mutation_model
    from markovland.report.results import document
    from markovland.walks.base import step_rule

    asked: list[Any] = options.parse_numbers("-N", sizes) or [None]
    chosen = {size: demes.walk(walk, size) for size in asked}
    if trajectories and out is None:
        raise MarkovlandError("--trajectories are written to a folder. Name it with --out.")
    ground, seed = _ground(source, built_in, read, mutation, parameters), settle_seed(seed)
    if out is not None:
        make_folder(out)
    settings: dict[str, Any] = starts.keywords() | {
        "walks": walks,
        "seed": seed,
        "max_steps": max_steps,
    }
    settings |= {"trajectories": trajectories, "workers": workers}
    runs: dict[Any, ml.Simulation] = {}
    with terminal.progress_bar("Simulating") as progress:

        def advance(done: int, total: int) -> None:
            progress(len(runs) * total + done, len(chosen) * total)

        for size, rule in chosen.items():
            runs[size] = ml.simulate(ground, rule, progress=advance, **settings)
    means = pd.DataFrame(
        {"walk": run.walk.name, "N": size, "walks": run.walks, "unfinished": run.unfinished}
        | {name: getattr(run, name) for name in _MEANS}
        for size, run in runs.items()
    )
    title = repr(ground) if isinstance(ground, ml.models.Model) else ground.reading.source
    written = _write(means.assign(seed=seed), runs, out) if out else []
    if as_json:
        shares = [{"peak_probabilities": run.peak_probabilities} for run in runs.values()]
        rows = [row | share for row, share in zip(means.to_dict("records"), shares, strict=True)]
        model = mutation_model(None if isinstance(ground, ml.models.Model) else ground)
        terminal.show_json(document(source=title, mutation=model, seed=seed, runs=rows))
    else:
        terminal.heading(
            f"Walks on {title}, seed {seed}: means ± their standard errors", first=True
        )
        shown = means.assign(N=[size_text(n) if n else "" for n in runs])
        name = step_rule(next(iter(chosen.values()))).size_name
        terminal.table(terminal.with_errors(shown).rename(columns={"N": name}))
    terminal.tell_written(written)


def _ground(
    source: str | None,
    built_in: ExampleFlags,
    read: ReadFlags,
    mutation: MutationFlags,
    parameters: ModelFlags,
) -> Any:
    """Return the model, the file's landscape or the example."""
    from markovland.models.names import MODELS

    given = set(parameters.given())
    if (
        source
        and source.lower() in MODELS
        and not built_in.example
        and (given or not Path(source).exists())
    ):
        read.require_unused("a model")
        if mutation != MutationFlags():
            raise MarkovlandError(
                "Mutation rates are for a stored landscape. Write one with `markovland generate`."
            )
        return parameters.build(source)
    if given - {"concentration"}:
        raise MarkovlandError(f"Model parameters need a model: {options.MODEL_NAMES}.")
    landscape = inputs.open_landscape(source, built_in, read, mutation)
    terminal.tell_reading(landscape)
    return landscape


def _write(means: Any, runs: dict[Any, "ml.Simulation"], out: Path) -> list[Path]:
    import pandas as pd

    from markovland.io.write.tables import write_table

    tables = {
        "means": means,
        "walks": pd.concat(run.table.assign(N=size) for size, run in runs.items()),
    }
    steps = [
        (size, number, step, genotype)
        for size, run in runs.items()
        for number, trajectory in enumerate(run.trajectories or ())
        for step, genotype in enumerate(trajectory)
    ]
    if steps:
        tables["trajectories"] = pd.DataFrame(steps, columns=["N", "walk", "step", "genotype"])
    else:
        remove_stale(out / "trajectories.csv", b"N,walk,step,genotype")
    return [write_table(table, out / f"{name}.csv") for name, table in tables.items()]
