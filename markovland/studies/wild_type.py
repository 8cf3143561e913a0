"""Where populations that start at the wild type end, and by which routes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland.chains.protein_routes import protein_routes
from markovland.chains.routes import routes_to_any_peak
from markovland.chains.solution import solve_to_peaks
from markovland.landscape.graph import parts_of
from markovland.landscape.labels import peak_labels
from markovland.landscape.lookup import wild_type_rows
from markovland.studies.findings import Finding
from markovland.walks.base import walk_at

_ROUTES = 5


class Fate(NamedTuple):
    """The walks from the wild type at one size."""

    ends: pd.Series  # the probability of each peak, by its label
    height: float
    length: float
    unconfirmed: float
    routes: list[tuple[Ints, float]]  # the likeliest, as rows with their probability


def wild_type_fates(finding: Finding) -> dict[float, Fate]:
    """Follow the wild type at each of a finding's main sizes.

    There are none if it is not in the landscape. At size 1 walks wander, so no route is sought.
    """
    record = finding.record
    landscape, parts = record.landscape, parts_of(record.landscape)
    if not len(rows := wild_type_rows(landscape)):
        return {}
    start, fates = np.bincount(rows, minlength=len(landscape)).astype(float), {}
    labels = peak_labels(parts, record.plateaus)
    for size in finding.main_sizes:
        walk = walk_at(record.family, size)
        solution = solve_to_peaks(landscape, walk, start, record.plateaus, warns=False)
        ends = pd.Series(solution.visits[solution.absorbing], labels.to_numpy())
        fates[size] = Fate(
            ends.groupby(level=0, sort=False).sum(),
            solution.summary.height,
            solution.summary.length,
            float(ends[parts.unmeasured[solution.absorbing] > 0].sum()),
            (protein_routes if parts.codings else routes_to_any_peak)(solution, _ROUTES)
            if size > 1
            else [],
        )
    return fates
