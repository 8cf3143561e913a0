"""How rugged a landscape is, as data and as a table of text."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.display import number_text, percent_text
from markovland.landscape.graph import parts_of, source_landscape
from markovland.studies.analysis import Analysis, ruggedness_of
from markovland.studies.graph_view import mutation_counts
from markovland.topography.paths import distances_from
from markovland.topography.ruggedness import Ruggedness

_LEGEND = (
    "Epistasis: the shares of pairs of mutations whose effects do not add up, and of which "
    "neither, one or both change sign. γ: the correlation of a mutation's effect between "
    "neighbouring backgrounds, 1 if additive. r/s: what an additive fit leaves, over its mean "
    "effect."
)
_SHARES = {
    "magnitude_epistasis": "magnitude epistasis",
    "sign_epistasis": "sign",
    "reciprocal_sign_epistasis": "reciprocal sign",
}
_NUMBERS = {"gamma": "γ", "roughness_to_slope": "r/s"}
_SCALES = {"linear": "fitness", "log": "log fitness"}


def overview_data(analysis: Analysis) -> dict[str, Any]:
    """Return the measures of ruggedness, by scale."""
    return {scale: asdict(own) for scale, own in ruggedness_of(analysis).items()}


def by_distance(analysis: Analysis) -> pd.DataFrame:
    """Summarise the fitness of the viable genotypes at each distance from the wild type.

    On an arbitrary graph, distances are from its first node, and other parts are left out.
    """
    source = source_landscape(analysis.landscape)
    distances = mutation_counts(source) if source.alleles else distances_from(source, 0)
    fitness, is_joined = parts_of(source).arrays.fitness, np.isfinite(distances)
    index = pd.Index(distances[is_joined].astype(int), name="distance")
    table = pd.Series(fitness[is_joined], index).groupby(level=0).describe()
    names = {
        "count": "genotypes",
        "25%": "lower_quartile",
        "50%": "median",
        "75%": "upper_quartile",
    }
    return table.drop(columns="std").astype({"count": int}).rename(columns=names)


def overview_table(analysis: Analysis) -> pd.DataFrame:
    """Return the measures of ruggedness, with a row per scale."""
    return pd.DataFrame(overview_data(analysis)).drop("undefined").T.rename_axis("scale")


def overview_rows(analysis: Analysis) -> pd.DataFrame:
    """Return a row of text per scale."""
    found = ruggedness_of(analysis)
    return pd.DataFrame([{"of": _SCALES[scale]} | _cells(own) for scale, own in found.items()])


def legend(analysis: Analysis) -> str:
    """Explain the columns of `overview_rows`, and why any is undefined."""
    undefined = ruggedness_of(analysis)["linear"].undefined
    reasons = dict.fromkeys(why for name, why in undefined.items() if name in _SHARES | _NUMBERS)
    return _LEGEND + (f" Some are undefined, as {' and '.join(reasons)}." if reasons else "")


def _cells(measures: Ruggedness) -> dict[str, str]:
    cells = {title: number_text(getattr(measures, name), 3) for name, title in _NUMBERS.items()}
    return {
        title: "undefined" if name in measures.undefined else percent_text(getattr(measures, name))
        for name, title in _SHARES.items()
    } | cells
