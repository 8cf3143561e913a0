"""Measures of ruggedness and epistasis."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.display import Displayed
from markovland._base.errors import MarkovlandError
from markovland.genotypes.neighbours import Neighbours
from markovland.landscape.graph import (
    Landscape,
    LandscapeLike,
    as_landscape,
    parts_of,
    source_landscape,
)
from markovland.landscape.scales import LOGARITHMS
from markovland.topography.paths import distances_from
from markovland.topography.squares import sum_squares

_FEW_EFFECTS, _MOST_EFFECTS = 500, 5000
_NO_SITES = "the nodes of an arbitrary graph have no sites"
Measures = dict[str, float | str]  # a number, or the reason why there is none


@dataclass(frozen=True, repr=False)
class Ruggedness(Displayed):
    """Measures of ruggedness. One that is undefined is NaN, with its reason in `undefined`.

    Attributes
    ----------
    peak_density
        Peaks per viable genotype.
    magnitude_epistasis, sign_epistasis, reciprocal_sign_epistasis
        Shares of the complete squares in which neither, one or both mutations change the sign of
        their effect. The rest are additive.
    roughness_to_slope
        The root mean square residual of an additive fit, over its mean absolute effect.
    gamma, gamma_star
        The correlation of a mutation's effect, or of its sign, between neighbouring backgrounds.
    fitness_distance_correlation
        Pearson's correlation of fitness with the distance to the nearest global peak.
    """

    peak_density: float
    magnitude_epistasis: float
    sign_epistasis: float
    reciprocal_sign_epistasis: float
    roughness_to_slope: float
    gamma: float
    gamma_star: float
    fitness_distance_correlation: float
    undefined: dict[str, str]

    def _facts(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)[:-1]}


def ruggedness(landscape: LandscapeLike, *, log: bool = False) -> Ruggedness:
    """Measure how rugged a landscape is, on linear fitness or with `log` on its logarithm.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    log
        Whether to measure on ln f in place of f.

    Returns
    -------
    Ruggedness
        The measures, and the reasons for any that are undefined.

    References
    ----------
    .. [1] Szendro et al. (2013), J. Stat. Mech. P01005, for the epistasis shares and roughness to
       slope.
    .. [2] Ferretti et al. (2016), J. Theor. Biol. 396, 132-143, for γ and γ*.

    Examples
    --------
    >>> additive = ruggedness(ml.models.LK(L=4, K=0).sample(seed=0))
    >>> round(additive.gamma, 9), additive.sign_epistasis
    (1.0, 0.0)
    """
    landscape = as_landscape(landscape)
    values = _values(landscape, log)
    measures: Measures = {
        "peak_density": float(parts_of(landscape).arrays.peak_mask().mean()),
        **_epistasis(landscape, values),
        "roughness_to_slope": _roughness_to_slope(landscape, values),
        "fitness_distance_correlation": _distance_correlation(landscape, values),
    }
    reasons = {name: value for name, value in measures.items() if isinstance(value, str)}
    numbers = {name: math.nan if name in reasons else float(v) for name, v in measures.items()}
    return Ruggedness(**numbers, undefined=reasons)


def ruggedness_by_scale(landscape: Landscape) -> dict[str, Ruggedness]:
    """Measure the source's genotypes on the "linear" scale, and on "log" if it was read so."""
    source = source_landscape(landscape)
    scales = ["linear", "log"] if landscape.reading.scale in LOGARITHMS else ["linear"]
    return {scale: ruggedness(source, log=scale == "log") for scale in scales}


def _values(landscape: Landscape, log: bool) -> Floats:
    """Return fitness or its logarithm, scaled by a power of two so that squares stay in range."""
    fitness = parts_of(landscape).arrays.fitness
    return np.log(fitness) if log else np.ldexp(fitness, -math.frexp(fitness.max())[1])


def _epistasis(landscape: Landscape, values: Floats) -> Measures:
    kinds = ("magnitude", "sign", "reciprocal_sign")
    names = (*(f"{kind}_epistasis" for kind in kinds), "gamma", "gamma_star")
    if not parts_of(landscape).genotypes.has_sites:
        return dict.fromkeys(names, _NO_SITES)
    sums = sum_squares(_by_site(landscape), values)
    if not (count := sum(sums[:4])):
        return dict.fromkeys(names, "no two mutations were measured both apart and together")
    measures: Measures = {f"{kind}_epistasis": getattr(sums, kind) / count for kind in kinds}
    if not sums.effect_squares:
        return measures | dict.fromkeys(names[3:], "every mutation in a square is neutral")
    gamma = sums.effect_products / sums.effect_squares
    return measures | {"gamma": gamma, "gamma_star": sums.sign_products / sums.sign_squares}


def _roughness_to_slope(landscape: Landscape, values: Floats) -> float | str:
    from scipy.sparse import csc_array

    if not parts_of(landscape).genotypes.has_sites:
        return _NO_SITES
    if not np.ptp(values):
        return "all fitnesses are equal"
    count = len(values)
    rows, columns, sites = [np.arange(count)], [np.zeros(count, dtype=np.int64)], [slice(0, 1)]
    for site in parts_of(landscape).genotypes.sites:
        present, codes = np.unique(site.codes, return_inverse=True)
        baseline = int(
            len(site.rows) == count
        )  # the first allele stands in for an absent wild type
        if len(present) > baseline:
            rows.append(site.rows[codes >= baseline])
            columns.append(sites[-1].stop + codes[codes >= baseline] - baseline)
            sites.append(slice(sites[-1].stop, sites[-1].stop + len(present) - baseline))
    if (unknowns := sites[-1].stop) >= count:
        return "there are too few genotypes to test an additive fit"
    if unknowns > _MOST_EFFECTS:
        return f"the additive fit has more than {_MOST_EFFECTS:,} effects"
    places = np.concatenate(rows), np.concatenate(columns)
    design = csc_array((np.ones(len(places[0])), places), shape=(count, unknowns))
    centred = values - values.mean()
    if (effects := _least_squares(design, centred)) is None:
        return "the data cannot tell the effects of some mutations apart"
    # Averaging over all pairs of alleles keeps the slope independent of which is the wild type's.
    per_site = [np.append(effects[site], 0.0) for site in sites[1:]]
    gaps = [np.abs(e[:, None] - e)[np.triu_indices(len(e), 1)] for e in per_site]
    slope = float(np.concatenate(gaps).mean())
    if slope <= 1e-12 * np.ptp(values):
        return "the additive fit has no slope"
    return float(np.sqrt(np.mean((centred - design @ effects) ** 2))) / slope


def _least_squares(design: Any, values: Floats) -> Floats | None:
    """Fit by the normal equations; None if some columns are not independent."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import cg

    normal = (design.T @ design).tocsr()
    sizes = normal.diagonal()
    if len(sizes) > _FEW_EFFECTS:
        # Iterating is far quicker, and recovers a random solution only if there is no other.
        options = {"rtol": 1e-14, "maxiter": 500, "M": diags_array(1 / sizes)}
        probe = np.random.default_rng(0).normal(size=len(sizes))
        if np.abs(cg(normal, normal @ probe, **options)[0] - probe).max() < 1e-9:
            return np.asarray(cg(normal, design.T @ values, **options)[0])
    try:
        factors = cho_factor(normal.toarray(order="F"), overwrite_a=True, check_finite=False)
    except LinAlgError:
        return None
    # A pivot is what is left of a column once the earlier ones have explained their part.
    if (factors[0].diagonal() ** 2 < 1e-9 * sizes).any():
        return None
    return np.asarray(cho_solve(factors, design.T @ values, check_finite=False))


def _distance_correlation(landscape: Landscape, values: Floats) -> float | str:
    if not np.ptp(values):
        return "all fitnesses are equal"
    tops, neighbours = values == values.max(), _by_site(landscape)
    distances = np.full(len(values), np.inf)
    distances[neighbours.indices[np.repeat(tops, neighbours.degrees())]] = 1
    distances[tops] = 0
    for top in np.flatnonzero(tops).tolist():
        if distances.max() <= 2:  # no further top can be nearer, as all neighbours are known
            break
        np.minimum(distances, distances_from(landscape, top), out=distances)
    if np.isinf(distances).any():
        return "some genotypes are not connected to a global peak"
    return float(np.corrcoef(values, distances)[0, 1])


def fourier_spectrum(landscape: LandscapeLike, *, log: bool = False) -> pd.Series:
    """Return the share of the variance in fitness that lies in interactions of 1 to L sites.

    The landscape must be complete and binary, and not flat.

    Parameters
    ----------
    landscape
        A landscape, or any networkx graph whose nodes have `fitness`.
    log
        Whether to measure on ln f in place of f.

    Returns
    -------
    pandas.Series
        The shares, by order of interaction.

    Examples
    --------
    >>> fourier_spectrum(ml.models.Eggbox(L=3, sd=0).sample(seed=0)).to_dict()
    {1: 0.0, 2: 0.0, 3: 1.0}
    """
    landscape = as_landscape(landscape)
    values = _values(landscape, log)
    columns = [
        site.column(len(values)) for site in parts_of(landscape).genotypes.sites if len(site.rows)
    ]
    columns = [column for column in columns if column.min() != column.max()]
    binary = all(((column == column.min()) | (column == column.max())).all() for column in columns)
    if not columns or not binary or len(values) != 2 ** len(columns):
        raise MarkovlandError(
            "The Fourier spectrum is undefined here: it needs two alleles per site, and all their "
            "combinations viable. ruggedness() measures any landscape."
        )
    if not np.ptp(values):
        raise MarkovlandError("The Fourier spectrum is undefined, as all fitnesses are equal.")
    cube = np.empty(len(values))
    cube[sum((c == c.max()).astype(np.int64) << k for k, c in enumerate(columns))] = values
    cube -= cube.mean()
    orders = np.zeros(1, dtype=np.int8)
    for k in range(len(columns)):  # the fast Walsh-Hadamard transform
        pairs = cube.reshape(-1, 2, 1 << k)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
        orders = np.concatenate([orders, orders + 1])
    power = np.bincount(orders, weights=cube**2)[1:]
    index = pd.RangeIndex(1, len(columns) + 1, name="order")
    return pd.Series(power / power.sum(), index=index, name="share")


def _by_site(landscape: Landscape) -> Neighbours:
    """Return all pairs that differ at one site, even those between which no mutation leads."""
    parts = parts_of(landscape)
    is_cut = parts.mutation is not None and parts.mutation.forbids_some
    return parts.genotypes.neighbours() if is_cut else parts.arrays.neighbours
