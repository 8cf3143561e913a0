"""From measured values to fitness: repeats, scales and viability."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.checks import one_of, real_number
from markovland._base.errors import MarkovlandError, counted, option, warn
from markovland.genotypes.genotypes import Genotypes
from markovland.landscape.reading import Reading
from markovland.landscape.scales import (
    NO_FITNESS,
    SCALES,
    ScaleHint,
    inversion_advice,
    past_the_floor,
    scale_advice,
    scale_doubt,
    scale_in_names,
    to_linear,
    under_each_scale,
)

NEGATIVE_RULES = ("auto", "nonviable")
_TOLERATED_NEGATIVE_SHARE = 0.05
# Ratios of fitness, which the walks are made of, must stay well inside the range of doubles.
_WIDEST_RATIO = 1e250
_LOWEST, _HIGHEST = 1e-290, 1e290


@dataclass(frozen=True)
class Measurements:
    """The values behind each genotype's fitness, on the source's scale."""

    scale: str
    means: Floats
    owners: Ints  # the genotype of each value
    values: Floats
    errors: Floats | None  # of the means, where the source gives them
    stated_repeats: Floats | None = None  # the replicates behind those errors, if it gives that

    def keep(self, kept: Mask) -> "Measurements":
        stays = kept[self.owners]
        owners = (np.cumsum(kept) - 1)[self.owners[stays]]
        errors = None if self.errors is None else self.errors[kept]
        repeats = None if self.stated_repeats is None else self.stated_repeats[kept]
        means, values = self.means[kept], self.values[stays]
        return Measurements(self.scale, means, owners, values, errors, repeats)

    def followed_by(self, other: "Measurements") -> "Measurements":
        """Join the measurements of two lists of genotypes from one source."""

        def joined(name: str) -> Any:
            own = getattr(self, name)
            return None if own is None else np.concatenate([own, getattr(other, name)])

        owners = np.concatenate([self.owners, other.owners + len(self.means)])
        rest = map(joined, ("values", "errors", "stated_repeats"))
        return Measurements(self.scale, joined("means"), owners, *rest)

    def repeats(self) -> Ints:
        """Return the number of values of each genotype."""
        return np.bincount(self.owners, minlength=len(self.means))


def average(
    owners: Ints,
    count: int,
    values: Floats,
    errors: Floats | None,
    scale: str,
    stated_repeats: Floats | None = None,
) -> Measurements:
    """Average the values of each of `count` genotypes; NaN is no value."""
    known = ~np.isnan(values)
    if not known.all():
        owners, values = owners[known], values[known]
    repeats = np.bincount(owners, minlength=count)
    means = np.full(count, np.nan)
    means[owners] = values
    if (repeated := repeats > 1).any():
        # Sorting makes the sums independent of row order, and rounding keeps real ties.
        order = np.argsort(values)
        sums = np.bincount(owners[order], weights=values[order], minlength=count)
        sizes = np.bincount(owners[order], weights=np.abs(values[order]), minlength=count)
        sums[np.abs(sums) < 1e-14 * sizes] = 0.0  # as in 0.1 + 0.2 − 0.3
        means[repeated] = [float(f"{mean:.12g}") for mean in sums[repeated] / repeats[repeated]]
    if errors is not None:
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            squares = np.bincount(owners, weights=errors[known] ** 2, minlength=count)
            errors = np.sqrt(squares) / repeats
    if stated_repeats is not None:
        stated_repeats = np.bincount(owners, stated_repeats[known], count).astype(np.float64)
    return Measurements(
        one_of("scale", scale, SCALES), means, owners, values, errors, stated_repeats
    )


def viable_fitness(
    genotypes: Genotypes,
    measurements: Measurements,
    negative: str,
    reading: Reading,
    hint: ScaleHint | None,
) -> tuple[Floats, Mask, Reading]:
    """Return each genotype's fitness, which of them are viable, and the updated record."""
    one_of("negative", negative, NEGATIVE_RULES)
    means, scale, source = measurements.means, measurements.scale, reading.source
    if reading.floor is not None:
        reading = replace(reading, floor=real_number("floor", reading.floor))
    fitness = to_linear(means, scale, reading.invert)
    known, below_floor = ~np.isnan(means), past_the_floor(means, reading)
    viable = fitness > 0 if scale in NO_FITNESS else known
    not_positive, viable = known & ~viable & ~below_floor, viable & ~below_floor
    negatives = int((not_positive & (fitness < 0)).sum())
    zeros = int(not_positive.sum()) - negatives
    headings = [*reading.fitness_columns, reading.condition]
    named = scale_in_names(headings)
    inverting = "" if reading.invert else inversion_advice(reading.fitness_columns)

    def advice(own: ScaleHint | None = named or hint) -> str:
        examples = under_each_scale(_examples(genotypes, means, reading), own, reading)
        return f"{scale_advice(own, not (means <= -1).any())}.{examples}"

    if negative == "auto" and negatives > _TOLERATED_NEGATIVE_SHARE * known.sum():
        raise MarkovlandError(
            f"{source}: {negatives:,} of {known.sum():,} fitness values are negative. {advice()}"
            f"{inverting} To treat them as non-viable, pass {option('negative', 'nonviable')}."
        )
    if not viable.any() and below_floor.any():
        best = np.nanmin(means) if reading.invert else np.nanmax(means)
        raise MarkovlandError(
            f"{source}: no genotype is viable, as even the best value, {best:g}, is no better than "
            f"the floor. {'Raise' if reading.invert else 'Lower'} {option('floor')}, which is on "
            "the file's scale."
        )
    if not viable.any():
        raise MarkovlandError(
            f"{source}: no genotype is viable, as none has a fitness above zero. Check the values. "
            f"{advice()}{inverting}"
        )
    check_fitness_range(fitness[viable], source)
    if negative == "auto" and negatives + zeros:
        warn(
            f"{source}: {counted(negatives + zeros, 'genotype')} of {known.sum():,} had a fitness "
            f"of zero or less ({zeros:,} zero, {negatives:,} negative), taken as non-viable. "
            f"{scale_advice(named or hint)}; {option('negative', 'nonviable')} confirms this "
            "reading.",
            "discarded",
        )
    if doubt := scale_doubt(means, scale, named, hint):
        warn(f"{source}: the values were read on the {scale} scale. {advice(doubt)}", "scale")
    if inverting:
        warn(f"{source}: the highest value was taken as the fittest.{inverting}", "scale")
    has_repeats = len(measurements.values) > known.sum()
    reading = replace(
        reading,
        scale=scale,
        averaged=int((measurements.repeats() > 1).sum()) if has_repeats else 0,
        missing=int((~known).sum()),
        zero=zeros,
        negative=negatives,
        below_floor=int(below_floor.sum()),
    )
    return fitness, viable, reading


def _examples(genotypes: Genotypes, means: Floats, reading: Reading) -> dict[str, float]:
    """Pick values by which a user can recognise the right scale."""
    is_known = genotypes.has_sites and reading.wild_type_origin != "guessed"
    wild = means[(genotypes.distances() == 0) & ~np.isnan(means)] if is_known else means[:0]
    examples = {"The wild type's value": float(wild[0])} if len(wild) else {}
    # A value of about 0 becomes about 1 under every scale, and so tells nothing.
    if not (np.abs(wild) > 0.05).any() and not np.isnan(means).all():
        examples["The value furthest from 0"] = float(means[np.nanargmax(np.abs(means))])
    return examples


def check_fitness_range(fitness: Floats, source: str) -> None:
    """Raise unless the ratios of these positive fitnesses can be computed."""
    low, high = float(fitness.min()), float(fitness.max())
    if not (low >= _LOWEST and high <= _HIGHEST and high <= low * _WIDEST_RATIO):
        raise MarkovlandError(
            f"{source}: fitness runs from {low:.3g} to {high:.3g}, which is more than double "
            f"precision can compare. Check {option('scale')}, or rescale the values."
        )
