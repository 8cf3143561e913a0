"""From measured values to fitness: repeats, scales and viability."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from markovland._base.arrays import Floats, Ints, Mask
from markovland._base.checks import one_of, real_number
from markovland._base.errors import MarkovlandError, counted, option, warn
from markovland.landscape.reading import Reading
from markovland.landscape.scales import (
    SCALES,
    ScaleHint,
    scale_advice,
    scale_doubt,
    scale_in_names,
    to_linear,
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
    measurements: Measurements, negative: str, reading: Reading, hint: ScaleHint | None
) -> tuple[Floats, Mask, Reading]:
    """Return each genotype's fitness, which of them are viable, and the updated record."""
    one_of("negative", negative, NEGATIVE_RULES)
    means, scale, source = measurements.means, measurements.scale, reading.source
    fitness = to_linear(means, scale)
    known = ~np.isnan(means)
    viable = means > 0 if scale == "linear" else known
    floor = None if reading.floor is None else real_number("floor", reading.floor)
    below_floor = known & (floor is not None and means <= floor)
    not_positive, viable = known & ~viable & ~below_floor, viable & ~below_floor
    negatives = int((not_positive & (means < 0)).sum())
    zeros = int(not_positive.sum()) - negatives
    named = scale_in_names([*reading.fitness_columns, reading.condition])
    logarithms = scale_advice(named or hint)
    if negative == "auto" and negatives > _TOLERATED_NEGATIVE_SHARE * known.sum():
        raise MarkovlandError(
            f"{source}: {negatives:,} of {known.sum():,} fitness values are negative. {logarithms};"
            f" to treat them as non-viable, pass {option('negative', 'nonviable')}."
        )
    if not viable.any() and below_floor.any():
        raise MarkovlandError(
            f"{source}: no genotype is viable, as the highest value, {np.nanmax(means):g}, is not "
            f"above the floor. Lower {option('floor')}, which is on the file's scale."
        )
    if not viable.any():
        raise MarkovlandError(
            f"{source}: no genotype is viable, as none has a fitness above zero. Check the values. "
            f"{logarithms}."
        )
    check_fitness_range(fitness[viable], source)
    if negative == "auto" and negatives + zeros:
        warn(
            f"{source}: {counted(negatives + zeros, 'genotype')} of {known.sum():,} had a fitness "
            f"of zero or less ({zeros:,} zero, {negatives:,} negative), taken as non-viable. "
            f"{logarithms}; {option('negative', 'nonviable')} confirms this reading.",
            "discarded",
        )
    if doubt := scale_doubt(means, scale, named, hint):
        warn(f"{source}: {doubt}", "scale")
    has_repeats = len(measurements.values) > known.sum()
    reading = replace(
        reading,
        scale=scale,
        averaged=int((measurements.repeats() > 1).sum()) if has_repeats else 0,
        missing=int((~known).sum()),
        zero=zeros,
        negative=negatives,
        floor=floor,
        below_floor=int(below_floor.sum()),
    )
    return fitness, viable, reading


def check_fitness_range(fitness: Floats, source: str) -> None:
    """Raise unless the ratios of these positive fitnesses can be computed."""
    low, high = float(fitness.min()), float(fitness.max())
    if not (low >= _LOWEST and high <= _HIGHEST and high <= low * _WIDEST_RATIO):
        raise MarkovlandError(
            f"{source}: fitness runs from {low:.3g} to {high:.3g}, which is more than double "
            f"precision can compare. Check {option('scale')}, or rescale the values."
        )
