"""What a reader must know before trusting an answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from markovland._base.arrays import Floats
from markovland._base.display import percent_text, size_text, some
from markovland._base.errors import counted, option, speaking_of_flags
from markovland._base.memory import available_memory
from markovland.chains.solution import MANY_WALKS, shelves_text
from markovland.chains.starts import start_weights
from markovland.curves.trace_record import TraceRecord
from markovland.genotypes.alphabet import AMINO_ACIDS, PROTEIN, are_bases
from markovland.genotypes.codings import memory_of_codings
from markovland.genotypes.genetic_code import genetic_code, why_no_protein
from markovland.landscape.graph import Landscape, parts_of
from markovland.landscape.labels import peak_count, peak_labels
from markovland.landscape.parts import Parts
from markovland.solvers.interference import LITTLE_INTERFERENCE
from markovland.solvers.transitions import connected_parts
from markovland.uncertainty.draws import can_impute
from markovland.uncertainty.noise import has_errors
from markovland.uncertainty.resampling import Uncertainty
from markovland.walks.base import Walk, step_rule

FEWEST_RESAMPLES = 40  # for one to fall in each 2.5 % tail


@dataclass(frozen=True)
class Caveat:
    """Something that limits how far an answer holds.

    Attributes
    ----------
    kind
        "unmeasured", "disconnected", "shelves", "discarded", "errors-unused", "scale",
        "genetic-code", "band", "interference", "start" or "reading". Later releases may add
        kinds.
    text
        A sentence or two, with what to do about it.
    """

    kind: str
    text: str


_DOUBTS = {
    "unmeasured": "some mutants are unmeasured",
    "errors-unused": "the noise was not tested",
    "shelves": "walks stop on shelves",
}


def untested_doubts(caveats: Iterable[Caveat], tested: Iterable[str] = ()) -> list[str]:
    """Return the reasons that make an answer provisional, but for kinds that were `tested`."""
    kinds = {caveat.kind for caveat in caveats} - set(tested)
    return [reason for kind, reason in _DOUBTS.items() if kind in kinds]


def doubts_about_verdict(caveats: Iterable[Caveat], sure: Uncertainty | None) -> list[str]:
    """Return the same for a verdict, for which imputed resamples test the unmeasured mutants."""
    is_imputed = sure is not None and tests_anything(sure) and sure.held_out_r2 is not None
    return untested_doubts(caveats, ["unmeasured"] * is_imputed)


def tests_anything(sure: Uncertainty) -> bool:
    """Tell whether there are enough resamples, and they differ."""
    return not _why_band_tests_nothing(sure)


def why_resamples_test_nothing(count: int, differ: bool, purpose: str) -> str:
    """Say why so many resamples cannot test an answer, or nothing if they can."""
    if count < FEWEST_RESAMPLES:
        return f"Too few resamples were drawn {purpose}. Pass {option('resamples', 1000)}."
    if not differ:
        return "All resamples are alike, as if there were no noise, so they test nothing."
    return ""


def _why_band_tests_nothing(sure: Uncertainty) -> str:
    differ = not sure.band["low"].equals(sure.band["high"])
    return why_resamples_test_nothing(sure.resamples, differ, "for a band, or to test the verdict")


def marked_verdict(verdict: str, is_provisional: bool) -> str:
    """Return a verdict as tables and pages show it."""
    return f"{verdict} (provisional)" if is_provisional else verdict


def names_by_caveat(caveats: Iterable[tuple[str, Iterable[Caveat]]]) -> dict[Caveat, list[str]]:
    """Return each caveat once, with the names of all the landscapes that have it."""
    names: dict[Caveat, list[str]] = {}
    for name, of_landscape in caveats:
        for caveat in of_landscape:
            names.setdefault(caveat, []).append(name)
    return names


def find_caveats(
    records: list[TraceRecord],
    *,
    sure: Uncertainty | None = None,
    warnings: Iterable[tuple[str, str]] = (),
) -> list[Caveat]:
    """Gather the caveats on a landscape's curves, with the `warnings` that its resampling gave."""
    landscape, start = records[0].landscape, records[0].start
    parts = parts_of(landscape)
    texts = {
        "unmeasured": _unmeasured(max(record.unconfirmed for record in records), parts, sure),
        "disconnected": _disconnected(parts, start_weights(landscape, start)),
        "shelves": shelves_text(max(record.on_shelves for record in records)),
        "discarded": _discarded(parts),
        "errors-unused": "" if sure and tests_anything(sure) else _errors_unused(parts),
        "scale": _scale(parts) if peak_count(parts, records[0].plateaus) > 1 else "",
        "genetic-code": _genetic_code(parts),
        "band": _weak_band(sure, records[0]) if sure else "",
    }
    return _with_warnings(texts, parts, warnings)


def interference_caveats(populations: pd.DataFrame, rate: float) -> list[Caveat]:
    """Say at which of the sizes in `Analysis.populations` mutations are not rare, if at any."""
    if populations.empty:
        text = "The interference between mutants is not known for this walk, so it was not checked."
        return [Caveat("interference", text)]
    common = populations[populations["interference"] > LITTLE_INTERFERENCE]
    if common.empty:
        return []
    by_size = (populations["interference"] > LITTLE_INTERFERENCE).groupby(populations["N"]).any()
    is_tail = by_size[::-1].cummin()[::-1]  # true from the size on at which it always is
    places = [size_text(size) for size in by_size.index[by_size & ~is_tail]]
    places = [f"at N = {some(places)}"] * bool(places)
    if is_tail.any():
        first, is_last = size_text(is_tail.idxmax()), is_tail.sum() == 1
        places.append(f"at N = {first}" if is_last else f"from N = {first} on")
    text = (
        f"At a mutation rate of {rate:g}, mutations are not rare {' and '.join(places)}. Mutants "
        "compete there, and double mutants skip steps, so the exact h̄ and times may be wrong."
    )
    if common["height"].notna().any():
        text += " Go by the simulated values."
    if len(missing := common.loc[common["height"].isna(), "N"].unique()):
        sizes = some([size_text(size) for size in sorted(missing)], 4)
        text += f" N = {sizes} could not be simulated here; try evolve."
    return [Caveat("interference", text)]


def long_term_caveats(landscape: Landscape, start: Floats) -> list[Caveat]:
    """Gather the caveats on times past the first peak."""
    parts = parts_of(landscape)
    texts = {"unmeasured": _open_peaks(parts)} | _about_the_file(parts, start)
    if texts["errors-unused"]:
        texts["errors-unused"] += " Times grow exponentially with a valley's depth, and its error."
    return _with_warnings(texts, parts, ())


def experiment_caveats(landscape: Landscape, start: Floats, unconfirmed: float) -> list[Caveat]:
    """Gather the caveats on simulated lines, of which a share ends beside an unmeasured mutant."""
    parts = parts_of(landscape)
    text = (
        f"Up to {percent_text(unconfirmed)} of lines end beside an unmeasured mutant, which could "
        "be fitter. Such mutants are taken as non-viable."
    )
    texts = {"unmeasured": text * (unconfirmed > MANY_WALKS)} | _about_the_file(parts, start)
    return _with_warnings(texts, parts, ())


def schedule_caveats(
    landscapes: Mapping[Any, Landscape], walk: Walk, is_resampled: bool, advice: str = ""
) -> list[Caveat]:
    """Gather the caveats on several environments. One that they all share is given once.

    `advice` says how to test the noise, where that takes more than passing resamples.
    """
    found = []
    for name, landscape in landscapes.items():
        parts = parts_of(landscape)
        texts = _about_the_file(parts, start_weights(landscape, None))
        texts["scale"] = _scale(parts, "Fixation probabilities") * step_rule(walk).timed
        texts["errors-unused"] = "" if is_resampled else _errors_unused(parts, advice)
        found.append((str(name), _with_warnings(texts, parts, ())))
    return [
        own if len(names) == len(landscapes) else Caveat(own.kind, f"{some(names)}: {own.text}")
        for own, names in names_by_caveat(found).items()
    ]


def _about_the_file(parts: Parts, start: Floats) -> dict[str, str]:
    return {
        "disconnected": _disconnected(parts, start),
        "discarded": _discarded(parts),
        "errors-unused": _taken_as_exact(parts),
        "scale": _scale(parts) if parts.arrays.count > 1 else "",
        "genetic-code": _genetic_code(parts),
    }


def _with_warnings(
    texts: dict[str, str], parts: Parts, warnings: Iterable[tuple[str, str]]
) -> list[Caveat]:
    warned = list(dict.fromkeys([*parts.warnings, *warnings]))
    if any(kind == "scale" for kind, _ in warned):
        texts = texts | {"scale": ""}  # the warning is about this file, and so says more
    # A warning of these two kinds repeats a text at greater length.
    others = [
        Caveat(k, _sentence(text, parts)) for k, text in warned if k not in ("shelves", "discarded")
    ]
    return [Caveat(kind, text) for kind, text in texts.items() if text] + others


def _sentence(warning: str, parts: Parts) -> str:
    """Drop the file's name from a warning about it."""
    file = parts.reading.source.partition(" [")[0]
    for prefix in (parts.reading.source, file):
        if warning.startswith(prefix) and ": " in warning[len(prefix) :]:
            text = warning[len(prefix) :].partition(": ")[2]
            return text[:1].upper() + text[1:]
    return warning


def _weak_band(sure: Uncertainty, record: TraceRecord) -> str:
    texts = [_why_band_tests_nothing(sure) or _outside_band(sure, record)]
    if sure.held_out_r2 is not None and sure.held_out_r2 <= 0:
        texts.append(
            "Imputed values are guesses: held-out ones are predicted no better than by a mean."
        )
    return " ".join(texts).strip()


def _outside_band(sure: Uncertainty, record: TraceRecord) -> str:
    sizes, low, _, high = sure.band.to_numpy().T
    _, in_band, on_curve = np.intersect1d(sizes, record.sizes, return_indices=True)
    heights = record.heights[on_curve]
    is_outside = (heights < low[in_band]) | (heights > high[in_band])
    if 2 * is_outside.sum() <= len(is_outside):
        return ""
    return (
        "At most sizes, the h̄ of the measured values lies outside the band. Either noise and "
        "unmeasured genotypes bias that h̄, or the resamples are a poor model of these data. Trust "
        "only what the two have in common."
    )


def _unmeasured(share: float, parts: Parts, sure: Uncertainty | None) -> str:
    if share <= MANY_WALKS:
        return ""
    text = (
        f"Up to {percent_text(share)} of walks end on peaks with an unmeasured mutant, which could "
        "be fitter. Such mutants are taken as non-viable."
    )
    if (sure and sure.held_out_r2 is not None) or not can_impute(parts):
        return text
    way = "--impute" if speaking_of_flags() else 'missing="impute"'
    return f"{text} To see whether the verdict survives them, resample with {way}."


def _open_peaks(parts: Parts) -> str:
    labels, is_peak = peak_labels(parts, parts.plateaus), parts.arrays.peak_mask(parts.plateaus)
    if not (count := labels[parts.unmeasured[is_peak] > 0].nunique()):
        return ""
    return (
        f"For {count:,} of {counted(labels.nunique(), 'peak')} some mutant is unmeasured, and "
        "could be a far quicker way out. Such mutants are taken as non-viable."
    )


def _disconnected(parts: Parts, weights: Floats) -> str:
    arrays = parts.arrays
    if arrays.cube:
        return ""
    count, labels = connected_parts(arrays.neighbours)
    has_top = np.isin(labels, labels[arrays.fitness == arrays.fitness.max()])
    cut_off, apart = weights[~has_top].sum(), 1 - np.bincount(labels, weights).max()
    if max(cut_off, apart) <= MANY_WALKS:
        return ""
    words = f"The landscape falls into {count:,} unconnected parts, and no walk leaves its own."
    if cut_off > MANY_WALKS:
        words += f" {percent_text(cut_off)} of walks start where the highest peak is out of reach."
    return words


def _discarded(parts: Parts) -> str:
    reading = parts.reading
    dropped = reading.zero + reading.negative + reading.below_floor
    if not dropped:
        return ""
    cause = "-1 or less" if reading.scale == "selection" else "zero or less"
    if reading.below_floor:
        cause = f"at or {'above' if reading.invert else 'below'} the floor of {reading.floor:g}"
    cause += ", or not positive" if 0 < reading.below_floor < dropped else ""
    measured = dropped + parts.source.arrays.count
    return (
        f"{dropped:,} of {measured:,} values ({percent_text(dropped / measured)}) are {cause}, "
        "and were dropped as non-viable."
    )


def _taken_as_exact(parts: Parts) -> str:
    if not has_errors(parts.source.viable_measurements()):
        return ""
    what = "standard errors" if parts.reading.error_column else "replicates"
    return f"The data have {what}, but the values were taken as exact."


def _errors_unused(parts: Parts, advice: str = "") -> str:
    return (text := _taken_as_exact(parts)) and _with_advice(text, advice)


def _with_advice(text: str, advice: str = "") -> str:
    usual = f"Pass {option('resamples', 1000)} to see whether the answer survives the noise."
    return f"{text} {advice or usual}"


def with_unused_noise(caveats: list[Caveat]) -> list[Caveat]:
    """Add that a noise was stated and not used, unless unused errors have their caveat already."""
    if any(caveat.kind == "errors-unused" for caveat in caveats):
        return caveats
    text = _with_advice("A noise is given, but the values were taken as exact.")
    return [Caveat("errors-unused", text), *caveats]


def _scale(parts: Parts, subject: str = "The sizes") -> str:
    if not parts.is_data:
        return ""
    scale, kinds = parts.reading.scale, {"linear": "", "selection": " one less than"}
    values = f"the values are{kinds.get(scale, f' the {scale} of')}"
    values += " the reciprocals of" * parts.reading.invert
    return (
        f"{subject} hold only if {values} relative growth rates. Another {option('scale')} can "
        "move them many-fold."
    )


def _genetic_code(parts: Parts) -> str:
    alleles = parts.genotypes.alleles
    could_be_dna = parts.molecule != PROTEIN and are_bases(a for site in alleles for a in site)
    if (
        not parts.is_data
        or parts.arrays.rates.stated
        or could_be_dna
        or why_no_protein(alleles, parts.molecule)
    ):
        return ""
    text = (
        "Any amino acid is taken to mutate into any other, which the genetic code does not allow."
    )
    way = option("genetic_code", "standard", "with_codons")
    if memory_of_codings(parts.genotypes, genetic_code("standard")) > available_memory():
        return f"{text} There are too many codings here to follow it."
    if min(map(len, alleles)) <= len(AMINO_ACIDS) // 2:
        return f"{text} To follow it with {way}, most amino acids must be measured at each site."
    return f"{text} To follow it, use {way}."
