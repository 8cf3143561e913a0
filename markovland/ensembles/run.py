"""Running an ensemble of model landscapes, on threads or a cluster, and resuming it."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from markovland._base.arrays import Floats
from markovland._base.checks import announce_if_long, one_of, whole_number
from markovland._base.errors import MarkovlandError, option
from markovland._base.files import PathLike
from markovland._base.memory import require_memory
from markovland._base.streams import settle_seed
from markovland._base.threads import (
    Progress,
    blas_threads,
    map_anywhere,
    spans,
    worker_count,
)
from markovland.chains.solution import warn_of_shelves
from markovland.chains.starts import Fittest, Start, start_weights
from markovland.curves.shapes import DEFAULT_TOLERANCE
from markovland.curves.solver import curve_seconds
from markovland.curves.tracing import checked_sizes, checked_tolerance, common_sizes, likely_sizes
from markovland.ensembles import store
from markovland.ensembles.chunks import Chunk, Job, empty_chunk, model_layout
from markovland.ensembles.result import Ensemble, assemble, point_count
from markovland.landscape.arrays import PLATEAU_RULES
from markovland.landscape.build import parts_from_full_space
from markovland.landscape.graph import landscape_from_parts
from markovland.models.base import Model, compiled_terms, model_space
from markovland.models.names import model_record, named_model
from markovland.walks.base import (
    Walk,
    WalkFamily,
    as_walk,
    distinct_names,
    named_families,
    step_rule,
    walk_at,
)
from markovland.walks.population import Moran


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
    model
        A family of landscapes, such as `models.LK(3, 1)`.
    walk
        A walk for each size, such as `Moran`, or a list of them.
    count
        The number of landscapes.
    seed
        A whole number. By default one is drawn, and kept in the result.
    references
        Single walks, such as `GreedyWalk()`, whose ensemble means are wanted too.
    sizes
        The population sizes to use; by default they are chosen as needed. See `size_curve`.
    start
        None for all viable genotypes alike, `Fittest(n)`, a genotype or "WT", a list of genotypes,
        or a mapping from genotype to weight.
    plateaus
        "stop" ends a walk wherever no neighbour is fitter; "cross" lets it go on over shelves.
    tolerance
        How far h̄ must fall after rising, as a fraction of its height, for that to count as a
        maximum. It must also fall by more than the solver's error.
    out
        A folder that keeps finished chunks. The same call resumes from it.
    workers
        The most threads to use; by default, one per core.
    executor
        A Dask `Client` or a `concurrent.futures` executor, to use in place of `workers` threads.
    progress
        Called with the pieces of work done and the number now expected.

    Returns
    -------
    Ensemble
        A row per landscape and walk, and the means against size.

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
    working = 40.0 * layout.arrays.arc_count * (threads if executor is None else 0)
    advice = f"Lower {option('count')} or L, or use `simulate`."
    require_memory(100.0 * count * len(job.families) + working, "This ensemble", advice)
    chunk_size, knows_walks = layout.batch_size, True
    if out is not None:
        chunk_size, knows_walks = store.claim_folder(
            out, parameters, chunk_size, _walks_digest(job)
        )
    pieces = spans(count, chunk_size)

    shelf_stops = [(0.0, 0)]

    def counted(chunk: Chunk) -> Chunk:
        shelf_stops.append((chunk.pop("shelf_stops", 0.0), int((chunk["peaks"] > 0).sum())))
        return chunk

    def chunks() -> Iterator[Chunk]:
        missing = [span for span in pieces if out is None or not _stored(out, span, parameters)]
        is_missing = set(missing)
        if executor is None:  # an ensemble can be resumed, so it is only announced
            curves = sum(stop - first for first, stop in missing) * len(job.families)
            seconds = curves * curve_seconds(layout.arrays) / threads
            announce_if_long(seconds, "This ensemble")
        if out is not None and not knows_walks and len(missing) < len(pieces):
            stored = next(span for span in pieces if span not in is_missing)
            _require_same_walks(out, _required(out, stored, parameters), counted(job(stored)))
        computed = map_anywhere(job, missing, threads, executor)
        for span in pieces:
            if span in is_missing:
                chunk = counted(next(computed))
                if out is not None:
                    store.save_chunk(out, span, chunk)
            else:
                chunk = _required(out or "", span, parameters)
            if progress:
                progress(span[1], count)
            yield chunk

    with blas_threads(1):
        ensemble = assemble(model, parameters, chunks())
    stops, landscapes = np.sum(shelf_stops, axis=0)
    warn_of_shelves(stops / max(landscapes, 1))
    return ensemble


def _walks_digest(job: Job) -> str:
    """Fingerprint the walk that each family gives, at every size that a curve may well use."""
    sizes = common_sizes(job.sizes) if job.sizes is not None else likely_sizes()
    records: list[Any] = []
    for family, size in itertools.product(job.families.values(), sizes.tolist()):
        try:
            records.append(step_rule(walk_at(family, size)).record)
        except (ValueError, ArithmeticError):  # the run will say so, if it comes to that size
            records.append("undefined")
    if None in records:
        raise _unrecordable("A fixation function or walk")
    return hashlib.sha256(repr(records).encode()).hexdigest()


def _unrecordable(what: str) -> MarkovlandError:
    return MarkovlandError(f"{what} of your own cannot be recorded. Leave {option('out')} out.")


def _require_same_walks(folder: PathLike, stored: Chunk, computed: Chunk) -> None:
    """Raise unless a chunk, from a folder that has no digest of its walks, is this run's."""
    if not np.allclose(stored["sums"], computed["sums"], rtol=1e-7, atol=0, equal_nan=True):
        raise store.other_walks(folder)


def read_ensemble(folder: PathLike) -> Ensemble:
    """Open a finished ensemble from the folder that `run_ensemble` was given as `out`.

    Parameters
    ----------
    folder
        The folder that holds `ensemble.json`.

    Returns
    -------
    Ensemble
        As `run_ensemble` returned it.

    Raises
    ------
    MarkovlandError
        If the run is unfinished or damaged.

    Examples
    --------
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> first = run_ensemble(ml.models.LK(3, 1), count=10, seed=0, out=folder.name)
    >>> read_ensemble(folder.name).table.equals(first.table)
    True
    >>> folder.cleanup()
    """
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
    rules, is_built_in = [step_rule(walk) for walk in walks], compiled_terms(job.model) is not None
    if stored and not (is_built_in and all(rule.record for rule in rules)):
        raise _unrecordable("A fixation function or walk" if is_built_in else "A model")
    if isinstance(job.start, Fittest):
        start = f"fittest {int(job.start.n)}"
    elif np.ptp(job.start):
        start = f"weights {hashlib.sha256(job.start.astype('<f8').tobytes()).hexdigest()}"
    else:
        start = "uniform"
    return {
        "model": model_record(job.model) if is_built_in else None,
        "count": count,
        "seed": job.seed,
        "walks": list(job.families),
        "references": distinct_names([walk.name for walk in job.references]),
        "walk_details": [rule.record for rule in rules],
        "size_name": rules[0].size_name,
        "sizes": None if job.sizes is None else [repr(size) for size in job.sizes.tolist()],
        "start": start,
        "plateaus": job.plateaus,
        "tolerance": job.tolerance,
    }
