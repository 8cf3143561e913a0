"""One chunk of an ensemble: the piece of work that a thread or a cluster's worker is given."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.jit import kernel
from markovland.chains.starts import Fittest
from markovland.curves.batch import Batch, Layout
from markovland.curves.shapes import Shapes
from markovland.curves.tracing import common_sizes
from markovland.genotypes.genotypes import FullSpace
from markovland.landscape.arrays import FitnessArrays
from markovland.models.base import Model, draw_fitness, model_space
from markovland.walks.base import Walk, WalkFamily

MEASURES = (
    "peaks",
    "peak_sd",
    "path_difference",
    "basin_difference",
    "path_shift",
    "basin_shift",
    "predicted",
)
CODED = ("shape", "overall", "predicted")  # positions in a list of words, −1 for none

Chunk = dict[str, Any]
"""Arrays by name: a value per landscape for `MEASURES` and `viable`, one per landscape and walk
for the fields of `Shapes`, and the `sums` and `squares` of (height, length, time) about their
mean, for each walk and size and then for each reference walk. A chunk that was just computed also
has `shelf_stops`, which is not stored."""


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that decides an ensemble's numbers."""

    model: Model
    seed: int
    families: dict[str, WalkFamily]
    references: tuple[Walk, ...]
    sizes: Floats | None
    start: Fittest | Floats
    plateaus: str
    tolerance: float

    def __call__(self, span: tuple[int, int]) -> Chunk:
        fitness = draw_fitness(self.model, self.seed, span[0], span[1] - span[0])
        batch = Batch(model_layout(self.model), fitness, self.start, self.plateaus)
        points = len(self.families) * len(common_sizes(self.sizes)) + len(self.references)
        chunk = empty_chunk(len(fitness), len(self.families), points)
        if not batch.count:
            return chunk
        rows = slice(None) if batch.usable.all() else batch.usable
        chunk["viable"][rows] = batch.viable_counts()
        for name, values in batch.measures().items():
            chunk[name][rows] = values
        samples = []
        for k, family in enumerate(self.families.values()):
            values, shapes, _ = batch.curves(family, self.sizes, self.tolerance)
            samples.append(values)
            for name, column in shapes._asdict().items():
                chunk[name][rows, k] = column
        samples += [batch.outcomes(walk)[:, None, :] for walk in self.references]
        moments = [_moments(sample) for sample in samples]
        chunk["sums"], chunk["squares"] = (
            np.concatenate(part) for part in zip(*moments, strict=True)
        )
        chunk["shelf_stops"] = batch.shelf_stops(next(iter(self.families.values())))
        return chunk


def _moments(sample: Floats) -> tuple[Floats, Floats]:
    flat = sample.reshape(len(sample), -1)
    sums, squares = np.zeros((2, flat.shape[1]))
    _add_moments.sized(flat.size)(flat, sums, np.empty_like(sums), squares)
    return sums.reshape(sample.shape[1:])[:, :3], squares.reshape(sample.shape[1:])[:, :3]


@kernel()
def _add_moments(sample: Floats, sums: Floats, means: Floats, squares: Floats) -> None:
    """Sum each column, and then its squared deviations from the mean."""
    for row in range(len(sample)):
        for k in range(len(sums)):
            sums[k] += sample[row, k]
    for k in range(len(sums)):
        means[k] = sums[k] / len(sample)
    for row in range(len(sample)):
        for k in range(len(sums)):
            gap = sample[row, k] - means[k]
            squares[k] += gap * gap


def empty_chunk(count: int, walks: int, points: int) -> Chunk:
    """Return the chunk of `count` landscapes of which nothing is known."""
    shapes = dict.fromkeys(MEASURES, (count,)) | dict.fromkeys(Shapes._fields, (count, walks))
    chunk: Chunk = {
        name: np.full(shape, -1, np.int8) if name in CODED else np.full(shape, np.nan)
        for name, shape in shapes.items()
    }
    chunk |= {name: np.zeros(count, dtype=np.int32) for name in ("peaks", "viable")}
    return chunk | {name: np.zeros((points, 3)) for name in ("sums", "squares")}


def model_layout(model: Model) -> Layout:
    """Return the layout of a model's landscapes, which a process works out once."""
    space = model_space(model)
    return _full_layout(space.length, space.allele_count)


@lru_cache(maxsize=2)
def _full_layout(length: int, alleles: int) -> Layout:
    space = FullSpace(length, alleles)
    cube = length if alleles == 2 else 0
    return Layout(
        FitnessArrays(np.ones(space.count), space.neighbours, space.mutation_count(), cube=cube)
    )
