"""Putting together the parts of a landscape from genotypes and values, a frame or a graph."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats, Ints
from markovland._base.errors import MarkovlandError, listed, quoted, recorded_warnings
from markovland.genotypes.encode import allele_column, encode, encode_columns, merge_repeats
from markovland.genotypes.genotypes import FullSpace, Genotypes
from markovland.genotypes.neighbours import Neighbours
from markovland.landscape.arrays import FitnessArrays
from markovland.landscape.measurements import (
    average,
    check_fitness_range,
    viable_fitness,
)
from markovland.landscape.parts import Parts, unstated_origin
from markovland.landscape.rates import ArcRates
from markovland.landscape.reading import Reading
from markovland.landscape.scales import ScaleHint


def parts_from_values(
    genotypes: Genotypes,
    values: Floats,
    *,
    scale: str,
    negative: str,
    reading: Reading,
    rows: Ints | None = None,
    errors: Floats | None = None,
    stated_repeats: Floats | None = None,
    neighbours: Neighbours | None = None,
    rates: ArcRates | None = None,
    scale_hint: ScaleHint | None = None,
) -> Parts:
    """Assemble a landscape from values, of which the k-th belongs to genotype `rows[k]`.

    Without `neighbours`, they are found from the sites. Without `rows` too, the genotypes need
    not be distinct, and equal ones are merged.
    """
    if neighbours is None and rows is None:
        genotypes, rows = merge_repeats(genotypes)
    owners = np.arange(genotypes.count) if rows is None else rows
    measurements = average(owners, genotypes.count, values, errors, scale, stated_repeats)
    origin = reading.wild_type_origin or unstated_origin(genotypes)
    reading = replace(reading, rows=len(values) + reading.left_out, wild_type_origin=origin)
    with recorded_warnings() as warned:
        fitness, viable, reading = viable_fitness(
            genotypes, measurements, negative, reading, scale_hint
        )
    kept = genotypes.keep(viable)
    if neighbours is None:
        arrays = FitnessArrays(fitness[viable], kept.neighbours, genotypes.mutation_count())
    else:
        most = int(neighbours.degrees().max())
        arrays = FitnessArrays(fitness, neighbours, most, rates=rates).keep(viable)
    if viable.all():
        return Parts(kept, arrays, reading, measurements, warnings=tuple(warned))
    others = genotypes.keep(~viable), measurements.keep(~viable)
    return Parts(kept, arrays, reading, measurements.keep(viable), *others, warnings=tuple(warned))


def parts_from_full_space(space: FullSpace, fitness: Floats, source: str) -> Parts:
    """Assemble a model's landscape, which costs no more than its fitness array if all is viable."""
    reading = Reading(source=source, rows=space.count, wild_type_origin="convention")
    if not (fitness > 0).all():
        parts = parts_from_values(
            space, fitness, scale="linear", negative="nonviable", reading=reading
        )
        return replace(parts, is_data=False)
    check_fitness_range(fitness, source)
    cube = space.length if space.allele_count == 2 else 0
    arrays = FitnessArrays(fitness, space.neighbours, space.mutation_count(), cube=cube)
    return Parts(space, arrays, reading, is_data=False)


def fitness_values(values: Any, names: Any, what: str = "fitness") -> Floats:
    """Return values as floats, None as NaN; anything else that is no finite number is an error."""
    cells = (
        values if isinstance(values, np.ndarray | pd.Series) else pd.Series(values, dtype=object)
    )
    if cells.ndim != 1 or len(cells) != len(names):
        raise MarkovlandError(
            f"There are {len(names):,} genotypes, but {what} has the shape {cells.shape}. "
            "Give one value per genotype."
        )
    if cells.dtype.kind in "fiub":
        numbers = pd.Series(cells).to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        numbers = np.array([_number_or_infinity(cell) for cell in cells], dtype=np.float64)
    if np.isinf(numbers).any():
        row = int(np.argmax(np.isinf(numbers)))
        raise MarkovlandError(
            f"The {what} of {quoted(list(names)[row])} is {quoted(list(cells)[row])}. Give a "
            "finite number, or None where there is no value."
        )
    return numbers


def _number_or_infinity(cell: Any) -> float:
    if cell is None or cell is pd.NA:
        return np.nan
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.inf


def frame_columns(
    frame: pd.DataFrame, genotype: Any, fitness: Hashable, wild_type: Any
) -> tuple[Genotypes, Floats, Reading]:
    """Take genotypes and values from the columns, or the index, of a DataFrame."""
    others = [column for column in frame.columns if column != fitness]
    if genotype is None:
        named = [c for c in others if str(c).lower() in ("genotype", "sequence", "sequences")]
        has_index = not pd.api.types.is_integer_dtype(frame.index.dtype)
        chosen = named[:1] or ([] if has_index else others)
        if not named and any(frame[column].dtype.kind == "f" for column in chosen):
            raise MarkovlandError(
                f"Which of the columns {listed(others)} hold the genotypes? Pass genotype=."
            )
    else:
        chosen = list(genotype) if isinstance(genotype, list | tuple) else [genotype]
    for column in (*chosen, fitness):
        if list(frame.columns).count(column) != 1:
            raise MarkovlandError(
                f"The frame needs exactly one column {quoted(column)}, and has "
                f"{listed(frame.columns)}. Name the right ones with genotype= and fitness=."
            )
    if len(chosen) > 1 and len(frame):
        genotypes = encode_columns([allele_column(frame[column]) for column in chosen], wild_type)
    else:
        genotypes = encode((frame[chosen[0]] if chosen else frame.index).tolist(), wild_type)
    roles = dict.fromkeys(map(str, frame.columns), "unused") | {str(fitness): "fitness"}
    reading = Reading(
        genotype_columns=tuple(map(str, chosen)),
        fitness_columns=(str(fitness),),
        columns=roles | dict.fromkeys(map(str, chosen), "site" if len(chosen) > 1 else "genotype"),
        wild_type_origin="" if wild_type is None else "stated",
    )
    return genotypes, fitness_values(frame[fitness], frame.index), reading
