"""The landscapes that resampling solves: which genotypes they have, and their drawn fitness."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.checks import one_of, real_number
from markovland._base.errors import MarkovlandError, counted, option, warn
from markovland._base.memory import require_memory
from markovland.genotypes.codings import Codings
from markovland.genotypes.genetic_code import STOP, amino_acid, why_no_protein
from markovland.genotypes.genotypes import Genotypes, concatenated
from markovland.genotypes.sites import Site
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.parts import Parts
from markovland.landscape.scales import NO_FITNESS, past_the_floor, to_linear
from markovland.uncertainty.fourier_basis import FourierBasis
from markovland.uncertainty.held_out import hold_out
from markovland.uncertainty.noise import Noise, VarianceSampler, find_noise, has_errors
from markovland.uncertainty.posterior import PosteriorSampler

METHODS, MISSING_RULES = ("posterior", "perturb"), ("nonviable", "impute")
_LEAST_SHARE = 0.1  # of all genotypes, for a posterior


class Draws(NamedTuple):
    """A row of linear fitness per draw, where 0 is not viable.

    The `genotypes` begin with the landscape's own.
    """

    genotypes: Genotypes
    rows: Iterator[Floats]
    method: str
    description: str
    held_out_r2: float | None = None


def refuse_without_resamples(noise: float | None, method: str, missing: str) -> None:
    """Raise if an option of resampling was given, although none is drawn."""
    given = {
        option("noise"): noise is not None,
        option("method"): one_of("method", method, METHODS) != "posterior",
        "Imputing": one_of("missing", missing, MISSING_RULES) == "impute",
    }
    for name, is_given in given.items():
        if is_given:
            raise MarkovlandError(f"{name} has no effect without {option('resamples')}.")


def check_rules(noise: float | None, method: str, missing: str) -> None:
    """Raise if the options are wrong for any landscape."""
    one_of("method", method, METHODS)
    if one_of("missing", missing, MISSING_RULES) == "impute" and method == "perturb":
        raise MarkovlandError(f"Only the posterior can impute. Leave {option('method')} out.")
    if noise is not None:
        real_number("noise", noise, 0)


def check_options(parts: Parts, noise: float | None, method: str, missing: str) -> None:
    """Raise what `make_draws` would, so that it can show before any long work."""
    check_rules(noise, method, missing)
    parts, imputes = parts.source, missing == "impute"
    if imputes and (why := _why_no_posterior(parts, imputes=True)):
        raise MarkovlandError(
            f"{parts.reading.source}: nothing can be imputed, because {why}. Resample without "
            "imputing, or measure more combinations of these mutations."
        )
    if noise is not None or not imputes:
        find_noise(parts.viable_measurements(), parts.reading, noise)


def has_noise(parts: Parts, noise: float | None) -> bool:
    """Tell whether the draws of any measured value will differ."""
    source = parts.source
    return bool(find_noise(source.viable_measurements(), source.reading, noise).errors.any())


def can_impute(parts: Parts) -> bool:
    """Tell whether the source has holes, and enough data to draw values for them."""
    return parts.source.has_holes and not _why_no_posterior(parts.source, imputes=True)


def make_draws(
    parts: Parts, noise: float | None, method: str, missing: str, seed: int
) -> tuple[FitnessArrays, Draws]:
    """Return the drawn genotypes' arcs, and endless draws: by `method`, or else by perturbing."""
    check_options(parts, noise, method, missing)
    draws = _of_measured(parts.source, noise, method, missing, seed)
    genotypes, rows = draws.genotypes, draws.rows
    is_same = genotypes.count == parts.source.arrays.count
    if parts.codings is not None:  # noise belongs to the protein, so that synonyms stay equal
        genotypes = codings = parts.codings if is_same else Codings(genotypes, parts.codings.code)
        rows = (row[codings.owners] for row in draws.rows)
        if missing == "impute":
            words = " An amino acid that no row has at a site stays non-viable there."
            draws = draws._replace(description=draws.description + words)
    arrays = parts.arrays if is_same else parts.arrays_for(genotypes, np.ones(genotypes.count))
    return arrays, draws._replace(genotypes=genotypes, rows=rows)


def _of_measured(parts: Parts, noise: float | None, method: str, missing: str, seed: int) -> Draws:
    imputes = missing == "impute"
    if method == "perturb" or not parts.genotypes.has_sites:
        return _perturbed(parts, noise, seed)
    if not imputes and not has_noise(parts, noise):
        return _perturbed(parts, noise, seed)._replace(method=method)  # every draw is the data
    if why := _why_no_posterior(parts, imputes=False):
        warn(
            f"{parts.reading.source}: the resamples add noise to the data, because {why}. Where "
            "noise makes peaks, such a band is too narrow; "
            f"{option('method', 'perturb')} accepts it.",
            "band",
        )
        return _perturbed(parts, noise, seed)
    return _from_posterior(parts, noise, imputes, seed)


def _fitness(values: Floats, parts: Parts) -> Floats:
    reading = parts.reading
    fitness = to_linear(values, reading.scale, reading.invert)
    return np.where(past_the_floor(values, reading), 0.0, fitness)


def _fate(parts: Parts) -> str:
    if parts.reading.floor is not None:
        side = "above" if parts.reading.invert else "below"
        return f"A draw at or {side} the floor makes its genotype non-viable in that resample."
    if parts.reading.scale in NO_FITNESS:
        return "A fitness that is not positive makes its genotype non-viable in that resample."
    return "On this scale every draw is a positive fitness."


def _perturbed(parts: Parts, given: float | None, seed: int) -> Draws:
    measured = parts.viable_measurements()
    noise = find_noise(measured, parts.reading, given)
    normals = (
        np.random.default_rng([seed, k]).standard_normal(len(noise.errors))
        for k in itertools.count()
    )
    words = (
        f"Each viable genotype's value gets independent normal noise on the {parts.reading.scale} "
        f"scale, with {noise.origin}. {_fate(parts)} Genotypes that were read as non-viable stay "
        "so."
    )
    rows = (_fitness(measured.means + noise.errors * normal, parts) for normal in normals)
    return Draws(parts.genotypes, rows, "perturb", words)


def _why_no_posterior(parts: Parts, *, imputes: bool) -> str:
    if not parts.genotypes.has_sites:
        return "the nodes of an arbitrary graph have no sites"
    count = parts.arrays.count + int(parts.nonviable_is_measured().sum())
    log_space = sum(math.log10(len(alleles)) for alleles in parts.present_alleles)
    if not log_space:
        return "no site varies"
    if math.log10(count / _LEAST_SHARE) < log_space:
        space = f"{10**log_space:,.0f}" if log_space < 9 else f"about 1e{log_space:.0f}"
        return (
            f"the data are too sparse for a posterior: {count:,} of {space} possible genotypes "
            f"were measured, and it takes {_LEAST_SHARE:.0%}"
        )
    if imputes and parts.has_holes and count <= parts.arrays.mutations + 1:
        return "the data are too sparse: as in a single-mutant scan, they say nothing of epistasis"
    return ""


def _from_posterior(parts: Parts, given: float | None, imputes: bool, seed: int) -> Draws:
    genotypes, measured = parts.measured()
    if given is None and not has_errors(measured):
        noise = Noise(np.zeros(genotypes.count), "no error")
    else:
        noise = find_noise(measured, parts.reading, given)
    alleles = parts.present_alleles
    counts = [len(own) for own in alleles if len(own) > 1]
    task = f"A posterior over {math.prod(counts):,} genotypes"
    require_memory(160.0 * math.prod(counts), task, f"Pass {option('method', 'perturb')}.")
    basis, places = FourierBasis(counts), _places(genotypes, alleles)
    holes = np.setdiff1d(np.arange(basis.size if imputes else 0), places)
    holes = holes[~_has_stop(_at_places(holes, genotypes, alleles))]
    random, held_out = np.random.default_rng([seed, 0, 1]), None
    if imputes:
        held_out = hold_out(basis, places, measured.means, noise.errors, random)

    def rows() -> Iterator[Floats]:
        sampler = PosteriorSampler(
            basis, places, measured.means, VarianceSampler(noise).draw, random
        )
        exact = (noise.errors == 0) & (noise.repeats is None)
        while True:
            values = sampler.draw()
            values[places[exact]] = measured.means[exact]  # to the bit, which keeps their ties
            if held_out is not None:
                values[holes] = held_out.calibrated(values[holes])
            yield _fitness(values[np.concatenate([places, holes])], parts)

    words = (
        "Each resample is drawn from the posterior of a Gaussian process with one variance per "
        f"order of epistasis, on the {parts.reading.scale} scale, given each value with "
        f"{noise.origin}. {_fate(parts)}"
    )
    if genotypes.count > parts.arrays.count:
        words += " Genotypes that were measured as non-viable are drawn too."
    r2 = None if held_out is None else held_out.r2
    if r2 is not None:
        words += (
            f" {counted(len(holes), 'unmeasured genotype')} {'is' if len(holes) == 1 else 'are'} "
            f"imputed. Measured ones that were held out are predicted with R² = {r2:.2f}."
        )
    everything = concatenated([genotypes, _at_places(holes, genotypes, alleles)])
    return Draws(everything, rows(), "posterior", words, r2)


def _has_stop(genotypes: Genotypes) -> Mask:
    """Mark the proteins with a stop codon, which are not viable unless they were measured so."""
    marked = np.zeros(genotypes.count, dtype=bool)
    for site in () if why_no_protein(genotypes.alleles) else genotypes.sites:
        marked |= np.array([amino_acid(a) == STOP for a in site.alleles])[
            site.column(genotypes.count)
        ]
    return marked


def _places(genotypes: Genotypes, alleles: list[Ints]) -> Ints:
    """Return each genotype's position among all, in counting order."""
    places = np.zeros(genotypes.count, dtype=np.int64)
    for site, present in zip(genotypes.sites, alleles, strict=True):
        if len(present) > 1:
            places = places * len(present) + np.searchsorted(present, site.column(genotypes.count))
    return places


def _at_places(places: Ints, like: Genotypes, alleles: list[Ints]) -> Genotypes:
    """Undo `_places`."""
    sites, count = [], len(places)
    for site, present in zip(like.sites[::-1], alleles[::-1], strict=True):
        places, own = np.divmod(places, len(present))
        rows = np.flatnonzero(present[own]).astype(np.int32)
        sites.append(Site(site.alleles, rows, present[own[rows]].astype(site.codes.dtype)))
    return Genotypes(count, sites[::-1])
