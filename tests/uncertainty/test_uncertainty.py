import io
import json
import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import markovland as ml
from markovland.landscape.graph import parts_of
from markovland.uncertainty.noise import find_noise
from tests.support import FAMILIES, ROOT, SHELF, B, build, quietly

perturbed = partial(ml.resample, method="perturb")


@pytest.mark.parametrize("family", FAMILIES.values())
@pytest.mark.parametrize("values", [B, SHELF], ids=["B", "ties and a hole"])
def test_zero_noise_gives_the_plain_result(values, family):
    landscape = build(values)
    with quietly():
        sure, curve = (
            ml.resample(landscape, family, noise=0, resamples=5, seed=0),
            ml.size_curve(landscape, family),
        )
    heights = curve.table.set_index("N")["height"][sure.band["N"]]
    for column in ("low", "median", "high"):
        np.testing.assert_allclose(sure.band[column], heights, rtol=1e-13)
    assert sure.shape_probabilities[curve.shape] == sure.overall_probabilities[curve.overall] == 1
    assert sure.best_size_interval == (curve.best_size, curve.best_size)
    assert sure.peak_frequency.to_dict() == {
        g: float(g in ml.peaks(landscape).index) for g in landscape
    }


@pytest.mark.slow
def test_two_genotypes_have_closed_forms():
    landscape = ml.Landscape.from_mapping({"0": 0.0, "1": 0.3}, scale="log10")
    sure = perturbed(landscape, noise=0.2, resamples=20_000, seed=0, sizes=[10], level=0.9)
    assert sure.peak_frequency["1"] == pytest.approx(
        stats.norm.cdf(0.3 / (0.2 * math.sqrt(2))), abs=0.01
    )
    ends = np.log10(sure.band[["low", "median", "high"]].iloc[0].to_numpy())
    assert stats.norm.cdf(ends, 0, 0.2) * stats.norm.cdf(ends, 0.3, 0.2) == pytest.approx(
        [0.05, 0.5, 0.95], abs=0.012
    )
    assert "log10 scale" in sure.noise_model and sure.best_size_interval is None


def test_a_draw_that_is_not_positive_is_not_viable():
    sure = perturbed(build({"00": 0.1, "11": 9}), noise=0.1, resamples=5000, seed=0, sizes=[1])
    assert sure.peak_frequency["00"] == pytest.approx(stats.norm.cdf(1), abs=0.02)
    with pytest.warns(ml.MarkovlandWarning, match="no viable start"):
        assert (
            perturbed(build({"0": 0.1, "1": 9}), noise=1, resamples=50, seed=0, start="0").resamples
            < 50
        )


@pytest.mark.parametrize(
    ("text", "options", "errors"),
    [
        ("g,w\n00,1\n00,3\n01,5\n11,1\n11,2\n11,3", {}, [1, math.sqrt(4 / 3), math.sqrt(1 / 3)]),
        ("g,a,b\n00,1.5,3.5\n01,2.5,2.5", {"replicates": ["a", "b"]}, [1, 0]),
        ("g,w,se\n00,1.5,0.3\n01,2,0.4\n11,2,", {}, [0.3, 0.4, math.sqrt(0.125)]),
        ("g,w,doubt\n00,1.5,0.3\n01,2,0.4", {"error": "doubt"}, [0.3, 0.4]),
        (
            json.dumps(
                {
                    "data": {
                        "genotypes": ["0", "1"],
                        "phenotypes": [1, 2],
                        "stdeviations": [0.2, 0.4],
                        "n_replicates": 4,
                    }
                }
            ),
            {},
            [0.1, 0.2],
        ),
    ],
)
def test_where_the_noise_comes_from(text, options, errors):
    parts = parts_of(ml.read_landscape(io.StringIO(text), **options))
    assert find_noise(parts.measurements, parts.reading, None).errors == pytest.approx(errors)


def test_without_any_source_of_noise_it_asks_for_one():
    with pytest.raises(ml.MarkovlandError, match="no replicates.*noise="):
        ml.resample(ml.example("B"))


def test_it_is_seeded():
    one, two, other = (
        ml.resample(ml.example("B"), noise=0.1, resamples=100, seed=seed, workers=workers)
        for seed, workers in ((0, 1), (0, 2), (1, 2))
    )
    assert (
        one.band.equals(two.band)
        and one.table.equals(two.table)
        and not one.band.equals(other.band)
    )


def test_perturbing_keeps_the_numbers_of_version_1():
    for landscape, noise, band in (
        (ml.read_landscape(ROOT / "examples/growth.csv"), None, [1.5279189655, 1.5339184266]),
        (ml.example("B"), 0.5, [1.9288625336, 3.5108007286]),
    ):
        sure = perturbed(landscape, noise=noise, resamples=40, seed=3, sizes=[10])
        assert sure.band[["low", "high"]].iloc[0].tolist() == pytest.approx(band, rel=1e-9)
