"""One HTML file that tells a colleague the whole answer, offline."""

from pathlib import Path

import pandas as pd

from markovland._base.errors import MarkovlandError
from markovland._base.files import PathLike
from markovland.landscape.graph import source_landscape
from markovland.plots.curves import needs_close_up
from markovland.report import answer, conditions_text, overview, summary
from markovland.report.charts import sizes
from markovland.report.charts.accessibility import accessibility_chart
from markovland.report.charts.landscape import distance_chart, map_chart
from markovland.report.charts.parts import Chart
from markovland.report.comparison import Comparison, write_comparison
from markovland.report.experiment_files import write_experiment_page
from markovland.report.explorer import explorer_data
from markovland.report.html_file import provenance, write_page
from markovland.report.reading_text import file_name, reading_facts, source_path
from markovland.report.results import analysis_options, curve_table, peak_table
from markovland.report.story import wild_type_story
from markovland.studies.analysis import Analysis, best_sizes, labelled_peaks
from markovland.studies.conditions import simulated_runs
from markovland.studies.experiment import ExperimentPlan

_PEAKS_LISTED, _PEAKS_WITH_BARS = 20, 7


def write_report(analysis: Analysis | ExperimentPlan | pd.DataFrame, path: PathLike) -> Path:
    """Write an analysis as a single page that needs no network and no Python.

    It has the verdict, an overview, the wild type's routes, the curves and the peaks. On a small
    landscape, a click starts walks from any genotype. For a larger one the page shows the main
    peaks and the busiest routes to them.

    Parameters
    ----------
    analysis
        A result of `analyze`. A result of `plan_experiment` gives the page of `markovland evolve`.
        The table of `classify`, or some of its rows, gives the page that compares landscapes.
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
    >>> write_report(ml.analyze(ml.example("B")), pathlib.Path(folder.name, "b.html")).name
    'b.html'
    >>> folder.cleanup()
    """
    if isinstance(analysis, ExperimentPlan):
        return write_experiment_page(analysis, path)
    if isinstance(analysis, pd.DataFrame):
        return write_comparison(Comparison.of(analysis), path)
    if not isinstance(analysis, Analysis):
        raise MarkovlandError(
            f"There is no report for a {type(analysis).__name__}. Pass a result of analyze, "
            "classify or plan_experiment."
        )
    charts, explorer = _charts(analysis), explorer_data(analysis)
    return write_page(
        path,
        "analysis.html",
        {"charts": charts, "explorer": explorer},
        ("visits.js", "explorer.js"),
        paths=[source_path(analysis.landscape)],
        analysis=analysis,
        file_name=file_name(analysis.landscape),
        words=answer,
        conditions=conditions_text,
        populations=conditions_text.population_rows(analysis),
        summary=summary,
        overview=overview,
        charts=charts,
        is_whole=explorer["whole"],
        walks=summary.walk_summaries(analysis),
        why=answer.why(analysis, summary.lead_finding(analysis)),
        marks_best=any(best_sizes(analysis).values()),
        reading=reading_facts(analysis.landscape),
        story=wild_type_story(analysis),
        peaks=summary.peak_rows(analysis, _PEAKS_LISTED, for_page=True),
        curve_table=curve_table,
        all_peaks=peak_table(analysis),
        peak_count=len(labelled_peaks(analysis)),
        provenance=_provenance(analysis),
    )


def _charts(analysis: Analysis) -> dict[str, Chart]:
    """Return the charts that have something to show, by the names of their files."""
    first, source = summary.lead_finding(analysis).curve, source_landscape(analysis.landscape)
    charts = {
        "fitness_by_distance": distance_chart(
            source, overview.by_distance(analysis), analysis.plateaus
        )
    }
    is_flat = all(curve.shape == "flat" for curve in [first, *analysis.curves.values()])
    may_differ = analysis.uncertainty or len(simulated_runs(analysis.populations))
    if not is_flat or (may_differ and len(labelled_peaks(analysis)) > 1):
        charts["height"] = sizes.curves_chart(analysis, "height")
        if needs_close_up(analysis):
            charts["close_up"] = sizes.curves_chart(analysis, "height", close_up=True)
    elif first.table["length"].any():
        charts["length"] = sizes.curves_chart(analysis, "length")
    if len(labelled_peaks(analysis)) > 1:
        shares = summary.accessibility_shares(analysis, _PEAKS_WITH_BARS)
        charts["accessibility"] = accessibility_chart(shares)
        charts["map"] = map_chart(analysis.landscape)
        if not is_flat:
            charts["peak_probabilities"] = sizes.peak_chances_chart(first)
    return charts


def _provenance(analysis: Analysis) -> dict[str, str]:
    options = analysis_options(analysis)
    for sure in list(analysis.uncertainty.values())[:1]:
        options |= {"resamples": sure.resamples, "seed": sure.seed, "method": sure.method}
    return provenance(analysis.landscape, options)
