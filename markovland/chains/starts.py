"""Where walks start."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.checks import real_number, whole_number
from markovland._base.errors import MarkovlandError, quoted
from markovland.genotypes.sites import ALLELE_SEPARATOR, genotype_name
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.lookup import named_rows


@dataclass(frozen=True)
class Fittest:
    """Start uniformly among the `n` fittest genotypes; those tied for the last places share them.

    A landscape with fewer than `n` viable genotypes is started from all of them. On codons, `n`
    counts codings.

    Parameters
    ----------
    n
        The number of starts.

    Examples
    --------
    >>> ml.first_peak(ml.example("B"), ml.Moran(5), start=Fittest(1)).height
    2.767
    """

    n: int

    def __post_init__(self) -> None:
        whole_number("The number of fittest starts", self.n, 1)


Start = Fittest | str | Iterable[Any] | Mapping[Any, float] | None
"""None for uniform, `Fittest(n)`, a genotype, a list of genotypes, or weights by genotype."""


def fittest_weights(start: Fittest, fitness: Floats) -> Floats:
    """Weigh genotypes along the last axis."""
    count = min(int(start.n), fitness.shape[-1])
    last = np.sort(fitness, axis=-1)[..., -count, None]
    above, tied = fitness > last, fitness == last
    return above + tied * (count - above.sum(-1, keepdims=True)) / tied.sum(-1, keepdims=True)


def is_uniform(landscape: Landscape, start: Start) -> bool:
    """Tell whether a start asks for all viable genotypes alike."""
    return start is None or (
        isinstance(start, str) and start == "uniform" and start not in landscape
    )


def start_weights(landscape: Landscape, start: Start) -> Floats:
    """Return the probability of starting at each genotype."""
    arrays = parts_of(landscape).arrays
    if is_uniform(landscape, start):
        return np.full(arrays.count, 1 / arrays.count)
    if isinstance(start, Fittest):
        weights = fittest_weights(start, arrays.fitness)
    elif isinstance(start, Mapping | pd.Series):
        weights = np.zeros(arrays.count)
        for genotype, weight in start.items():
            if real_number(f"The start weight of {quoted(genotype)}", weight, 0):
                rows = named_rows(landscape, genotype, "start")
                weights[rows] += weight / len(rows)
    elif isinstance(start, np.ndarray) and _holds_weights(landscape, start):
        if start.shape != (arrays.count,) or not (np.isfinite(start) & (start >= 0)).all():
            raise MarkovlandError(
                f"An array of start weights needs {arrays.count:,} finite values that are not "
                "negative, in node order."
            )
        weights = start.astype(np.float64)
    else:
        rows = genotype_rows(landscape, start, "start")
        weights = np.bincount(rows, minlength=arrays.count).astype(np.float64)
    if not weights.any():
        raise MarkovlandError("No genotype has any start weight. Name at least one start.")
    weights = weights / weights.max()
    return weights / weights.sum()


def _holds_weights(landscape: Landscape, start: Any) -> bool:
    """Tell whether an array gives a weight per genotype, and does not list nodes by number."""
    if start.dtype.kind not in "iu":
        return start.dtype.kind in "fb"
    if start.shape != (len(landscape),):
        return False
    if all(str(number) in landscape for number in np.unique(start)):
        raise MarkovlandError(
            "An array of whole numbers could be a weight per node, or a list of nodes. Pass "
            "weights as start.astype(float), or nodes as start.tolist()."
        )
    return True


def genotype_rows(landscape: Landscape, genotypes: Any, role: str) -> Ints:
    """Return the numbers of one genotype or of several; a tuple may be either."""
    single = isinstance(genotypes, str) or not isinstance(genotypes, Iterable)
    if isinstance(genotypes, tuple) and genotypes:
        spelled = (genotype_name(genotypes), ALLELE_SEPARATOR.join(map(str, genotypes)))
        has_nodes = any(isinstance(p, tuple) or genotype_name(p) in landscape for p in genotypes)
        single = any(name in landscape for name in spelled) or not has_nodes
    names = [genotypes] if single else genotypes
    return np.concatenate(
        [np.empty(0, np.int64), *(named_rows(landscape, name, role) for name in names)]
    )


def describe_start(start: Start) -> str:
    """Say in words where walks start."""
    if start is None or (isinstance(start, str) and start == "uniform"):
        return "any viable genotype, all equally likely"
    if isinstance(start, Fittest):
        return f"any of the {start.n:,} fittest genotypes"
    if isinstance(start, str):
        return start
    if isinstance(start, list) and len(start) <= 10:
        return " or ".join(map(str, start))
    return "the given genotypes"
