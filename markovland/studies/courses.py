"""What an experiment's tables and figures show: its main end points, and its lines' courses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland._base.display import size_text
from markovland.landscape.graph import parts_of
from markovland.landscape.lookup import wild_type_rows
from markovland.landscape.mutation_names import MutationNames, brief_names
from markovland.populations.end_points import as_end_points
from markovland.populations.process import describe_population, process_of
from markovland.populations.result import Evolution, lines_of
from markovland.walks.base import distinct_names

OTHERS = "others"
_MOST_SHOWN = 7  # genotypes, which is as many as the palette has strong colours
_LEAST_SHOWN = 0.05  # a genotype that never has this share of a line is counted among the others


def arm_labels(runs: Sequence[Evolution]) -> list[str]:
    """Name each run by its size, or in full if the runs differ in more than that."""
    processes = [process_of(run.population) for run in runs]
    if len({(process.kind, process.growth, process.steps) for process in processes}) > 1:
        return distinct_names([describe_population(run.population) for run in runs])
    return distinct_names([f"{p.size_name} = {size_text(p.size)}" for p in processes])


def end_point_table(run: Evolution) -> pd.DataFrame:
    """Return each end point's `share` of the lines and its `fitness`, with the commonest first."""
    source = parts_of(run.landscape).source
    rows, counts = np.unique(as_end_points(run.landscape, lines_of(run).ends), return_counts=True)
    table = pd.DataFrame(
        {"share": counts / run.lines, "fitness": source.arrays.fitness[rows]},
        pd.Index(source.genotypes.names(rows), name="genotype"),
    )
    return table.sort_values(["share", "fitness"], ascending=False)


def mutations_of(run: Evolution, names: Sequence[str]) -> list[str]:
    """Name end points by their mutations: from a shared start, or else from the wild type."""
    source, origin = parts_of(run.landscape).source, _origin(run)
    if not source.genotypes.has_sites or not len(origin):
        return [""] * len(names)
    naming, rows = MutationNames(source), (source.genotypes.find(name) or 0 for name in names)
    return [naming.step(int(origin[0]), row) or "none" for row in rows]


def has_one_start(run: Evolution) -> bool:
    """Tell whether all lines began as the same genotype, or on codons as the same protein."""
    return not np.ptp(as_end_points(run.landscape, lines_of(run).starts))


def _origin(run: Evolution) -> Ints:
    rows = lines_of(run).starts[:1] if has_one_start(run) else wild_type_rows(run.landscape)
    return as_end_points(run.landscape, rows)


def main_end_points(runs: Sequence[Evolution]) -> pd.DataFrame:
    """Return the shares of the commonest end points, with a row for each and a column per run."""
    shares = pd.concat([end_point_table(run)["share"] for run in runs], axis=1).fillna(0.0)
    return _main_rows(runs[0], shares.set_axis(arm_labels(runs), axis=1), 0.0)


def main_frequencies(run: Evolution, line: int) -> pd.DataFrame:
    """Return one line's main genotypes, with a row for each and a column per generation."""
    shares, parts = run.frequencies(line).T, parts_of(run.landscape)
    if parts.codings is not None:
        rows = np.array([parts.genotypes.find(name) for name in shares.index])
        shares = shares.groupby(np.array(parts.summary_names(rows)), sort=False).sum()
    return _main_rows(run, shares, _LEAST_SHOWN)


def _main_rows(run: Evolution, shares: pd.DataFrame, least: float) -> pd.DataFrame:
    """Keep the genotypes with the greatest shares, by rising fitness, and add up the others."""
    source, greatest = parts_of(run.landscape).source, shares.max(axis=1)
    names = greatest[greatest >= least].nlargest(_MOST_SHOWN).index
    fitness = pd.Series([source.arrays.fitness[source.genotypes.find(n)] for n in names], names)
    fitness = fitness.sort_values(kind="stable")
    briefly = brief_names(source, fitness.index)
    labels = [f"{name} ({value:.4g})" for name, value in zip(briefly, fitness, strict=True)]
    main, rest = shares.loc[fitness.index].set_axis(labels), shares.drop(fitness.index).sum()
    return pd.concat([main, rest.to_frame(OTHERS).T]) if rest.max() > 1e-3 else main
