"""Results as plain data and as tables in a folder."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from markovland._base.files import PathLike, remove_stale, write_text
from markovland._base.version import __version__
from markovland.chains.starts import describe_start
from markovland.curves.curve import record_of
from markovland.curves.verdict import UNDETERMINED
from markovland.io.write.tables import json_text, write_table
from markovland.landscape.graph import Landscape
from markovland.report.conditions_text import conditions_data
from markovland.report.overview import by_distance, overview_data
from markovland.report.reading_text import mutation_model
from markovland.report.summary import lead_finding, walk_summaries
from markovland.studies.analysis import Analysis
from markovland.walks.base import describe_family

FORMAT_VERSION = 1


def document(**content: Any) -> dict[str, Any]:
    """Put the versions before a command's results."""
    return {"format_version": FORMAT_VERSION, "markovland_version": __version__, **content}


def fields_of(result: Any, *left_out: str) -> dict[str, Any]:
    """Return a result's fields by name."""
    return {f.name: getattr(result, f.name) for f in fields(result) if f.name not in left_out}


def landscape_data(landscape: Landscape) -> dict[str, Any]:
    """Describe a landscape and how it was read."""
    return asdict(landscape.reading) | {
        "viable": len(landscape),
        "mutations": landscape.mutations,
        "mutation": mutation_model(landscape),
        "sites": len(landscape.alleles),
        "alleles": landscape.alleles,
        "wild_type": landscape.wild_type,
    }


def analysis_options(analysis: Analysis) -> dict[str, Any]:
    """Return the choices behind an analysis."""
    start = describe_start(analysis.start)
    walks = [describe_family(record_of(curve).family) for curve in analysis.curves.values()]
    return (
        {"walks": " and ".join(walks), "start": start}
        | {name: getattr(analysis, name) for name in ("plateaus", "tolerance", "margin")}
        | ({} if analysis.mutation_rate is None else {"mutation_rate": analysis.mutation_rate})
    )


def peak_table(analysis: Analysis) -> pd.DataFrame:
    """Return the peaks, with each walk's probability of ending there at the sizes that matter."""
    table = analysis.peaks.copy()
    for name, curve in analysis.curves.items():
        for label, size in (("one", 1), ("best", curve.best_size), ("infinity", float("inf"))):
            if size in curve.peak_probabilities.index:
                table[f"{name}_at_{label}"] = curve.peak_probabilities.loc[size]
    for sure in list(analysis.uncertainty.values())[:1]:
        table["peak_frequency"] = sure.peak_frequency
    return table


def curve_table(analysis: Analysis, walk: str) -> pd.DataFrame:
    """Return a walk's curve, with its band at the sizes that have one."""
    table = analysis.curves[walk].table
    if (sure := analysis.uncertainty.get(walk)) is None:
        return table
    return table.join(sure.band.set_index(table.columns[0]).add_prefix("band_"), table.columns[0])


def analysis_data(analysis: Analysis) -> dict[str, Any]:
    """Return all of an analysis, for JSON."""
    summaries, lead = walk_summaries(analysis), lead_finding(analysis)
    curves = {
        name: {"answer": summaries[name].answer} | fields_of(curve, "peak_probabilities", "_record")
        for name, curve in analysis.curves.items()
    }
    uncertainty = {
        name: fields_of(sure, "table")
        | {"peak_frequency": sure.peak_frequency[sure.peak_frequency > 0]}
        for name, sure in analysis.uncertainty.items()
    }
    is_open = analysis.verdict == UNDETERMINED
    return document(
        verdict=analysis.verdict,
        provisional=analysis.provisional,
        answer=next(iter(summaries.values())).answer,
        conditions=conditions_data(analysis),
        near_best=None if is_open else lead.curve.near_best(analysis.margin),
        caveats=[asdict(caveat) for caveat in analysis.caveats],
        landscape=landscape_data(analysis.landscape),
        options=analysis_options(analysis),
        peaks=peak_table(analysis),
        accessibility=asdict(analysis.accessibility),
        ruggedness=overview_data(analysis),
        fitness_by_distance=by_distance(analysis),
        curves=curves,
        uncertainty=uncertainty,
        populations=analysis.populations,
    )


def _by_walk(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["walk", None]).droplevel(1)


def write_analysis_tables(analysis: Analysis, folder: PathLike) -> list[Path]:
    """Write an analysis as CSV tables and as JSON."""
    tables = {
        "curves": _by_walk({name: curve.table for name, curve in analysis.curves.items()}),
        "extrema": _by_walk({name: curve.extrema for name, curve in analysis.curves.items()}),
        "peaks": peak_table(analysis),
    }
    if analysis.uncertainty:
        tables["band"] = _by_walk({name: sure.band for name, sure in analysis.uncertainty.items()})
        tables["peak_frequency"] = next(
            iter(analysis.uncertainty.values())
        ).peak_frequency.to_frame()
    else:
        remove_stale(Path(folder, "band.csv"), b"walk,N,low,median,high", b"walk,D,low,median,high")
        remove_stale(Path(folder, "peak_frequency.csv"), b"genotype,peak_frequency")
    if analysis.populations is not None:
        tables["populations"] = analysis.populations
    else:
        remove_stale(Path(folder, "populations.csv"), b"walk,N,interference")
    written = [write_table(table, Path(folder) / f"{name}.csv") for name, table in tables.items()]
    return [
        *written,
        write_text(Path(folder) / "analysis.json", json_text(analysis_data(analysis))),
    ]
