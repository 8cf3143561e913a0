"""A row per landscape, for comparing many."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from markovland._base.errors import MarkovlandError
from markovland.chains.starts import Start
from markovland.landscape.graph import LandscapeLike, as_landscape
from markovland.studies.accessibility import accessibility_beside
from markovland.studies.curve import SizeCurve, size_curve
from markovland.studies.shapes import DEFAULT_TOLERANCE
from markovland.topography.ruggedness import Ruggedness, ruggedness
from markovland.walks.base import WalkFamily, family_limit
from markovland.walks.population import Moran

_OF_CURVE = ("walk", "shape", "overall", "best_size", "change", "overshoot")
_OF_ACCESSIBILITY = ("path_shift", "basin_shift", "predicted")
_OF_RUGGEDNESS = tuple(field.name for field in fields(Ruggedness) if field.name != "undefined")
_COLUMNS = ("viable", "peaks", *_OF_CURVE, *_OF_ACCESSIBILITY, *_OF_RUGGEDNESS, "error")


def classify(
    landscapes: Mapping[str, LandscapeLike],
    walk: WalkFamily = Moran,
    *,
    start: Start = None,
    plateaus: str = "stop",
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = None,
) -> pd.DataFrame:
    """Tabulate the peaks, the shape of h̄(N), the accessibility and the ruggedness of landscapes.

    A landscape that cannot be solved does not stop the others; its row says why under `error`.

    Examples
    --------
    >>> classify({name: ml.example(name) for name in "AB"})["shape"].to_dict()
    {'A': 'increasing', 'B': 'maximum'}
    """
    family_limit(walk)
    if not isinstance(landscapes, Mapping):
        raise MarkovlandError("Pass the landscapes by name, as a dict or from read_landscapes.")
    options = {"start": start, "plateaus": plateaus, "tolerance": tolerance, "workers": workers}
    return classification_table(
        {name: classify_one(item, walk, options)[0] for name, item in landscapes.items()}
    )


def classify_one(
    landscape: LandscapeLike, walk: WalkFamily, options: dict[str, Any]
) -> tuple[dict[str, Any], SizeCurve | None]:
    """Return a landscape's row and its curve, or a row with the error alone."""
    try:
        landscape = as_landscape(landscape)
        curve = size_curve(landscape, walk, **options)
        verdict = accessibility_beside(landscape, options["plateaus"], curve.overall)
        measured = ruggedness(landscape)
    except MarkovlandError as error:
        return {"error": str(error)}, None
    row = {"viable": len(landscape), "peaks": curve.peak_probabilities.shape[1]}
    for result, names in (
        (curve, _OF_CURVE),
        (verdict, _OF_ACCESSIBILITY),
        (measured, _OF_RUGGEDNESS),
    ):
        row |= {name: getattr(result, name) for name in names}
    return row, curve


def classification_table(rows: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """Put rows from `classify_one` together."""
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="landscape"), _COLUMNS)
    return table.astype({"viable": "Int64", "peaks": "Int64", "best_size": float})
