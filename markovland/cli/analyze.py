"""`markovland analyze`."""

import markovland as ml
from markovland._base.errors import MarkovlandError, counted
from markovland._base.files import make_folder
from markovland.cli import inputs, options, terminal
from markovland.cli.cluster import cluster
from markovland.cli.model_flags import DemeFlags, MutationFlags, MutationRate, parse_mutation_rate
from markovland.cli.options import ExampleFlags, ReadFlags, ResampleFlags, StartFlags

_PEAKS_LISTED = 10


def analyze(
    built_in: ExampleFlags,
    read: ReadFlags,
    mutation: MutationFlags,
    starts: StartFlags,
    demes: DemeFlags,
    draws: ResampleFlags,
    file: options.File = None,
    out: options.Results = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    walk: options.Families = None,
    sizes: options.Sizes = None,
    tolerance: options.Tolerance = 1e-10,
    margin: options.Margin = 0.001,
    mutation_rate: MutationRate = None,
) -> None:
    """Say whether population size matters: the verdict, its caveats, the peaks and the curves."""
    from markovland.plots.curves import height_figure
    from markovland.plots.style import save_figure
    from markovland.report.results import analysis_data, write_analysis_tables

    rate = parse_mutation_rate(mutation_rate)
    if scheduler is not None and not draws.resamples and rate is None:
        raise MarkovlandError(
            "--scheduler shares out resamples and simulations. Pass --resamples or --mutation-rate."
        )
    landscape = inputs.open_landscape(file, built_in, read, mutation)
    is_page = out is not None and options.is_page(out)
    if out is not None:
        make_folder(out.parent if is_page else out)
        for name in ("curves", "extrema", "peaks", "band", "peak_frequency", "populations"):
            options.protect_inputs([file] if file else [], out / f"{name}.csv")
    with cluster(scheduler) as client, terminal.progress_bar("Solving") as progress:
        analysis = ml.analyze(
            landscape,
            demes.families(walk),
            sizes=options.parse_numbers("--sizes", sizes),
            tolerance=tolerance,
            margin=margin,
            mutation_rate=rate,
            workers=workers,
            executor=client,
            progress=progress,
            **starts.keywords(),
            **draws.keywords(),
        )
    written = []
    if out is not None:
        with terminal.progress_bar("Writing"):
            if not is_page:
                written += write_analysis_tables(analysis, out)
                written.append(save_figure(height_figure(analysis), out / "height.png"))
            written.append(ml.write_report(analysis, out if is_page else out / "report.html"))
    if as_json:
        terminal.show_json(analysis_data(analysis))
    else:
        _print(analysis)
    terminal.tell_written(written)


def _print(analysis: "ml.Analysis") -> None:
    from markovland.report import answer, conditions_text, overview, summary
    from markovland.report.reading_text import reading_facts
    from markovland.studies.analysis import labelled_peaks

    lead, *others = summary.walk_summaries(analysis).values()
    terminal.heading(answer.verdict_line(analysis), first=True)
    terminal.paragraph(f"{lead.title}: {lead.answer}")
    terminal.paragraph(conditions_text.condition(analysis))
    terminal.paragraph(conditions_text.at_the_rate(analysis))
    terminal.paragraph(lead.shape)
    terminal.caveats(analysis.caveats)
    if why := answer.why(analysis, summary.lead_finding(analysis)):
        terminal.heading("Why")
        terminal.paragraph(why)
    if analysis.uncertainty:
        terminal.heading("How sure")
        for walk in (lead, *others):
            terminal.paragraph(f"{walk.title}: {walk.sureness}")
        terminal.paragraph(next(iter(analysis.uncertainty.values())).noise_model)
    terminal.heading("How the landscape was read")
    terminal.facts(reading_facts(analysis.landscape))
    if analysis.landscape.alleles:
        terminal.heading("Ruggedness")
        terminal.table(overview.overview_rows(analysis))
        terminal.paragraph(overview.legend(analysis))
    peaks, total = summary.peak_rows(analysis, _PEAKS_LISTED), len(labelled_peaks(analysis))
    some = ", of which these are the highest and the most often reached"
    terminal.heading(counted(total, "peak") + ("" if len(peaks) == total else some))
    terminal.table(peaks)
    terminal.paragraph(summary.peak_legend(analysis))
    for walk in (lead, *others):
        terminal.heading(walk.title)
        terminal.table(walk.rows)
        if walk is not lead:
            terminal.paragraph(f"{walk.title}: {walk.answer}")
            terminal.paragraph(walk.shape)
    if len(populations := conditions_text.population_rows(analysis)):
        terminal.heading("Where mutations are not rare")
        terminal.table(populations)
        terminal.paragraph(conditions_text.legend(analysis))
    terminal.heading("What the numbers mean")
    terminal.paragraph(f"{answer.setting(analysis)} {summary.CURVE_LEGEND}")
