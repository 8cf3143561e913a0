"""How often the resampling band holds the truth, on landscapes whose truth is known."""

import numpy as np

import markovland as ml
from benchmarks.measure import print_header, print_row

SIZES = (1, 10, 100, 1000)
LANDSCAPES, RESAMPLES = 300, 200


def _covered(model: "ml.models.Model", noise: float, replicates: int, number: int) -> list[bool]:
    """Measure a landscape with noise on the log scale, and set its band beside the true curve."""
    truth = model.sample(seed=0, number=number)
    heights = ml.size_curve(truth, sizes=SIZES).table["height"]
    random = np.random.default_rng([1, number])
    values = np.repeat(np.log(truth.fitness.to_numpy()), replicates)
    values += random.normal(0, noise * np.sqrt(replicates), len(values))
    measured = ml.Landscape.from_arrays(truth.genotypes.repeat(replicates), values, scale="log")
    given = noise if replicates == 1 else None
    band = ml.resample(measured, noise=given, resamples=RESAMPLES, seed=number, sizes=SIZES).band
    return list((band["low"] <= heights) & (heights <= band["high"]))


def band_coverage() -> None:
    """Print the share of landscapes whose true h̄ lies in the 95 % band."""
    print_header("Landscapes", "Error of ln f", "Known from", *(f"N = {size}" for size in SIZES))
    for sites in (4, 6):
        for noise, replicates in ((0.003, 1), (0.01, 1), (0.01, 3), (0.03, 1), (0.1, 1)):
            model = ml.models.LK(sites, 2)
            shares = np.mean(
                [_covered(model, noise, replicates, k) for k in range(LANDSCAPES)], axis=0
            )
            origin = "`noise=`" if replicates == 1 else f"{replicates} replicates"
            print_row(
                f"LK L={sites} K=2", noise, origin, *(f"{100 * share:.0f} %" for share in shares)
            )
