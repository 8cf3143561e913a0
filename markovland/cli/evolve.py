"""`markovland evolve`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import markovland as ml
from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, quoted
from markovland._base.files import make_folder
from markovland.cli import inputs, options, terminal
from markovland.cli.cluster import cluster
from markovland.cli.model_flags import MutationFlags, MutationRate, parse_mutation_rate
from markovland.cli.options import ExampleFlags, ReadFlags

_END_POINTS_LISTED = 5
_experiment = options.panel("The experiment")


def evolve(
    built_in: ExampleFlags,
    read: ReadFlags,
    mutation: MutationFlags,
    file: options.File = None,
    mutation_rate: MutationRate = None,
    generations: Annotated[
        float | None, _experiment("How long each line runs, such as 1000.")
    ] = None,
    sizes: Annotated[
        str, _experiment("The sizes to compare; with --dilution, the bottlenecks.", "--sizes", "-N")
    ] = "100,1e4,1e6",
    dilution: Annotated[
        str | None,
        _experiment("Serial transfer at this dilution: 100 means 1:100.", metavar="FOLD"),
    ] = None,
    population: Annotated[
        str | None,
        _experiment(
            "Without --dilution: wright-fisher (default) or moran.", "--population", "--walk"
        ),
    ] = None,
    start: Annotated[
        list[str] | None,
        _experiment("Start here; repeat for several, or give uniform. By default, the wild type."),
    ] = None,
    lines: Annotated[
        int, _experiment("The lines to simulate for each size. More give a surer prediction.")
    ] = 1000,
    noise: Annotated[
        float, _experiment("The standard deviation of the error in measuring a line's fitness.")
    ] = 0.0,
    observed: Annotated[
        Path | None, _experiment("A file of real end points to test: genotype, count, size.")
    ] = None,
    plateaus: Annotated[
        str | None, _experiment("Whether shelves count as peaks (stop) or not (cross).")
    ] = None,
    seed: options.Seed = None,
    out: options.Results = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Plan an evolution experiment: which size ends fittest, and how many lines would show it."""
    from markovland.io.read.end_points import read_end_points
    from markovland.populations.process import process_of
    from markovland.report import experiment_files as files
    from markovland.report.observed_text import compare_observed

    rate, arms = parse_mutation_rate(mutation_rate), _populations(sizes, dilution, population)
    if rate is None or generations is None:
        mutation.rates()  # which explains it, if --mutation-rates was given the rate by mistake
        missing = "--mutation-rate, such as 1e-9" if rate is None else "--generations, such as 1000"
        raise MarkovlandError(f"An experiment needs its {missing}.")
    whole_sizes = [int(process_of(arm).size) for arm in arms]
    landscape = inputs.open_landscape(file, built_in, read, mutation)
    ends = None if observed is None else read_end_points(observed, landscape, whole_sizes)
    if out is not None:
        make_folder(out.parent if options.is_page(out) else out)
        read_files = [str(path) for path in (file, observed, mutation.mutation_rates) if path]
        for name in files.TABLE_NAMES:
            options.protect_inputs(read_files, out / f"{name}.csv")
    with cluster(scheduler) as client, terminal.progress_bar("Simulating") as progress:
        plan = ml.plan_experiment(
            landscape,
            arms,
            mutation_rate=rate,
            generations=generations,
            start=start[0] if start and len(start) == 1 else start or None,
            lines=lines,
            noise=noise,
            plateaus=plateaus,
            seed=seed,
            workers=workers,
            executor=client,
            progress=progress,
        )
        groups = [] if ends is None else compare_observed(plan, ends.counts)
    if out is not None:  # before printing, so that a closed pipe loses nothing
        written = [] if options.is_page(out) else files.write_experiment_tables(plan, out, groups)
        page = out if options.is_page(out) else out / "report.html"
        terminal.tell_written([*written, files.write_experiment_page(plan, page, groups)])
    if ends is not None:
        terminal.tell(ends.reading)
    if as_json:
        terminal.show_json(files.experiment_data(plan, groups))
    else:
        _print(plan, groups)


def _populations(sizes: str, dilution: str | None, population: str | None) -> list[Any]:
    from markovland.walks.names import FAMILIES

    numbers = list(dict.fromkeys(options.parse_numbers("--sizes", sizes) or ()))
    if dilution is None:
        name = one_of("--population", (population or "wright-fisher").lower(), FAMILIES)
        return [FAMILIES[name](size) for size in numbers]
    if population is not None:
        raise MarkovlandError("--dilution makes a serial transfer. Leave --population out.")
    try:
        fold = float(dilution.removeprefix("1:").removeprefix("1/"))
    except ValueError:
        raise MarkovlandError(
            f"--dilution takes a number such as 100, not {quoted(dilution)}."
        ) from None
    return [ml.SerialTransfer(size, fold) for size in numbers]  # type: ignore[arg-type]


def _print(plan: "ml.ExperimentPlan", groups: Sequence[Any]) -> None:
    from markovland.report import experiment_text as words
    from markovland.report import observed_text
    from markovland.report.reading_text import reading_facts
    from markovland.studies.courses import arm_labels

    terminal.heading("Prediction", first=True)
    terminal.paragraph(words.answer(plan))
    if doubt := words.doubt(plan):
        terminal.paragraph(doubt)
    terminal.caveats(plan.caveats)
    for group in groups:
        terminal.heading(observed_text.title(plan, group))
        terminal.paragraph(observed_text.answer(plan, group))
        terminal.table(observed_text.observed_rows(plan, group))
        terminal.heading("", first=True)
        terminal.table(observed_text.likelihood_rows(plan, group))
    if groups:
        terminal.paragraph(observed_text.LEGEND)
    terminal.heading("What was simulated")
    terminal.paragraph(words.setting(plan))
    terminal.heading("At the end")
    terminal.table(words.size_rows(plan))
    terminal.paragraph(words.LEGEND)
    for number, label in enumerate(arm_labels(plan.runs)):
        terminal.heading(f"The commonest end points at {words.in_a_sentence(label)}")
        terminal.table(words.end_point_rows(plan.runs[number], _END_POINTS_LISTED))
        terminal.paragraph(words.exact_answer(plan, number))
    terminal.heading("How the landscape was read")
    terminal.facts(reading_facts(plan.landscape))
