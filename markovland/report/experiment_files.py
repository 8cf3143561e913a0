"""An experiment's plan as JSON, as tables in a folder, and as one offline page."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from markovland._base.files import PathLike, remove_stale, write_text
from markovland.chains.starts import describe_start
from markovland.io.write.tables import json_text, write_table
from markovland.populations.result import Evolution
from markovland.report import experiment_text, observed_text
from markovland.report.charts.experiments import end_points_chart, frequencies_chart, history_chart
from markovland.report.html_file import provenance, write_page
from markovland.report.observed_text import ObservedGroup
from markovland.report.reading_text import file_name, reading_facts, source_path
from markovland.report.results import document, landscape_data
from markovland.studies.courses import arm_labels, end_point_table, mutations_of
from markovland.studies.experiment import ExperimentPlan

TABLE_NAMES = ("plan", "history", "end_points", "lines", "comparison", "likelihoods")
_LINES_DRAWN = 3  # of each size
_MOST_IN_JSON = 100  # end points of each size


def _end_points(run: Evolution, count: int | None = None) -> pd.DataFrame:
    table = end_point_table(run)[:count]
    return table.assign(mutations=mutations_of(run, list(table.index)))


def _by_size(plan: ExperimentPlan, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(tables, keys=plan.table["size"], names=["size"])
    return joined if tables[0].index.name else joined.droplevel(1)


def experiment_data(plan: ExperimentPlan, observed: Sequence[ObservedGroup] = ()) -> dict[str, Any]:
    """Return it all, for JSON."""
    names = ("mutation_rate", "generations", "lines", "noise", "seed")
    options = {name: getattr(plan, name) for name in names} | {"start": describe_start(plan.start)}
    runs = [
        {"size": size, "seed": run.seed, "generations": run.generations}
        | {"transfers": experiment_text.transfers(run), "history": run.history}
        | {"end_points": _end_points(run, _MOST_IN_JSON)}
        for size, run in zip(plan.table["size"], plan.runs, strict=True)
    ]
    tests = [
        {"size": group.size, "lines": group.tests[0].lines}
        | {"answer": observed_text.answer(plan, group)}
        | {"tests": observed_text.likelihood_table(plan, group)}
        | {"end_points": observed_text.observed_table(plan, group)}
        for group in observed
    ]
    return document(
        answer=f"{experiment_text.answer(plan)} {experiment_text.doubt(plan)}".strip(),
        fittest=plan.table["size"].iloc[plan.fittest].tolist(),
        caveats=[asdict(caveat) for caveat in plan.caveats],
        landscape=landscape_data(plan.landscape),
        options=options | {"rate_per_genome": plan.mutation_rate * plan.landscape.mutations},
        table=plan.table,
        runs=runs,
        observed=tests,
    )


def write_experiment_tables(
    plan: ExperimentPlan, folder: Path, observed: Sequence[ObservedGroup] = ()
) -> list[Path]:
    """Write a plan as CSV tables and as JSON."""
    tables = {
        "plan": plan.table,
        "history": _by_size(plan, [run.history for run in plan.runs]),
        "end_points": _by_size(plan, [_end_points(run) for run in plan.runs]),
        "lines": _by_size(plan, [run.table for run in plan.runs]),
    }
    makers = {
        "comparison": observed_text.observed_table,
        "likelihoods": observed_text.likelihood_table,
    }
    for name, make in makers.items():
        if observed:
            tables[name] = pd.concat(
                make(plan, own).assign(observed_size=own.size) for own in observed
            )
        else:
            remove_stale(folder / f"{name}.csv", b"observed_size")
    written = [write_table(table, folder / f"{name}.csv") for name, table in tables.items()]
    return [*written, write_text(folder / "plan.json", json_text(experiment_data(plan, observed)))]


def write_experiment_page(
    plan: ExperimentPlan, path: PathLike, observed: Sequence[ObservedGroup] = ()
) -> Path:
    """Write a plan as one page, with any observed end points."""
    charts = {"history": history_chart(plan.runs), "end_points": end_points_chart(plan.runs)}
    lines = range(min(_LINES_DRAWN, plan.lines))
    for k, run in enumerate(plan.runs):
        charts |= {f"size_{k + 1}_line_{line}": frequencies_chart(run, line) for line in lines}
    return write_page(
        path,
        "experiment.html",
        {"charts": charts},
        paths=[source_path(plan.landscape)],
        plan=plan,
        file_name=file_name(plan.landscape),
        words=experiment_text,
        comparing=observed_text,
        observed=observed,
        labels=arm_labels(plan.runs),
        lines=lines,
        history=_by_size(plan, [run.history for run in plan.runs]),
        end_points=_end_points,
        reading=reading_facts(plan.landscape),
        provenance=provenance(plan.landscape, experiment_data(plan)["options"]),
    )
