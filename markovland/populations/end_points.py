"""The genotypes on which lines end: finding those that a user names, and testing them.

The prediction is itself a sample, of L simulated lines. If the model is right, those and the n
observed lines all come from one distribution, and it is chance which n of the L + n were observed.
So the test draws n of them again and again, and sees how often they are as unlike the others as the
observed ones are. This is exact for any L, and an end point that no simulated line reached needs no
special treatment. With o_k observed and c_k simulated lines on end point k, "unlike" is measured by

    G = Σ_k o_k ln o_k + c_k ln c_k

which is the log-likelihood ratio of two distributions against one, apart from a constant.

The likelihood takes the chance of end point k as (c_k + α / K) / (L + α), among K genotypes. Here α
is one more than the number of end points that were simulated only once. That is Good and Turing's
estimate of how many lines end where no simulated one did.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Ints
from markovland._base.checks import whole_number
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError, listed, quoted
from markovland._base.threads import spans
from markovland.genotypes.sites import genotype_name
from markovland.landscape.graph import Landscape, parts_of, source_landscape
from markovland.landscape.lookup import is_wild_type_name, wild_type_rows
from markovland.landscape.mutation_names import MutationNames

_REDRAWS = 9999
_MOST_OBSERVED = 10**8


@dataclass(frozen=True, repr=False, eq=False)
class EndPointTest(Displayed):
    """How well some observed end points agree with a simulation. See `Evolution.test`.

    Attributes
    ----------
    p_value
        The chance, if the model is right, of end points that disagree with it at least as much.
        It is never below 0.0001.
    log_likelihood
        The natural logarithm of the chance of these end points. Compare it between runs: the
        greatest belongs to the population that explains them best. An end point that no simulated
        line reached is given a small chance, so this is always finite.
    table
        By genotype, the `observed` and the `expected` number of lines, and its `fitness`. On
        codons the rows are proteins.
    lines
        The number of observed lines.
    """

    p_value: float
    log_likelihood: float
    table: pd.DataFrame
    lines: int

    def _facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("lines", "p_value", "log_likelihood")}

    def _main_table(self) -> pd.DataFrame:
        return self.table


def as_end_points(landscape: Landscape, rows: Ints) -> Ints:
    """Return genotypes as the source numbers them: on codons, synonyms are one end point."""
    codings = parts_of(landscape).codings
    return rows if codings is None else codings.owners[rows]


class EndPointFinder:
    """Finds a genotype by its name, by its mutations from the wild type, or by a coding."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape, self._source = landscape, source_landscape(landscape)
        self._mutations = MutationNames(parts_of(self._source))

    def find(self, name: str) -> int | None:
        """Return the number of a viable end point, or None if the name is not that of any."""
        for spelling in (name, name.strip().upper(), name.strip().lower()):
            if (row := parts_of(self._source).genotypes.find(spelling)) is not None:
                return row
            if (row := parts_of(self._landscape).genotypes.find(spelling)) is not None:
                return int(as_end_points(self._landscape, np.array([row]))[0])
        if not self._source.alleles:
            return None
        if is_wild_type_name(name) and self._source.reading.wild_type_origin != "guessed":
            return next(iter(wild_type_rows(self._source).tolist()), None)
        return self._mutations.find(name)

    def counts(self, observed: Iterable[Any] | Mapping[Any, int]) -> Counter[int]:
        """Count a user's lines by end point, and refuse any that is not on the landscape."""
        if isinstance(observed, pd.Series) and not pd.api.types.is_numeric_dtype(observed):
            observed = observed.tolist()
        if isinstance(observed, pd.DataFrame) or not isinstance(observed, Iterable):
            raise MarkovlandError(
                "Give the observed end points as a list of genotypes, or as a mapping from each "
                "genotype to its number of lines."
            )
        if not isinstance(observed, Mapping | pd.Series):
            observed = Counter(
                map(genotype_name, [observed] if isinstance(observed, str) else observed)
            )
        counts: Counter[int] = Counter()
        unknown = []
        for genotype, count in observed.items():
            lines = whole_number(f"The count of {quoted(genotype)}", count, 0, _MOST_OBSERVED)
            if (row := self.find(genotype_name(genotype))) is not None:
                counts[row] += lines
            elif lines:
                unknown.append(genotype_name(genotype))
        if unknown:
            raise MarkovlandError(self.not_found(unknown))
        if not counts.total():
            raise MarkovlandError("There is no observed end point. Give at least one genotype.")
        return +counts

    def not_found(self, names: list[str]) -> str:
        """Say which end points are not on the landscape, and what to do."""
        genotypes = parts_of(self._source).genotypes
        examples = genotypes.names(np.arange(min(genotypes.count, 2)))
        return (
            f"The landscape has no viable genotype {listed(names)}, so no line can end there in "
            f"the model. Correct the spelling (genotypes look like {listed(examples)}), or leave "
            "those lines out, and report them as outcomes that the landscape does not explain."
        )


def compare_end_points(
    landscape: Landscape, ends: Ints, observed: Iterable[Any] | Mapping[Any, int], seed: int
) -> EndPointTest:
    """Do the work of `Evolution.test`, given the genotypes on which its lines ended."""
    source, ends = parts_of(landscape).source, as_end_points(landscape, ends)
    counts = EndPointFinder(landscape).counts(observed)
    rows = np.union1d(ends, list(counts))
    seen = np.array([counts[row] for row in rows.tolist()])
    simulated = np.bincount(np.searchsorted(rows, ends), minlength=len(rows))
    unseen = 1 + int((simulated == 1).sum())
    chances = (simulated + unseen / source.arrays.count) / (len(ends) + unseen)
    table = pd.DataFrame(
        {"observed": seen, "expected": seen.sum() * simulated / len(ends)}
        | {"fitness": source.arrays.fitness[rows]},
        pd.Index(source.genotypes.names(rows), name="genotype"),
    ).sort_values(["observed", "expected"], ascending=False, kind="stable")
    p_value = _permutation_p_value(seen, simulated, seed)
    return EndPointTest(p_value, float(seen @ np.log(chances)), table, int(seen.sum()))


def _permutation_p_value(seen: Ints, simulated: Ints, seed: int) -> float:
    from scipy.special import xlogy

    pooled, random = seen + simulated, np.random.default_rng(seed)

    def unlikeness(drawn: Ints) -> Any:
        return (xlogy(drawn, drawn) + xlogy(pooled - drawn, pooled - drawn)).sum(axis=-1)

    least, as_unlike = unlikeness(seen) * (1 - 1e-13), 0  # equal values may differ by rounding
    for first, stop in spans(_REDRAWS, max(500_000 // len(pooled), 1)):
        drawn = random.multivariate_hypergeometric(pooled, int(seen.sum()), size=stop - first)
        as_unlike += int((unlikeness(drawn) >= least).sum())
    return (1 + as_unlike) / (1 + _REDRAWS)
