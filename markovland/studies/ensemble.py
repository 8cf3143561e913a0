"""Running an ensemble of model landscapes, on threads or a cluster, and resuming it."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import one_of, whole_number
from markovland._base.errors import MarkovlandError, option
from markovland._base.files import PathLike
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import (
    Progress,
    blas_threads,
    map_executor,
    map_threads,
    spans,
    worker_count,
)
from markovland.chains.starts import Fittest, Start, start_weights
from markovland.landscape.build import parts_from_full_space
from markovland.landscape.graph import landscape_from_parts
from markovland.landscape.terrain import PLATEAU_RULES
from markovland.models.base import Model, model_space
from markovland.models.names import model_record, named_model
from markovland.studies import store
from markovland.studies.chunks import Chunk, Job, empty_chunk, model_layout
from markovland.studies.ensemble_result import Ensemble, assemble, point_count
from markovland.studies.shapes import DEFAULT_TOLERANCE
from markovland.studies.tracing import checked_sizes, checked_tolerance
from markovland.walks.base import Walk, WalkFamily, as_walk, distinct_names, named_families
from markovland.walks.custom import FixationWalk
from markovland.walks.population import Moran

_IN_FLIGHT_ON_EXECUTOR = 512  # chunks


def run_ensemble(
    model: Model,
    walk: WalkFamily | Sequence[WalkFamily] = Moran,
    *,
    count: int,
    seed: int | None = None,
    references: Iterable[Walk] = (),
    sizes: Iterable[float] | None = None,
    start: Start = None,
    plateaus: str = "stop",
    tolerance: float = DEFAULT_TOLERANCE,
    out: PathLike | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Ensemble:
    """Draw `count` landscapes, and solve and classify h̄(N) exactly on each.

    Landscape k depends on `seed` and k alone, so the result is the same however it is computed.

    Parameters
    ----------
    walk
        A walk for each size, such as `Moran`, or a list of them.
    references
        Single walks, such as `GreedyWalk()`, whose ensemble means are wanted too.
    sizes, start, plateaus, tolerance
        As in `size_curve`; with `sizes`, shapes too are read from those sizes alone.
    out
        A folder that keeps finished chunks. The same call resumes from it.
    executor
        A Dask `Client` or a `concurrent.futures` executor, to use in place of `workers` threads.

    Examples
    --------
    >>> ensemble = run_ensemble(ml.models.LK(L=3, K=0), count=100, seed=0)
    >>> ensemble.table["shape"].unique().tolist()
    ['flat']
    """
    if not isinstance(model, Model):
        raise MarkovlandError(f"Expected a model, such as models.LK(L=3, K=1), not {model!r}.")
    if seed is None and out is not None and (manifest := store.read_manifest(out)):
        seed = manifest["parameters"]["seed"]
    job = Job(
        model,
        settle_seed(seed),
        named_families(walk),
        tuple(map(as_walk, references)),
        checked_sizes(sizes),
        _shared_start(model, start),
        one_of("plateaus", plateaus, PLATEAU_RULES),
        checked_tolerance(tolerance),
    )
    parameters = _parameters(job, whole_number("count", count, 1), stored=out is not None)
    count, threads, layout = parameters["count"], worker_count(workers), model_layout(model)
    working = 40.0 * layout.terrain.arc_count * (threads if executor is None else 0)
    advice = f"Lower {option('count')} or L, or use `simulate`."
    require_memory(100.0 * count * len(job.families) + working, "This ensemble", advice)
    chunk_size = layout.batch_size
    if out is not None:
        chunk_size = store.claim_folder(out, parameters, chunk_size)
    pieces = spans(count, chunk_size)

    def chunks() -> Iterator[Chunk]:
        missing = [span for span in pieces if out is None or not _stored(out, span, parameters)]
        if executor is None:
            computed = map_threads(job, missing, threads)
        else:
            computed = map_executor(executor, job, missing, _IN_FLIGHT_ON_EXECUTOR)
        is_missing = set(missing)
        for span in pieces:
            if span in is_missing:
                chunk = next(computed)
                if out is not None:
                    store.save_chunk(out, span, chunk)
            else:
                chunk = _required(out or "", span, parameters)
            if progress:
                progress(span[1], count)
            yield chunk

    with blas_threads(1):
        return assemble(model, parameters, chunks())


def read_ensemble(folder: PathLike) -> Ensemble:
    """Open a finished ensemble from the folder that `run_ensemble` was given as `out`."""
    if (manifest := store.read_manifest(folder)) is None:
        raise MarkovlandError(f"{folder}: there is no ensemble.json here. Check the folder's name.")
    parameters = manifest["parameters"]
    try:
        model = named_model(parameters["model"]["name"], parameters["model"]["parameters"])
        pieces = spans(parameters["count"], manifest["chunk_size"])
        return assemble(model, parameters, (_required(folder, span, parameters) for span in pieces))
    except (KeyError, TypeError, AttributeError) as error:
        raise MarkovlandError(
            f"{folder}: ensemble.json is damaged ({error!r}). Run the ensemble again."
        ) from error


def _stored(folder: PathLike, span: tuple[int, int], parameters: dict[str, Any]) -> Chunk | None:
    like = empty_chunk(span[1] - span[0], len(parameters["walks"]), point_count(parameters))
    return store.load_chunk(folder, span, like)


def _required(folder: PathLike, span: tuple[int, int], parameters: dict[str, Any]) -> Chunk:
    if (chunk := _stored(folder, span, parameters)) is None:
        raise MarkovlandError(
            f"{folder}: the landscapes from number {span[0]:,} on are missing or damaged. "
            "Repeat the run with the same parameters to finish it."
        )
    return chunk


def _shared_start(model: Model, start: Start) -> Fittest | Floats:
    space = model_space(model)
    if isinstance(start, Fittest):
        return start
    flat = landscape_from_parts(parts_from_full_space(space, np.ones(space.count), repr(model)))
    return start_weights(flat, start)


def _parameters(job: Job, count: int, *, stored: bool) -> dict[str, Any]:
    """Describe a job in plain data, by which a folder is recognised."""
    walks = [*(family(1) for family in job.families.values()), *job.references]
    if stored and any(isinstance(walk, FixationWalk) for walk in walks):
        raise MarkovlandError(
            f"A fixation function of your own cannot be recorded. Leave {option('out')} out."
        )
    if isinstance(job.start, Fittest):
        start = f"fittest {int(job.start.n)}"
    elif np.ptp(job.start):
        start = f"weights {hashlib.sha256(job.start.astype('<f8').tobytes()).hexdigest()}"
    else:
        start = "uniform"
    return {
        "model": model_record(job.model),
        "count": count,
        "seed": job.seed,
        "walks": list(job.families),
        "references": distinct_names([walk.name for walk in job.references]),
        "walk_details": [walk._record() for walk in walks],
        "size_name": walks[0]._size_name,
        "sizes": None if job.sizes is None else [repr(size) for size in job.sizes.tolist()],
        "start": start,
        "plateaus": job.plateaus,
        "tolerance": job.tolerance,
    }
